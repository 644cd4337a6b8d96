/*
 * `balanced`: keeps the busiest link low under general traffic, from the topology alone.
 *
 * dag.c chooses the next hops and gives quick first shares, one destination at a time. refine.c
 * then improves the shares of all routers' destinations together, since they meet on the same
 * links. Anycast destinations keep their first shares: nothing tells how much traffic they draw.
 */
#include "controlplane/algorithms/balanced/dag.h"
#include "controlplane/algorithms/balanced/refine.h"
#include "controlplane/algorithms/method.h"

struct balanced {
	struct dag_builder *builder;
	struct dag scratch;
	struct dag *refined;
	uint32_t refined_count; /* 0, or one for each router */
};

static void *balanced_open(const struct job *job)
{
	struct balanced *balanced = xcalloc(1, sizeof(*balanced));
	const struct graph *graph = job->graph;

	balanced->builder = dag_builder_new(graph);
	dag_init(&balanced->scratch, graph);
	if (job->options->quick || refine_size(graph) > REFINE_MAX_SIZE)
		return balanced;
	balanced->refined = xcalloc(graph->router_count, sizeof(*balanced->refined));
	balanced->refined_count = graph->router_count;
	for (uint32_t router = 0; router < graph->router_count; router++) {
		dag_init(&balanced->refined[router], graph);
		dag_build(balanced->builder, router, &balanced->refined[router]);
	}
	refine(job, balanced->refined);
	return balanced;
}

static void balanced_weigh(void *state, uint32_t destination, double *weights)
{
	struct balanced *balanced = state;
	const struct dag *dag = &balanced->scratch;

	if (destination < balanced->refined_count)
		dag = &balanced->refined[destination];
	else
		dag_build(balanced->builder, destination, &balanced->scratch);
	for (uint32_t i = 0; i < dag->edge_count; i++)
		weights[dag->edges[i].arc] = dag->edges[i].share;
}

static void balanced_close(void *state)
{
	struct balanced *balanced = state;

	for (uint32_t i = 0; i < balanced->refined_count; i++)
		dag_free(&balanced->refined[i]);
	free(balanced->refined);
	dag_free(&balanced->scratch);
	dag_builder_free(balanced->builder);
	free(balanced);
}

const struct method balanced_method = {balanced_open, balanced_weigh, balanced_close};
