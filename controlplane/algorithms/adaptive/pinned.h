/*
 * Steers the routes to a destination with several exits. Each end keeps its weight to the last
 * digit, and so its flows; only the hops towards it trade shares, and only where ends hold.
 */
#pragma once

#include "controlplane/algorithms/adaptive/terrain.h"
#include "controlplane/algorithms/algorithm.h"

/* Weights move in steps of this part of their whole, so that a trifle rewrites no group. */
#define STEERING_GRAIN 1024

/* `ease` has e to the minus price, for each arc. */
struct pinned *pinned_new(const struct graph *graph, const double *ease);
void pinned_free(struct pinned *pinned);

/* Changes the weights of one route's hops, which are in order of their ends. */
void pinned_steer(struct pinned *pinned, uint32_t destination, const struct terrain *terrain,
                  struct route_hop *hops, uint32_t count);
