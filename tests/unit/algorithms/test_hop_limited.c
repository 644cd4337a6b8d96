#include "tests/unit/algorithms/networks.h"

static struct routes *compute_within(const struct graph *graph, uint32_t hop_limit)
{
	struct route_options options = {
		.algorithm = algorithm_find("hop-limited"),
		.source = ROUTES_ALL_SOURCES,
		.hop_limit = hop_limit,
	};

	return routes_compute(graph, &options);
}

Test(hop_limited, says_that_the_limit_is_why_there_is_no_route)
{
	struct graph *graph = NETWORK(5, 0, WIRE(0, 1, GBIT), WIRE(1, 2, GBIT), WIRE(2, 3, GBIT));
	struct routes *routes = compute_within(graph, 2);

	cr_assert_eq(routes_get(routes, 0, 2).status, ROUTE_FOUND);
	cr_assert_eq(routes_get(routes, 0, 3).status, ROUTE_BEYOND_HOP_LIMIT);
	cr_assert_eq(routes_get(routes, 3, 0).status, ROUTE_BEYOND_HOP_LIMIT);
	cr_assert_eq(routes_get(routes, 0, 4).status, ROUTE_UNREACHABLE);
	release(graph, routes);
}

Test(hop_limited, auto_is_the_diameter_and_a_segment_is_one_hop)
{
	struct graph *graph = NETWORK(4, 1, WIRE(0, 1, GBIT), WIRE(1, 4, GBIT), WIRE(2, 4, GBIT),
	                              WIRE(2, 3, GBIT));
	struct routes *routes = compute_within(graph, 0);

	cr_assert_eq(routes->hop_limit, 3);
	assert_near(share_via(routes, 0, 3, 1), 1);
	release(graph, routes);
}

Test(hop_limited, a_packet_may_take_more_hops_than_its_first_router_counted)
{
	/* Router 0 plans 0-1-3; router 1, with two hops of its own, prefers 1-2-3. */
	struct graph *graph =
		NETWORK(4, 0, WIRE(0, 1, GBIT, .cost = 1), WIRE(1, 3, GBIT, .cost = 9),
	                WIRE(1, 2, GBIT, .cost = 1), WIRE(2, 3, GBIT, .cost = 1));
	struct routes *routes = compute_within(graph, 2);
	double hops[4 * 4];

	load_pair_hops(graph, routes, hops);
	assert_near(hops[3], 3);
	routes_free(routes);
	routes = compute_within(graph, 1);
	assert_near(share_via(routes, 1, 3, 3), 1);
	release(graph, routes);
}

/* One round of the paper's relaxation. Leaving a segment is part of the hop that entered it. */
static void relax_all(const struct graph *graph, uint64_t cost[64])
{
	uint64_t before[64];

	for (uint32_t i = graph->first_arc[graph->router_count]; i < graph->arc_count; i++) {
		if (graph->arcs[i].usable)
			cost[graph->arcs[i].from] =
				MIN(cost[graph->arcs[i].from], cost[graph->arcs[i].to]);
	}
	memcpy(before, cost, sizeof(before));
	for (uint32_t i = 0; i < graph->first_arc[graph->router_count]; i++) {
		const struct graph_arc *arc = &graph->arcs[i];

		if (arc->usable && before[arc->to] != UINT64_MAX)
			cost[arc->from] = MIN(cost[arc->from], before[arc->to] + arc->cost);
	}
}

static void check_destination(const struct graph *graph, const struct routes *routes, uint32_t to)
{
	uint64_t shorter[64], cost[64];

	memset(cost, 0xff, sizeof(cost));
	cost[to] = 0;
	for (uint32_t round = 0; round < routes->hop_limit; round++) {
		memcpy(shorter, cost, sizeof(cost));
		relax_all(graph, cost);
	}
	for (uint32_t from = 0; from < graph->router_count; from++) {
		struct route route = routes_get(routes, from, to);

		cr_assert_eq(route.hop_count > 0, from != to && cost[from] != UINT64_MAX);
		for (const struct route_hop *hop = route.hops; hop < route.hops + route.hop_count;
		     hop++) {
			cr_assert_eq(graph->arcs[hop->arc].cost + shorter[hop->neighbor],
			             cost[from]);
			cr_assert_not(nodes_passed(graph, routes, hop->neighbor, to) & bit(from));
		}
	}
}

Test(hop_limited, follows_the_cheapest_path_within_the_limit_without_loops)
{
	for (uint64_t seed = 0; seed < 60; seed++) {
		struct graph *graph = network_random(seed, 12);
		struct routes *routes = compute_within(graph, 1 + seed % 7);

		for (uint32_t to = 0; to < graph->router_count; to++)
			check_destination(graph, routes, to);
		release(graph, routes);
	}
}
