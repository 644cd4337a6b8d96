/* Times each algorithm on one topology file, for algorithms.py. */
#include <stdio.h>

#include "common/cli.h"
#include "common/clock.h"
#include "controlplane/algorithms/algorithm.h"
#include "controlplane/topology/graph.h"

#define LEAST_RUNS 3
#define LEAST_TIME_US (200 * MILLISECOND_US)

static const char help[] =
	"Usage: algorithms-timer FILE\n"
	"Print as JSON the milliseconds that each algorithm takes to compute all\n"
	"routers' routes on a topology: the least of several runs.\n";

static double least_ms(const struct graph *graph, const struct algorithm *algorithm, bool quick)
{
	struct route_options options = {algorithm, ROUTES_ALL_SOURCES, .quick = quick};
	uint64_t least_us = TIME_NEVER, total_us = 0;

	for (int run = 0; run < LEAST_RUNS || total_us < LEAST_TIME_US; run++) {
		uint64_t start_us = clock_now_us(), taken_us;

		routes_free(routes_compute(graph, &options));
		taken_us = clock_now_us() - start_us;
		least_us = MIN(least_us, taken_us);
		total_us += MAX(taken_us, 1);
	}
	return (double)least_us / MILLISECOND_US;
}

static void print_times(const struct graph *graph)
{
	printf("{\"routers\": %u, \"links\": %u", graph->router_count, graph->arc_count / 2);
	for (const struct algorithm *const *each = algorithms; *each; each++) {
		if ((*each)->refines)
			printf(", \"%s-first\": %.3f", (*each)->name, least_ms(graph, *each, true));
		printf(", \"%s\": %.3f", (*each)->name, least_ms(graph, *each, false));
	}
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
