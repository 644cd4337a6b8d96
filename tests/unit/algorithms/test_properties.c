/* What must hold under every algorithm. */
#include "tests/unit/algorithms/networks.h"

/* cr_assert() is slow, as it reports each success to the runner. */
#define require(condition)                                                                         \
	do {                                                                                       \
		if (!(condition))                                                                  \
			cr_assert_fail("%s, seed %lu: " #condition, trial->algorithm,              \
			               trial->seed);                                               \
	} while (0)

struct trial {
	const char *algorithm;
	uint64_t seed;
	struct graph *graph;
	struct routes *routes;
};

static void on_random_networks(const char *algorithm, uint64_t count,
                               void (*check)(const struct trial *trial, uint32_t destination))
{
	for (uint64_t seed = 0; seed < count; seed++) {
		struct graph *graph = network_random(seed, 1 + seed % 13);
		struct trial trial = {algorithm, seed, graph, compute(graph, algorithm)};

		for (uint32_t destination = 0; destination < graph->destination_count;
		     destination++)
			check(&trial, destination);
		release(graph, trial.routes);
	}
}

static enum route_status expected_status(const struct graph *graph, uint32_t source,
                                         uint32_t destination)
{
	uint64_t origins = 0, reached = bit(source);

	graph_for_each_exit(graph, destination, exit)
		origins |= bit(exit->router);
	for (uint32_t round = 0; round < graph->node_count; round++) {
		for (uint32_t i = 0; i < graph->arc_count; i++)
			reached |= reached & bit(graph->arcs[i].from) ? bit(graph->arcs[i].to) : 0;
	}
	if (origins & bit(source))
		return ROUTE_LOCAL;
	return origins & reached ? ROUTE_FOUND : ROUTE_UNREACHABLE;
}

static void check_hop(const struct trial *trial, uint32_t source, uint32_t destination,
                      const struct route_hop *hop)
{
	const struct graph *graph = trial->graph;
	const struct graph_arc *first = &graph->arcs[hop->arc], *last = &graph->arcs[hop->last_arc];
	uint64_t passed = nodes_passed(graph, trial->routes, hop->neighbor, destination);

	require(first->from == source && last->to == hop->neighbor);
	require(first == last || (first->to == last->from && graph_is_segment(graph, first->to)));
	require(first->usable && last->usable);
	require(hop->weight >= 1 && hop->weight <= ROUTE_MAX_WEIGHT);
	require(!(passed & bit(source)));
	require(!(passed & bit(last->from)));
}

static void check_delivery(const struct trial *trial, uint32_t destination)
{
	for (uint32_t source = 0; source < trial->graph->router_count; source++) {
		struct route route = routes_get(trial->routes, source, destination);

		require(route.status == expected_status(trial->graph, source, destination));
		require((route.status == ROUTE_FOUND) == (route.hop_count > 0));
		for (uint32_t i = 0; i < route.hop_count; i++)
			check_hop(trial, source, destination, &route.hops[i]);
		for (uint32_t i = 0; i < route.alternate_count; i++)
			check_hop(trial, source, destination, &route.alternates[i]);
	}
}

Test(properties, all_that_is_connected_is_reached_without_a_loop_or_a_second_crossing)
{
	for (const struct algorithm *const *each = algorithms; *each; each++)
		on_random_networks((*each)->name, (*each)->refines ? 40 : 240, check_delivery);
}

static bool carries(const struct trial *trial, uint32_t arc, uint32_t destination)
{
	struct route route = routes_get(trial->routes, trial->graph->arcs[arc].from, destination);

	for (uint32_t i = 0; i < route.hop_count; i++) {
		if (route.hops[i].arc == arc)
			return true;
	}
	return false;
}

static void check_every_link(const struct trial *trial, uint32_t destination)
{
	const struct graph *graph = trial->graph;

	for (uint32_t i = 0; i < graph->first_arc[graph->router_count]; i++) {
		const struct graph_arc *arc = &graph->arcs[i];

		if (arc->usable && !graph_is_segment(graph, arc->to) &&
		    routes_get(trial->routes, arc->from, destination).status == ROUTE_FOUND)
			require(carries(trial, i, destination) !=
			        carries(trial, arc->reverse, destination));
	}
}

Test(properties, the_multipath_algorithms_use_every_link)
{
	on_random_networks("lbra", 240, check_every_link);
	on_random_networks("mara", 240, check_every_link);
	on_random_networks("balanced", 26, check_every_link);
}

static bool same_routes(struct route a, struct route b)
{
	return a.status == b.status && a.hop_count == b.hop_count &&
	       a.alternate_count == b.alternate_count &&
	       memcmp(a.hops, b.hops, a.hop_count * sizeof(*a.hops)) == 0 &&
	       memcmp(a.alternates, b.alternates, a.alternate_count * sizeof(*a.hops)) == 0;
}

Test(properties, one_router_computes_its_row_of_the_whole)
{
	for (uint64_t seed = 0; seed < 20; seed++) {
		struct graph *graph = network_random(seed, 9);
		struct route_options options = {algorithms[seed % 5], .source = seed % 9,
		                                .alternates = true};
		struct routes *all = compute(graph, options.algorithm->name);
		struct routes *own = routes_compute(graph, &options);

		for (uint32_t to = 0; to < graph->destination_count; to++)
			cr_assert(same_routes(routes_get(own, options.source, to),
			                      routes_get(all, options.source, to)));
		routes_free(own);
		release(graph, all);
	}
}

Test(properties, a_cancelled_job_gives_no_routes)
{
	struct graph *graph = network_ring(6);
	atomic_bool cancel = true;

	for (const struct algorithm *const *each = algorithms; *each; each++)
		cr_assert_null(
			routes_compute(graph, &(struct route_options){*each, .cancel = &cancel}));
	graph_free(graph);
}

Test(properties, an_empty_graph_has_no_routes)
{
	struct graph *graph = network_of(0, 0, NULL, 0);

	for (const struct algorithm *const *each = algorithms; *each; each++) {
		struct routes *routes = compute(graph, (*each)->name);

		cr_assert_eq(routes->destination_count, 0);
		routes_free(routes);
	}
	graph_free(graph);
}

Test(properties, a_route_keeps_its_heaviest_hops)
{
	struct graph *graph = graph_new(NULL, 2, 0);
	struct routes *routes;
	struct route route;

	for (uint32_t i = 1; i <= 100; i++)
		network_add_wire(graph, (struct wire)WIRE(0, 1, i * MBIT, .cost = 1));
	graph_finish(graph);
	routes = compute(graph, "lbra");
	route = routes_get(routes, 0, 1);
	cr_assert_eq(route.hop_count, ROUTE_MAX_HOPS);
	for (uint32_t i = 0; i < route.hop_count; i++)
		cr_assert_eq(graph->arcs[route.hops[i].arc].capacity, (37 + i) * MBIT);
	release(graph, routes);
}
