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
	if (ioctl(fd, SIOCGIFFLAGS, &request) < 0)
		return device;
	device.up = request.ifr_flags & IFF_UP;
	device.carrier = request.ifr_flags & IFF_RUNNING;
	if (ioctl(fd, SIOCGIFINDEX, &request) < 0)
		return (struct twin_device){0};
	device.ifindex = request.ifr_ifindex;
	return device;
}

void twins_find(struct twins *twins, const struct config *config, int fd)
{
	memset(twins, 0, sizeof(*twins));
	vec_foreach(interface, &config->interfaces)
		twins->items[interface->number] = find(interface->twin, fd);
}

static struct twin_device find_again(unsigned ifindex, int fd)
{
	struct ifreq request = {0};
	struct twin_device device = {0};

	/* It may be renamed between the two questions. */
	while (device.ifindex != ifindex) {
		request.ifr_ifindex = (int)ifindex;
		if (ioctl(fd, SIOCGIFNAME, &request) < 0)
			return (struct twin_device){0};
		device = find(request.ifr_name, fd);
	}
	return device;
}

void twins_refresh(struct twins *twins, const struct config *config, int fd)
{
	struct twins found = {0};

	vec_foreach(interface, &config->interfaces)
		found.items[interface->number] =
			find_again(twins->items[interface->number].ifindex, fd);
	*twins = found;
}

int twins_interface(const struct twins *twins, unsigned ifindex)
{
	for (size_t i = 0; ifindex && i < ARRAY_SIZE(twins->items); i++)
		if (twins->items[i].ifindex == ifindex)
			return (int)i;
	return -ENODEV;
}
