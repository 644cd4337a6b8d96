#include "controlplane/tools/plan/upgrade.h"

#include <math.h>

#include "controlplane/tools/plan/choice.h"
#include "controlplane/tools/plan/jobs.h"
#include "controlplane/tools/plan/routing.h"

/* Each of these is some number of route computations, times routers times links. */
#define CANDIDATES_BUDGET 6000
#define SURE_RETRIES_BUDGET 1000
#define RETRIES_BUDGET 20000

#define CANDIDATES_MIN 2

struct candidate {
	uint32_t link;
	double utilisation;
	struct plan_score score;
	bool sampled;
};

struct study {
	const struct plan *plan;
	VEC(struct candidate) candidates;
	VEC(struct plan_trial) trials; /* the worst first */
};

static double busiest_with(const struct plan *plan, uint32_t doubled, const struct outage *failure)
{
	struct graph *graph = outages_apply(plan->graph, failure, failure != NULL, doubled);
	double busiest = routing_busiest(plan, graph, plan->explained);

	graph_free(graph);
	return busiest;
}

/*
 * Beyond the first few, a failure that was milder than the worst so far is passed over. A load
 * that is `hopeless` ends the search.
 */
static void retry_failures(const struct study *study, struct candidate *candidate, double hopeless)
{
	const struct plan *plan = study->plan;
	bool all = plan->options.failures == PLAN_ALL_FAILURES;
	size_t sure = plan_afford(plan, SURE_RETRIES_BUDGET, 1), done = 0;
	size_t most = all ? SIZE_MAX : plan_afford(plan, RETRIES_BUDGET, 2);
	double *worst = &candidate->score.after_failure;

	vec_foreach(trial, &study->trials) {
		if (done >= most || *worst >= hopeless ||
		    (done >= sure && trial->busiest <= *worst))
			break;
		*worst = fmax(*worst, busiest_with(plan, candidate->link,
		                                   &plan->failures.items[trial->failure]));
		done++;
	}
	candidate->sampled = done < plan->failures_possible;
}

static void try_candidate(void *context, size_t index)
{
	const struct study *study = context;
	struct candidate *candidate = &study->candidates.items[index];
	const struct plan *plan = study->plan;
	double hopeless = plan->explained->failure_loads.busiest / CHOICE_ALIKE;

	if (plan->upgrade.for_failure)
		retry_failures(study, candidate, hopeless);
	if (!plan->upgrade.for_failure || candidate->score.after_failure < hopeless)
		candidate->score.busiest = busiest_with(plan, candidate->link, NULL);
}

static int fullest_first(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;

	return COMPARE(b->utilisation, a->utilisation) ?: COMPARE(a->link, b->link);
}

static int worst_first(const void *left, const void *right)
{
	const struct plan_trial *a = left, *b = right;

	return COMPARE(b->busiest, a->busiest) ?: COMPARE(a->failure, b->failure);
}

static void list_candidates(struct study *study)
{
	const struct plan *plan = study->plan;
	const struct plan_result *result = plan->explained;

	study->candidates.count = 0;
	vec_foreach(crossing, &plan->crossings) {
		uint32_t link = crossing->link;
		double now = fmax(plan_utilisation(plan, &result->loads, 2 * link),
		                  plan_utilisation(plan, &result->loads, 2 * link + 1));

		vec_push(&study->candidates,
		         (struct candidate){link, plan->upgrade.for_failure
		                                          ? result->cases[link].utilisation
		                                          : now});
	}
	vec_sort(&study->candidates, fullest_first);
	study->candidates.count =
		MIN(study->candidates.count, plan_afford(plan, CANDIDATES_BUDGET, CANDIDATES_MIN));
}

static double goal(const struct plan *plan, struct plan_score score)
{
	return plan->upgrade.for_failure ? fmax(score.after_failure, score.busiest) : score.busiest;
}

/* A link that is less full has to gain clearly more. */
static struct candidate *best_candidate(const struct study *study)
{
	double lowest = goal(study->plan, study->plan->explained->scores[0]);
	struct candidate *best = NULL;

	vec_foreach(candidate, &study->candidates) {
		if (goal(study->plan, candidate->score) * CHOICE_ALIKE < lowest) {
			best = candidate;
			lowest = goal(study->plan, candidate->score);
		}
	}
	return best;
}

static bool seek(struct study *study, struct plan_upgrade *upgrade, bool for_failure)
{
	struct candidate *best;

	upgrade->for_failure = for_failure;
	list_candidates(study);
	upgrade->tried = study->candidates.count;
	jobs_run("upgrades", study->candidates.count, try_candidate, study);
	best = best_candidate(study);
	if (!best)
		return false;
	if (!for_failure)
		retry_failures(study, best, INFINITY);
	upgrade->link = best->link;
	upgrade->score = best->score;
	upgrade->sampled = best->sampled;
	return true;
}

/* An overload now comes first. Otherwise it is the worst failure that limits growth. */
void upgrade_study(struct plan *plan)
{
	struct plan_score now = plan->explained->scores[0];
	bool failure_limits =
		now.busiest <= PLAN_FULL && now.after_failure > now.busiest * CHOICE_ALIKE;
	struct study study = {plan};

	plan->upgrade.link = GRAPH_NONE;
	if (now.busiest == 0)
		return;
	vec_foreach(trial, &plan->explained->trials)
		vec_push(&study.trials, *trial);
	vec_sort(&study.trials, worst_first);
	if (!failure_limits || !seek(&study, &plan->upgrade, true))
		seek(&study, &plan->upgrade, false);
	vec_free(&study.candidates);
	vec_free(&study.trials);
}
