/*
 * The planner: every algorithm on one network and one traffic matrix, beside the bounds that no
 * routing can pass. The routes come from the code that the routers run.
 *
 * Links are those of the graph, so each attachment to a segment is one. Link l has the directions
 * 2l, which leaves its first end, and 2l + 1. Unlike arc numbers, these survive a failure.
 * A matrix is indexed [from * routers + to]. Utilisation is load over capacity: 1 is full.
 *
 * Work is bounded by the size of the network and never by the clock, so a plan is repeatable.
 */
#pragma once

#include "controlplane/algorithms/algorithm.h"
#include "controlplane/tools/plan/optimum.h"
#include "controlplane/tools/topology/demands.h"

#define PLAN_MAX_ROUTERS 1500U
#define PLAN_MAX_LINKS 10000U
#define PLAN_ALL_FAILURES UINT32_MAX
#define PLAN_AUTO_FAILURES (UINT32_MAX - 1)
#define PLAN_PERCENTILES 101
#define PLAN_ADAPTING_SECONDS 60
#define PLAN_GRAVITY_UTILISATION 0.8 /* of spf's busiest link */

struct plan_options {
	const struct demands *demands; /* NULL for gravity traffic */
	uint32_t failures;             /* links to fail in turn, the most loaded first */
	uint32_t hop_limit;            /* 0 is auto */
	bool force_optimum;
};

/* The traffic on a network under one set of routes. */
struct plan_loads {
	double *by_direction;       /* bit/s */
	double busiest;             /* utilisation */
	uint32_t busiest_direction; /* GRAPH_NONE if all are idle */
	double unrouted;            /* bit/s */
};

/* A ratio that each connected pair of routers has. */
struct plan_spread {
	double mean;
	double percentiles[PLAN_PERCENTILES];
};

struct plan_result {
	const struct algorithm *algorithm;
	struct plan_result *base; /* of one that adapts: the result that it starts from */
	struct routes *routes;
	struct plan_loads loads;
	double convergence[PLAN_ADAPTING_SECONDS + 1]; /* with a base: the busiest link by second */
	double pair_bandwidth;                         /* the mean, in bit/s */
	double pair_vs_spf;
	struct plan_spread pair_vs_max_flow;
	struct plan_spread stretch; /* hops over spf's */
	uint32_t worst_failure;     /* a link; GRAPH_NONE if none was tried */
	struct plan_loads failure_loads;
};

struct plan_broadcast {
	uint32_t diameter; /* in hops, over all links */
	uint32_t depth;    /* of the deepest tree */
	uint32_t deepest_origin;
	double mean_depth;
	bool spans; /* whether link state reaches every router that traffic can */
};

struct plan {
	const struct topology *topology;
	struct graph *graph;
	uint32_t hop_limit;
	uint32_t parts;
	uint32_t bridges; /* links whose failure cuts routers off */
	uint32_t
		worst_bridge; /* the one that cuts off most traffic, if `bridge_traffic` is not 0 */
	double bridge_traffic;
	bool gravity;
	double *traffic; /* a matrix in bit/s, between connected routers only */
	double total_traffic, stranded_traffic;
	struct optimum optimum;
	double mean_max_flow;
	size_t connected_pairs, max_flow_pairs;
	uint32_t failures_tried;
	struct plan_broadcast broadcast;
	VEC(struct plan_result) results; /* spf is the first */
};

/* The plan borrows the topology. Release it only on success. */
int plan_make(struct plan *plan, const struct topology *topology,
              const struct plan_options *options, struct error *err);
void plan_release(struct plan *plan);

/* Carries the plan's traffic over its graph, or over that graph less a link. */
struct plan_loads plan_carry(const struct plan *plan, const struct graph *graph,
                             const struct routes *routes);

/* The result that starts from this one, or NULL. */
struct plan_result *plan_follower(const struct plan *plan, const struct plan_result *result);

/* The routes of a result that has no base, such that its follower can steer them. */
struct routes *plan_route(const struct plan *plan, const struct graph *graph,
                          const struct plan_result *result);

/* The busiest link's load over that of the best routing found; 0 if there is none, or if the
 * result leaves traffic out. */
double plan_vs_optimum(const struct plan *plan, const struct plan_result *result);

static inline uint32_t plan_link_count(const struct plan *plan)
{
	return plan->graph->links.count;
}

/* The end that a direction leaves; `direction ^ 1` gives the one it reaches. */
static inline const struct graph_end *plan_end(const struct plan *plan, uint32_t direction)
{
	return &plan->graph->links.items[direction / 2].ends[direction % 2];
}

static inline uint32_t plan_direction(const struct graph *graph, uint32_t arc)
{
	const struct graph_arc *it = &graph->arcs[arc];

	return 2 * it->link + (it->from != graph->links.items[it->link].ends[0].node);
}

/* The name of the router or segment that a direction leaves. */
static inline const char *plan_end_name(const struct plan *plan, uint32_t direction)
{
	const struct graph_end *end = plan_end(plan, direction);

	if (graph_is_segment(plan->graph, end->node))
		return plan->topology->links[end->label].name;
	return plan->topology->routers[end->node].name;
}
