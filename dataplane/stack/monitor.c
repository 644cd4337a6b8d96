#include "dataplane/stack/monitor.h"

#include "common/log.h"
#include "dataplane/stack/netlink.h"
#include "dataplane/stack/state.h"
#include "dataplane/stack/twin_settings.h"

#include <linux/rtnetlink.h>

#define READS_A_TURN 256

static const struct nlattr *find_in(const void *start, size_t length, uint16_t type, size_t least)
{
	const struct nlattr *attr;

	mnl_attr_for_each_payload(start,
	                          length) if (mnl_attr_get_type(attr) == type &&
	                                      mnl_attr_get_payload_len(attr) >= least) return attr;
	return NULL;
}

/* The value of a message's attribute, or NULL if it has none of at least that size. */
static const void *value_of(const struct nlmsghdr *header, uint16_t type, size_t size)
{
	bool of_link = header->nlmsg_type == RTM_NEWLINK || header->nlmsg_type == RTM_DELLINK;
	size_t fixed = of_link ? sizeof(struct ifinfomsg) : sizeof(struct ifaddrmsg);
	const struct nlattr *found = find_in(mnl_nlmsg_get_payload_offset(header, fixed),
	                                     mnl_nlmsg_get_payload_len(header) - fixed, type, size);

	return found ? mnl_attr_get_payload(found) : NULL;
}

static bool is_macvlan(const struct nlmsghdr *header)
{
	static const char macvlan[] = "macvlan";
	const struct nlattr *attr;

	mnl_attr_for_each(attr, header, sizeof(struct ifinfomsg)) {
		if (mnl_attr_get_type(attr) != IFLA_LINKINFO)
			continue;

		const struct nlattr *kind =
			find_in(mnl_attr_get_payload(attr), mnl_attr_get_payload_len(attr),
		                IFLA_INFO_KIND, sizeof(macvlan));

		return kind && memcmp(mnl_attr_get_payload(kind), macvlan, sizeof(macvlan)) == 0;
	}
	return false;
}

static struct macvlan *find_macvlan(const struct kernel_view *view, unsigned ifindex)
{
	vec_foreach(macvlan, &view->macvlans)
		if (macvlan->ifindex == ifindex)
			return macvlan;
	return NULL;
}

/* Marks the twin that is this device or lies under it. Returns whether there is one. */
static bool touch(struct stack *stack, unsigned ifindex)
{
	const struct macvlan *macvlan = find_macvlan(&stack->monitor.view, ifindex);

	link_foreach(link, stack)
		if (twin_exists(&link->twin) &&
		    link->twin.ifindex == (macvlan ? macvlan->twin : ifindex))
			return link->twin.changed = true;
	return false;
}

static void forget_device(struct stack *stack, unsigned ifindex)
{
	struct kernel_view *view = &stack->monitor.view;
	const struct macvlan *macvlan = find_macvlan(view, ifindex);

	touch(stack, ifindex);
	if (macvlan)
		vec_remove(&view->macvlans, (size_t)(macvlan - view->macvlans.items));
	for (size_t i = view->addresses.count; i-- > 0;)
		if (view->addresses.items[i].ifindex == ifindex)
			vec_remove(&view->addresses, i);
}

static void take_device(struct stack *stack, const struct nlmsghdr *header)
{
	const struct ifinfomsg *device = mnl_nlmsg_get_payload(header);
	const uint32_t *parent = value_of(header, IFLA_LINK, sizeof(*parent));
	const struct mac_addr *mac = value_of(header, IFLA_ADDRESS, sizeof(*mac));
	const uint8_t *protodown = value_of(header, IFLA_PROTO_DOWN, sizeof(*protodown));
	const char *name = value_of(header, IFLA_IFNAME, 1);
	bool parent_is_elsewhere = value_of(header, IFLA_LINK_NETNSID, 0);

	if (!parent || !mac || !name || parent_is_elsewhere || !is_macvlan(header) ||
	    !touch(stack, *parent))
		return;

	struct macvlan *macvlan = find_macvlan(&stack->monitor.view, (unsigned)device->ifi_index);

	if (!macvlan) {
		macvlan = vec_add(&stack->monitor.view.macvlans);
		twin_settings_apply_to_macvlan(name);
	}
	/* Not its carrier, which Linux reports up to a second late, and which is the twin's. */
	*macvlan = (struct macvlan){(unsigned)device->ifi_index, *parent, *mac,
	                            device->ifi_flags & IFF_UP && !(protodown && *protodown)};
}

