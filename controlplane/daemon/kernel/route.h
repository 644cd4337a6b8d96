/* Kernel routes as netlink messages. */
#pragma once

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "controlplane/daemon/rib/group.h"

/* Braid's own routes carry this protocol number, by which they are never imported. */
#define KERNEL_PROTOCOL_BRAID 181
/* Below FRR's 20 and BIRD's 32: the kernel prefers what the dataplane prefers, and replaces none.
 */
#define KERNEL_METRIC_BRAID 15
#define KERNEL_MESSAGE_MAX 8192

/* The kernel's index of each interface's TAP twin, or 0. */
struct twins {
	unsigned ifindex[CONFIG_INTERFACES_MAX];
	size_t count;
};

struct kernel_route {
	struct ip_prefix prefix;
	uint32_t table;
	uint32_t metric;
	uint8_t protocol;
	bool forwards; /* by gateways, or into a black hole; otherwise Braid cannot use it */
	struct gateway_set gateways;
};

/* Returns false for what is not a plain route to an IPv4 or IPv6 prefix. */
bool kernel_route_parse(const struct nlmsghdr *message, const struct twins *twins,
                        struct kernel_route *route);

/* Builds a request to replace Braid's route with `hops`, or to delete it if `hops` is NULL. */
struct nlmsghdr *kernel_route_build(void *buffer, uint32_t table, const struct ip_prefix *prefix,
                                    const struct hop_list *hops, const struct twins *twins);
