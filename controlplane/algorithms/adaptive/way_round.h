/* Whether a link could be relieved: how busy the other ways between its ends are. */
#pragma once

#include "controlplane/algorithms/graph.h"

/*
 * The utilisation of the busiest arc on the least busy way round `avoided`, but at least `least`.
 * INFINITY if there is no such way.
 */
float way_round(const struct graph *graph, const float *utilisations, uint32_t avoided,
                float least);
