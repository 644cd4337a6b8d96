/* Parses the body of a netlink message as a route and as a next-hop object. */
#include "common/alloc.h"
#include "controlplane/daemon/kernel/nexthops.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	/* Netlink pads every message to a whole word, and libmnl relies on it. */
	AUTO_FREE struct nlmsghdr *message = xcalloc(1, mnl_nlmsg_size(MNL_ALIGN(size)));
	struct kernel_route route;
	struct nexthops nexthops;

	message->nlmsg_len = sizeof(*message) + size;
	memcpy(message + 1, data, size);
	nexthops_init(&nexthops);
	message->nlmsg_type = RTM_NEWNEXTHOP;
	nexthops_apply(&nexthops, message);
	if (kernel_route_parse(message, &route) && nexthops_expand(&nexthops, &route))
		kernel_route_digest(&route);
	nexthops_free(&nexthops);
	return 0;
}
