/*
 * Section 4 of the LBRA paper: 20 routers, with equal or with uniformly drawn capacities, under
 * one busy pair and under random traffic, against shortest paths by inverse capacity (ECMP).
 */
#include <math.h>

#include "common/clock.h"
#include "common/rng.h"
#include "controlplane/algorithms/load.h"
#include "controlplane/tools/sim/reproduce/experiment.h"
#include "controlplane/tools/topology/generate.h"
#include "controlplane/tools/topology/graph.h"

#define ROUTERS 20
#define PAIRS ((size_t)ROUTERS * ROUTERS)
#define MBIT UINT64_C(1000000)
#define CURVE_STEP 100 /* Mbit/s */
#define CURVE_POINTS 31
/* The paper gives no scale for its traffic, only that ECMP nearly always stays below this. */
#define ECMP_PEAK 0.6

enum contender {
	ECMP,
	LBRA,
	CONTENDERS
};

static const char *const labels[CONTENDERS] = {"ECMP", "LBRA"};

struct trial {
	struct topology topology;
	struct graph *graph;
	struct routes *routes[CONTENDERS];
};

/* Means over all networks of one kind. */
struct series {
	struct topology_recipe recipe;
	uint32_t networks;
	uint32_t matrices;    /* for each network */
	struct plot *scatter; /* optional: gets the first network's busiest links */
	double bandwidth_ratio;
	double pairs_reaching[CONTENDERS][CURVE_POINTS]; /* percent, at each step of bandwidth */
	double lbra_lower;                               /* percent of the matrices */
	double lbra_within_peak;                         /* the same */
	double lbra_ms;
};

static void compute_routes(struct trial *trial, struct series *series)
{
	struct route_options options = {algorithm_find("spf"), .source = ROUTES_ALL_SOURCES};
	uint64_t start_us;

	trial->graph = topology_to_graph(&trial->topology);
	trial->routes[ECMP] = routes_compute(trial->graph, &options);
	options.algorithm = algorithm_find("lbra");
	start_us = clock_now_us();
	trial->routes[LBRA] = routes_compute(trial->graph, &options);
	series->lbra_ms += (double)(clock_now_us() - start_us) / MILLISECOND_US / series->networks;
}

static void measure_pairs(const struct trial *trial, struct series *series)
{
	double bandwidths[CONTENDERS][PAIRS];
	double percent = 100.0 / (PAIRS - ROUTERS) / series->networks;

	for (int who = 0; who < CONTENDERS; who++) {
		load_pair_bandwidths(trial->graph, trial->routes[who], bandwidths[who]);
		for (size_t pair = 0; pair < PAIRS; pair++) {
			double mbits = round(bandwidths[who][pair] / MBIT);

			for (int i = 0; i < CURVE_POINTS && mbits > 0 && mbits >= i * CURVE_STEP;
			     i++)
				series->pairs_reaching[who][i] += percent;
		}
	}
	series->bandwidth_ratio +=
		load_mean_ratio(trial->graph, bandwidths[LBRA], bandwidths[ECMP]) /
		series->networks;
}

static double distance(const struct topology *topology, size_t pair)
{
	const struct topology_router *from = &topology->routers[pair / ROUTERS];
	const struct topology_router *to = &topology->routers[pair % ROUTERS];

	return hypot(from->x - to->x, from->y - to->y);
}

/* Fortz and Thorup's model: hot spots that send or receive, and more traffic between near routers.
 */
static void draw_demands(const struct topology *topology, struct rng *rng, double *demands)
{
	double sends[ROUTERS], receives[ROUTERS], farthest = 1e-9;

	for (size_t pair = 0; pair < PAIRS; pair++)
		farthest = MAX(farthest, distance(topology, pair));
	for (int router = 0; router < ROUTERS; router++) {
		sends[router] = rng_unit(rng);
		receives[router] = rng_unit(rng);
	}
	for (size_t pair = 0; pair < PAIRS; pair++) {
		demands[pair] = sends[pair / ROUTERS] * receives[pair % ROUTERS] * rng_unit(rng) *
		                exp(-distance(topology, pair) / (2 * farthest));
	}
}

static void measure_traffic(const struct trial *trial, struct series *series)
{
	AUTO_FREE double(*busiest)[CONTENDERS] = xcalloc(series->matrices, sizeof(*busiest));
	AUTO_FREE double *loads = xcalloc(trial->graph->arc_count, sizeof(*loads));
	double percent = 100.0 / series->matrices / series->networks, demands[PAIRS], peak = 0;
	struct rng rng = {mix64(series->recipe.seed)};

	for (uint32_t i = 0; i < series->matrices; i++) {
		draw_demands(&trial->topology, &rng, demands);
		for (int who = 0; who < CONTENDERS; who++) {
			load_arcs(trial->graph, trial->routes[who], demands, loads);
			busiest[i][who] = load_busiest(trial->graph, loads, NULL);
		}
		peak = MAX(peak, busiest[i][ECMP]);
	}
	for (uint32_t i = 0; i < series->matrices; i++) {
		series->lbra_lower += busiest[i][LBRA] < busiest[i][ECMP] ? percent : 0;
		series->lbra_within_peak += busiest[i][LBRA] <= peak ? percent : 0;
		if (series->scatter)
			plot_add(series->scatter,
			         series->recipe.bandwidth.min == series->recipe.bandwidth.max
			                 ? "equal capacities"
			                 : "mixed capacities",
			         busiest[i][ECMP] / peak * ECMP_PEAK,
			         busiest[i][LBRA] / peak * ECMP_PEAK);
	}
}

