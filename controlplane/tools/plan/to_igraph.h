/* Hands a graph to igraph, which aborts on errors: with valid graphs, only for lack of memory. */
#pragma once

#include <igraph.h>

#include "controlplane/algorithms/graph.h"

/*
 * Nodes keep their numbers. Directed, edge 2l + i leaves end i of link l; undirected, edge l is
 * link l. `capacities` may be NULL. The caller destroys both.
 */
void to_igraph(const struct graph *graph, bool directed, igraph_t *out,
               igraph_vector_t *capacities);
