/* The least utilisation of the busiest link that any routing can reach: a multi-commodity flow. */
#pragma once

#include "controlplane/algorithms/graph.h"

/* Destinations that have traffic, times links. */
#define OPTIMUM_MAX_SIZE 400000U

struct optimum {
	enum {
		OPTIMUM_SOLVED,
		OPTIMUM_BOUNDED,   /* the work ran out before the two figures met */
		OPTIMUM_TOO_LARGE, /* and both figures are 0 */
	} status;
	double reached; /* by the best routing found */
	double bound;   /* which no routing can go below */
};

/*
 * `traffic` is a matrix with demands between connected routers only. `unlimited` lifts the limits
 * on size and work.
 */
struct optimum optimum_solve(const struct graph *graph, const double *traffic, bool unlimited);