static int run_series(struct series *series, struct error *err)
{
	for (uint32_t network = 0; network < series->networks; network++) {
		struct trial trial = {0};
		int rc = topology_generate(&trial.topology, &series->recipe, err);

		if (rc < 0)
			return rc;
		compute_routes(&trial, series);
		measure_pairs(&trial, series);
		measure_traffic(&trial, series);
		routes_free(trial.routes[ECMP]);
		routes_free(trial.routes[LBRA]);
		graph_free(trial.graph);
		topology_free(&trial.topology);
		series->recipe.seed++;
		series->scatter = NULL;
	}
	return 0;
}

/* A point that the paper reads off one of its curves. */
static void report_pairs(struct report *report, const struct series *series, const char *capacities,
                         int mbits, const char *const paper[CONTENDERS])
{
	for (int who = 0; who < CONTENDERS; who++) {
		report_figure(report, paper[who], series->pairs_reaching[who][mbits / CURVE_STEP],
		              "%", "pairs that reach %d Mbit/s, %s capacities, %s", mbits,
		              capacities, labels[who]);
	}
}

static void plot_pairs(struct report *report, const char *name, const char *title,
                       const struct series *series)
{
	struct plot layout = {title, .x_label = "bandwidth (Mbit/s)",
	                      .y_label = "pairs that reach it (%)"};
	struct plot *plot = report_plot(report, name, layout);

	for (int who = 0; who < CONTENDERS; who++) {
		for (int i = 0; i < CURVE_POINTS; i++)
			plot_add(plot, labels[who], i * CURVE_STEP, series->pairs_reaching[who][i]);
	}
}

static void report_results(struct report *report, const struct series *equal,
                           const struct series *mixed, const struct series *waxman)
{
	report_figure(report, "1.45 to 1.65", mixed->bandwidth_ratio, "x",
	              "one pair's bandwidth over ECMP's, mixed capacities, Barabasi-Albert");
	report_figure(report, "1.45 to 1.65", waxman->bandwidth_ratio, "x",
	              "one pair's bandwidth over ECMP's, mixed capacities, Waxman");
	report_figure(report, NULL, equal->bandwidth_ratio, "x",
	              "one pair's bandwidth over ECMP's, equal capacities");
	report_pairs(report, mixed, "mixed", 600, (const char *[]){"34.2%", "77.4%"});
	report_pairs(report, equal, "equal", 1200, (const char *[]){"35.5%", "52.9%"});
	report_pairs(report, equal, "equal", 1800, (const char *[]){"27.9%", "15.7%"});
	report_figure(report, "51.5%", mixed->lbra_lower, "%",
	              "matrices where LBRA's busiest link is emptier, mixed capacities");
	report_figure(report, "0%", equal->lbra_lower, "%",
	              "matrices where LBRA's busiest link is emptier, equal capacities");
	report_figure(report, "34.7%", equal->lbra_within_peak, "%",
	              "matrices where LBRA stays within ECMP's peak, equal capacities");
	report_figure(report, "338 ms", equal->lbra_ms, "ms", "time for all destinations");
	report_note(
		report,
		"The paper measured one network of each kind, and did not publish them; ours are "
		"means over %u, with %u traffic matrices each. It gives no scale for the traffic, so "
		"we scale ECMP's peak on each network to the paper's 0.6. Its time is from a 3.2 GHz "
		"Pentium D.",
		equal->networks, equal->matrices);
	plot_pairs(report, "equal", "One pair alone, equal capacities", equal);
	plot_pairs(report, "mixed", "One pair alone, mixed capacities", mixed);
}

static int run(const struct experiment_options *options, struct report *report, struct error *err)
{
	struct plot layout = {"Busiest link under random traffic", "ECMP", "LBRA", .scatter = true};
	struct series mixed = {
		.recipe = {TOPOLOGY_BARABASI_ALBERT, ROUTERS, options->seed,
	                   .bandwidth = {10 * MBIT, 1000 * MBIT}},
		.networks = options->quick ? 8 : 30,
		.matrices = options->quick ? 50 : 500,
		.scatter = report_plot(report, "traffic", layout),
	};
	struct series equal = mixed, waxman = mixed;
	int rc;

	equal.recipe.bandwidth.min = equal.recipe.bandwidth.max;
	waxman.recipe.model = TOPOLOGY_WAXMAN;
	waxman.matrices = 0;
	rc = run_series(&equal, err) ?: run_series(&mixed, err) ?: run_series(&waxman, err);
	if (rc == 0)
		report_results(report, &equal, &mixed, &waxman);
	return rc;
}

const struct experiment experiment_lbra = {
	.name = "lbra",
	.title = "load-balancing routes against ECMP",
	.paper =
		"Ohara, Imaizumi, Kato, Nakamura and Murai: A Load Balancing Routing Algorithm for "
		"Wide Range of Traffic Demands (2007)",
	.run = run,
};
