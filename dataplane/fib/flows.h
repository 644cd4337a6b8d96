/*
 * Single flows, as the FIB's writer sees them: where each may go, and placing one there.
 *
 * A placement overrides the flow's bucket, and outlasts changes of weights. It ends when its next
 * hop stops carrying, or no longer leads to the end that the flow's hash chooses.
 */
#pragma once

#include "dataplane/fib/fib.h"

#define FIB_MAX_PLACEMENTS 64 /* in a group */

struct fib_flow {
	uint32_t target; /* its group, as workers know it */
	uint32_t hash;
};

/* An interface, above the MAC of a Braid neighbour. Its gateways and hosts make one way, of MAC 0.
 */
typedef uint64_t fib_way;

static inline uint16_t fib_way_interface(fib_way way)
{
	return (uint16_t)(way >> 48);
}

/* The ways among which a flow may move without changing where it ends. */
struct fib_choices {
	uint32_t end;
	unsigned count; /* 0 if the flow is not forwarded */
	unsigned taken;
	struct fib_choice {
		fib_way way;
		uint32_t weight;
	} items[FIB_MAX_HOPS];
};

void fib_flow_choices(const struct fib *fib, struct fib_flow flow, struct fib_choices *choices);

/*
 * While a flow is `counted`, workers count each of its packets, which slows its bucket a little.
 * Fails, changing nothing, with -ENOENT (the way is not among its choices) or -ENOSPC.
 */
int fib_flow_place(struct fib *fib, struct fib_flow flow, fib_way way, bool counted);

/* Leaves the flow to its bucket again. */
void fib_flow_release(struct fib *fib, struct fib_flow flow);

/* Grows with each packet of a counted flow. -ENOENT if the flow is not placed. */
int64_t fib_flow_packets(const struct fib *fib, struct fib_flow flow);
