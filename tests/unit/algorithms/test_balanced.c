#include "common/rng.h"
#include "tests/unit/algorithms/networks.h"

static struct routes *compute_step(const struct graph *graph, bool quick)
{
	struct route_options options = {algorithm_find("balanced"), ROUTES_ALL_SOURCES,
	                                .quick = quick};

	return routes_compute(graph, &options);
}

static uint64_t digest(const struct graph *graph, const struct routes *routes, bool with_weights)
{
	uint64_t sum = 0;

	for (uint32_t to = 0; to < graph->router_count; to++) {
		for (uint32_t from = 0; from < graph->router_count; from++) {
			struct route route = routes_get(routes, from, to);

			for (uint32_t i = 0; i < route.hop_count; i++) {
				sum = mix64(sum + route.hops[i].arc) + route.hops[i].last_arc;
				sum = mix64(sum + (with_weights ? route.hops[i].weight : 0));
			}
		}
	}
	return sum;
}

/* Every compiler, optimisation level and CPU must give this. Only a new recipe may change it. */
Test(balanced, weights_are_the_same_to_the_bit_everywhere)
{
	struct graph *graph = network_random(6, 16);
	struct routes *routes = compute_step(graph, false);
	uint64_t sum = digest(graph, routes, true);

	cr_assert_eq(sum, UINT64_C(0x12a1550032d3f445), "got %#lx", sum);
	release(graph, routes);
}

Test(balanced, refining_changes_weights_but_no_next_hop)
{
	for (uint64_t seed = 0; seed < 12; seed++) {
		struct graph *graph = network_random(seed, 10);
		struct routes *quick = compute_step(graph, true),
			      *refined = compute_step(graph, false);

		cr_assert_eq(digest(graph, quick, false), digest(graph, refined, false));
		cr_assert_neq(digest(graph, quick, true), digest(graph, refined, true));
		routes_free(quick);
		release(graph, refined);
	}
}

Test(balanced, spares_a_very_thin_link_from_the_first_step_on)
{
	struct graph *graph =
		NETWORK(3, 0, WIRE(0, 1, 400 * GBIT), WIRE(1, 2, 400 * GBIT), WIRE(0, 2, MBIT));

	for (int quick = 0; quick <= 1; quick++) {
		struct routes *routes = compute_step(graph, quick);
		double bandwidths[3][3];

		load_pair_bandwidths(graph, routes, bandwidths[0]);
		cr_assert_gt(bandwidths[0][2], 390e9, "%g", bandwidths[0][2]);
		routes_free(routes);
	}
	graph_free(graph);
}

Test(balanced, uses_both_ways_out_of_a_segment)
{
	struct graph *graph = NETWORK(4, 1, WIRE(0, 4, 10 * GBIT), WIRE(1, 4, 10 * GBIT),
	                              WIRE(2, 4, 10 * GBIT), WIRE(1, 3, GBIT), WIRE(2, 3, GBIT));
	struct routes *routes = compute_step(graph, false);
	double bandwidths[4][4];

	load_pair_bandwidths(graph, routes, bandwidths[0]);
	cr_assert_gt(bandwidths[0][3], 1.8e9, "%g", bandwidths[0][3]);
	release(graph, routes);
}

enum {
	ROUTERS = 16,
	PAIRS = ROUTERS * ROUTERS
};

/* Each router links to two earlier ones, so the first become hubs. */
static struct graph *grown_network(struct rng *rng)
{
	struct graph *graph = graph_new(NULL, ROUTERS, 0);

	network_add_wire(graph, (struct wire)WIRE(0, 1, GBIT));
	for (uint32_t router = 2; router < ROUTERS; router++) {
		uint32_t first = rng_below(rng, router);
		uint32_t second = (first + 1 + rng_below(rng, router - 1)) % router;

		network_add_wire(graph, (struct wire)WIRE(router, first, GBIT));
		network_add_wire(graph, (struct wire)WIRE(router, second, GBIT));
	}
	graph_finish(graph);
	return graph;
}

struct outcome {
	double busiest; /* when all pairs send alike */
	double bandwidths[PAIRS];
	double hops[PAIRS];
};

static void measure(const struct graph *graph, const char *algorithm, struct outcome *outcome)
{
	struct routes *routes = compute(graph, algorithm);
	double demands[PAIRS], loads[4 * ROUTERS];

	for (uint32_t i = 0; i < PAIRS; i++)
		demands[i] = 1;
	load_arcs(graph, routes, demands, loads);
	outcome->busiest = load_busiest(graph, loads, NULL);
	load_pair_bandwidths(graph, routes, outcome->bandwidths);
	load_pair_hops(graph, routes, outcome->hops);
	routes_free(routes);
}

Test(balanced, beats_spf_under_all_to_all_traffic_and_for_one_pair)
{
	struct rng rng = {1};

	for (int network = 0; network < 5; network++) {
		struct graph *graph = grown_network(&rng);
		struct outcome spf, ours;

		measure(graph, "spf", &spf);
		measure(graph, "balanced", &ours);
		cr_assert_lt(ours.busiest, spf.busiest);
		cr_assert_gt(load_mean_ratio(graph, ours.bandwidths, spf.bandwidths), 1.08);
		cr_assert_lt(load_mean_ratio(graph, ours.hops, spf.hops), 1.15);
		graph_free(graph);
	}
}
