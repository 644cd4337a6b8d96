/*
 * The exception path: what a router does beside plain forwarding. It resolves neighbours, answers
 * for its own addresses, reports errors by ICMP, fragments, and feeds the Linux twins.
 *
 * It runs in the FIB's writer thread, and keeps the FIB's local routes, connected routes and
 * neighbours. It works on flat copies of packets and holds no mbuf, so that no flood can drain the
 * workers' pool, and it needs no EAL. docs/internals/ip.md lists its behaviour, timers and limits.
 */
#pragma once

#include "common/addr.h"
#include "common/channel/message.h"
#include "dataplane/fib/fib.h"

#include <stddef.h>
#include <stdint.h>

#define STACK_MAX_FRAME (14 + 40 + 65535)

struct stack;

/* Sends a whole Ethernet frame, which lacks only its VLAN tag and padding. */
typedef void stack_transmit(void *context, uint16_t interface, const uint8_t *frame, size_t length);

/* Whether the interface has lately had more frames than it could take, and so may have lost some.
 */
typedef bool stack_overflowing(void *context, uint16_t interface);

/* What stack_adopted() gives for the interface is new. */
typedef void stack_adopted_changed(void *context, uint16_t interface);

struct stack_config {
	struct fib *fib;
	uint32_t router_id;     /* becomes a local address */
	uint16_t n_interfaces;  /* to start with, all of them already set in the FIB */
	uint64_t seed;          /* random: for fragment ids, timers and hash tables */
	uint32_t icmp_rate;     /* errors a second; 0 for none */
	uint64_t reachable_us;  /* how long a neighbour's answer is trusted, on average */
	uint64_t retransmit_us; /* between solicitations; above 0 */
	stack_transmit *transmit;
	void *context;
	stack_overflowing *overflowing; /* may be NULL, like the next */
	stack_adopted_changed *adopted_changed;
};

struct stack *stack_create(const struct stack_config *config);
void stack_destroy(struct stack *stack);

/* Takes an exception other than a protocol frame: untagged, and otherwise as it arrived. */
void stack_input(struct stack *stack, uint16_t interface, const uint8_t *frame, size_t length,
                 uint64_t now_us);

/* Runs the timers and returns when to call it next. Calling it earlier costs next to nothing. */
uint64_t stack_tick(struct stack *stack, uint64_t now_us);

/* Settings. What stays the same is left undisturbed. */

void stack_timers_set(struct stack *stack, const struct channel_timers *timers);

/* Call after fib_interface_set(), which gives the stack its MAC, MTU and state. It may be new. */
void stack_link_changed(struct stack *stack, uint16_t interface);

/* Call after fib_interface_del(). Its addresses, neighbours and twin go with it. */
void stack_link_remove(struct stack *stack, uint16_t interface);

/* Replaces an interface's addresses, which keep their host bits. */
int stack_addresses_set(struct stack *stack, uint16_t interface, const struct ip_prefix *addresses,
                        size_t count, struct error *err);

struct stack_neighbor {
	struct ip_addr address;
	struct mac_addr mac; /* zero while unknown */
};

/* Replaces an interface's static neighbours. */
int stack_neighbors_set(struct stack *stack, uint16_t interface,
                        const struct stack_neighbor *neighbors, size_t count, struct error *err);

/* Watches of gateways (watch.h) */

/* Returns 0 or -ENODEV. */
int stack_watch_set(struct stack *stack, const struct channel_watch *settings);
void stack_watch_del(struct stack *stack, uint64_t key);
void stack_watches_mark(struct stack *stack);
void stack_watches_sweep(struct stack *stack);

/* Offers the reports that are due. One that `send` does not take is offered again. */
typedef bool stack_watch_reporter(void *context, const struct channel_gateway *report);
void stack_watches_report(struct stack *stack, stack_watch_reporter *send, void *context);

/* Linux twins */

/*
 * Creates or renames the TAP device that mirrors the interface, or with an empty name deletes it.
 * Another twin that has the name gives it up, and waits for a new one.
 */
int stack_twin_set(struct stack *stack, uint16_t interface, const char *name, bool accept_ra,
                   struct error *err);

/*
 * Ends an interface's twin but for the slow step, which any thread may take: closing the descriptor
 * that this returns. -1 without a twin.
 */
int stack_twin_detach(struct stack *stack, uint16_t interface);

/* Whether no Linux interface has this name, but a twin or a persistent TAP that could be one. */
bool stack_twin_name_is_free(const struct stack *stack, const char *name);

/* One descriptor for all twins, or -1 without any. It is readable while the kernel has frames or
 * news. */
int stack_twin_fd(const struct stack *stack);

/* Takes a bounded number of those. */
void stack_twin_poll(struct stack *stack);

/* The addresses that Linux programs have added to the interface (adopt.h). */
const struct channel_adopted_address *stack_adopted(const struct stack *stack, uint16_t interface,
                                                    size_t *count);

/* Views */

/* `state` is "static", "reachable", "delay", "probe", "incomplete" or "failed". */
typedef void stack_neighbor_visitor(void *context, uint16_t interface,
                                    const struct stack_neighbor *neighbor, const char *state);
void stack_neighbor_walk(const struct stack *stack, stack_neighbor_visitor *visit, void *context);

/* A gauge is a level, not a running total. The names of drops start with "drop_". */
typedef void stack_counter_visitor(void *context, const char *name, uint64_t value, bool gauge);
void stack_counter_walk(const struct stack *stack, stack_counter_visitor *visit, void *context);
