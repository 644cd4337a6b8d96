/*
 * Splits the traffic of a destination with several exits among its ends: the exits' gateways.
 *
 * An algorithm's weights alone would move flows between the ends that stay whenever another comes
 * or goes. So a route names the end that each of its hops is for. Every router draws a flow's end
 * by the same hash, with weights that do not depend on the other ends, and only then a hop towards
 * it. The hops stay those of the algorithm, so no draw can form a loop.
 */
#pragma once

#include "controlplane/algorithms/column.h"

/* `weights` holds an algorithm's weights for whichever destination is asked about. */
struct ends *ends_new(const struct job *job, double *weights);
void ends_free(struct ends *ends);

/*
 * Turns to a destination. Under a multipath algorithm it adds to the weights the links by which a
 * router can hand part of its traffic on to exits wider than its own.
 */
void ends_start(struct ends *ends, uint32_t destination);

/*
 * Replaces the source's next hops by one for each end that they lead to. Returns the weight, on the
 * same scale, of what leaves by the source's own exit.
 */
double ends_split(struct ends *ends, uint32_t source, struct candidates *hops);

/*
 * Whether a flow ends in the same place by any of the source's hops for its end. It does if each
 * router further on leads to one exit only, or draws among the ends just as the source does.
 */
bool ends_hold(struct ends *ends, uint32_t source);
