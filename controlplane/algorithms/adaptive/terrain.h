/*
 * What `adaptive` keeps of a route computation, so that it can follow prices without another.
 *
 * Towards each destination a node has a level: the most links that its traffic may cross. Next
 * hops lead to lower levels. The other arcs lead uphill, and get a weight too, which counts only
 * once prices have lifted their near end above their far end (steering.h).
 */
#pragma once

#include "controlplane/algorithms/graph.h"

/* The height of one level, in units of price. */
#define TERRAIN_STEP 1.1f

struct slope {
	float share;  /* of its node's traffic, while no link has a price; 0 if it is not usable */
	float length; /* how far above its far end it puts its near end, before its price */
	bool uphill;
};

/* Towards one destination. */
struct terrain {
	struct slope *slopes; /* by arc */
	uint16_t *levels;     /* by node */
};

/* `weights` are an algorithm's, as in method.h. */
struct terrain terrain_survey(const struct graph *graph, const double *weights);
void terrain_free(struct terrain *terrain);
