/* The stack's state, shared by the files of this folder alone. */
#pragma once

#include "common/rng.h"
#include "dataplane/stack/counters.h"
#include "dataplane/stack/icmp.h"
#include "dataplane/stack/link.h"
#include "dataplane/stack/monitor.h"
#include "dataplane/stack/neighbor.h"
#include "dataplane/stack/source.h"
#include "dataplane/stack/stack.h"
#include "dataplane/stack/watch.h"

struct stack {
	struct fib *fib;
	struct ip_addr router_id;
	stack_transmit *transmit;
	stack_overflowing *overflowing;
	stack_adopted_changed *adopted_changed;
	void *context;
	struct rng rng;
	uint64_t now_us;
	uint64_t tick_due_us;

	struct link *links; /* by number; an unused one is down, and has no address */
	uint16_t n_links;   /* above every number that was ever used */
	struct neighbor_table neighbors;
	struct watch_table watches;
	GQueue reassemblies; /* oldest first */
	uint32_t icmp_rate;
	struct icmp_limit icmp_limits[ICMP_LIMITS];
	bool warned_of_source[2]; /* for IPv4 and IPv6 */
	int twin_epoll;
	struct monitor monitor;
	uint64_t counters[STACK_COUNTERS];

	uint8_t packet[PACKET_MAX];     /* the packet being built or rewritten */
	uint8_t frame[STACK_MAX_FRAME]; /* the frame being sent */
};

static inline bool stack_is_overflowing(const struct stack *stack, uint16_t interface)
{
	return stack->overflowing && stack->overflowing(stack->context, interface);
}

#define link_foreach(link, stack)                                                                  \
	for (struct link * (link) = (stack)->links; (link) < (stack)->links + (stack)->n_links;    \
	     (link)++)
