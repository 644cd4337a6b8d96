/*
 * Stands in for a multipath algorithm where flows must keep their end: each router splits only
 * among the exits that are the fewest hops away.
 *
 * The multipath algorithms direct every link anew when an exit comes or goes, so a router may lose
 * or gain ways to the exits that stay. Here it cannot: whether one exit is nearer than another does
 * not depend on a third. Counting hops and not costs makes ties, and so splits, common.
 */
#include "controlplane/algorithms/method.h"
#include "controlplane/algorithms/search.h"

struct nearest {
	struct search search;
	uint64_t *lengths; /* per arc */
};

static uint64_t widest_at(const struct graph *graph, uint32_t node)
{
	uint64_t widest = 0;

	graph_for_each_arc(graph, node, arc)
		if (graph->arcs[arc].usable)
			widest = MAX(widest, graph->arcs[arc].capacity);
	return widest;
}

/* A link far narrower than another at either of its ends counts as several hops. */
static void measure_arcs(const struct graph *graph, uint64_t *lengths)
{
	AUTO_FREE uint64_t *widest = xcalloc(graph->node_count, sizeof(*widest));

	for (uint32_t node = 0; node < graph->node_count; node++)
		widest[node] = widest_at(graph, node);
	for (uint32_t i = 0; i < graph->arc_count; i++) {
		const struct graph_arc *arc = &graph->arcs[i];
		uint64_t ratio = MAX(widest[arc->from], widest[arc->to]) / arc->capacity;

		lengths[i] = ratio / GRAPH_NARROW_RATIO + !graph_is_segment(graph, arc->from);
	}
}

static void *nearest_open(const struct job *job)
{
	struct nearest *nearest = xcalloc(1, sizeof(*nearest));

	search_init(&nearest->search, job->graph);
	nearest->lengths = xcalloc(job->graph->arc_count, sizeof(*nearest->lengths));
	measure_arcs(job->graph, nearest->lengths);
	return nearest;
}

static void nearest_weigh(void *state, uint32_t destination, double *weights)
{
	struct nearest *nearest = state;
	const struct graph *graph = nearest->search.graph;
	const uint64_t *distance = nearest->search.distance;

	search_by_length(&nearest->search, destination, nearest->lengths);
	for (uint32_t i = 0; i < graph->arc_count; i++) {
		const struct graph_arc *arc = &graph->arcs[i];

		if (arc->usable && distance[arc->to] != SEARCH_UNREACHED &&
		    distance[arc->to] + nearest->lengths[i] == distance[arc->from])
			weights[i] = (double)arc->capacity;
	}
}

static void nearest_close(void *state)
{
	struct nearest *nearest = state;

	search_free(&nearest->search);
	free(nearest->lengths);
	free(nearest);
}

const struct method nearest_method = {nearest_open, nearest_weigh, nearest_close};
