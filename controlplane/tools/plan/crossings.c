#include "controlplane/tools/plan/crossings.h"

#include "controlplane/algorithms/load.h"
#include "controlplane/tools/plan/jobs.h"
#include "controlplane/tools/plan/matrices.h"
#include "controlplane/tools/plan/routing.h"

#define WORK_BUDGET 2000000 /* links explained times routers times links */
#define EXPLAINED_MIN 5     /* these get their routes computed again, if need be */

static int asked_then_fullest(const void *left, const void *right, void *context)
{
	const struct plan_crossing *a = left, *b = right;
	const struct plan_case *cases = context;

	return COMPARE(b->asked, a->asked)
	       ?: COMPARE(cases[b->link].utilisation, cases[a->link].utilisation)
	       ?: COMPARE(a->link, b->link);
}

/* If only that direction has a length, a pair's mean path length is its share that goes there. */
static void find_demands(const struct plan *plan, const struct graph *graph,
                         const struct routes *routes, struct plan_crossing *crossing)
{
	uint32_t direction = plan->explained->cases[crossing->link].direction;
	uint32_t routers = graph->router_count;
	AUTO_FREE double *lengths = xcalloc(graph->arc_count, sizeof(*lengths));
	AUTO_FREE double *shares = xcalloc(plan_pair_count(plan), sizeof(*shares));

	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		lengths[arc] = plan_direction(graph, arc) == direction;
	load_pair_lengths(graph, routes, lengths, shares);
	for (uint32_t pair = 0; pair < plan_pair_count(plan); pair++)
		matrices_list_demand(&crossing->demands,
		                     (struct demand){pair / routers, pair % routers,
		                                     shares[pair] * plan->traffic[pair]});
}

/* The last job is for the links that no failure adds to. */
static void explain_trial(void *context, size_t index)
{
	const struct plan *plan = context;
	const struct plan_result *result = plan->explained;
	const struct plan_trial *trial =
		index < result->trials.count ? &result->trials.items[index] : NULL;
	const struct routes *kept = trial ? trial->routes : result->routes;
	struct routes *again = NULL;
	struct graph *graph = NULL;

	vec_foreach(crossing, &plan->crossings) {
		if (!crossing->known || result->cases[crossing->link].trial != trial)
			continue;
		if (!graph)
			graph = outages_apply(plan->graph,
			                      &plan->failures.items[trial ? trial->failure : 0],
			                      trial != NULL, GRAPH_NONE);
		if (!kept)
			kept = again = routing_settle(plan, graph, result);
		find_demands(plan, graph, kept, crossing);
	}
	routes_free(again);
	graph_free(graph);
}

void crossings_study(struct plan *plan)
{
	const struct plan_result *result = plan->explained;

	for (uint32_t link = 0; link < plan_link_count(plan); link++)
		if (!outage_took(plan->graph, link))
			vec_push(&plan->crossings,
			         (struct plan_crossing){link, outages_hold(&plan->asked, link)});
	qsort_r(plan->crossings.items, plan->crossings.count, sizeof(*plan->crossings.items),
	        asked_then_fullest, result->cases);
	for (size_t i = 0; i < plan->crossings.count; i++) {
		struct plan_crossing *crossing = &plan->crossings.items[i];
		const struct plan_trial *trial = result->cases[crossing->link].trial;

		crossing->known =
			crossing->asked || i < EXPLAINED_MIN ||
			(i < plan_afford(plan, WORK_BUDGET, 0) && (!trial || trial->routes));
	}
	jobs_run("demands on links", result->trials.count + 1, explain_trial, plan);
}
