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

void search_clear(struct search *search)
{
	for (uint32_t node = 0; node < search->graph->node_count; node++)
		search->distance[node] = SEARCH_UNREACHED;
	search->reached = 0;
}

static void offer(struct search *search, uint32_t node, uint64_t distance)
{
	if (distance >= search->distance[node])
		return;
	search->distance[node] = distance;
	heap_offer(&search->heap, (struct heap_entry){.key = distance, .node = node});
}

/* Goes on from the nodes that have been offered. Without `lengths`, arcs have their costs. */
static inline void spread(struct search *search, const uint64_t *lengths)
{
	const struct graph *graph = search->graph;

	while (search->heap.count > 0) {
		struct heap_entry nearest = heap_pop(&search->heap);

		reach(search, nearest.node, nearest.key);
		graph_for_each_arc(graph, nearest.node, out) {
			uint32_t in = graph->arcs[out].reverse;

			if (graph->arcs[in].usable)
				offer(search, graph->arcs[in].from,
				      nearest.key + (lengths ? lengths[in] : graph->arcs[in].cost));
		}
	}
}

void search_by_cost(struct search *search, uint32_t destination)
{
	search_clear(search);
	graph_for_each_exit(search->graph, destination, exit)
		if (exit->use != EXIT_STANDBY)
			offer(search, exit->router, exit->cost);
	spread(search, NULL);
}

void search_by_length(struct search *search, uint32_t destination, const uint64_t *lengths)
{
	search_clear(search);
	graph_for_each_exit(search->graph, destination, exit)
		if (exit->use == EXIT_ACTIVE)
			offer(search, exit->router, 0);
	spread(search, lengths);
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

	search_clear(search);
	graph_for_each_exit(graph, destination, exit)
		if (exit->use == EXIT_ACTIVE)
			reach(search, exit->router, 0);
	search->origin_count = search->reached;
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
