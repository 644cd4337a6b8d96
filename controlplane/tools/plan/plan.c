#include "controlplane/tools/plan/plan.h"

#include "controlplane/tools/plan/adapting.h"
#include "controlplane/tools/plan/broadcast.h"
#include "controlplane/tools/plan/choice.h"
#include "controlplane/tools/plan/crossings.h"
#include "controlplane/tools/plan/failures.h"
#include "controlplane/tools/plan/jobs.h"
#include "controlplane/tools/plan/matrices.h"
#include "controlplane/tools/plan/pairs.h"
#include "controlplane/tools/plan/routing.h"
#include "controlplane/tools/plan/scores.h"
#include "controlplane/tools/plan/upgrade.h"
#include "controlplane/tools/topology/graph.h"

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
	if (topology->risk_count > PLAN_MAX_GROUPS)
		return error_set(err, E2BIG,
		                 "%u shared-risk groups are over the planner's limit of %u",
		                 topology->risk_count, PLAN_MAX_GROUPS);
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

static int find_asked_link(struct plan *plan, struct error *err)
{
	int rc = outage_find(&plan->asked, plan->topology, plan->whole, plan->options.link, err);
	const struct outage *asked = plan->asked.items;

	if (rc < 0)
		return rc;
	vec_foreach(link, &asked->links)
		if (!outage_took(plan->graph, *link))
			return 0;
	return error_set(err, EINVAL, "'%s' %s", asked->name,
	                 asked->links.count ? "is down, by --fail" : "carries no traffic");
}

static int take_names(struct plan *plan, struct error *err)
{
	int rc;

	for (const char *const *name = plan->options.fail; name && *name; name++) {
		rc = outage_find(&plan->failed, plan->topology, plan->whole, *name, err);
		if (rc < 0)
			return error_wrap(err, rc, "--fail");
	}
	plan->graph =
		outages_apply(plan->whole, plan->failed.items, plan->failed.count, GRAPH_NONE);
	plan->connected_pairs = count_connected_pairs(plan->graph);
	if (plan->connected_pairs == 0)
		return error_set(err, EINVAL,
		                 "--fail leaves no two routers connected: all traffic is cut off");
	rc = plan->options.link ? find_asked_link(plan, err) : 0;
	return rc < 0 ? error_wrap(err, rc, "--link") : 0;
}

static void measure_intact(void *context, size_t index)
{
	const struct plan *plan = context;
	struct plan_result *result = &plan->results.items[index];

	result->busiest_intact = routing_busiest(plan, plan->whole, result);
}

static void route(void *context, size_t index)
{
	const struct plan *plan = context;
	struct plan_result *result = &plan->results.items[index];

	if (!result->base)
		result->routes = routing_start(plan, plan->graph, result);
}

static void carry_traffic(struct plan *plan)
{
	jobs_run("routes", plan->results.count, route, plan);
	vec_foreach(result, &plan->results) {
		if (result->base)
			result->routes =
				adapting_follow(plan->graph, plan->traffic, result->base->routes,
			                        PLAN_ADAPTING_SECONDS, result->convergence);
		result->loads = routing_carry(plan, plan->graph, result->routes);
	}
}

static void find_optimum(struct plan *plan)
{
	plan->optimum = optimum_solve(plan->graph, plan->traffic, plan->options.force_optimum);
	vec_foreach(result, &plan->results)
		if (plan->optimum.status == OPTIMUM_BOUNDED && result->loads.unrouted == 0)
			plan->optimum.reached = MIN(plan->optimum.reached, result->loads.busiest);
}

static void study(struct plan *plan)
{
	plan->broadcast = broadcast_study(plan->topology, &plan->failed);
	list_results(plan);
	matrices_make(plan);
	if (plan->failed.count > 0)
		jobs_run("the intact network", plan->results.count, measure_intact, plan);
	matrices_cut_off(plan);
	carry_traffic(plan);
	scores_study(plan);
	pairs_study(plan);
	find_optimum(plan);
	failures_study(plan);
	plan->explained = plan->recommended = choice_make(plan);
	vec_foreach(result, &plan->results)
		if (result->algorithm == plan->options.algorithm)
			plan->explained = result;
	crossings_study(plan);
	upgrade_study(plan);
}

int plan_make(struct plan *plan, const struct topology *topology,
              const struct plan_options *options, struct error *err)
{
	int rc = check_size(topology, err);

	if (rc < 0)
		return rc;
	*plan = (struct plan){
		.topology = topology,
		.options = *options,
		.whole = topology_to_graph(topology),
		.parts = topology_parts(topology, NULL),
		.made_up = !options->demands,
	};
	plan->options.scale = options->scale ?: 1;
	rc = take_names(plan, err);
	if (rc < 0)
		plan_release(plan);
	else
		study(plan);
	return rc;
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
		vec_foreach(trial, &result->trials)
			routes_free(trial->routes);
		vec_free(&result->trials);
		routes_free(result->routes);
		free(result->loads.by_direction);
		free(result->failure_loads.by_direction);
		free(result->scores);
		free(result->cases);
	}
	vec_foreach(matrix, &plan->matrices)
		free(matrix->rates);
	vec_free(&plan->matrices);
	vec_free(&plan->results);
	vec_free(&plan->crossings);
	outages_free(&plan->failed);
	outages_free(&plan->failures);
	outages_free(&plan->asked);
	graph_free(plan->whole);
	graph_free(plan->graph);
	*plan = (struct plan){0};
}
