/*
 * Holds the paths' mean length, in hops, to a fixed ratio over spf's.
 *
 * A hop has a price in the cost that refine() lowers. After each step the price rises if paths are
 * too long, and falls if there is room, so every network spends the same allowance.
 */
#pragma once

#include "controlplane/algorithms/balanced/dag.h"
#include "controlplane/algorithms/method.h"

struct stretch {
	const struct graph *graph;
	double *baseline; /* spf's hops: [source * router_count + destination] */
	float *hops;      /* per node, to the destination at hand */
	float price;
};

/* Returns false, with nothing to free, if the job was cancelled. */
bool stretch_init(struct stretch *stretch, const struct job *job);
void stretch_free(struct stretch *stretch);

/* `dags` holds one for each router as the destination. */
void stretch_adjust_price(struct stretch *stretch, const struct dag *dags);

/* What one more hop costs this pair. A segment sends nothing of its own, and pays nothing. */
float stretch_hop_price(const struct stretch *stretch, uint32_t source, uint32_t destination);
