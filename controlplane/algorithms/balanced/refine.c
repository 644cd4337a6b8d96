#include "controlplane/algorithms/balanced/refine.h"

#include "controlplane/algorithms/balanced/traffic.h"

#include <math.h>

#define FIRST_RATE 0.4f /* of change in a share's logarithm; it falls to 0 by the last step */
#define MOMENTUM_DECAY 0.6f
#define VARIANCE_DECAY 0.95f
#define LEAST_VARIANCE 1e-12f
#define LEAST_SHARE 1e-3f /* of its first value, so that it can still grow back */

#define MOST_STEPS 120
#define LEAST_STEPS 16
#define MOST_WORK 14000000 /* steps times refine_size() */
#define WORK_PER_PAIR 400

/* What the descent remembers about one edge. */
struct history {
	float momentum;
	float variance;
	float least_share;
};

static uint32_t step_count(const struct graph *graph)
{
	uint64_t pairs = (uint64_t)graph->router_count * graph->router_count;
	uint64_t steps = MIN(pairs * WORK_PER_PAIR, MOST_WORK) / (refine_size(graph) + 1);

	return MAX(LEAST_STEPS, MIN(steps, MOST_STEPS));
}

/* The factor by which a share changes. It stands in for exp(), which differs between libraries. */
static float adjustment(struct history *history, float slope, float rate)
{
	float move;

	history->momentum = MOMENTUM_DECAY * history->momentum + (1 - MOMENTUM_DECAY) * slope;
	history->variance = VARIANCE_DECAY * history->variance +
	                    (1 - VARIANCE_DECAY) * (slope * slope + LEAST_VARIANCE);
	move = rate * history->momentum / sqrtf(history->variance);
	return (1 - move / 2) / (1 + move / 2);
}

static void descend_fork(const struct dag_fork *fork, const float *gradient,
                         struct history *history, float rate)
{
	struct dag_edge *edges = fork->edges;
	float mean = 0, total = 0;

	for (uint32_t i = 0; i < fork->edge_count; i++)
		mean += gradient[i] * edges[i].share;
	for (uint32_t i = 0; i < fork->edge_count; i++) {
		float share = edges[i].share * adjustment(&history[i], gradient[i] - mean, rate);

		edges[i].share = MAX(share, history[i].least_share);
		total += edges[i].share;
	}
	for (uint32_t i = 0; i < fork->edge_count; i++)
		edges[i].share /= total;
}

static void descend(const struct dag *dag, const float *gradient, struct history *history,
                    float rate)
{
	for (uint32_t i = 0; i < dag->fork_count; i++) {
		size_t first = dag->forks[i].edges - dag->edges;

		if (dag->forks[i].edge_count > 1)
			descend_fork(&dag->forks[i], &gradient[first], &history[first], rate);
	}
}

static struct history *start_history(const struct graph *graph, const struct dag *dags)
{
	struct history *history = xcalloc(refine_size(graph), sizeof(*history)), *next = history;

	for (uint32_t router = 0; router < graph->router_count; router++) {
		for (uint32_t i = 0; i < dags[router].edge_count; i++)
			(next++)->least_share = LEAST_SHARE * dags[router].edges[i].share;
	}
	return history;
}

static void take_steps(const struct job *job, struct dag *dags, struct stretch *stretch)
{
	const struct graph *graph = job->graph;
	struct traffic *traffic = traffic_new(graph, dags, stretch);
	struct history *history = start_history(graph, dags);
	float *gradient = xcalloc(graph->arc_count / 2, sizeof(*gradient));
	uint32_t steps = step_count(graph);
	float unseen = 1; /* the part of each variance that is still its starting value, 0 */

	for (uint32_t step = 0; step < steps && !job_cancelled(job); step++) {
		struct history *next = history;
		float rate;

		unseen *= VARIANCE_DECAY;
		rate = FIRST_RATE * (1 - (float)step / (float)steps) * sqrtf(1 - unseen);
		traffic_draw(traffic);
		for (uint32_t router = 0; router < graph->router_count; router++) {
			traffic_gradient(traffic, router, gradient);
			descend(&dags[router], gradient, next, rate);
			next += dags[router].edge_count;
		}
		stretch_adjust_price(stretch, dags);
	}
	free(gradient);
	free(history);
	traffic_free(traffic);
}

void refine(const struct job *job, struct dag *dags)
{
	struct stretch stretch;

	if (!stretch_init(&stretch, job))
		return;
	take_steps(job, dags, &stretch);
	stretch_free(&stretch);
}
