/* For the optimum: prices on arcs, and the cheapest way to carry a destination's traffic at them.
 */
#pragma once

#include "controlplane/algorithms/search.h"

/* An arc's load is given as utilisation, and its price is for one unit of that. */
struct pricing {
	struct graph graph; /* a copy whose costs follow the prices */
	const double *traffic;
	struct search search;
	double *prices;
	double *amounts; /* per node */
};

void pricing_init(struct pricing *pricing, const struct graph *graph, const double *traffic);
void pricing_free(struct pricing *pricing);

/* Call after changing the prices. */
void pricing_apply(struct pricing *pricing);

/* Fills loads[arc] with the destination's traffic on its cheapest tree. Returns what that costs. */
double pricing_tree(struct pricing *pricing, uint32_t destination, double *loads);

/*
 * Finds a nearly optimal routing, by moving each destination's traffic in ever smaller steps away
 * from the fullest arcs (Frank-Wolfe on a soft maximum). Fills a row of `loads` for each
 * destination, leaves nearly optimal prices, and returns the busiest arc's load.
 */
double pricing_approximate(struct pricing *pricing, const uint32_t *destinations, size_t count,
                           double *loads);
