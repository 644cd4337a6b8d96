/*
 * The planner: every algorithm on one network and its traffic, beside the bounds that no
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
#include "controlplane/tools/plan/outage.h"
#include "controlplane/tools/topology/demands.h"

#define PLAN_MAX_ROUTERS 1500U
#define PLAN_MAX_LINKS 10000U
#define PLAN_MAX_GROUPS 10000U
#define PLAN_ALL_FAILURES UINT32_MAX
#define PLAN_AUTO_FAILURES (UINT32_MAX - 1)
#define PLAN_PERCENTILES 101
#define PLAN_ADAPTING_SECONDS 60
#define PLAN_GRAVITY_UTILISATION 0.8 /* of spf's busiest link, under any made-up traffic */
#define PLAN_FULL 1.000001           /* beyond this utilisation, a link is overloaded */
#define PLAN_DEMANDS_LISTED 10

struct plan_options {
	const struct demands *demands;     /* NULL for made-up traffic */
	double scale;                      /* of all traffic; 0 is 1 */
	uint64_t seed;                     /* of made-up traffic */
	const char *const *fail;           /* optional: names to fail at once, then NULL */
	const char *link;                  /* optional: the name of a link to explain */
	const struct algorithm *algorithm; /* to explain; NULL for the recommended one */
	uint32_t failures;                 /* to try in turn, the likeliest to be worst first */
	uint32_t hop_limit;                /* 0 is auto */
	bool force_optimum;
};

struct plan_matrix {
	const char *kind;
	double *rates; /* in bit/s, between connected routers only */
};

/* The largest of some demands, and what all of them come to. */
struct plan_demands {
	struct demand largest[PLAN_DEMANDS_LISTED];
	size_t count;
	double total;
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

/* The busiest link under one matrix. */
struct plan_score {
	double busiest, after_failure;
};

/* One failure under one algorithm, once the routers have recomputed their routes. */
struct plan_trial {
	uint32_t failure;
	double busiest, unrouted;
	struct routes *routes; /* NULL if there was no room to keep them */
};

/* A link at its fullest. */
struct plan_case {
	double utilisation;
	uint32_t direction;
	const struct plan_trial *trial; /* NULL if no failure adds to its load */
};

/* One way, in seconds. A pair's delay is the mean over its paths. */
struct plan_latency {
	double mean, added; /* weighted by traffic; added to that under spf */
	double most_added;  /* of any pair that has traffic, which is: */
	uint32_t from, to;
};

struct plan_result {
	const struct algorithm *algorithm;
	struct plan_result *base; /* of one that adapts: the result that it starts from */
	struct routes *routes;
	struct plan_loads loads;
	double busiest_intact;                         /* before the named failures */
	double convergence[PLAN_ADAPTING_SECONDS + 1]; /* with a base: the busiest link by second */
	struct plan_score *scores;                     /* by matrix */
	uint32_t adapting_seconds;                     /* under the matrices after the first */
	uint32_t unadapted;                            /* matrices that have the base's score */
	double pair_bandwidth;                         /* the mean, in bit/s */
	double pair_vs_spf;
	struct plan_spread pair_vs_max_flow;
	struct plan_spread stretch; /* hops over spf's */
	struct plan_latency latency;
	VEC(struct plan_trial) trials;
	uint32_t worst_failure; /* GRAPH_NONE if none was tried */
	struct plan_loads failure_loads;
	struct plan_case *cases; /* by link */
};

/* A link's worst case, and who sends what over it then. */
struct plan_crossing {
	uint32_t link;
	bool asked, known; /* whether the operator named the link, and `demands` were worked out */
	struct plan_demands demands;
};

/* The link whose doubling gains most. */
struct plan_upgrade {
	uint32_t link; /* GRAPH_NONE if none clearly gains */
	uint32_t tried;
	bool for_failure; /* the gain is that after the worst failure */
	struct plan_score score;
	bool sampled; /* so its `after_failure` may be too low */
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
	struct plan_options options;
	struct graph *whole, *graph; /* before and after the named failures */
	struct outages failed;
	uint32_t parts; /* of the whole */
	bool made_up;
	VEC(struct plan_matrix) matrices;
	double *traffic; /* the first of them, which the figures are for unless they say otherwise
	                  */
	double total_traffic, stranded_traffic;
	struct plan_demands cut_off; /* by the named failures */
	struct optimum optimum;
	double mean_max_flow;
	size_t connected_pairs, max_flow_pairs;
	struct outages failures; /* failure l is that of link l; the shared-risk groups follow */
	uint32_t failures_possible, failures_tried; /* the fewest under any algorithm */
	uint32_t bridges;                           /* links whose failure cuts routers off */
	uint32_t worst_cut; /* the failure that cuts off most traffic, if that is not 0: */
	double worst_cut_traffic;
	struct plan_broadcast broadcast;
	VEC(struct plan_result) results; /* spf is the first */
	const struct plan_result *recommended, *explained;
	struct outages asked;
	VEC(struct plan_crossing) crossings; /* under `explained`: asked first, then the fullest */
	struct plan_upgrade upgrade;         /* under `explained` */
};

/* The plan borrows the topology and what the options point to. Release it only on success. */
int plan_make(struct plan *plan, const struct topology *topology,
              const struct plan_options *options, struct error *err);
void plan_release(struct plan *plan);

/* The busiest link's load over that of the best routing found; 0 if there is none, or if the
 * result leaves traffic out. */
double plan_vs_optimum(const struct plan *plan, const struct plan_result *result);

/* Whether a failure that was not tried could be worse than the worst one found. */
static inline bool plan_is_sampled(const struct plan *plan)
{
	return plan->failures_tried < plan->failures_possible;
}

static inline size_t plan_pair_count(const struct plan *plan)
{
	return (size_t)plan->graph->router_count * plan->graph->router_count;
}

/* How often something that costs routers times links fits into a budget; `least` at least. */
static inline uint32_t plan_afford(const struct plan *plan, uint32_t budget, uint32_t least)
{
	return MAX(budget / (plan->graph->router_count * plan->graph->links.count), least);
}

static inline uint32_t plan_link_count(const struct plan *plan)
{
	return plan->graph->links.count;
}

/* The end that a direction leaves; `direction ^ 1` gives the one it reaches. */
static inline const struct graph_end *plan_end(const struct plan *plan, uint32_t direction)
{
	return &plan->whole->links.items[direction / 2].ends[direction % 2];
}

static inline double plan_utilisation(const struct plan *plan, const struct plan_loads *loads,
                                      uint32_t direction)
{
	return loads->by_direction[direction] / (double)plan_end(plan, direction)->capacity;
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
