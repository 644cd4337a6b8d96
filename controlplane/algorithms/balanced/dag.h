/*
 * The next hops of `balanced` towards one destination, and their first shares.
 *
 * Nodes are placed one by one as in Dijkstra's algorithm, and every link points to the end that
 * was placed first, so any shares at all are free of loops. The order decides who has a choice: a
 * node placed late has many next hops. Plain distance would leave a hub with few, although hubs
 * have the most traffic to spread. So a node moves forward by the part of its capacity that leads
 * to placed nodes already, which lets small routers go first and serve the hubs as side roads.
 */
#pragma once

#include "controlplane/algorithms/graph.h"

struct dag_edge {
	uint32_t to;
	uint32_t arc;
	float share; /* of the fork's traffic; always above 0 */
};

/* A node with its next hops. */
struct dag_fork {
	uint32_t node;
	uint32_t edge_count;
	struct dag_edge *edges;
};

struct dag {
	struct dag_fork *forks; /* each after those that its edges lead to; origins have none */
	struct dag_edge *edges;
	uint32_t fork_count;
	uint32_t edge_count;
};

/* Makes room for any destination of the graph. */
void dag_init(struct dag *dag, const struct graph *graph);
void dag_free(struct dag *dag);

struct dag_builder *dag_builder_new(const struct graph *graph);
void dag_builder_free(struct dag_builder *builder);
void dag_build(struct dag_builder *builder, uint32_t destination, struct dag *dag);
