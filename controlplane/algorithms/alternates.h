/*
 * Loop-free alternates: where a router may send traffic when all its next hops are dead.
 *
 * The usual test compares shortest-path distances, which says nothing about a neighbour that
 * splits over longer paths too. We follow the neighbour's real next hops instead, all of them: it
 * is an alternate if none of its traffic comes back to us, or over the segment it was reached by.
 */
#pragma once

#include "controlplane/algorithms/column.h"

/* `weights` holds an algorithm's weights for whichever destination is asked about. */
struct alternates *alternates_new(const struct graph *graph, const double *weights);
void alternates_free(struct alternates *alternates);

/* Puts the alternates of a router that has next hops into the empty vec `found`. */
void alternates_find(struct alternates *alternates, uint32_t source, uint32_t destination,
                     struct candidates *found);
