#include "controlplane/tools/plan/plan.h"

#include "controlplane/algorithms/load.h"
#include "controlplane/tools/plan/adapting.h"
#include "controlplane/tools/plan/broadcast.h"
#include "controlplane/tools/plan/cuts.h"
#include "controlplane/tools/plan/failures.h"
#include "controlplane/tools/plan/jobs.h"
#include "controlplane/tools/topology/graph.h"

/* Matrices that are needed only until the pairs have been compared. */
struct pair_study {
	struct plan *plan;
	double *max_flows;
	double **bandwidths, **hops; /* per result */
};

static size_t pair_count(const struct plan *plan)
{
	return (size_t)plan->graph->router_count * plan->graph->router_count;
}

struct plan_loads plan_carry(const struct plan *plan, const struct graph *graph,
                             const struct routes *routes)
{
	AUTO_FREE double *by_arc = xcalloc(graph->arc_count, sizeof(double));
	struct plan_loads loads = {
		.by_direction = xcalloc(2 * (size_t)plan_link_count(plan), sizeof(double)),
		.unrouted = load_arcs(graph, routes, plan->traffic, by_arc),
	};
	uint32_t busiest;

	loads.busiest = load_busiest(graph, by_arc, &busiest);
	loads.busiest_direction = busiest == GRAPH_NONE ? busiest : plan_direction(graph, busiest);
	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		loads.by_direction[plan_direction(graph, arc)] = by_arc[arc];
	return loads;
}

static void take_demands(struct plan *plan, const struct demands *demands)
{
	const struct graph *graph = plan->graph;

	vec_foreach(demand, demands) {
		if (graph->parts[demand->from] != graph->parts[demand->to]) {
			plan->stranded_traffic += demand->rate;
			continue;
		}
		plan->traffic[demand->from * graph->router_count + demand->to] += demand->rate;
		plan->total_traffic += demand->rate;
	}
}

/* Each pair exchanges traffic in proportion to the product of its routers' total capacities. */
static void make_gravity_traffic(struct plan *plan)
{
	const struct graph *graph = plan->graph;
	uint32_t routers = graph->router_count;
	AUTO_FREE double *mass = xcalloc(graph->node_count, sizeof(*mass));
	struct plan_loads spf;

	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		mass[graph->arcs[arc].from] += (double)graph->arcs[arc].capacity;
	for (uint32_t from = 0; from < routers; from++)
		for (uint32_t to = 0; to < routers; to++)
			if (from != to && graph->parts[from] == graph->parts[to])
				plan->traffic[from * routers + to] = mass[from] * mass[to];
	spf = plan_carry(plan, graph, plan->results.items[0].routes);
	for (size_t pair = 0; pair < pair_count(plan) && spf.busiest > 0; pair++) {
		plan->traffic[pair] *= PLAN_GRAVITY_UTILISATION / spf.busiest;
		plan->total_traffic += plan->traffic[pair];
	}
	free(spf.by_direction);
}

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

	for (size_t pair = 0; pair < pair_count(plan); pair++)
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

	for (size_t pair = 0; pair < pair_count(plan); pair++)
		sum += matrix[pair];
	return sum;
}

struct plan_result *plan_follower(const struct plan *plan, const struct plan_result *result)
{
	vec_foreach(other, &plan->results)
		if (other->base == result)
			return other;
	return NULL;
}

struct routes *plan_route(const struct plan *plan, const struct graph *graph,
                          const struct plan_result *result)
{
	struct route_options options = {
		.algorithm = (plan_follower(plan, result) ?: result)->algorithm,
		.source = ROUTES_ALL_SOURCES,
		.hop_limit = plan->hop_limit,
	};

	return routes_compute(graph, &options);
}

static void route(void *context, size_t index)
{
	const struct plan *plan = context;
	struct plan_result *result = &plan->results.items[index];

	if (!result->base)
		result->routes = plan_route(plan, plan->graph, result);
}

/* A pair alone is not under the plan's traffic, so it meets the weights of an idle network. */
static void measure_pairs(void *context, size_t index)
{
	struct pair_study *study = context;
	const struct graph *graph = study->plan->graph;
	const struct plan_result *result = &study->plan->results.items[index];

	study->bandwidths[index] = xcalloc(pair_count(study->plan), sizeof(double));
	study->hops[index] = xcalloc(pair_count(study->plan), sizeof(double));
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
}

