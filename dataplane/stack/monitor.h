/* What Linux has on the twins: their macvlans, and the addresses of both. It follows netlink. */
#pragma once

#include "common/addr.h"
#include "common/vec.h"

struct stack;

struct macvlan {
	unsigned ifindex;
	unsigned twin; /* its ifindex */
	struct mac_addr mac;
	bool enabled; /* up, and not protodown */
};

struct kernel_address {
	unsigned ifindex;
	struct ip_prefix address;
	bool has_subnet; /* Linux takes the rest of the prefix to be on the link */
	bool tentative;
	bool automatic; /* Linux made it up, and no program asked for it */
	bool given;     /* by braid-dp, now or in an earlier run */
};

struct kernel_view {
	VEC(struct macvlan) macvlans;
	VEC(struct kernel_address) addresses;
};

struct monitor {
	struct mnl_socket *socket; /* NULL until the first twin */
	struct kernel_view view;
	bool stale; /* notifications were lost */
};

/* Call before a twin is made. Returns the descriptor to watch, or a negative errno. */
int monitor_open(struct monitor *monitor);
void monitor_close(struct monitor *monitor);

/* Takes a bounded number of notifications, and sets `changed` in the twins that they concern. */
void monitor_receive(struct stack *stack);
