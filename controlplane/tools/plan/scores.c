#include "controlplane/tools/plan/scores.h"

#include "controlplane/algorithms/adaptive/price.h"
#include "controlplane/algorithms/adaptive/steering.h"
#include "controlplane/tools/plan/adapting.h"
#include "controlplane/tools/plan/jobs.h"
#include "controlplane/tools/plan/routing.h"

#define ADAPTING_BUDGET 6000000 /* seconds times matrices times routers times links */
#define BRIEF_SECONDS 15        /* which bring most of the gain */

struct handicap {
	size_t matrix;
	double against_spf;
};

struct following {
	const struct plan *plan;
	struct plan_result *result;
	VEC(struct handicap) matrices;
};

static void score(void *context, size_t index)
{
	const struct plan *plan = context;
	struct plan_result *result = &plan->results.items[index];
	AUTO_FREE double *busiest = xcalloc(plan->matrices.count, sizeof(*busiest));

	routing_carry_each(plan, plan->graph, (result->base ?: result)->routes, busiest);
	result->scores = xcalloc(plan->matrices.count, sizeof(*result->scores));
	result->scores[0].busiest = result->loads.busiest;
	for (size_t i = 1; i < plan->matrices.count; i++)
		result->scores[i].busiest = busiest[i];
}

static int worst_first(const void *left, const void *right)
{
	const struct handicap *a = left, *b = right;

	return COMPARE(b->against_spf, a->against_spf) ?: COMPARE(a->matrix, b->matrix);
}

static void follow(void *context, size_t index)
{
	const struct following *following = context;
	const struct plan *plan = following->plan;
	size_t matrix = following->matrices.items[index].matrix;
	unsigned seconds = following->result->adapting_seconds;
	/* Routes count their references without a lock, so each thread counts in its own copy. */
	struct routes base = *following->result->base->routes;
	double busiest[PLAN_ADAPTING_SECONDS + 1];

	routes_free(adapting_follow(plan->graph, plan->matrices.items[matrix].rates, &base, seconds,
	                            busiest));
	following->result->scores[matrix].busiest = busiest[seconds];
}

/* Adapting is slow, so a large network does it briefly, and only where the first weights are worst.
 */
static void adapt(const struct plan *plan, struct plan_result *result)
{
	const struct plan_score *own = result->scores, *spf = plan->results.items[0].scores;
	struct following following = {plan, result};
	size_t seconds = plan_afford(plan, ADAPTING_BUDGET, BRIEF_SECONDS), count;

	for (size_t i = 1; i < plan->matrices.count; i++)
		if (own[i].busiest > UTILISATION_LIGHT)
			vec_push(&following.matrices,
			         (struct handicap){i, own[i].busiest / spf[i].busiest});
	vec_sort(&following.matrices, worst_first);
	count = following.matrices.count;
	result->adapting_seconds =
		count * PLAN_ADAPTING_SECONDS <= seconds ? PLAN_ADAPTING_SECONDS : BRIEF_SECONDS;
	count = MIN(count, seconds / result->adapting_seconds);
	result->unadapted = following.matrices.count - count;
	jobs_run("adapting", count, follow, &following);
	vec_free(&following.matrices);
}

void scores_study(struct plan *plan)
{
	jobs_run("kinds of traffic", plan->results.count, score, plan);
	vec_foreach(result, &plan->results)
		if (result->base && routes_can_steer(result->base->routes))
			adapt(plan, result);
}

static int compare_gains(const void *a, const void *b)
{
	return COMPARE(*(const double *)a, *(const double *)b);
}

struct gain_range scores_gain(const struct plan *plan, const struct plan_result *result,
                              const char *kind, bool after_failure)
{
	struct gain_range range = {0};
	VEC(double) gains = {0};

	for (size_t i = 0; i < plan->matrices.count; i++) {
		struct plan_score own = result->scores[i], spf = plan->results.items[0].scores[i];
		double load = after_failure ? own.after_failure : own.busiest;

		if (load > 0 && (!kind || strcmp(kind, plan->matrices.items[i].kind) == 0))
			vec_push(&gains,
			         (after_failure ? spf.after_failure : spf.busiest) / load - 1);
	}
	vec_sort(&gains, compare_gains);
	if (gains.count > 0)
		range = (struct gain_range){
			gains.items[0],
			(gains.items[(gains.count - 1) / 2] + gains.items[gains.count / 2]) / 2,
			gains.items[gains.count - 1],
		};
	vec_free(&gains);
	return range;
}
