/* Every neighbour that is nearer to the destination, weighted against the detour it makes. */
#include "common/alloc.h"
#include "controlplane/algorithms/method.h"
#include "controlplane/algorithms/search.h"

static void *balanced_open(const struct job *job)
{
	struct search *search = xcalloc(1, sizeof(*search));

	search_init(search, job->graph);
	return search;
}

static void balanced_weigh(void *state, uint32_t destination, double *weights)
{
	struct search *search = state;
	const struct graph *graph = search->graph;
	const uint64_t *distance = search->distance;

	search_by_cost(search, destination);
	for (uint32_t at = search->origin_count; at < search->reached; at++) {
		uint32_t node = search->order[at];

		graph_for_each_arc(graph, node, i) {
			const struct graph_arc *arc = &graph->arcs[i];
			double detour = (double)(distance[arc->to] + arc->cost - distance[node]);

			if (arc->usable &&
			    (distance[arc->to] < distance[node] ||
			     (distance[arc->to] == distance[node] && arc->to < node)))
				weights[i] = 1 / (1 + 6 * detour / (double)(arc->cost + 1));
		}
	}
}

static void balanced_close(void *state)
{
	search_free(state);
	free(state);
}

const struct method balanced_method = {balanced_open, balanced_weigh, balanced_close};
