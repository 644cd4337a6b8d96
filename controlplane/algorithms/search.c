#include "controlplane/algorithms/search.h"

#include "common/alloc.h"

void search_init(struct search *search, const struct graph *graph)
{
	*search = (struct search){
		.graph = graph,
		.distance = xcalloc(graph->node_count, sizeof(*search->distance)),
		.order = xcalloc(graph->node_count, sizeof(*search->order)),
	};
	heap_init(&search->heap, graph->node_count);
}

void search_free(struct search *search)
{
	free(search->distance);
	free(search->order);
	heap_free(&search->heap);
}

static void reach(struct search *search, uint32_t node, uint64_t distance)
{
	search->distance[node] = distance;
	search->order[search->reached++] = node;
}

void search_start(struct search *search, uint32_t destination)
{
	const uint32_t *origins = graph_origins(search->graph, destination, &search->origin_count);

	for (uint32_t node = 0; node < search->graph->node_count; node++)
		search->distance[node] = SEARCH_UNREACHED;
	search->reached = 0;
	for (uint32_t i = 0; i < search->origin_count; i++)
		reach(search, origins[i], 0);
}

static void relax_towards(struct search *search, uint32_t node)
{
	const struct graph *graph = search->graph;

	graph_for_each_arc(graph, node, out) {
		const struct graph_arc *arc = &graph->arcs[graph->arcs[out].reverse];
		uint64_t distance = search->distance[node] + arc->cost;

		if (arc->usable && distance < search->distance[arc->from]) {
			search->distance[arc->from] = distance;
			heap_offer(&search->heap,
			           (struct heap_entry){.key = distance, .node = arc->from});
		}
	}
}

void search_by_cost(struct search *search, uint32_t destination)
{
	search_start(search, destination);
	for (uint32_t i = 0; i < search->origin_count; i++)
		relax_towards(search, search->order[i]);
	while (search->heap.count > 0) {
		struct heap_entry nearest = heap_pop(&search->heap);

		reach(search, nearest.node, nearest.key);
		relax_towards(search, nearest.node);
	}
}

static bool leads_to_new_node(const struct search *search, const struct graph_arc *arc)
{
	return arc->usable && search->distance[arc->to] == SEARCH_UNREACHED;
}

static void reach_segment(struct search *search, uint32_t segment, uint64_t hops)
{
	const struct graph *graph = search->graph;

	reach(search, segment, hops);
	graph_for_each_arc(graph, segment, arc) {
		if (leads_to_new_node(search, &graph->arcs[arc]))
			reach(search, graph->arcs[arc].to, hops + 1);
	}
}

void search_by_hops(struct search *search, uint32_t destination)
{
	const struct graph *graph = search->graph;

	search_start(search, destination);
	for (uint32_t i = 0; i < search->reached; i++) {
		uint32_t node = search->order[i];

		graph_for_each_arc(graph, node, arc) {
			uint32_t next = graph->arcs[arc].to;

			if (!leads_to_new_node(search, &graph->arcs[arc]))
				continue;
			if (graph_is_segment(graph, next))
				reach_segment(search, next, search->distance[node]);
			else
				reach(search, next, search->distance[node] + 1);
		}
	}
}
