/* Distances from every node to one destination, over the usable arcs: by cost, or by hops. */
#pragma once

#include "controlplane/algorithms/graph.h"
#include "controlplane/algorithms/heap.h"

#define SEARCH_UNREACHED UINT64_MAX

struct search {
	const struct graph *graph;
	uint64_t *distance;
	uint32_t *order; /* the nodes reached, nearest first */
	uint32_t reached;
	uint32_t origin_count; /* by hops: how many of those have an active exit */
	struct heap heap;
};

void search_init(struct search *search, const struct graph *graph);
void search_free(struct search *search);

/* Reaches nothing. */
void search_clear(struct search *search);

/*
 * Dijkstra, with the exits' costs. Equal distances are in node order, so a segment follows its
 * nearest router.
 */
void search_by_cost(struct search *search, uint32_t destination);

/* The same to the active exits, which are free, with a length for each arc. */
void search_by_length(struct search *search, uint32_t destination, const uint64_t *lengths);

/* Breadth first. Crossing a segment is one hop, counted on the way in. */
void search_by_hops(struct search *search, uint32_t destination);

/* Whether the node's own exit costs no more than `distance`, and so is the way that it takes. */
static inline bool search_leaves_at(const struct search *search, uint32_t destination,
                                    uint32_t node, uint64_t distance)
{
	const struct graph_exit *exit = graph_find_exit(search->graph, destination, node);

	return exit && exit->use != EXIT_STANDBY && exit->cost <= distance;
}
