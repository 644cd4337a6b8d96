/*
 * What `adaptive` makes of a matrix of traffic. It runs the routers' own prices and steering, but
 * with exact measurements that all hear of at once; `braid-sim traffic` runs the whole protocol.
 */
#pragma once

#include "controlplane/tools/plan/plan.h"

/*
 * Returns the routes after so many seconds of the traffic, from `base` on. `busiest`, unless
 * NULL, gets the utilisation at each second, from 0 to the last.
 */
struct routes *adapting_follow(const struct graph *graph, const double *traffic,
                               struct routes *base, unsigned seconds, double *busiest);
