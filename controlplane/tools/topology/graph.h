/* A topology as the route algorithms see it. */
#pragma once

#include "controlplane/algorithms/graph.h"
#include "controlplane/topology/topology.h"

/*
 * The finished graph of the links that carry data. Router i is node i, and an arc's label is the
 * index of its link in the topology.
 */
struct graph *topology_to_graph(const struct topology *topology);
