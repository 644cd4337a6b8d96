/* Times each algorithm on one topology file, for algorithms.py. */
#include <stdio.h>

#include "common/cli.h"
#include "common/clock.h"
#include "controlplane/algorithms/algorithm.h"
#include "controlplane/tools/topology/graph.h"
#include "controlplane/tools/topology/load.h"

#define ROUNDS 5
#define TURN_US (40 * MILLISECOND_US)

static const char help[] =
	"Usage: algorithms-timer FILE\n"
	"Print as JSON the milliseconds that each algorithm takes on a topology:\n"
	"the least of several runs.\n";

struct contender {
	const char *name, *algorithm;
	bool quick, one_router;
};

static const struct contender contenders[] = {
	{"spf", "spf", false, false},
	{"balanced-first", "balanced", true, false},
	{"one-router-spf", "spf", false, true},
	{"one-router-balanced-first", "balanced", true, true},
	{"hop-limited", "hop-limited", false, false},
	{"mara", "mara", false, false},
	{"lbra", "lbra", false, false},
	{"balanced", "balanced", false, false},
};

static void take_turn(const struct graph *graph, const struct contender *contender,
                      uint64_t *least_us)
{
	struct route_options options = {
		.algorithm = algorithm_find(contender->algorithm),
		.source = contender->one_router ? 0 : ROUTES_ALL_SOURCES,
		.quick = contender->quick,
		.alternates = contender->one_router, /* as in the daemon */
	};
	uint64_t end_us = clock_now_us() + TURN_US;

	for (uint64_t start_us; (start_us = clock_now_us()) < end_us;) {
		uint64_t taken_us;

		routes_free(routes_compute(graph, &options));
		taken_us = clock_now_us() - start_us;
		*least_us = MIN(*least_us, taken_us);
	}
}

/* The contenders take turns, so that a busy spell of the machine hits them alike. */
static void print_times(const struct graph *graph)
{
	uint64_t least_us[ARRAY_SIZE(contenders)];

	memset(least_us, 0xff, sizeof(least_us));
	for (size_t i = 0; i < ROUNDS * ARRAY_SIZE(contenders); i++)
		take_turn(graph, &contenders[i % ARRAY_SIZE(contenders)],
		          &least_us[i % ARRAY_SIZE(contenders)]);
	printf("{\"routers\": %u, \"links\": %u", graph->router_count, graph->arc_count / 2);
	for (size_t i = 0; i < ARRAY_SIZE(contenders); i++)
		printf(", \"%s\": %.3f", contenders[i].name,
		       (double)MAX(least_us[i], 1) / MILLISECOND_US);
	puts("}");
}

int main(int argc, char **argv)
{
	static const struct option options[] = {CLI_COMMON_OPTIONS};
	int option = getopt_long(argc, argv, "hV", options, NULL);
	struct topology topology = {0};
	struct graph *graph;
	struct error err;

	if (option != -1)
		return cli_common_option(option, help);
	if (argc - optind != 1)
		return cli_usage("expected one topology file");
	if (topology_load(&topology, argv[optind], &err) < 0)
		return cli_fail(&err);
	graph = topology_to_graph(&topology);
	print_times(graph);
	graph_free(graph);
	topology_free(&topology);
	return cli_finish(EXIT_SUCCESS);
}
