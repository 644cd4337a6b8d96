#include "dataplane/stack/twin.h"

#include "common/log.h"
#include "dataplane/stack/adopt.h"
#include "dataplane/stack/netlink.h"
#include "dataplane/stack/rename.h"
#include "dataplane/stack/state.h"
#include "dataplane/stack/twin_settings.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <unistd.h>

static struct link_addresses wanted_addresses(const struct stack *stack, const struct link *link)
{
	struct link_addresses wanted = {0};
	bool has_ipv6 = link->mtu >= IP6_MIN_MTU;

	for (size_t i = 0; i < link->n_configured; i++)
		if (link->addresses.items[i].addr.family == IP_V4 || has_ipv6)
			vec_push(&wanted, link->addresses.items[i]);
	if (has_ipv6)
		vec_push(&wanted, (struct ip_prefix){link->link_local, 64});
	/* Last, so that the kernel takes it as a source only on an unnumbered link. */
	if (link->has_been_addressed && link_role(link, &stack->router_id) != ADDRESS_OWN &&
	    ip_addr_is_unicast(&stack->router_id))
		vec_push(&wanted, ip_prefix_of_host(&stack->router_id));
	return wanted;
}

/* Linux lists addresses in the order of their coming, and daemons too send from the first. */
static void move_id_to_end(const struct stack *stack, const struct twin *twin,
                           const struct link_addresses *wanted)
{
	struct ip_prefix id = ip_prefix_of_host(&stack->router_id);
	bool is_followed = false;

	vec_foreach(address, wanted)
		is_followed |= address->addr.family == IP_V4 &&
		               !link_addresses_contain(&twin->addresses, address);
	if (is_followed && link_addresses_contain(&twin->addresses, &id) &&
	    ip_prefix_equal(&wanted->items[wanted->count - 1], &id)) {
		netlink_address_del(twin->ifindex, &id);
		netlink_address_add(twin->ifindex, &id);
	}
}

static int sync_addresses(const struct stack *stack, struct link *link, struct error *err)
{
	struct twin *twin = &link->twin;
	struct link_addresses wanted = wanted_addresses(stack, link);
	int result = 0;

	vec_foreach(address, &twin->addresses)
		if (!link_addresses_contain(&wanted, address))
			netlink_address_del(twin->ifindex, address);
	/* All of them, in case somebody has deleted one. */
	vec_foreach(address, &wanted) {
		int rc = netlink_address_add(twin->ifindex, address);
		bool ipv6_is_off = rc == -EACCES || rc == -EOPNOTSUPP;

		if (rc < 0 && rc != -EEXIST && !ipv6_is_off)
			result = error_set(err, -rc, "cannot give %s the address %s: %s",
			                   twin->name, ip_prefix_text(address).text, strerror(-rc));
	}
	move_id_to_end(stack, twin, &wanted);
	vec_free(&twin->addresses);
	twin->addresses = wanted;
	return result;
}

static int configure(const struct stack *stack, struct link *link, struct error *err)
{
	int carrier = link->up;
	/* Setting a MAC, even the same one, makes Linux forget the device's permanent neighbours.
	 */
	bool has_mac = mac_equal(&link->twin.mac, &link->mac);
	int rc = netlink_link_set(link->twin.ifindex, has_mac ? NULL : &link->mac, link->mtu);

	if (rc < 0)
		return error_set(err, -rc, "cannot set the MAC and MTU of %s: %s", link->twin.name,
		                 strerror(-rc));
	link->twin.mac = link->mac;
	if (ioctl(link->twin.fd, TUNSETCARRIER, &carrier) < 0)
		return error_errno(err, "cannot set the carrier of %s", link->twin.name);
	return sync_addresses(stack, link, err);
}

void twin_sync(struct stack *stack, struct link *link)
{
	struct error err;

	if (twin_exists(&link->twin) && configure(stack, link, &err) < 0)
		log_warning("%s", err.text);
}

static void twin_close(struct twin *twin)
{
	if (twin->fd >= 0)
		close(twin->fd);
	vec_free(&twin->addresses);
	vec_free(&twin->idle_macs);
	*twin = (struct twin){.fd = -1};
}

void twin_remove(struct stack *stack, struct link *link)
{
	/* A persistent device would keep them. */
	vec_foreach(address, &link->twin.addresses)
		netlink_address_del(link->twin.ifindex, address);
	twin_close(&link->twin);
	fib_interface_take_all_types(stack->fib, link->index, false);
	adopt_update(stack, link);
}

/* Creates the TAP device, or takes a persistent one that is not in use. Returns its descriptor. */
static int open_device(const char *name, struct error *err)
{
	struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_NO_CARRIER};
	int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0)
		return error_errno(err, "cannot open /dev/net/tun for %s", name);
	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	if (ioctl(fd, TUNSETIFF, &request) == 0)
		return fd;

	int rc = error_errno(err, "cannot create the TAP device %s", name);

	close(fd);
	if ((rc == -EINVAL || rc == -EBUSY) && if_nametoindex(name))
		return error_set(err, EEXIST, "cannot create the TAP device %s: that name is taken",
		                 name);
	return rc;
}

