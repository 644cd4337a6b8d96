#include "controlplane/tools/plan/to_igraph.h"

void to_igraph(const struct graph *graph, bool directed, igraph_t *out, igraph_vector_t *capacities)
{
	igraph_vector_int_t edges;

	igraph_vector_int_init(&edges, 0);
	if (capacities)
		igraph_vector_init(capacities, 0);
	vec_foreach(link, &graph->links) {
		for (int side = 0; side <= directed; side++) {
			igraph_vector_int_push_back(&edges, link->ends[side].node);
			igraph_vector_int_push_back(&edges, link->ends[!side].node);
			if (capacities)
				igraph_vector_push_back(capacities,
				                        (double)link->ends[side].capacity);
		}
	}
	igraph_create(out, &edges, graph->node_count, directed);
	igraph_vector_int_destroy(&edges);
}
