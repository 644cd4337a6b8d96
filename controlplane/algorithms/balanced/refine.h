/*
 * Better shares on the same next hops: stochastic gradient descent (Adam) on the cost in traffic.h.
 *
 * The number of steps follows from the size of the graph, never from a clock, and the random
 * traffic from a fixed seed, so that every router ends with the same shares.
 */
#pragma once

#include "controlplane/algorithms/balanced/dag.h"
#include "controlplane/algorithms/method.h"

/* Beyond this many routers times links, refining would take too long and too much memory. */
#define REFINE_MAX_SIZE 4000000

static inline uint64_t refine_size(const struct graph *graph)
{
	return (uint64_t)graph->router_count * MAX(graph->arc_count / 2, graph->router_count);
}

/* `dags` holds one for each router as the destination. Stops early if the job is cancelled. */
void refine(const struct job *job, struct dag *dags);