static bool parse_address(const struct nlmsghdr *header, struct kernel_address *found)
{
	const struct ifaddrmsg *entry = mnl_nlmsg_get_payload(header);
	enum ip_family family = entry->ifa_family == AF_INET ? IP_V4 : IP_V6;
	size_t size = ip_family_size(family);
	const void *peer = value_of(header, IFA_ADDRESS, size);
	const void *own = value_of(header, IFA_LOCAL, size) ?: peer;
	const uint32_t *flags = value_of(header, IFA_FLAGS, sizeof(*flags));
	const uint8_t *origin = value_of(header, IFA_PROTO, sizeof(*origin));

	if ((entry->ifa_family != AF_INET && entry->ifa_family != AF_INET6) || !peer || !flags)
		return false;
	*found = (struct kernel_address){
		.ifindex = entry->ifa_index,
		.address = {ip_addr_from_bytes(family, own), entry->ifa_prefixlen},
		.has_subnet = !(*flags & IFA_F_NOPREFIXROUTE) && memcmp(own, peer, size) == 0,
		.tentative = *flags & IFA_F_TENTATIVE,
		.automatic =
			origin && (*origin == IFAPROT_KERNEL_LL || *origin == IFAPROT_KERNEL_RA),
		.given = origin && *origin == NETLINK_ORIGIN_BRAID,
	};
	return true;
}

static void take_address(struct stack *stack, const struct nlmsghdr *header)
{
	const struct ifaddrmsg *entry = mnl_nlmsg_get_payload(header);
	struct kernel_view *view = &stack->monitor.view;
	bool gone = header->nlmsg_type == RTM_DELADDR || entry->ifa_flags & IFA_F_DADFAILED;
	struct kernel_address found;

	if (!parse_address(header, &found) || !touch(stack, found.ifindex))
		return;
	vec_foreach(known, &view->addresses) {
		if (known->ifindex != found.ifindex ||
		    !ip_prefix_equal(&known->address, &found.address))
			continue;
		*known = found;
		if (gone)
			vec_remove(&view->addresses, (size_t)(known - view->addresses.items));
		return;
	}
	if (!gone)
		vec_push(&view->addresses, found);
}

static int take_message(const struct nlmsghdr *header, void *stack)
{
	const struct ifinfomsg *device = mnl_nlmsg_get_payload(header);

	if (header->nlmsg_type == RTM_NEWADDR || header->nlmsg_type == RTM_DELADDR)
		take_address(stack, header);
	else if (header->nlmsg_type == RTM_NEWLINK)
		take_device(stack, header);
	/* A bridge sends the same message for a port that leaves it. */
	else if (header->nlmsg_type == RTM_DELLINK && device->ifi_family == AF_UNSPEC)
		forget_device(stack, (unsigned)device->ifi_index);
	return MNL_CB_OK;
}

static void view_free(struct kernel_view *view)
{
	vec_free(&view->macvlans);
	vec_free(&view->addresses);
}

/* A dump that a change has interrupted may lack entries, so the former view stays until the next.
 */
static void read_afresh(struct stack *stack)
{
	struct monitor *monitor = &stack->monitor;
	struct kernel_view unused = monitor->view;

	monitor->view = (struct kernel_view){0};
	monitor->stale = netlink_dump(RTM_GETLINK, take_message, stack) < 0 ||
	                 netlink_dump(RTM_GETADDR, take_message, stack) < 0;
	if (monitor->stale) {
		view_free(&monitor->view);
		monitor->view = unused;
		return;
	}
	view_free(&unused);
	link_foreach(link, stack)
		link->twin.changed = true;
}

void monitor_receive(struct stack *stack)
{
	struct monitor *monitor = &stack->monitor;
	_Alignas(struct nlmsghdr) char message[NETLINK_BUFFER];

	for (int reads = 0; reads < READS_A_TURN; reads++) {
		ssize_t length = mnl_socket_recvfrom(monitor->socket, message, sizeof(message));

		if (length >= 0) {
			mnl_cb_run(message, (size_t)length, 0, 0, take_message, stack);
		} else if (errno != EAGAIN) {
			log_debug("notifications about the twins were lost: %m");
			monitor->stale = true;
		} else {
			/* Only now, or older notifications would undo what the dump says. */
			if (monitor->stale)
				read_afresh(stack);
			return;
		}
	}
}

int monitor_open(struct monitor *monitor)
{
	struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);

	if (!socket)
		return -errno;
	if (mnl_socket_bind(socket, RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR,
	                    MNL_SOCKET_AUTOPID) < 0) {
		int rc = -errno;

		mnl_socket_close(socket);
		return rc;
	}
	monitor->socket = socket;
	return mnl_socket_get_fd(socket);
}

void monitor_close(struct monitor *monitor)
{
	if (monitor->socket)
		mnl_socket_close(monitor->socket);
	view_free(&monitor->view);
}
