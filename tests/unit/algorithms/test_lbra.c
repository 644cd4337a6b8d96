#include <math.h>

#include "tests/unit/algorithms/lbra_plain.h"
#include "tests/unit/algorithms/networks.h"

static double plain_share_via(const struct plain *plain, const struct graph *graph, uint32_t source,
                              uint32_t neighbor)
{
	double share = plain_share(plain, source, neighbor);

	for (uint32_t segment = graph->router_count; segment < graph->node_count; segment++)
		share +=
			plain_share(plain, source, segment) * plain_share(plain, segment, neighbor);
	return share;
}

/* Returns how many links the plain version turned. */
static uint32_t compare_with_plain(const struct graph *graph, const struct routes *routes,
                                   uint32_t destination, uint64_t seed)
{
	static struct plain plain;

	plain_lbra(&plain, graph, destination);
	for (uint32_t source = 0; source < graph->router_count; source++) {
		for (uint32_t next = 0; next < graph->router_count; next++) {
			double expected = plain_share_via(&plain, graph, source, next);
			double share = share_via(routes, source, destination, next);

			/* With several exits, the shares go by those; test_exits.c has them. */
			if ((share > 0) != (expected > 0) ||
			    (fabs(share - expected) > 1e-6 &&
			     !graph_is_anycast(graph, destination)))
				cr_assert_fail("seed %lu, %u to %u via %u: %g, not %g", seed,
				               source, destination, next, share, expected);
		}
	}
	return plain.turns;
}

Test(lbra, equals_the_plain_transcription)
{
	uint32_t turns = 0;

	for (uint64_t seed = 0; seed < 60; seed++) {
		struct graph *graph = network_random(seed, 4 + seed % 13);
		struct routes *routes = compute(graph, "lbra");

		for (uint32_t to = 0; to < graph->destination_count; to++)
			turns += compare_with_plain(graph, routes, to, seed);
		release(graph, routes);
	}
	cr_assert_gt(turns, 100, "only %u turns: the sweeps went untested", turns);
}

Test(lbra, equals_the_plain_transcription_beyond_one_word_of_bits)
{
	uint32_t turns = 0;

	for (uint64_t seed = 1; seed <= 3; seed++) {
		struct graph *graph = network_random(seed, 72);
		struct routes *routes = compute(graph, "lbra");

		turns += compare_with_plain(graph, routes, 0, seed);
		release(graph, routes);
	}
	cr_assert_gt(turns, 0);
}

Test(lbra, settles_where_the_printed_rules_close_a_loop)
{
	struct graph *graph = NETWORK(4, 0, WIRE(0, 2, 2), WIRE(0, 1, 5), WIRE(1, 2, 10),
	                              WIRE(1, 3, 2), WIRE(2, 3, 10));
	struct routes *routes = compute(graph, "lbra");

	assert_near(share_via(routes, 1, 0, 0), 1);
	assert_near(share_via(routes, 2, 0, 0), 2.0 / 7);
	assert_near(share_via(routes, 2, 0, 1), 5.0 / 7);
	assert_near(share_via(routes, 3, 0, 1), 2.0 / 9);
	assert_near(share_via(routes, 3, 0, 2), 7.0 / 9);
	release(graph, routes);
}

Test(lbra, splits_by_the_lesser_of_link_and_neighbour)
{
	struct graph *graph = NETWORK(4, 0, WIRE(0, 1, 100 * MBIT), WIRE(1, 3, 30 * MBIT),
	                              WIRE(0, 2, 20 * MBIT), WIRE(2, 3, 100 * MBIT));
	struct routes *routes = compute(graph, "lbra");

	assert_near(share_via(routes, 0, 3, 1), 0.6);
	assert_near(share_via(routes, 0, 3, 2), 0.4);
	release(graph, routes);
}

Test(lbra, splits_parallel_links_by_their_capacity_in_the_direction_of_travel)
{
	struct graph *graph = graph_new(NULL, 2, 0);
	struct routes *routes;
	struct route out, back;

	graph_add_link(graph,
	               &(struct graph_link){.ends = {{0, 0, 100 * GBIT, 0}, {1, 0, GBIT, 0}}});
	graph_add_link(graph, &(struct graph_link){.ends = {{0, 1, GBIT, 0}, {1, 1, GBIT, 0}}});
	graph_finish(graph);
	routes = compute(graph, "lbra");
	out = routes_get(routes, 0, 1);
	back = routes_get(routes, 1, 0);
	cr_assert_eq(graph->arcs[out.hops[0].arc].label, 0);
	assert_near(route_share(&out, 0), 100.0 / 101);
	assert_near(route_share(&back, 0), 0.5);
	release(graph, routes);
}
