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
	memset(twins, 0, sizeof(*twins));
	vec_foreach(interface, &config->interfaces)
		twins->items[interface->number] = find(interface->twin, fd);
}

int twins_interface(const struct twins *twins, unsigned ifindex)
{
	for (size_t i = 0; ifindex && i < ARRAY_SIZE(twins->items); i++)
		if (twins->items[i].ifindex == ifindex)
			return (int)i;
	return -ENODEV;
}
