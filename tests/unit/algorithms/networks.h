/* Graphs for the algorithms' tests, and ways to look at their routes. */
#pragma once

#include <criterion/criterion.h>

#include "controlplane/algorithms/load.h"

#define MBIT UINT64_C(1000000)
#define GBIT UINT64_C(1000000000)

struct wire {
	uint32_t a, b;
	uint64_t capacity;
	uint32_t cost;
	bool drained;
};

/* NETWORK(3, 0, WIRE(0, 1, GBIT), WIRE(1, 2, GBIT, .cost = 5)): routers, segments and links. */
#define WIRE(from, to, ...)                                                                        \
	{                                                                                          \
		.a = (from), .b = (to), .capacity = __VA_ARGS__                                    \
	}
#define NETWORK(routers, segments, ...)                                                            \
	network_of(routers, segments, (struct wire[]){__VA_ARGS__},                                \
	           ARRAY_SIZE(((struct wire[]){__VA_ARGS__})))

void network_add_wire(struct graph *graph, struct wire wire);
struct graph *network_of(uint32_t routers, uint32_t segments, const struct wire *wires,
                         size_t count);
struct graph *network_ring(uint32_t routers);

/*
 * Has, by chance: parallel, one-sided and drained links, configured costs, capacities from kbit/s
 * to Tbit/s, up to two segments, several parts, and anycast destinations.
 */
struct graph *network_random(uint64_t seed, uint32_t routers);

/* With alternates, for all sources. */
struct routes *compute(const struct graph *graph, const char *algorithm);
void release(struct graph *graph, struct routes *routes);

/* The part of the source's traffic that it hands to this neighbour. */
double share_via(const struct routes *routes, uint32_t source, uint32_t destination,
                 uint32_t neighbor);

#define assert_near(value, expected)                                                               \
	cr_assert_float_eq(value, expected, 1e-6, "got %g", (double)(value))

/*
 * The routers and segments that traffic from `router` may pass, itself included, as bits: the
 * graph has at most 64 nodes.
 */
uint64_t nodes_passed(const struct graph *graph, const struct routes *routes, uint32_t router,
                      uint32_t destination);

static inline uint64_t bit(uint32_t node)
{
	return UINT64_C(1) << node;
}
