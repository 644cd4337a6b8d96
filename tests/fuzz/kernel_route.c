/* Parses the body of a netlink route message. */
#include "controlplane/daemon/kernel/route.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct twins twins = {.ifindex = {1, 2}, .count = 2};
	/* Netlink pads every message to a whole word, and libmnl relies on it. */
	AUTO_FREE struct nlmsghdr *message = xcalloc(1, mnl_nlmsg_size(MNL_ALIGN(size)));
	struct kernel_route route;

	message->nlmsg_len = sizeof(*message) + size;
	memcpy(message + 1, data, size);
	kernel_route_parse(message, &twins, &route);
	return 0;
}
