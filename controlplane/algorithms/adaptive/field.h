/* The shares that prices give to all arcs towards one router, and the levels that they need. */
#pragma once

#include "controlplane/algorithms/adaptive/terrain.h"
#include "controlplane/algorithms/heap.h"

struct field {
	const struct graph *graph;
	const float *prices;
	const double *ease; /* by arc: e to the minus price */
	bool fixed_hops;

	double *shares;   /* by arc, of its node's traffic */
	uint16_t *levels; /* by node; never below the terrain's */

	float *heights;
	double *onward; /* by node: the sum, over its paths, of share times ease */
	struct heap heap;
};

void field_init(struct field *field, const struct graph *graph, const float *prices,
                const double *ease, bool fixed_hops);
void field_free(struct field *field);

/* Sets `shares` and `levels`, for the nodes that have a way to the router. */
void field_compute(struct field *field, const struct terrain *terrain, uint32_t router);
