/* The kernel's next-hop objects, which routes name by number: `ip nexthop`. */
#pragma once

#include "controlplane/daemon/kernel/route.h"

struct nexthops {
	GHashTable *by_id;
	uint32_t generation;
};

void nexthops_init(struct nexthops *nexthops);
void nexthops_free(struct nexthops *nexthops);

/* Around a dump: the sweep removes the objects that no message has named since the mark. */
void nexthops_mark(struct nexthops *nexthops);
void nexthops_sweep(struct nexthops *nexthops);

/* Returns whether the message changed an object that a route has used since the mark. */
bool nexthops_apply(struct nexthops *nexthops, const struct nlmsghdr *message);

/* Gives a route the hops of its object, if it has one. Returns false if that is not known. */
bool nexthops_expand(struct nexthops *nexthops, struct kernel_route *route);
