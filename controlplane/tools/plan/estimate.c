/*
 * A failed link's load is put on its detours, and all other traffic stays where it is. The
 * algorithms that go by cost take the cheapest detour. The others spread over several, which are
 * found one after another, each avoiding those before it.
 */
#include "controlplane/tools/plan/estimate.h"

#include "controlplane/algorithms/search.h"
#include "controlplane/tools/plan/jobs.h"

#define DETOURS_MAX 8
#define DETOURS_BUDGET 2e7 /* detours for each failure, times failures times links */

struct study {
	const struct plan *plan;
	struct estimate *estimates;
};

/* The ways round one failure. */
struct detours {
	struct graph *graph;
	struct search search;
	uint64_t *lengths;
	double *shares; /* by arc, of the load of the link at hand */
	double *added;  /* [result][direction], in bit/s */
};

/* Sends a share from a node along the shortest paths that the search has found. */
static void follow(struct detours *detours, uint32_t from, double share)
{
	const struct graph *graph = detours->graph;
	const struct search *search = &detours->search;
	AUTO_FREE double *amounts = xcalloc(graph->node_count, sizeof(*amounts));

	amounts[from] = share;
	for (uint32_t i = search->reached; i-- > 1;) {
		uint32_t node = search->order[i], ways = 0;

		if (amounts[node] == 0)
			continue;
		graph_for_each_arc(graph, node, arc)
			ways += search->distance[graph->arcs[arc].to] + detours->lengths[arc] ==
			        search->distance[node];
		graph_for_each_arc(graph, node, arc) {
			if (search->distance[graph->arcs[arc].to] + detours->lengths[arc] !=
			    search->distance[node])
				continue;
			amounts[graph->arcs[arc].to] += amounts[node] / ways;
			detours->shares[arc] += amounts[node] / ways;
		}
	}
}

static void find_detours(struct detours *detours, const struct graph_link *link, unsigned count)
{
	const struct graph *graph = detours->graph;

	memset(detours->shares, 0, graph->arc_count * sizeof(*detours->shares));
	for (unsigned i = 0; i < count; i++) {
		for (uint32_t arc = 0; arc < graph->arc_count; arc++)
			detours->lengths[arc] = (uint64_t)((double)graph->arcs[arc].cost *
			                                   (1 + 2 * count * detours->shares[arc]));
		search_by_length(&detours->search, link->ends[0].node, detours->lengths);
		follow(detours, link->ends[1].node, 1.0 / count);
	}
}

/* The detours lead back to the link's first end, and serve the other direction in reverse. */
static void displace(const struct plan *plan, struct detours *detours, uint32_t link,
                     bool multipath)
{
	double each = DETOURS_BUDGET / (double)plan->failures.count / plan_link_count(plan);

	find_detours(detours, &plan->graph->links.items[link],
	             multipath ? (unsigned)CLAMP(each, 1, DETOURS_MAX) : 1);
	for (size_t i = 0; i < plan->results.count; i++) {
		const double *loads = &plan->results.items[i].loads.by_direction[2 * (size_t)link];
		double *added = &detours->added[i * 2 * plan_link_count(plan)];

		if (plan->results.items[i].algorithm->multipath != multipath)
			continue;
		for (uint32_t arc = 0; arc < detours->graph->arc_count; arc++) {
			uint32_t direction = plan_direction(detours->graph, arc);

			added[direction] += detours->shares[arc] * loads[1];
			added[direction ^ 1] += detours->shares[arc] * loads[0];
		}
	}
}

static struct estimate sum_up(const struct plan *plan, const struct plan_loads *loads,
                              const double *added, uint32_t failure)
{
	struct estimate estimate = {failure};

	for (uint32_t direction = 0; direction < 2 * plan_link_count(plan); direction++) {
		double utilisation = (loads->by_direction[direction] + added[direction]) /
		                     (double)plan_end(plan, direction)->capacity;

		if (added[direction] == 0)
			continue;
		estimate.busiest = MAX(estimate.busiest, utilisation);
		if (outages_hold(&plan->asked, direction / 2))
			estimate.asked = MAX(estimate.asked, utilisation);
	}
	return estimate;
}

static void estimate_one(void *context, size_t index)
{
	const struct study *study = context;
	const struct plan *plan = study->plan;
	const struct outage *failure = &plan->failures.items[index];
	size_t directions = 2 * (size_t)plan_link_count(plan);
	AUTO_FREE uint64_t *lengths = xcalloc(directions, sizeof(*lengths));
	AUTO_FREE double *shares = xcalloc(directions, sizeof(*shares));
	AUTO_FREE double *added = xcalloc(plan->results.count * directions, sizeof(*added));
	struct detours detours = {outages_apply(plan->graph, failure, 1, GRAPH_NONE),
	                          .lengths = lengths, .shares = shares, .added = added};

	search_init(&detours.search, detours.graph);
	vec_foreach(link, &failure->links) {
		displace(plan, &detours, *link, false);
		displace(plan, &detours, *link, true);
	}
	for (size_t i = 0; i < plan->results.count; i++)
		study->estimates[i * plan->failures.count + index] =
			sum_up(plan, &plan->results.items[i].loads, &added[i * directions], index);
	search_free(&detours.search);
	graph_free(detours.graph);
}

struct estimate *estimate_failures(const struct plan *plan)
{
	struct study study = {
		plan, xcalloc(plan->results.count * plan->failures.count, sizeof(struct estimate))};

	jobs_run("ranking failures", plan->failures.count, estimate_one, &study);
	return study.estimates;
}
