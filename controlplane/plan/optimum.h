/* The least utilisation of the busiest link that any routing can reach: a multi-commodity flow. */
#pragma once

#include "controlplane/plan/plan.h"

/* Destinations that have traffic, times links. */
#define OPTIMUM_MAX_SIZE 400000U

/* `traffic` is a matrix with demands between connected routers only. */
enum optimum_status optimum_solve(const struct graph *graph, const double *traffic,
                                  double *optimum);
