/*
 * Section 3 of the hop-limited paper: how much longer the paths that packets take are than
 * Dijkstra's, on random networks of three densities, and what the limit saves in time.
 */
#include "common/clock.h"
#include "common/rng.h"
#include "controlplane/algorithms/load.h"
#include "controlplane/tools/sim/reproduce/experiment.h"
#include "controlplane/tools/topology/generate.h"
#include "controlplane/tools/topology/graph.h"

#define FEWEST_ROUTERS 25
#define MOST_ROUTERS 100

struct density {
	const char *name;
	enum topology_model model;
	uint32_t links_per_router;
	uint32_t hop_limit; /* 0 for the diameter */
	uint32_t longest_link;
};

static const struct density densities[] = {
	{"5 links a router", TOPOLOGY_ERDOS_RENYI, 5, 0, 100},
	{"10 links a router", TOPOLOGY_ERDOS_RENYI, 10, 0, 100},
	{"full mesh", TOPOLOGY_FULL_MESH, 0, 2, 100},
	{"full mesh of lengths to 10", TOPOLOGY_FULL_MESH, 0, 2, 10},
};

/* Means over networks. */
struct outcome {
	double length; /* of all pairs' paths */
	double time_us;
};

struct comparison {
	uint32_t routers;
	uint32_t networks;
	struct outcome dijkstra, limited;
};

static void draw_lengths(struct topology *topology, uint32_t longest, uint64_t seed)
{
	struct rng rng = {mix64(seed)};

	for (uint32_t i = 0; i < topology->link_count; i++) {
		struct topology_end *ends = topology->links[i].ends;

		ends[0].cost = ends[1].cost = 1 + rng_below(&rng, longest);
	}
}

/* The least of a few runs. The limit is known by now: finding the diameter is not the method's
 * work. */
static uint64_t time_one_router(const struct graph *graph, struct route_options options)
{
	uint64_t least_us = TIME_NEVER;

	for (options.source = 0; options.source < 3; options.source++) {
		uint64_t start_us = clock_now_us(), taken_us;

		routes_free(routes_compute(graph, &options));
		taken_us = clock_now_us() - start_us;
		least_us = MIN(least_us, taken_us);
	}
	return MAX(least_us, 1);
}

static void measure(const struct graph *graph, const char *algorithm, uint32_t hop_limit,
                    double weight, struct outcome *outcome)
{
	struct route_options options = {algorithm_find(algorithm), ROUTES_ALL_SOURCES,
	                                .hop_limit = hop_limit};
	struct routes *routes = routes_compute(graph, &options);
	size_t pairs = (size_t)graph->router_count * graph->router_count;
	AUTO_FREE double *costs = xcalloc(pairs, sizeof(*costs));

	load_pair_costs(graph, routes, costs);
	for (size_t pair = 0; pair < pairs; pair++)
		outcome->length += weight * costs[pair] / GRAPH_COST_UNIT /
		                   (double)(pairs - graph->router_count);
	options.hop_limit = routes->hop_limit;
	outcome->time_us += weight * (double)time_one_router(graph, options);
	routes_free(routes);
}

static int compare(const struct density *density, uint64_t seed, struct comparison *comparison,
                   struct error *err)
{
	for (uint32_t network = 0; network < comparison->networks; network++) {
		struct topology_recipe recipe = {density->model, comparison->routers,
		                                 seed + network,
		                                 .links_per_router = density->links_per_router};
		struct topology topology = {0};
		struct graph *graph;
		int rc = topology_generate(&topology, &recipe, err);

		if (rc < 0)
			return rc;
		draw_lengths(&topology, density->longest_link, recipe.seed);
		graph = topology_to_graph(&topology);
		measure(graph, "spf", 0, 1.0 / comparison->networks, &comparison->dijkstra);
		measure(graph, "hop-limited", density->hop_limit, 1.0 / comparison->networks,
		        &comparison->limited);
		graph_free(graph);
		topology_free(&topology);
	}
	return 0;
}

static void report_comparison(struct report *report, const char *density,
                              const struct comparison *result)
{
	bool small = result->routers == FEWEST_ROUTERS;

	report_figure(report, small ? "large" : "smaller",
	              result->limited.length - result->dijkstra.length, "",
	              "path length less Dijkstra's, %s, %u routers", density, result->routers);
	report_figure(report, NULL, result->limited.length / result->dijkstra.length, "x",
	              "path length over Dijkstra's, %s, %u routers", density, result->routers);
	if (!small)
		report_figure(report, "lower in theory",
		              result->limited.time_us / result->dijkstra.time_us, "x",
		              "time over Dijkstra's, %s, %u routers", density, result->routers);
}

static int run_density(const struct density *density, const struct experiment_options *options,
                       struct report *report, struct plot *lengths, struct plot *times,
                       struct error *err)
{
	uint32_t step = options->quick ? MOST_ROUTERS - FEWEST_ROUTERS : 25;

	for (uint32_t routers = FEWEST_ROUTERS; routers <= MOST_ROUTERS; routers += step) {
		struct comparison result = {.routers = routers,
		                            .networks = options->quick ? 1 : 20};
		int rc = compare(density, options->seed, &result, err);

		if (rc < 0)
			return rc;
		plot_add(lengths, density->name, routers,
		         result.limited.length - result.dijkstra.length);
		plot_add(times, density->name, routers,
		         result.limited.time_us / result.dijkstra.time_us);
		if (routers == FEWEST_ROUTERS || routers == MOST_ROUTERS)
			report_comparison(report, density->name, &result);
	}
	return 0;
}

static int run(const struct experiment_options *options, struct report *report, struct error *err)
{
	struct plot *lengths = report_plot(report, "length",
	                                   (struct plot){"Length of the paths taken", "routers",
	                                                 .y_label = "more than Dijkstra's"});
	struct plot *times = report_plot(
		report, "time",
		(struct plot){"Time to compute", "routers", .y_label = "over Dijkstra's"});

	for (size_t i = 0; i < ARRAY_SIZE(densities); i++) {
		int rc = run_density(&densities[i], options, report, lengths, times, err);

		if (rc < 0)
			return rc;
	}
	report_note(
		report,
		"The limit is the diameter, or 2 on the full mesh. The paper's text gives neither "
		"numbers nor the range of its link lengths; ours are uniform from 1 to 100. "
		"Whether the gap shrinks with size depends on that range, as the last rows show.");
	return 0;
}

const struct experiment experiment_hop_limited = {
	.name = "hop-limited",
	.title = "shortest paths within a hop limit against Dijkstra",
	.paper =
		"Tsujino: a method of route computation with a hop limit for router networks (in Japanese)",
	.run = run,
};
