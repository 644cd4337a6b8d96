#include "controlplane/daemon/kernel/rtnl.h"

#include <glib.h>
#include <linux/nexthop.h>

#define DATAGRAM_MAX 32768

int rtnl_open(struct mnl_socket **socket, unsigned groups, struct error *err)
{
	*socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (!*socket || mnl_socket_bind(*socket, groups, MNL_SOCKET_AUTOPID) < 0)
		return error_errno(err, "cannot open a netlink socket");
	return 0;
}

void rtnl_close(struct mnl_socket *socket)
{
	if (socket)
		mnl_socket_close(socket);
}

/* The kernel answers before the request returns. */
int rtnl_change(struct mnl_socket *socket, struct nlmsghdr *request)
{
	ssize_t size;

	request->nlmsg_flags |= NLM_F_REQUEST | NLM_F_ACK;
	size = mnl_socket_sendto(socket, request, request->nlmsg_len);
	if (size >= 0)
		size = mnl_socket_recvfrom(socket, request, RTNL_REQUEST_MAX);
	return size >= 0 && mnl_cb_run(request, size, 0, 0, NULL, NULL) >= 0 ? 0 : -errno;
}

int rtnl_ask_dump(struct mnl_socket *socket, uint16_t type)
{
	size_t size = type == RTM_GETNEXTHOP ? sizeof(struct nhmsg) : sizeof(struct rtmsg);
	struct {
		struct nlmsghdr header;
		struct rtmsg any;
	} request = {{NLMSG_LENGTH(size), type, NLM_F_REQUEST | NLM_F_DUMP}};

	return mnl_socket_sendto(socket, &request, request.header.nlmsg_len) < 0 ? -errno : 0;
}

int rtnl_receive(struct mnl_socket *socket,
                 void (*visit)(void *context, const struct nlmsghdr *message), void *context)
{
	_Alignas(struct nlmsghdr) char buffer[DATAGRAM_MAX];
	int left = (int)mnl_socket_recvfrom(socket, buffer, sizeof(buffer));

	if (left < 0)
		return -errno;
	for (const struct nlmsghdr *message = (const void *)buffer; mnl_nlmsg_ok(message, left);
	     message = mnl_nlmsg_next(message, &left))
		visit(context, message);
	return 0;
}

bool rtnl_ends_dump(const struct nlmsghdr *message, int *result)
{
	const int *error = mnl_nlmsg_get_payload(message);

	if (message->nlmsg_type != NLMSG_DONE && message->nlmsg_type != NLMSG_ERROR)
		return false;
	*result = mnl_nlmsg_get_payload_len(message) >= sizeof(*error) ? MIN(*error, 0) : 0;
	return true;
}

static int collect(const struct nlattr *attribute, void *context)
{
	struct rtnl_attributes *attributes = context;

	if (mnl_attr_get_type(attribute) < RTNL_ATTRIBUTES)
		attributes->by_type[mnl_attr_get_type(attribute)] = attribute;
	return MNL_CB_OK;
}

const void *rtnl_parse(const struct nlmsghdr *message, size_t header_size,
                       struct rtnl_attributes *attributes)
{
	if (mnl_nlmsg_get_payload_len(message) < header_size)
		return NULL;
	*attributes = (struct rtnl_attributes){0};
	mnl_attr_parse(message, header_size, collect, attributes);
	return mnl_nlmsg_get_payload(message);
}

void rtnl_parse_nested(const void *payload, size_t size, struct rtnl_attributes *attributes)
{
	*attributes = (struct rtnl_attributes){0};
	mnl_attr_parse_payload(payload, size, collect, attributes);
}

uint32_t rtnl_u32(const struct nlattr *attribute, uint32_t absent)
{
	return attribute && mnl_attr_validate(attribute, MNL_TYPE_U32) == 0
	               ? mnl_attr_get_u32(attribute)
	               : absent;
}

struct ip_addr rtnl_address(const struct nlattr *attribute, size_t offset)
{
	size_t size = attribute ? mnl_attr_get_payload_len(attribute) - offset : 0;

	if (size != ip_family_size(IP_V4) && size != ip_family_size(IP_V6))
		return (struct ip_addr){0};
	return ip_addr_from_bytes(size == ip_family_size(IP_V4) ? IP_V4 : IP_V6,
	                          (const char *)mnl_attr_get_payload(attribute) + offset);
}

void rtnl_put_address(struct nlmsghdr *message, uint16_t type, const struct ip_addr *address)
{
	mnl_attr_put(message, type, ip_family_size(address->family), address->bytes);
}
