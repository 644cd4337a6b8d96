#include "tests/unit/algorithms/networks.h"

Test(graph, default_costs_tell_all_speeds_apart_and_tie_exactly)
{
	cr_assert_eq(graph_cost(100 * GBIT, 0), graph_cost(GBIT, 1));
	cr_assert_eq(4 * graph_cost(10 * GBIT, 0), graph_cost(2500 * MBIT, 0));
	cr_assert_eq(4 * graph_cost(1600 * GBIT, 0), graph_cost(400 * GBIT, 0));
	cr_assert_eq(graph_cost(1000, 0), 64 * graph_cost(64000, 0));
	cr_assert_eq(graph_cost(0, 0), graph_cost(1000, 0));
	cr_assert_gt(graph_cost(UINT64_MAX, 0), 0);
}

static struct graph *built_backwards(const struct graph *graph)
{
	struct graph *copy =
		graph_new(graph->ids, graph->router_count, graph->node_count - graph->router_count);

	for (size_t i = graph->links.count; i-- > 0;) {
		const struct graph_link *link = &graph->links.items[i];

		graph_add_link(copy,
		               &(struct graph_link){{link->ends[1], link->ends[0]}, link->drained});
	}
	for (uint32_t anycast = graph->router_count; anycast < graph->destination_count;
	     anycast++) {
		const uint32_t *first = &graph->first_exit.items[anycast];

		graph_add_anycast(copy, &graph->exits.items[first[0]], first[1] - first[0]);
	}
	graph_finish(copy);
	return copy;
}

Test(graph, does_not_depend_on_the_order_of_links)
{
	for (uint64_t seed = 0; seed < 100; seed++) {
		struct graph *graph = network_random(seed, 8), *copy = built_backwards(graph);
		struct graph *smaller = graph_without_link(graph, graph->arcs[0].link);

		cr_assert(graph_equal(graph, copy), "seed %lu", seed);
		cr_assert_not(graph_equal(graph, smaller));
		cr_assert_eq(smaller->arc_count, graph->arc_count - 2);
		graph_free(graph);
		graph_free(copy);
		graph_free(smaller);
	}
}

Test(graph, finds_routers_by_id)
{
	struct graph *graph = graph_new((uint32_t[]){5, 9, UINT32_MAX}, 3, 0);

	cr_assert_eq(graph_find_router(graph, 5), 0);
	cr_assert_eq(graph_find_router(graph, UINT32_MAX), 2);
	cr_assert_eq(graph_find_router(graph, 6), GRAPH_NONE);
	graph_free(graph);
}

Test(graph, a_drained_link_carries_only_what_has_no_other_way)
{
	/* Router 3 has only drained links, which would make a fine way from 0 to 2. */
	struct graph *graph =
		NETWORK(4, 0, WIRE(0, 1, MBIT), WIRE(1, 2, MBIT), WIRE(0, 2, GBIT, .drained = true),
	                WIRE(0, 3, GBIT, .drained = true), WIRE(2, 3, 10 * GBIT, .drained = true));

	for (const struct algorithm *const *each = algorithms; *each; each++) {
		struct routes *routes = compute(graph, (*each)->name);

		assert_near(share_via(routes, 0, 2, 1), 1);
		cr_assert_eq(routes_get(routes, 0, 2).alternate_count, 0);
		assert_near(share_via(routes, 3, 0, 2), 1);
		routes_free(routes);
	}
	graph_free(graph);
}
