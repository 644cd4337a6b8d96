/* That alternates are safe is in test_properties.c. Here: that none is missed, and which is best.
 */
#include "tests/unit/algorithms/networks.h"

static bool has_safe_neighbor(const struct graph *graph, const struct routes *routes,
                              uint32_t source, uint32_t destination)
{
	struct route route = routes_get(routes, source, destination);

	graph_for_each_arc(graph, source, arc) {
		uint32_t neighbor = graph->arcs[arc].to;
		bool spare = graph->arcs[arc].usable && !graph_is_segment(graph, neighbor);

		for (uint32_t i = 0; i < route.hop_count; i++)
			spare &= route.hops[i].arc != arc;
		if (spare && !(nodes_passed(graph, routes, neighbor, destination) & bit(source)))
			return true;
	}
	return false;
}

/* Counts the routes that survive the loss of any one next hop. */
static uint32_t count_protected(const struct graph *graph, const char *algorithm)
{
	struct routes *routes = compute(graph, algorithm);
	uint32_t count = 0;

	for (uint32_t to = 0; to < graph->destination_count; to++) {
		for (uint32_t from = 0; from < graph->router_count; from++) {
			struct route route = routes_get(routes, from, to);

			if (route.hop_count > 0 && route.alternate_count == 0 &&
			    has_safe_neighbor(graph, routes, from, to))
				cr_assert_fail("%s: none from %u to %u", algorithm, from, to);
			count += route.hop_count + route.alternate_count > 1;
		}
	}
	routes_free(routes);
	return count;
}

Test(alternates, exist_wherever_a_neighbour_is_safe)
{
	uint32_t protected = 0;

	for (uint64_t seed = 0; seed < 100; seed++) {
		struct graph *graph = network_random(seed, 10);

		protected += count_protected(graph, algorithms[seed % 5]->name);
		graph_free(graph);
	}
	cr_assert_gt(protected, 1000);
}

Test(alternates, on_a_ring_of_six)
{
	struct graph *graph = network_ring(6);

	/* The opposite router splits both ways, so it would hand half of any repair back. */
	cr_assert_eq(count_protected(graph, "spf"), 6);
	cr_assert_eq(count_protected(graph, "lbra"), 6);
	cr_assert_eq(count_protected(graph, "mara"), 6);
	cr_assert_eq(count_protected(graph, "balanced"), 6);
	/* With single paths one link is idle, and serves the routers at both its ends. */
	cr_assert_eq(count_protected(graph, "hop-limited"), 12);
	graph_free(graph);
}

Test(alternates, prefer_a_way_around_the_next_router)
{
	/* From 0 to 4 the path is 0-1-4. Router 2 would pass router 1; router 3 would not. */
	struct graph *graph = NETWORK(5, 0, WIRE(0, 1, GBIT), WIRE(1, 4, GBIT), WIRE(0, 2, GBIT),
	                              WIRE(2, 1, GBIT), WIRE(0, 3, MBIT), WIRE(3, 4, MBIT));
	struct routes *routes = compute(graph, "spf");
	struct route route = routes_get(routes, 0, 4);

	cr_assert_eq(route.alternate_count, 1);
	cr_assert_eq(route.alternates[0].neighbor, 3);
	release(graph, routes);
}

Test(alternates, include_another_router_on_the_same_segment)
{
	struct graph *graph = NETWORK(4, 1, WIRE(0, 4, GBIT), WIRE(1, 4, GBIT), WIRE(2, 4, GBIT),
	                              WIRE(1, 3, GBIT), WIRE(2, 3, 800 * MBIT));
	struct routes *routes = compute(graph, "spf");
	struct route route = routes_get(routes, 0, 3);

	assert_near(share_via(routes, 0, 3, 1), 1);
	cr_assert_eq(route.alternate_count, 1);
	cr_assert_eq(route.alternates[0].neighbor, 2);
	release(graph, routes);
}
