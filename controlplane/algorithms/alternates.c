#include "controlplane/algorithms/alternates.h"

#include "common/alloc.h"

/* What an alternate stands in for. Only those of the best kind at hand are used. */
enum protection {
	PROTECTS_NOTHING,
	PROTECTS_LINK,   /* its traffic may pass one of the source's next hops */
	PROTECTS_ROUTER, /* it works even if those routers are what failed */
};

/* Nodes are marked with the number of a search, so that no search has to clear the marks. */
struct alternates {
	const struct graph *graph;
	const double *weights;
	uint64_t searches;
	uint64_t *visited;
	uint64_t *next_hop_of; /* marks the source's next hops with `source_mark` */
	uint64_t source_mark;
	uint32_t *queue;
	enum protection best;
};

struct alternates *alternates_new(const struct graph *graph, const double *weights)
{
	struct alternates *alternates = xcalloc(1, sizeof(*alternates));

	alternates->graph = graph;
	alternates->weights = weights;
	alternates->visited = xcalloc(graph->node_count, sizeof(*alternates->visited));
	alternates->next_hop_of = xcalloc(graph->node_count, sizeof(*alternates->next_hop_of));
	alternates->queue = xcalloc(graph->node_count, sizeof(*alternates->queue));
	return alternates;
}

void alternates_free(struct alternates *alternates)
{
	if (!alternates)
		return;
	free(alternates->visited);
	free(alternates->next_hop_of);
	free(alternates->queue);
	free(alternates);
}

static void mark_successors(struct alternates *alternates, uint32_t node)
{
	const struct graph *graph = alternates->graph;

	graph_for_each_arc(graph, node, arc) {
		if (alternates->weights[arc] > 0)
			alternates->next_hop_of[graph->arcs[arc].to] = alternates->source_mark;
	}
}

static void mark_next_hops(struct alternates *alternates, uint32_t source)
{
	const struct graph *graph = alternates->graph;

	alternates->source_mark++;
	mark_successors(alternates, source);
	graph_for_each_arc(graph, source, arc) {
		if (alternates->weights[arc] > 0 && graph_is_segment(graph, graph->arcs[arc].to))
			mark_successors(alternates, graph->arcs[arc].to);
	}
}

/* Queues the node's next hops that are new to this search. Returns whether it has any at all. */
static bool visit_next_hops(struct alternates *alternates, uint32_t node, uint32_t *queued)
{
	const struct graph *graph = alternates->graph;
	bool any = false;

	graph_for_each_arc(graph, node, arc) {
		uint32_t next = graph->arcs[arc].to;

		if (alternates->weights[arc] == 0)
			continue;
		any = true;
		if (alternates->visited[next] != alternates->searches) {
			alternates->visited[next] = alternates->searches;
			alternates->queue[(*queued)++] = next;
		}
	}
	return any;
}

static enum protection protection_of(struct alternates *alternates, const struct route_hop *hop,
                                     uint32_t destination)
{
	const struct graph *graph = alternates->graph;
	uint32_t source = graph->arcs[hop->arc].from, medium = graph->arcs[hop->last_arc].from;
	enum protection protection = PROTECTS_ROUTER;
	uint32_t queued = 0;

	alternates->searches++;
	alternates->queue[queued++] = hop->neighbor;
	for (uint32_t i = 0; i < queued; i++) {
		uint32_t node = alternates->queue[i];

		if (node == source || node == medium)
			return PROTECTS_NOTHING;
		if (!visit_next_hops(alternates, node, &queued) &&
		    !graph_find_exit(graph, destination, node))
			return PROTECTS_NOTHING;
		/* Nothing protects against the loss of the destination itself. */
		if (alternates->next_hop_of[node] == alternates->source_mark && node != destination)
			protection = PROTECTS_LINK;
	}
	return protection;
}

static void consider(struct alternates *alternates, uint32_t arc, uint32_t last_arc,
                     uint32_t destination, struct candidates *found)
{
	const struct graph_arc *first = &alternates->graph->arcs[arc];
	const struct graph_arc *last = &alternates->graph->arcs[last_arc];
	struct candidate candidate = {
		.hop = {.neighbor = last->to, .arc = arc, .last_arc = last_arc},
		.weight = (double)MIN(first->capacity, last->capacity),
	};
	bool is_next_hop = alternates->weights[arc] > 0 && alternates->weights[last_arc] > 0;
	enum protection protection;

	if (is_next_hop || !first->usable || !last->usable)
		return;
	protection = protection_of(alternates, &candidate.hop, destination);
	if (protection < alternates->best)
		return;
	if (protection > alternates->best)
		found->count = 0;
	alternates->best = protection;
	vec_push(found, candidate);
}

void alternates_find(struct alternates *alternates, uint32_t source, uint32_t destination,
                     struct candidates *found)
{
	const struct graph *graph = alternates->graph;

	alternates->best = PROTECTS_LINK;
	mark_next_hops(alternates, source);
	graph_for_each_arc(graph, source, arc) {
		if (!graph_is_segment(graph, graph->arcs[arc].to)) {
			consider(alternates, arc, arc, destination, found);
			continue;
		}
		graph_for_each_arc(graph, graph->arcs[arc].to, out)
			consider(alternates, arc, out, destination, found);
	}
}
