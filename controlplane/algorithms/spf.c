/* Shortest paths by cost, with equal splits over the next hops that tie. */
#include "common/alloc.h"
#include "controlplane/algorithms/method.h"
#include "controlplane/algorithms/search.h"

struct spf {
	struct search search;
	uint32_t *exits; /* per segment, the routers that lie on a shortest path from it */
};

static void *spf_open(const struct job *job)
{
	struct spf *spf = xcalloc(1, sizeof(*spf));

	search_init(&spf->search, job->graph);
	spf->exits = xcalloc(job->graph->node_count, sizeof(*spf->exits));
	return spf;
}

static void weigh_node(struct spf *spf, uint32_t node, double *weights)
{
	const struct graph *graph = spf->search.graph;
	const uint64_t *distance = spf->search.distance;

	spf->exits[node] = 0;
	graph_for_each_arc(graph, node, i) {
		const struct graph_arc *arc = &graph->arcs[i];

		if (!arc->usable || distance[arc->to] + arc->cost != distance[node])
			continue;
		/* Each router across a segment counts as a next hop of its own. */
		weights[i] = graph_is_segment(graph, arc->to) ? spf->exits[arc->to] : 1;
		spf->exits[node]++;
	}
}

static void spf_weigh(void *state, uint32_t destination, double *weights)
{
	struct spf *spf = state;

	search_by_cost(&spf->search, destination);
	for (uint32_t i = 0; i < spf->search.reached; i++) {
		uint32_t node = spf->search.order[i];

		if (!search_leaves_at(&spf->search, destination, node, spf->search.distance[node]))
			weigh_node(spf, node, weights);
	}
}

static void spf_close(void *state)
{
	struct spf *spf = state;

	search_free(&spf->search);
	free(spf->exits);
	free(spf);
}

const struct method spf_method = {spf_open, spf_weigh, spf_close};
