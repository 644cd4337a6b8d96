#include "controlplane/tools/plan/failures.h"

#include "controlplane/tools/plan/adapting.h"
#include "controlplane/tools/plan/cuts.h"
#include "controlplane/tools/plan/jobs.h"

/* A failure costs about routers x links; by default, as many are tried as fit into this. */
#define WORK_BUDGET 600000
#define FAILURES_MIN 3

struct trial {
	struct plan_result *result;
	uint32_t link;
	double displaced; /* traffic that has to find another way */
};

struct study {
	const struct plan *plan;
	VEC(struct trial) trials;
	GMutex lock; /* over the results' worst failures */
};

static uint32_t failures_to_try(const struct plan *plan, uint32_t wanted)
{
	uint32_t links = plan_link_count(plan);

	if (wanted == PLAN_AUTO_FAILURES)
		wanted = MAX(WORK_BUDGET / (plan->graph->router_count * links), FAILURES_MIN);
	return MIN(wanted, links);
}

static int most_displaced_first(const void *left, const void *right)
{
	const struct trial *a = left, *b = right;

	return COMPARE(b->displaced, a->displaced) ?: COMPARE(a->link, b->link);
}

static void add_trials(struct study *study, struct plan_result *result, const bool *is_bridge)
{
	const double *loads = result->loads.by_direction;
	VEC(struct trial) trials = {0};

	for (size_t link = 0; link < plan_link_count(study->plan); link++)
		vec_push(&trials,
		         (struct trial){
				 result, link,
				 is_bridge[link] ? -1 : MAX(loads[2 * link], loads[2 * link + 1])});
	vec_sort(&trials, most_displaced_first);
	trials.count = MIN(trials.count, study->plan->failures_tried);
	vec_foreach(trial, &trials)
		vec_push(&study->trials, *trial);
	vec_free(&trials);
}

/* A total order, so that the outcome does not depend on which thread finishes first. */
static bool is_worse(const struct plan_loads *loads, uint32_t link,
                     const struct plan_result *result)
{
	const struct plan_loads *worst = &result->failure_loads;

	return result->worst_failure == GRAPH_NONE ||
	       (COMPARE(loads->busiest, worst->busiest) ?: COMPARE(loads->unrouted, worst->unrouted)
		?: COMPARE(result->worst_failure, link)) > 0;
}

static void score(struct study *study, struct plan_result *result, uint32_t link,
                  struct plan_loads loads)
{
	g_mutex_lock(&study->lock);
	if (is_worse(&loads, link, result)) {
		free(result->failure_loads.by_direction);
		result->failure_loads = loads;
		result->worst_failure = link;
	} else {
		free(loads.by_direction);
	}
	g_mutex_unlock(&study->lock);
}

static void run_trial(void *context, size_t index)
{
	struct study *study = context;
	const struct plan *plan = study->plan;
	const struct trial *trial = &study->trials.items[index];
	struct plan_result *follower = plan_follower(plan, trial->result);
	struct graph *graph = graph_without_link(plan->graph, trial->link);
	struct routes *routes = plan_route(plan, graph, trial->result);

	score(study, trial->result, trial->link, plan_carry(plan, graph, routes));
	if (follower) {
		struct routes *steered = adapting_follow(plan, graph, routes, NULL);

		score(study, follower, trial->link, plan_carry(plan, graph, steered));
		routes_free(steered);
	}
	routes_free(routes);
	graph_free(graph);
}

/* What crosses a bridge has no other way, so its load is the same under any algorithm. */
static void find_worst_bridge(struct plan *plan, const bool *is_bridge)
{
	const double *loads = plan->results.items[0].loads.by_direction;

	for (size_t link = 0; link < plan_link_count(plan); link++) {
		double traffic = loads[2 * link] + loads[2 * link + 1];

		if (is_bridge[link] && traffic > plan->bridge_traffic) {
			plan->worst_bridge = link;
			plan->bridge_traffic = traffic;
		}
	}
}

void failures_study(struct plan *plan, const struct plan_options *options)
{
	struct study study = {.plan = plan};
	AUTO_FREE bool *is_bridge = xcalloc(plan_link_count(plan), sizeof(bool));

	plan->bridges = cuts_bridges(plan->graph, is_bridge);
	plan->failures_tried = failures_to_try(plan, options->failures);
	find_worst_bridge(plan, is_bridge);
	vec_foreach(result, &plan->results)
		if (!result->base)
			add_trials(&study, result, is_bridge);
	g_mutex_init(&study.lock);
	jobs_run("link failures", study.trials.count, run_trial, &study);
	g_mutex_clear(&study.lock);
	vec_free(&study.trials);
}
