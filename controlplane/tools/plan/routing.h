/* A result's algorithm under the plan's traffic, on any graph that has the plan's links. */
#pragma once

#include "controlplane/tools/plan/plan.h"

/* The result that starts from this one, or NULL. */
struct plan_result *routing_follower(const struct plan *plan, const struct plan_result *result);

/* The routes of an idle network, such that a follower can steer them. */
struct routes *routing_start(const struct plan *plan, const struct graph *graph,
                             const struct plan_result *result);

/* The routes once they have adapted, if they do. */
struct routes *routing_settle(const struct plan *plan, const struct graph *graph,
                              const struct plan_result *result);

struct plan_loads routing_carry(const struct plan *plan, const struct graph *graph,
                                const struct routes *routes);

/* Gives the busiest link's utilisation under each of the plan's matrices. */
void routing_carry_each(const struct plan *plan, const struct graph *graph,
                        const struct routes *routes, double *busiest);

/* The busiest link's utilisation under settled routes. */
double routing_busiest(const struct plan *plan, const struct graph *graph,
                       const struct plan_result *result);
