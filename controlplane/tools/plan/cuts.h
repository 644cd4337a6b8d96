/* What the cuts of a network allow, whatever the routing. */
#pragma once

#include "controlplane/algorithms/graph.h"

/*
 * Fills a zeroed matrix with the maximum flow of each connected pair of routers, in bit/s, and
 * returns how many it found. That is all of them, except that a large network whose capacities
 * differ by direction gets an even sample.
 */
size_t cuts_max_flows(const struct graph *graph, double *matrix);

/* Marks the links whose failure alone separates two routers, and returns their number. */
uint32_t cuts_bridges(const struct graph *graph, bool *is_bridge);
