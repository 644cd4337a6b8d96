/* The tree of cheapest paths that search_by_cost() leaves behind. */
#pragma once

#include "controlplane/algorithms/search.h"

/* The arc from a reached node to its parent: the lowest neighbour that is on a cheapest path. */
static inline uint32_t tree_arc(const struct search *search, uint32_t node)
{
	const struct graph_arc *arcs = search->graph->arcs;
	uint32_t arc = search->graph->first_arc[node];

	while (search->distance[arcs[arc].to] + arcs[arc].cost != search->distance[node])
		arc++;
	return arc;
}