static void study_pairs(struct plan *plan)
{
	size_t count = plan->results.count;
	AUTO_FREE double *max_flows = xcalloc(pair_count(plan), sizeof(double));
	AUTO_FREE double **bandwidths = xcalloc(count, sizeof(double *));
	AUTO_FREE double **hops = xcalloc(count, sizeof(double *));
	struct pair_study study = {plan, max_flows, bandwidths, hops};

	plan->max_flow_pairs = cuts_max_flows(plan->graph, max_flows);
	plan->mean_max_flow = matrix_sum(plan, max_flows) / (double)plan->max_flow_pairs;
	jobs_run("paths", count, measure_pairs, &study);
	jobs_run("pairs", count, compare_pairs, &study);
	for (size_t i = 0; i < count; i++) {
		free(bandwidths[i]);
		free(hops[i]);
	}
}

static size_t count_connected_pairs(const struct graph *graph)
{
	size_t pairs = 0;

	for (uint32_t from = 0; from < graph->router_count; from++)
		for (uint32_t to = 0; to < graph->router_count; to++)
			pairs += from != to && graph->parts[from] == graph->parts[to];
	return pairs;
}

static int check_size(const struct topology *topology, struct error *err)
{
	size_t links = 0;

	for (uint32_t i = 0; i < topology->link_count; i++)
		links += topology->links[i].shared ? topology->links[i].end_count : 1;
	if (topology->router_count > PLAN_MAX_ROUTERS || links > PLAN_MAX_LINKS)
		return error_set(
			err, E2BIG,
			"%u routers and %zu links are over the planner's limit of %u and %u",
			topology->router_count, links, PLAN_MAX_ROUTERS, PLAN_MAX_LINKS);
	if (topology_parts(topology, NULL) == topology->router_count)
		return error_set(err, EINVAL,
		                 "no two routers have a link for traffic: nothing to plan");
	return 0;
}

static void list_results(struct plan *plan)
{
	for (size_t i = 0; algorithms[i]; i++)
		vec_push(&plan->results,
		         (struct plan_result){algorithms[i], .worst_failure = GRAPH_NONE});
	vec_foreach(result, &plan->results)
		vec_foreach(base, &plan->results)
			if (result->algorithm->adapts && !base->algorithm->adapts &&
			    base->algorithm->method == result->algorithm->method)
				result->base = base;
}

int plan_make(struct plan *plan, const struct topology *topology,
              const struct plan_options *options, struct error *err)
{
	int rc = check_size(topology, err);

	if (rc < 0)
		return rc;
	*plan = (struct plan){
		.topology = topology,
		.graph = topology_to_graph(topology),
		.hop_limit = options->hop_limit,
		.parts = topology_parts(topology, NULL),
		.gravity = !options->demands,
		.broadcast = broadcast_study(topology),
	};
	plan->connected_pairs = count_connected_pairs(plan->graph);
	list_results(plan);
	jobs_run("routes", plan->results.count, route, plan);

	plan->traffic = xcalloc(pair_count(plan), sizeof(double));
	if (options->demands)
		take_demands(plan, options->demands);
	else
		make_gravity_traffic(plan);
	vec_foreach(result, &plan->results) {
		if (result->base)
			result->routes = adapting_follow(plan, plan->graph, result->base->routes,
			                                 result->convergence);
		result->loads = plan_carry(plan, plan->graph, result->routes);
	}
	study_pairs(plan);
	plan->optimum = optimum_solve(plan->graph, plan->traffic, options->force_optimum);
	vec_foreach(result, &plan->results)
		if (plan->optimum.status == OPTIMUM_BOUNDED && result->loads.unrouted == 0)
			plan->optimum.reached = MIN(plan->optimum.reached, result->loads.busiest);
	failures_study(plan, options);
	return 0;
}

double plan_vs_optimum(const struct plan *plan, const struct plan_result *result)
{
	if (plan->optimum.reached == 0 || result->loads.unrouted > 0)
		return 0;
	return result->loads.busiest / plan->optimum.reached;
}

void plan_release(struct plan *plan)
{
	vec_foreach(result, &plan->results) {
		routes_free(result->routes);
		free(result->loads.by_direction);
		free(result->failure_loads.by_direction);
	}
	vec_free(&plan->results);
	free(plan->traffic);
	graph_free(plan->graph);
}
