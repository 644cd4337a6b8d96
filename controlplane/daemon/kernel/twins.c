#include "controlplane/daemon/kernel/twins.h"

#include <glib.h>
#include <net/if.h>
#include <sys/ioctl.h>

static struct twin_device find(const char *name, int fd)
{
	struct twin_device device = {0};
	struct ifreq request = {0};

	if (!name)
		return device;
	g_strlcpy(request.ifr_name, name, sizeof(request.ifr_name));
	if (ioctl(fd, SIOCGIFINDEX, &request) == 0)
		device.ifindex = request.ifr_ifindex;
	if (ioctl(fd, SIOCGIFFLAGS, &request) == 0) {
		device.up = request.ifr_flags & IFF_UP;
		device.carrier = request.ifr_flags & IFF_RUNNING;
	}
	return device;
}

void twins_find(struct twins *twins, const struct config *config, int fd)
{
	twins->count = config->interfaces.count;
	for (size_t i = 0; i < twins->count; i++)
		twins->items[i] = find(config->interfaces.items[i].twin, fd);
}

int twins_interface(const struct twins *twins, unsigned ifindex)
{
	for (size_t i = 0; ifindex && i < twins->count; i++)
		if (twins->items[i].ifindex == ifindex)
			return (int)i;
	return -ENODEV;
}
