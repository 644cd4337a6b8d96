#include "controlplane/tools/plan/failures.h"

#include "controlplane/tools/plan/adapting.h"
#include "controlplane/tools/plan/cuts.h"
#include "controlplane/tools/plan/estimate.h"
#include "controlplane/tools/plan/jobs.h"
#include "controlplane/tools/plan/routing.h"

/* A failure costs about routers x links. By default all are tried if they fit into this, */
#define ALL_BUDGET 600000
#define SAMPLE_BUDGET 400000 /* or else as many as fit into this, */
#define QUICK_BUDGET 1600000 /* and into this under an algorithm that does not refine */
#define FAILURES_MIN 3
#define KEPT_BUDGET 1000000 /* the same for the routes that are kept */

struct task {
	struct plan_result *result;
	size_t trial;
};

struct study {
	const struct plan *plan;
	VEC(struct task) tasks;
	GMutex lock; /* over the results' worst cases */
};

static bool is_possible(const struct plan *plan, const struct outage *failure)
{
	vec_foreach(link, &failure->links)
		if (!outage_took(plan->graph, *link))
			return true;
	return false;
}

static bool is_tried(const struct plan_result *result, uint32_t failure)
{
	vec_foreach(trial, &result->trials)
		if (trial->failure == failure)
			return true;
	return false;
}

static int highest_first(const void *left, const void *right)
{
	const struct estimate *a = left, *b = right;

	return COMPARE(b->busiest, a->busiest) ?: COMPARE(a->failure, b->failure);
}

static int highest_for_asked_first(const void *left, const void *right)
{
	const struct estimate *a = left, *b = right;

	return COMPARE(b->asked, a->asked) ?: highest_first(a, b);
}

static void add_trials(struct study *study, struct plan_result *result, struct estimate *estimates,
                       int (*order)(const void *, const void *))
{
	const struct plan *plan = study->plan;
	struct plan_result *follower = routing_follower(plan, result);
	bool more = plan->options.failures == PLAN_AUTO_FAILURES && !result->algorithm->refines;
	uint32_t left = more ? plan_afford(plan, QUICK_BUDGET, FAILURES_MIN) : plan->failures_tried;

	qsort(estimates, plan->failures.count, sizeof(*estimates), order);
	for (size_t i = 0; i < plan->failures.count && left > 0; i++) {
		struct plan_trial trial = {estimates[i].failure};

		if (!is_possible(plan, &plan->failures.items[trial.failure]))
			continue;
		left--;
		if (is_tried(result, trial.failure))
			continue;
		vec_push(&study->tasks, (struct task){result, result->trials.count});
		vec_push(&result->trials, trial);
		if (follower)
			vec_push(&follower->trials, trial);
	}
}

static void choose_trials(struct study *study)
{
	const struct plan *plan = study->plan;
	AUTO_FREE struct estimate *estimates = estimate_failures(plan);

	for (size_t i = 0; i < plan->results.count; i++) {
		struct plan_result *result = &plan->results.items[i];
		struct estimate *own = &estimates[i * plan->failures.count];

		if (result->base)
			continue;
		add_trials(study, result, own, highest_first);
		if (plan->asked.count > 0)
			add_trials(study, result, own, highest_for_asked_first);
	}
}

/* Here and for each link a total order, so that it does not matter which thread finishes first. */
static bool is_worse(const struct plan_trial *trial, const struct plan_result *result)
{
	const struct plan_loads *worst = &result->failure_loads;

	return result->worst_failure == GRAPH_NONE ||
	       (COMPARE(trial->busiest, worst->busiest) ?: COMPARE(trial->unrouted, worst->unrouted)
		?: COMPARE(result->worst_failure, trial->failure)) > 0;
}

static struct plan_case case_of(const struct plan *plan, const struct plan_loads *loads,
                                uint32_t link, const struct plan_trial *trial)
{
	double there = plan_utilisation(plan, loads, 2 * link);
	double back = plan_utilisation(plan, loads, 2 * link + 1);

	return (struct plan_case){MAX(there, back), 2 * link + (back > there), trial};
}

static void update_cases(const struct plan *plan, struct plan_result *result,
                         const struct plan_trial *trial, const struct plan_loads *loads)
{
	for (uint32_t link = 0; link < plan_link_count(plan); link++) {
		struct plan_case now = case_of(plan, loads, link, trial),
				 *worst = &result->cases[link];

		/* Rounding alone does not make a failure the cause. */
		if (!worst->trial ? now.utilisation > worst->utilisation * PLAN_FULL
		                  : (COMPARE(now.utilisation, worst->utilisation)
		                             ?: COMPARE(worst->trial->failure, trial->failure)) > 0)
			*worst = now;
	}
}

