#include "tests/unit/algorithms/networks.h"

#define FAR (UINT64_MAX / 2)

static void floyd_warshall(const struct graph *graph, uint64_t distance[64][64])
{
	for (uint32_t a = 0; a < graph->node_count; a++) {
		for (uint32_t b = 0; b < graph->node_count; b++)
			distance[a][b] = a == b ? 0 : FAR;
	}
	for (const struct graph_arc *arc = graph->arcs; arc < graph->arcs + graph->arc_count;
	     arc++) {
		if (arc->usable)
			distance[arc->from][arc->to] = MIN(distance[arc->from][arc->to], arc->cost);
	}
	for (uint32_t via = 0; via < graph->node_count; via++) {
		for (uint32_t a = 0; a < graph->node_count; a++) {
			for (uint32_t b = 0; b < graph->node_count; b++)
				distance[a][b] =
					MIN(distance[a][b], distance[a][via] + distance[via][b]);
		}
	}
}

static uint64_t arcs_on_shortest_paths(const struct graph *graph, uint64_t distance[64][64],
                                       uint32_t from, uint32_t to)
{
	uint64_t arcs = 0;

	graph_for_each_arc(graph, from, i) {
		const struct graph_arc *arc = &graph->arcs[i];

		if (arc->usable && arc->cost + distance[arc->to][to] == distance[from][to])
			arcs |= bit(i - graph->first_arc[from]);
	}
	return arcs;
}

Test(spf, splits_equally_over_exactly_the_shortest_paths)
{
	static uint64_t distance[64][64];

	for (uint64_t seed = 0; seed < 60; seed++) {
		struct graph *graph = network_random(seed, 12);
		struct routes *routes = compute(graph, "spf");

		floyd_warshall(graph, distance);
		for (uint32_t pair = 0; pair < 12 * 12; pair++) {
			uint32_t from = pair / 12, to = pair % 12;
			struct route route = routes_get(routes, from, to);
			uint64_t used = 0;

			for (uint32_t i = 0; i < route.hop_count; i++) {
				used |= bit(route.hops[i].arc - graph->first_arc[from]);
				cr_assert_eq(route.hops[i].weight, ROUTE_MAX_WEIGHT, "seed %lu",
				             seed);
			}
			cr_assert_eq(used, arcs_on_shortest_paths(graph, distance, from, to),
			             "seed %lu", seed);
		}
		release(graph, routes);
	}
}

Test(spf, counts_each_router_across_a_segment_as_a_next_hop)
{
	struct graph *graph =
		NETWORK(5, 1, WIRE(0, 5, GBIT), WIRE(1, 5, GBIT), WIRE(2, 5, GBIT),
	                WIRE(0, 3, GBIT), WIRE(1, 4, GBIT), WIRE(2, 4, GBIT), WIRE(3, 4, GBIT));
	struct routes *routes = compute(graph, "spf");

	for (uint32_t neighbor = 1; neighbor <= 3; neighbor++)
		assert_near(share_via(routes, 0, 4, neighbor), 1.0 / 3);
	release(graph, routes);
}

Test(spf, sends_anycast_traffic_to_the_nearest_origins)
{
	struct graph *graph = graph_new(NULL, 5, 0);
	uint32_t anycast = graph_add_anycast(graph, (struct graph_exit[]){{0}, {4}}, 2);
	struct routes *routes;

	for (uint32_t i = 0; i < 4; i++)
		network_add_wire(graph, (struct wire)WIRE(i, i + 1, GBIT));
	graph_finish(graph);
	routes = compute(graph, "spf");
	assert_near(share_via(routes, 1, anycast, 0), 1);
	assert_near(share_via(routes, 2, anycast, 1), 0.5);
	assert_near(share_via(routes, 3, anycast, 4), 1);
	cr_assert_eq(routes_get(routes, 4, anycast).status, ROUTE_LOCAL);
	release(graph, routes);
}
