/*
 * A small router with two workers, one on each build of the path. Whatever a test sends goes
 * through both, and they must agree. The fuzz target shares it, so it aborts rather than asserts.
 *
 *   interface 0   port 0            10.0.0.1/24, 2001:db8::1/64; neighbour 10.0.0.7
 *   interface 1   port 1            20.0.0.0/8, 2001:db8:20::/48
 *   interface 2   port 1, VLAN 7    30.0.0.0/8, 2001:db8:30::/48; edge; MTU 1280
 *   all three                       40.0.0.0/8, 2001:db8:40::/48, weights 1:2:3
 */
#pragma once

#include <stdio.h>

#include "dataplane/forward/burst.h"
#include "tests/unit/forward/frames.h"

#define RIG_VLAN 7
#define RIG_SHARED_GROUP 3

#define REQUIRE(condition)                                                                         \
	((condition) ? (void)0                                                                     \
	             : (fprintf(stderr, "%s:%d: not so: %s\n", __FILE__, __LINE__, #condition),    \
	                abort()))

struct rig {
	struct fib *fib;
	struct forwarder *worker[2];
};

enum fate {
	DROPPED,
	HANDED_OVER,
	SENT,
};

struct outcome {
	enum fate fate;
	unsigned detail;    /* the exception's reason, or the port */
	unsigned interface; /* of an exception */
	unsigned position;  /* in its queue */
	struct frame frame;
};

static inline struct fib_hop rig_hop(uint16_t interface, uint32_t weight)
{
	return (struct fib_hop){{.interface = interface, .mac = {{2, 0, 0, 0, 2, interface}}},
	                        .weight = weight};
}

static inline void rig_add_address(struct fib *fib, const char *text)
{
	struct ip_prefix subnet;

	REQUIRE(ip_prefix_parse_address(text, &subnet, NULL) == 0);
	REQUIRE(fib_local_add(fib, &subnet.addr) == 0 && fib_connected_add(fib, &subnet, 0) == 0);
}

static inline void rig_add_group(struct fib *fib, uint8_t key, const struct fib_hop *hops,
                                 size_t n_hops)
{
	struct ip_prefix ipv4 = {{IP_V4, {10 + 10 * key}}, 8};
	struct ip_prefix ipv6 = {{IP_V6, {0x20, 1, 0xd, 0xb8, 0, 0x10 + 0x10 * key}}, 48};

	REQUIRE(fib_group_set(fib, key, hops, n_hops) == 0);
	REQUIRE(fib_route_add(fib, &ipv4, key) == 0 && fib_route_add(fib, &ipv6, key) == 0);
}

static inline void rig_start(struct rig *rig)
{
	const struct fib_interface interfaces[] = {
		{0, 0, 1500, ROUTER_MAC(0), true, true, true},
		{1, 0, 1500, ROUTER_MAC(1), true, true, true},
		{1, RIG_VLAN, 1280, ROUTER_MAC(2), true, true, false},
	};
	const struct fib_hop hops[] = {rig_hop(0, 1), rig_hop(1, 2), rig_hop(2, 3)};
	struct ip_addr neighbor = parsed_address("10.0.0.7");

	rig->fib = fib_create(&(struct fib_config){.hash_seed = 1});
	for (size_t i = 0; i < ARRAY_SIZE(interfaces); i++)
		REQUIRE(fib_interface_set(rig->fib, i, &interfaces[i]) == 0);
	rig_add_address(rig->fib, "10.0.0.1/24");
	rig_add_address(rig->fib, "2001:db8::1/64");
	REQUIRE(fib_neighbor_set(rig->fib, 0, &neighbor, &hops[0].nexthop.mac) == 0);
	rig_add_group(rig->fib, 1, &hops[1], 1);
	rig_add_group(rig->fib, 2, &hops[2], 1);
	rig_add_group(rig->fib, RIG_SHARED_GROUP, hops, 3);
	rig->worker[0] = forwarder_create(rig->fib, 0);
	rig->worker[1] = forwarder_create(rig->fib, 0);
	forwarder_use_portable_path(rig->worker[1]);
}

static inline void rig_stop(struct rig *rig)
{
	forwarder_destroy(rig->worker[0]);
	forwarder_destroy(rig->worker[1]);
	fib_destroy(rig->fib);
}

/* Each mbuf's `port` holds its position in the burst. */
static inline void take_queue(struct forward_queue *queue, enum fate fate, unsigned port,
                              struct outcome *outcomes)
{
	for (unsigned i = 0; i < queue->count; i++) {
		struct rte_mbuf *packet = queue->packets[i];
		struct outcome *outcome = &outcomes[packet->port];

		outcome->fate = fate;
		outcome->position = i;
		outcome->detail = fate == SENT ? port : forward_note(packet).reason;
		outcome->interface = fate == SENT ? 0 : forward_note(packet).interface;
		mbuf_to_frame(packet, &outcome->frame);
	}
	queue->count = 0;
}

static inline void run_burst(struct forwarder *worker, uint16_t port, const struct frame *frames,
                             unsigned count, uint32_t segment, struct outcome *outcomes)
{
	struct forward_output *output = forwarder_output(worker);
	struct rte_mbuf *packets[FORWARD_BURST];

	for (unsigned i = 0; i < count; i++) {
		packets[i] = mbuf_of_frame(&frames[i], segment);
		packets[i]->port = i;
		outcomes[i].fate = DROPPED;
		outcomes[i].detail = outcomes[i].interface = outcomes[i].frame.length = 0;
	}
	forward_burst(worker, port, packets, count);
	take_queue(&output->exceptions, HANDED_OVER, 0, outcomes);
	for (unsigned out = 0; out < FIB_MAX_PORTS; out++) {
		REQUIRE((output->pending_ports >> out & 1) == (output->ports[out].count > 0));
		take_queue(&output->ports[out], SENT, out, outcomes);
	}
	output->pending_ports = 0;
}

static inline void read_counters(const struct forwarder *worker, struct forward_counters *counters)
{
	memset(counters, 0, sizeof(*counters));
	forwarder_add_counters(worker, counters);
}

/* The portable worker gets the frames in segments of `segment` bytes: that must not matter. */
static inline void rig_send(struct rig *rig, uint16_t port, const struct frame *frames,
                            unsigned count, uint32_t segment, struct outcome *outcomes)
{
	static struct outcome portable[FORWARD_BURST];
	static struct forward_counters counters[2];

	run_burst(rig->worker[0], port, frames, count, FRAME_MAX, outcomes);
	run_burst(rig->worker[1], port, frames, count, segment, portable);
	for (unsigned i = 0; i < count; i++) {
		REQUIRE(outcomes[i].fate == portable[i].fate &&
		        outcomes[i].detail == portable[i].detail);
		REQUIRE(outcomes[i].interface == portable[i].interface);
		REQUIRE(frame_equal(&outcomes[i].frame, &portable[i].frame));
		REQUIRE(outcomes[i].fate != SENT ||
		        rig->worker[0]->burst.hash[i] == rig->worker[1]->burst.hash[i]);
	}
	read_counters(rig->worker[0], &counters[0]);
	read_counters(rig->worker[1], &counters[1]);
	REQUIRE(memcmp(&counters[0], &counters[1], sizeof(counters[0])) == 0);
}
