#include "controlplane/algorithms/adaptive/way_round.h"

#include "common/util.h"
#include "controlplane/algorithms/heap.h"

#include <math.h>

float way_round(const struct graph *graph, const float *utilisations, uint32_t avoided, float least)
{
	AUTO_FREE float *busiest = xcalloc(graph->node_count, sizeof(*busiest));
	uint32_t node = graph->arcs[avoided].from, goal = graph->arcs[avoided].to;
	struct heap heap;

	for (uint32_t i = 0; i < graph->node_count; i++)
		busiest[i] = i == node ? least : INFINITY;
	heap_init(&heap, graph->node_count);
	heap_offer(&heap, (struct heap_entry){.node = node});
	while (heap.count > 0 && busiest[goal] > least && (node = heap_pop(&heap).node) != goal) {
		graph_for_each_arc(graph, node, index) {
			const struct graph_arc *arc = &graph->arcs[index];
			float way = MAX(busiest[node], utilisations[index]);

			if (index == avoided || !arc->usable || way >= busiest[arc->to])
				continue;
			busiest[arc->to] = way;
			heap_offer(&heap,
			           (struct heap_entry){(uint64_t)(way * 0x1p20f), .node = arc->to});
		}
	}
	heap_free(&heap);
	return busiest[goal];
}
