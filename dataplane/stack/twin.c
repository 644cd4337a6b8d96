#include "dataplane/stack/twin.h"

#include "common/log.h"
#include "dataplane/stack/netlink.h"
#include "dataplane/stack/rename.h"
#include "dataplane/stack/state.h"
#include "dataplane/stack/twin_settings.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <unistd.h>

#define POLL_TWINS 4
#define POLL_FRAMES 32 /* from each */

static bool has_twin(const struct link *link)
{
	return link->twin.fd >= 0;
}

static bool contains(const struct twin_addresses *addresses, const struct ip_prefix *address)
{
	vec_foreach(candidate, addresses)
		if (ip_prefix_equal(candidate, address))
			return true;
	return false;
}

static struct twin_addresses wanted_addresses(const struct stack *stack, const struct link *link)
{
	struct twin_addresses wanted = {0};
	bool has_ipv6 = link->mtu >= IP6_MIN_MTU;

	vec_foreach(own, &link->addresses)
		if (own->addr.family == IP_V4 || has_ipv6)
			vec_push(&wanted, *own);
	if (has_ipv6)
		vec_push(&wanted, (struct ip_prefix){link->link_local, 64});
	/* Last, so that the kernel takes it as a source only on an unnumbered link. */
	if (link_role(link, &stack->router_id) != ADDRESS_OWN &&
	    ip_addr_is_unicast(&stack->router_id))
		vec_push(&wanted, ip_prefix_of_host(&stack->router_id));
	return wanted;
}

static int sync_addresses(const struct stack *stack, struct link *link, struct error *err)
{
	struct twin *twin = &link->twin;
	struct twin_addresses wanted = wanted_addresses(stack, link);
	int result = 0;

	vec_foreach(address, &twin->addresses)
		if (!contains(&wanted, address))
			netlink_address_del(twin->ifindex, address);
	/* All of them: Linux drops the rest of a subnet's addresses along with its first. */
	vec_foreach(address, &wanted) {
		int rc = netlink_address_add(twin->ifindex, address);
		bool ipv6_is_off = rc == -EACCES || rc == -EOPNOTSUPP;

		if (rc < 0 && rc != -EEXIST && !ipv6_is_off)
			result = error_set(err, -rc, "cannot give %s the address %s: %s",
			                   twin->name, ip_prefix_text(address).text, strerror(-rc));
	}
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

	if (has_twin(link) && configure(stack, link, &err) < 0)
		log_warning("%s", err.text);
}

void twin_close(struct twin *twin)
{
	if (twin->fd >= 0)
		close(twin->fd);
	vec_free(&twin->addresses);
	*twin = (struct twin){.fd = -1};
}

static int create_device(struct twin *twin, const char *name, struct error *err)
{
	struct ifreq request = {.ifr_flags = (short)(IFF_TAP | IFF_NO_PI | IFF_TUN_EXCL)};

	if (if_nametoindex(name))
		return error_set(err, EEXIST, "cannot create the TAP device %s: that name is taken",
		                 name);
	twin->fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (twin->fd < 0)
		return error_errno(err, "cannot open /dev/net/tun for %s", name);
	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	if (ioctl(twin->fd, TUNSETIFF, &request) < 0)
		return error_errno(err, "cannot create the TAP device %s", name);
	memcpy(twin->name, request.ifr_name, sizeof(twin->name));
	twin->ifindex = if_nametoindex(twin->name);
	return 0;
}

static int watch_device(struct stack *stack, struct link *link, struct error *err)
{
	struct epoll_event event = {.events = EPOLLIN, .data.ptr = link};

	if (stack->twin_epoll < 0)
		stack->twin_epoll = epoll_create1(EPOLL_CLOEXEC);
	if (stack->twin_epoll < 0 ||
	    epoll_ctl(stack->twin_epoll, EPOLL_CTL_ADD, link->twin.fd, &event) < 0)
		return error_errno(err, "cannot watch %s", link->twin.name);
	return 0;
}

static int twin_open(struct stack *stack, struct link *link, const char *name, bool accept_ra,
                     struct error *err)
{
	int rc = create_device(&link->twin, name, err);

