/* Parses the body of a netlink route message. */
#include "controlplane/daemon/kernel/route.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct twins twins = {.ifindex = {1, 2}, .count = 2};
	AUTO_FREE struct nlmsghdr *message = xcalloc(1, sizeof(*message) + size);
	struct kernel_route route;

	message->nlmsg_len = sizeof(*message) + size;
	memcpy(message + 1, data, size);
	kernel_route_parse(message, &twins, &route);
	return 0;
}