/* `busiest` has a figure for each matrix, of which the first is measured anew. */
static void record(struct study *study, struct task task, const struct graph *graph,
                   struct routes *routes, const double *busiest)
{
	const struct plan *plan = study->plan;
	struct plan_result *result = task.result;
	struct plan_trial *trial = &result->trials.items[task.trial];
	struct plan_loads loads = routing_carry(plan, graph, routes);

	trial->busiest = loads.busiest;
	trial->unrouted = loads.unrouted;
	if (task.trial < plan_afford(plan, KEPT_BUDGET, 0))
		trial->routes = routes_hold(routes);
	g_mutex_lock(&study->lock);
	update_cases(plan, result, trial, &loads);
	for (size_t i = 0; i < plan->matrices.count; i++)
		result->scores[i].after_failure =
			MAX(result->scores[i].after_failure, i ? busiest[i] : loads.busiest);
	if (is_worse(trial, result)) {
		free(result->failure_loads.by_direction);
		result->failure_loads = loads;
		result->worst_failure = trial->failure;
	} else {
		free(loads.by_direction);
	}
	g_mutex_unlock(&study->lock);
}

/* A follower adapts to the first matrix only. Under the others it has its base's figures. */
static void run_trial(void *context, size_t index)
{
	struct study *study = context;
	const struct plan *plan = study->plan;
	struct task task = study->tasks.items[index];
	struct plan_result *follower = routing_follower(plan, task.result);
	uint32_t failure = task.result->trials.items[task.trial].failure;
	struct graph *graph =
		outages_apply(plan->graph, &plan->failures.items[failure], 1, GRAPH_NONE);
	struct routes *routes = routing_start(plan, graph, task.result);
	AUTO_FREE double *busiest = xcalloc(plan->matrices.count, sizeof(*busiest));

	if (plan->made_up)
		routing_carry_each(plan, graph, routes, busiest);
	record(study, task, graph, routes, busiest);
	if (follower) {
		struct routes *steered =
			adapting_follow(graph, plan->traffic, routes, PLAN_ADAPTING_SECONDS, NULL);

		record(study, (struct task){follower, task.trial}, graph, steered, busiest);
		routes_free(steered);
	}
	routes_free(routes);
	graph_free(graph);
}

static double cut_off_by_group(const struct plan *plan, const struct outage *group)
{
	struct graph *graph = outages_apply(plan->graph, group, 1, GRAPH_NONE);
	double traffic = 0;

	for (size_t from = 0; from < graph->router_count; from++)
		for (size_t to = 0; to < graph->router_count; to++)
			if (graph->parts[from] != graph->parts[to])
				traffic += plan->traffic[from * graph->router_count + to];
	graph_free(graph);
	return traffic;
}

/* Over all failures, tried or not. What crosses a bridge is the same under any algorithm. */
static void find_worst_cut(struct plan *plan)
{
	const double *loads = plan->results.items[0].loads.by_direction;
	AUTO_FREE bool *is_bridge = xcalloc(plan_link_count(plan), sizeof(bool));

	plan->bridges = cuts_bridges(plan->graph, is_bridge);
	for (size_t i = 0; i < plan->failures.count; i++) {
		double traffic = 0;

		if (i >= plan_link_count(plan))
			traffic = cut_off_by_group(plan, &plan->failures.items[i]);
		else if (is_bridge[i])
			traffic = loads[2 * i] + loads[2 * i + 1];
		if (traffic > plan->worst_cut_traffic) {
			plan->worst_cut = i;
			plan->worst_cut_traffic = traffic;
		}
	}
}

static void list_failures(struct plan *plan)
{
	uint32_t wanted = plan->options.failures;

	plan->failures = outages_list(plan->topology, plan->whole);
	vec_foreach(failure, &plan->failures)
		plan->failures_possible += is_possible(plan, failure);
	if (wanted == PLAN_AUTO_FAILURES &&
	    plan_afford(plan, ALL_BUDGET, 0) < plan->failures_possible)
		wanted = plan_afford(plan, SAMPLE_BUDGET, FAILURES_MIN);
	plan->failures_tried = MIN(wanted, plan->failures_possible);
}

void failures_study(struct plan *plan)
{
	struct study study = {.plan = plan};

	list_failures(plan);
	find_worst_cut(plan);
	vec_foreach(result, &plan->results) {
		result->cases = xcalloc(plan_link_count(plan), sizeof(*result->cases));
		for (uint32_t link = 0; link < plan_link_count(plan); link++)
			result->cases[link] = case_of(plan, &result->loads, link, NULL);
	}
	if (plan->failures_tried > 0)
		choose_trials(&study);
	g_mutex_init(&study.lock);
	jobs_run("failures", study.tasks.count, run_trial, &study);
	g_mutex_clear(&study.lock);
	vec_free(&study.tasks);
}
