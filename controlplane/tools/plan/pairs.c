#include "controlplane/tools/plan/pairs.h"

#include "common/clock.h"
#include "controlplane/algorithms/load.h"
#include "controlplane/tools/plan/cuts.h"
#include "controlplane/tools/plan/jobs.h"

#define SAME_DELAY 1e-12 /* seconds; a smaller difference is rounding */

/* Matrices that are needed only until the pairs have been compared. */
struct pair_study {
	struct plan *plan;
	double *max_flows, *spf_delays;
	double **bandwidths, **hops; /* per result */
};

static int compare_reals(const void *a, const void *b)
{
	return COMPARE(*(const double *)a, *(const double *)b);
}

/* Of matrix over baseline, wherever there is a baseline. A pair without a route counts as 0. */
static struct plan_spread spread_of(const struct plan *plan, const double *matrix,
                                    const double *baseline, bool with_unrouted)
{
	VEC(double) ratios = {0};
	struct plan_spread spread = {0};

	for (size_t pair = 0; pair < plan_pair_count(plan); pair++)
		if (baseline[pair] > 0 && (matrix[pair] > 0 || with_unrouted))
			vec_push(&ratios, matrix[pair] / baseline[pair]);
	vec_sort(&ratios, compare_reals);
	vec_foreach(ratio, &ratios)
		spread.mean += *ratio / (double)ratios.count;
	for (size_t i = 0; i < PLAN_PERCENTILES && ratios.count > 0; i++)
		spread.percentiles[i] =
			ratios.items[i * (ratios.count - 1) / (PLAN_PERCENTILES - 1)];
	vec_free(&ratios);
	return spread;
}

static double matrix_sum(const struct plan *plan, const double *matrix)
{
	double sum = 0;

	for (size_t pair = 0; pair < plan_pair_count(plan); pair++)
		sum += matrix[pair];
	return sum;
}

/* A segment's delay counts once, on the way in. */
static double *pair_delays(const struct plan *plan, const struct routes *routes)
{
	const struct graph *graph = plan->graph;
	AUTO_FREE double *delays = xcalloc(graph->arc_count, sizeof(*delays));
	double *matrix = xcalloc(plan_pair_count(plan), sizeof(*matrix));

	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		if (!graph_is_segment(graph, graph->arcs[arc].from))
			delays[arc] =
				(double)plan->topology->links[graph->arcs[arc].label].delay_us /
				SECOND_US;
	load_pair_lengths(graph, routes, delays, matrix);
	return matrix;
}

/* Over the traffic that has a route. */
static struct plan_latency compare_delays(const struct pair_study *study, size_t index)
{
	const struct plan *plan = study->plan;
	AUTO_FREE double *delays = pair_delays(plan, plan->results.items[index].routes);
	uint32_t routers = plan->graph->router_count;
	struct plan_latency latency = {0};
	double carried = 0;

	for (size_t pair = 0; pair < plan_pair_count(plan); pair++) {
		double rate = plan->traffic[pair], added = delays[pair] - study->spf_delays[pair];

		if (rate == 0 || study->hops[index][pair] == 0)
			continue;
		carried += rate;
		latency.mean += rate * delays[pair];
		latency.added += rate * added;
		if (added > latency.most_added + SAME_DELAY) {
			latency.most_added = added;
			latency.from = pair / routers;
			latency.to = pair % routers;
		}
	}
	latency.mean /= carried ?: 1;
	latency.added /= carried ?: 1;
	return latency;
}

/* A pair alone is not under the plan's traffic, so it meets the weights of an idle network. */
static void measure_pairs(void *context, size_t index)
{
	struct pair_study *study = context;
	const struct graph *graph = study->plan->graph;
	const struct plan_result *result = &study->plan->results.items[index];

	study->bandwidths[index] = xcalloc(plan_pair_count(study->plan), sizeof(double));
	study->hops[index] = xcalloc(plan_pair_count(study->plan), sizeof(double));
	load_pair_bandwidths(graph, (result->base ?: result)->routes, study->bandwidths[index]);
	load_pair_hops(graph, result->routes, study->hops[index]);
}

static void compare_pairs(void *context, size_t index)
{
	const struct pair_study *study = context;
	const struct plan *plan = study->plan;
	struct plan_result *result = &plan->results.items[index];
	const double *bandwidths = study->bandwidths[index];

	result->pair_bandwidth = matrix_sum(plan, bandwidths) / (double)plan->connected_pairs;
	result->pair_vs_spf = load_mean_ratio(plan->graph, bandwidths, study->bandwidths[0]);
	result->pair_vs_max_flow = spread_of(plan, bandwidths, study->max_flows, true);
	result->stretch = spread_of(plan, study->hops[index], study->hops[0], false);
	result->latency = compare_delays(study, index);
}

void pairs_study(struct plan *plan)
{
	size_t count = plan->results.count;
	AUTO_FREE double *max_flows = xcalloc(plan_pair_count(plan), sizeof(double));
	AUTO_FREE double **bandwidths = xcalloc(count, sizeof(double *));
	AUTO_FREE double **hops = xcalloc(count, sizeof(double *));
	AUTO_FREE double *spf_delays = pair_delays(plan, plan->results.items[0].routes);
	struct pair_study study = {plan, max_flows, spf_delays, bandwidths, hops};

	plan->max_flow_pairs = cuts_max_flows(plan->graph, max_flows);
	plan->mean_max_flow = matrix_sum(plan, max_flows) / (double)plan->max_flow_pairs;
	jobs_run("paths", count, measure_pairs, &study);
	jobs_run("pairs", count, compare_pairs, &study);
	for (size_t i = 0; i < count; i++) {
		free(bandwidths[i]);
		free(hops[i]);
	}
}
