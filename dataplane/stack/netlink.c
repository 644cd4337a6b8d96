#include "dataplane/stack/netlink.h"

#include <linux/rtnetlink.h>
#include <net/if.h>

union message {
	struct nlmsghdr header;
	char bytes[1024];
};

static struct nlmsghdr *begin(union message *message, uint16_t type, uint16_t flags)
{
	struct nlmsghdr *header = mnl_nlmsg_put_header(message);

	header->nlmsg_type = type;
	header->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
	return header;
}

int netlink_ask(const struct nlmsghdr *request, mnl_cb_t take, void *context)
{
	struct mnl_socket *kernel = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	_Alignas(struct nlmsghdr) char answer[NETLINK_BUFFER];
	int rc = MNL_CB_OK;

	if (!kernel)
		return -errno;
	if (mnl_socket_sendto(kernel, request, request->nlmsg_len) < 0)
		rc = MNL_CB_ERROR;
	while (rc == MNL_CB_OK) {
		ssize_t length = mnl_socket_recvfrom(kernel, answer, NETLINK_BUFFER);

		rc = length < 0 ? MNL_CB_ERROR
		                : mnl_cb_run(answer, (size_t)length, 0, 0, take, context);
	}
	rc = rc == MNL_CB_ERROR ? -errno : 0;
	mnl_socket_close(kernel);
	return rc;
}

int netlink_dump(uint16_t type, mnl_cb_t take, void *context)
{
	struct {
		struct nlmsghdr header;
		struct ifinfomsg any_family;
	} request = {{sizeof(request), type, NLM_F_REQUEST | NLM_F_DUMP}};

	return netlink_ask(&request.header, take, context);
}

int netlink_link_set(unsigned ifindex, const struct mac_addr *mac, unsigned mtu)
{
	union message message = {.bytes = {0}};
	struct nlmsghdr *header = begin(&message, RTM_NEWLINK, 0);
	struct ifinfomsg *link = mnl_nlmsg_put_extra_header(header, sizeof(*link));

	link->ifi_index = (int)ifindex;
	link->ifi_flags = link->ifi_change = IFF_UP;
	if (mac)
		mnl_attr_put(header, IFLA_ADDRESS, sizeof(*mac), mac);
	mnl_attr_put_u32(header, IFLA_MTU, mtu);
	return netlink_ask(header, NULL, NULL);
}

static int change_address(uint16_t type, uint16_t flags, unsigned ifindex,
                          const struct ip_prefix *address)
{
	union message message = {.bytes = {0}};
	struct nlmsghdr *header = begin(&message, type, flags);
	struct ifaddrmsg *entry = mnl_nlmsg_put_extra_header(header, sizeof(*entry));
	size_t size = ip_family_size(address->addr.family);

	entry->ifa_family = address->addr.family == IP_V4 ? AF_INET : AF_INET6;
	entry->ifa_prefixlen = address->length;
	entry->ifa_flags = IFA_F_NODAD; /* the stack uses the address already */
	entry->ifa_index = ifindex;
	/* Or Linux would send from 169.254.0.0/16 to beyond the link. */
	entry->ifa_scope =
		ip_addr_is_link_local(&address->addr) ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE;
	mnl_attr_put_u8(header, IFA_PROTO, NETLINK_ORIGIN_BRAID);
	mnl_attr_put(header, IFA_LOCAL, size, address->addr.bytes);
	mnl_attr_put(header, IFA_ADDRESS, size, address->addr.bytes);
	return netlink_ask(header, NULL, NULL);
}

int netlink_address_add(unsigned ifindex, const struct ip_prefix *address)
{
	return change_address(RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, ifindex, address);
}

int netlink_address_del(unsigned ifindex, const struct ip_prefix *address)
{
	return change_address(RTM_DELADDR, 0, ifindex, address);
}
