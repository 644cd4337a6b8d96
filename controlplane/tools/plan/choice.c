#include "controlplane/tools/plan/choice.h"

#include <math.h>

#include "controlplane/tools/plan/scores.h"

/* Less is better. */
typedef double criterion(const struct plan *plan, const struct plan_result *result);

static double by_busiest(UNUSED const struct plan *plan, const struct plan_result *result)
{
	return result->loads.busiest;
}

static double by_failure(UNUSED const struct plan *plan, const struct plan_result *result)
{
	return result->failure_loads.busiest;
}

/* The geometric mean of the busiest link over all matrices, with a failure and without. */
static double by_all_cases(const struct plan *plan, const struct plan_result *result)
{
	double sum = 0, count = 0;

	for (size_t i = 0; i < 2 * plan->matrices.count; i++) {
		const struct plan_score *score = &result->scores[i / 2];
		double load = i % 2 ? score->after_failure : score->busiest;

		if (load > 0) {
			sum += log(load);
			count++;
		}
	}
	return count > 0 ? exp(sum / count) : 0;
}

static double by_worst_matrix(const struct plan *plan, const struct plan_result *result)
{
	return 1 / (1 + scores_gain(plan, result, NULL, false).least);
}

static double by_pair(UNUSED const struct plan *plan, const struct plan_result *result)
{
	return 1 / result->pair_vs_spf;
}

static double by_stretch(UNUSED const struct plan *plan, const struct plan_result *result)
{
	return result->stretch.mean;
}

bool choice_is_complete(const struct plan *plan, const struct plan_result *result)
{
	return result == plan->results.items ||
	       (result->loads.unrouted == 0 && result->pair_vs_max_flow.percentiles[0] > 0);
}

/* Keeps, of the candidates (a bit for each result), those that are as good as the best. */
static unsigned narrow(const struct plan *plan, unsigned candidates, criterion *measure)
{
	double best = INFINITY;

	for (size_t i = 0; i < plan->results.count; i++)
		if (candidates & 1U << i)
			best = MIN(best, measure(plan, &plan->results.items[i]));
	for (size_t i = 0; i < plan->results.count; i++)
		if (measure(plan, &plan->results.items[i]) > best * CHOICE_ALIKE)
			candidates &= ~(1U << i);
	return candidates;
}

/* The criteria are in order of importance, and end with NULL. */
static const struct plan_result *best_by(const struct plan *plan, criterion *const *criteria)
{
	unsigned candidates = 0;

	for (size_t i = 0; i < plan->results.count; i++)
		if (choice_is_complete(plan, &plan->results.items[i]))
			candidates |= 1U << i;
	for (; *criteria; criteria++)
		candidates = narrow(plan, candidates, *criteria);
	return &plan->results.items[__builtin_ctz(candidates)];
}

const struct plan_result *choice_make(const struct plan *plan)
{
	static criterion *const known[] = {by_busiest, by_failure, by_pair, by_stretch, NULL};
	static criterion *const made_up[] = {by_all_cases, by_worst_matrix, by_pair, by_stretch,
	                                     NULL};

	return best_by(plan, plan->made_up ? made_up : known);
}

const struct plan_result *choice_for_pairs(const struct plan *plan)
{
	return best_by(plan, (criterion *const[]){by_pair, NULL});
}

const struct plan_result *choice_for_failures(const struct plan *plan)
{
	return best_by(plan, (criterion *const[]){by_failure, by_busiest, NULL});
}
