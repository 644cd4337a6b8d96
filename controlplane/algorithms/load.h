/*
 * What a set of routes does to traffic: link loads, one pair's bandwidth and path lengths.
 *
 * Everything here follows the routes hop by hop, as packets would, and needs them computed for
 * ROUTES_ALL_SOURCES. A matrix has router_count rows and columns: [from * router_count + to].
 */
#pragma once

#include "controlplane/algorithms/algorithm.h"

/* Fills loads[arc], in the demands' unit. Returns the sum of the demands that have no route. */
double load_arcs(const struct graph *graph, const struct routes *routes, const double *demands,
                 double *loads);

/* The same for several matrices, at little more than the cost of one: loads[matrix][arc]. */
void load_arcs_each(const struct graph *graph, const struct routes *routes, size_t count,
                    const double *const *demands, double *loads, double *unrouted);

/* The highest load over capacity. `arc`, unless NULL, gets where: GRAPH_NONE if all are idle. */
double load_busiest(const struct graph *graph, const double *loads, uint32_t *arc);

/* The most bit/s that each pair can send, alone, before a link fills; 0 without a route. */
void load_pair_bandwidths(const struct graph *graph, const struct routes *routes, double *matrix);

/* The mean number of hops that each pair's traffic takes; 0 without a route. */
void load_pair_hops(const struct graph *graph, const struct routes *routes, double *matrix);

/* The mean cost of the paths that each pair's traffic takes, in arc costs; 0 without a route. */
void load_pair_costs(const struct graph *graph, const struct routes *routes, double *matrix);

/* The same for any length that each arc has. Crossing a segment takes two arcs. */
void load_pair_lengths(const struct graph *graph, const struct routes *routes,
                       const double *lengths, double *matrix);

/*
 * The mean of matrix / baseline over the pairs where both are positive, or 1 if there is none.
 * With spf's hops as the baseline, this is the stretch.
 */
double load_mean_ratio(const struct graph *graph, const double *matrix, const double *baseline);