/* A persistent device may have macvlans and addresses already, some from an earlier run. */
static void take_stock(struct stack *stack, struct twin *twin)
{
	struct ifreq request = {0};

	if (ioctl(twin->fd, SIOCGIFHWADDR, &request) == 0)
		memcpy(&twin->mac, request.ifr_hwaddr.sa_data, sizeof(twin->mac));
	stack->monitor.stale = true;
	monitor_receive(stack);
	vec_foreach(found, &stack->monitor.view.addresses)
		if (found->ifindex == twin->ifindex && (found->given || found->automatic))
			vec_push(&twin->addresses, found->address);
}

static int attach(struct stack *stack, struct twin *twin, const char *name, struct error *err)
{
	bool persistent = if_nametoindex(name);
	int fd = open_device(name, err);

	if (fd < 0)
		return fd;
	twin->fd = fd;
	twin->ifindex = if_nametoindex(name);
	snprintf(twin->name, sizeof(twin->name), "%s", name);
	if (persistent)
		take_stock(stack, twin);
	return 0;
}

/* `link` is NULL for the monitor. */
static int watch_descriptor(struct stack *stack, int fd, struct link *link)
{
	struct epoll_event event = {.events = EPOLLIN, .data.ptr = link};

	if (stack->twin_epoll < 0)
		stack->twin_epoll = epoll_create1(EPOLL_CLOEXEC);
	if (stack->twin_epoll < 0 || epoll_ctl(stack->twin_epoll, EPOLL_CTL_ADD, fd, &event) < 0)
		return -errno;
	return 0;
}

static int start_monitor(struct stack *stack, struct error *err)
{
	int fd = monitor_open(&stack->monitor);
	int rc = fd < 0 ? fd : watch_descriptor(stack, fd, NULL);

	return rc < 0 ? error_set(err, -rc, "cannot follow the twins: %s", strerror(-rc)) : 0;
}

static int twin_open(struct stack *stack, struct link *link, const char *name, bool accept_ra,
                     struct error *err)
{
	int rc = stack->monitor.socket ? 0 : start_monitor(stack, err);

	if (rc == 0)
		rc = attach(stack, &link->twin, name, err);
	if (rc == 0) {
		link->twin.accept_ra = accept_ra;
		twin_settings_apply(link->twin.name, accept_ra);
		rc = configure(stack, link, err);
	}
	if (rc == 0 && watch_descriptor(stack, link->twin.fd, link) < 0)
		rc = error_errno(err, "cannot watch %s", name);
	if (rc < 0) {
		twin_close(&link->twin);
		return rc;
	}
	fib_interface_take_all_types(stack->fib, link->index, true);
	adopt_news(stack);
	return 0;
}

static struct link *twin_named(const struct stack *stack, const char *name)
{
	link_foreach(link, stack)
		if (twin_exists(&link->twin) && strcmp(link->twin.name, name) == 0)
			return link;
	return NULL;
}

bool stack_twin_name_is_free(const struct stack *stack, const char *name)
{
	if (twin_named(stack, name) || !if_nametoindex(name))
		return true;

	int fd = open_device(name, NULL);

	if (fd >= 0)
		close(fd);
	return fd >= 0;
}

static int rename_device(struct twin *twin, const char *name, struct error *err)
{
	int rc = link_rename(twin->ifindex, name);

	if (rc < 0)
		return error_set(err, -rc, "cannot rename %s to %s: %s", twin->name, name,
		                 strerror(-rc));
	snprintf(twin->name, sizeof(twin->name), "%s", name);
	return 0;
}

static int step_aside(struct twin *twin, struct error *err)
{
	char name[IFNAMSIZ];

	snprintf(name, sizeof(name), "twin~%u", twin->ifindex);
	return rename_device(twin, name, err);
}

int stack_twin_set(struct stack *stack, uint16_t interface, const char *name, bool accept_ra,
                   struct error *err)
{
	struct link *link = &stack->links[interface];
	struct link *holder = twin_named(stack, name);
	int rc = holder && holder != link ? step_aside(&holder->twin, err) : 0;

	/* A twin cannot be renamed to a persistent device's name, so it moves there. */
	if (!*name || (!holder && if_nametoindex(name) && stack_twin_name_is_free(stack, name)))
		twin_remove(stack, link);
	if (!*name || rc < 0)
		return rc;
	if (!twin_exists(&link->twin))
		return twin_open(stack, link, name, accept_ra, err);
	if (holder != link)
		rc = rename_device(&link->twin, name, err);
	if (link->twin.accept_ra != accept_ra)
		twin_settings_apply(link->twin.name, accept_ra);
	link->twin.accept_ra = accept_ra;
	return rc;
}

int stack_twin_detach(struct stack *stack, uint16_t interface)
{
	struct link *link = &stack->links[interface];

	if (!twin_exists(&link->twin))
		return -1;

	int last = fcntl(link->twin.fd, F_DUPFD_CLOEXEC, 0);

	epoll_ctl(stack->twin_epoll, EPOLL_CTL_DEL, link->twin.fd, NULL);
	twin_remove(stack, link);
	return last;
}

void twins_close(struct stack *stack)
{
	link_foreach(link, stack)
		twin_close(&link->twin);
	if (stack->twin_epoll >= 0)
		close(stack->twin_epoll);
	monitor_close(&stack->monitor);
}

int stack_twin_fd(const struct stack *stack)
{
	return stack->twin_epoll;
}