	if (rc == 0) {
		link->twin.accept_ra = accept_ra;
		twin_settings_apply(link->twin.name, accept_ra);
		rc = configure(stack, link, err);
	}
	if (rc == 0)
		rc = watch_device(stack, link, err);
	if (rc < 0)
		twin_close(&link->twin);
	return rc;
}

static struct link *twin_named(const struct stack *stack, const char *name)
{
	link_foreach(link, stack)
		if (has_twin(link) && strcmp(link->twin.name, name) == 0)
			return link;
	return NULL;
}

bool stack_twin_name_is_free(const struct stack *stack, const char *name)
{
	return twin_named(stack, name) || !if_nametoindex(name);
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

	if (!*name)
		twin_close(&link->twin);
	if (!*name || rc < 0)
		return rc;
	if (!has_twin(link))
		return twin_open(stack, link, name, accept_ra, err);
	if (holder != link)
		rc = rename_device(&link->twin, name, err);
	if (link->twin.accept_ra != accept_ra)
		twin_settings_apply(link->twin.name, accept_ra);
	link->twin.accept_ra = accept_ra;
	return rc;
}

void twins_close(struct stack *stack)
{
	link_foreach(link, stack)
		twin_close(&link->twin);
	if (stack->twin_epoll >= 0)
		close(stack->twin_epoll);
}

int stack_twin_fd(const struct stack *stack)
{
	return stack->twin_epoll;
}

/* Returns false once the twin has no more. */
static bool send_kernel_frame(struct stack *stack, struct link *link)
{
	ssize_t length = read(link->twin.fd, stack->frame, sizeof(stack->frame));

	if (length < 0 && errno == EBADFD) {
		log_warning("%s was deleted; a restart brings it back", link->twin.name);
		twin_close(&link->twin);
	}
	if (length < ETHER_HDR_LEN)
		return false;
	if (!link->up) {
		stack->counters[DROP_LINK_DOWN]++;
	} else if (length > ETHER_HDR_LEN + link->mtu) {
		stack->counters[DROP_TOO_BIG]++;
	} else {
		stack->transmit(stack->context, link->index, stack->frame, (size_t)length);
		stack->counters[COUNT_TWIN_SENT]++;
	}
	return true;
}

void stack_twin_poll(struct stack *stack)
{
	struct epoll_event events[POLL_TWINS];
	int ready =
		stack->twin_epoll < 0 ? 0 : epoll_wait(stack->twin_epoll, events, POLL_TWINS, 0);

	for (int i = 0; i < ready; i++)
		for (int frames = 0; frames < POLL_FRAMES; frames++)
			if (!send_kernel_frame(stack, events[i].data.ptr))
				break;
}

static void write_frame(struct stack *stack, const struct link *link, struct span head,
                        struct span body)
{
	struct iovec parts[] = {{(void *)head.data, head.length}, {(void *)body.data, body.length}};
	bool taken = writev(link->twin.fd, parts, ARRAY_SIZE(parts)) >= 0;

	stack->counters[taken ? COUNT_TWIN_DELIVERED : DROP_TWIN_REFUSED]++;
}

void twin_mirror(struct stack *stack, const struct link *link, struct span frame)
{
	if (has_twin(link))
		write_frame(stack, link, frame, (struct span){0});
}

/* The twin of the link on which it arrived or, failing that, one that has its destination. */
static const struct link *twin_for(const struct stack *stack, const struct packet *packet)
{
	const struct ip_addr *destination = &packet->destination;

	if (has_twin(&stack->links[packet->interface]))
		return &stack->links[packet->interface];
	if (ip_addr_is_scoped(destination) || ip_addr_is_scoped(&packet->source))
		return NULL;
	link_foreach(link, stack)
		if (has_twin(link) && (link_role(link, destination) == ADDRESS_OWN ||
		                       ip_addr_equal(destination, &stack->router_id)))
			return link;
	return NULL;
}

bool twin_deliver(struct stack *stack, const struct packet *packet)
{
	const struct link *link = twin_for(stack, packet);
	uint8_t ether[ETHER_HDR_LEN];

	if (!link)
		return false;
	ether_write(ether, mac_is_multicast(&packet->to) ? &packet->to : &link->mac, &packet->from,
	            packet_ether_type(packet->ip));
	write_frame(stack, link, (struct span){ether, sizeof(ether)},
	            (struct span){packet->ip, packet->length});
	return true;
}
