/* Kernel routes as netlink messages. */
#pragma once

#include <glib.h>

#include "common/channel/message.h"
#include "controlplane/daemon/kernel/rtnl.h"

/* Braid's own routes and neighbours carry this protocol number, by which none is imported. */
#define KERNEL_PROTOCOL_BRAID 181

/* What tells routes of one table apart, but for ties. It hashes and compares as memory. */
struct kernel_key {
	uint32_t metric;
	struct ip_prefix prefix;
	uint8_t zero[2];
};

struct kernel_hop {
	uint32_t ifindex;
	uint32_t weight;
	struct ip_addr gateway;
	uint8_t flags; /* RTNH_F_ */
};

struct kernel_route {
	struct kernel_key key;
	uint32_t table;
	uint32_t nexthop_id; /* of the object that has its hops, or 0 */
	uint8_t protocol;
	uint8_t type;          /* RTN_ */
	struct ip_addr source; /* for the machine's own packets; family 0 if Linux chooses */
	bool partial; /* a hop was left out: one without a gateway, a tunnel, or one too many */
	size_t hop_count;
	struct kernel_hop hops[CHANNEL_MAX_HOPS];
};

/* A set of structures that begin with their key, and that it frees. */
GHashTable *kernel_key_table(GDestroyNotify destroy);

/* Returns false for what is not a plain route to an IPv4 or IPv6 prefix, but gives its table. */
bool kernel_route_parse(const struct nlmsghdr *message, struct kernel_route *route);

/* Leaves out a hop that has no gateway or no room. */
void kernel_route_add_hop(struct kernel_route *route, const struct kernel_hop *hop);

/* Equal for routes that lead the same ways, in whatever order. Never 0. */
uint64_t kernel_route_digest(const struct kernel_route *route);

/* Builds an RTM_NEWROUTE or RTM_DELROUTE in a zeroed buffer of RTNL_REQUEST_MAX bytes. */
struct nlmsghdr *kernel_route_build(void *buffer, uint16_t type, uint16_t flags,
                                    const struct kernel_route *route);
