#include "controlplane/tools/topology/graph.h"

#include "common/alloc.h"

static struct graph_end graph_end(const struct topology_end *end, uint32_t label)
{
	return (struct graph_end){
		.node = end->router,
		.label = label,
		.capacity = end->bandwidth,
		.cost = end->cost,
	};
}

static void add_segment(struct graph *graph, const struct topology_link *segment, uint32_t label,
                        uint32_t node)
{
	for (uint32_t i = 0; i < segment->end_count; i++) {
		struct graph_end router = graph_end(&segment->ends[i], label);
		struct graph_end hub = {.node = node, .label = label, .capacity = router.capacity};

		if (topology_carries_data(segment, i))
			graph_add_link(graph, &(struct graph_link){.ends = {router, hub}});
	}
}

struct graph *topology_to_graph(const struct topology *topology)
{
	AUTO_FREE uint32_t *ids = xcalloc(topology->router_count, sizeof(*ids));
	uint32_t segments = 0, next_node = topology->router_count;
	struct graph *graph;

	for (uint32_t i = 0; i < topology->router_count; i++)
		ids[i] = topology_router_id(i);
	for (uint32_t i = 0; i < topology->link_count; i++)
		segments += topology->links[i].shared;
	graph = graph_new(ids, topology->router_count, segments);
	for (uint32_t i = 0; i < topology->link_count; i++) {
		const struct topology_link *link = &topology->links[i];

		if (link->shared) {
			add_segment(graph, link, i, next_node++);
		} else if (topology_carries_data(link, 0)) {
			struct graph_link wire = {
				.ends = {graph_end(&link->ends[0], i),
			                 graph_end(&link->ends[1], i)},
			};

			graph_add_link(graph, &wire);
		}
	}
	graph_finish(graph);
	return graph;
}
