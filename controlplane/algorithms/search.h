/* Distances from every node to one destination, over the usable arcs: by cost, or by hops. */
#pragma once

#include "controlplane/algorithms/graph.h"
#include "controlplane/algorithms/heap.h"

#define SEARCH_UNREACHED UINT64_MAX

struct search {
	const struct graph *graph;
	uint64_t *distance;
	uint32_t *order; /* the nodes reached, nearest first, so the origins lead */
	uint32_t reached;
	uint32_t origin_count;
	struct heap heap;
};

void search_init(struct search *search, const struct graph *graph);
void search_free(struct search *search);

/* Reaches the origins alone. */
void search_start(struct search *search, uint32_t destination);

/* Dijkstra. Equal distances are in node order, so a segment follows its nearest router. */
void search_by_cost(struct search *search, uint32_t destination);

/* Breadth first. Crossing a segment is one hop, counted on the way in. */
void search_by_hops(struct search *search, uint32_t destination);
