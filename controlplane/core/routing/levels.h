/*
 * Lets a link turn round under `adaptive` without a loop, however routers differ on the prices.
 *
 * Towards each other router, a router is at a level, and forwards only to neighbours that it
 * reckons lower. It starts at the plan's, and asks for the lift that its steered route needs. A
 * neighbour grants that once it has stopped forwarding to it, or is higher still; only when all
 * have may it rise. So each is always reckoned at least as high as it is, and levels fall along
 * every path. To sink needs no leave. This is the loop-free invariant of Vutukury and
 * Garcia-Luna-Aceves.
 *
 * Lifts, wishes and grants ride in `settled` messages, and cost nothing while no link turns. They
 * start from 0 with each new graph, which staging then reaches in its own loop-free order.
 */
#pragma once

#include "controlplane/core/routing/claims.h"
#include "controlplane/core/routing/job.h"

/* For one route, above the plan's level. */
struct lift {
	uint16_t held;
	uint16_t wished;
};

struct levels {
	size_t route_count;      /* doubts outlast a plan without levels */
	size_t count;            /* of routes; 0 if the plan has no levels */
	struct lift *lifts;      /* this router's */
	GHashTable *peers;       /* by router id */
	uint64_t sequence;       /* of the wishes; a grant counts if it names the latest */
	uint64_t first_sequence; /* for this graph */
	bool news;               /* the neighbours have to be told */
};

void levels_init(struct levels *levels, uint64_t instance);
void levels_free(struct levels *levels);

/* Turns to the plan for a new graph. */
void levels_begin(struct levels *levels, const struct plan *old, const struct plan *plan);

/* Whether a hop of the plan's route at `index` is free of loops now. */
bool levels_permit(const struct levels *levels, const struct plan *plan, size_t index,
                   const struct planned_hop *hop);

/*
 * Takes in what the neighbours have claimed, and what the plan and the installed routes need.
 * Returns whether other hops may be permitted now. Install those before anybody is told.
 */
bool levels_review(const struct router *router, struct levels *levels, const struct plan *plan,
                   const struct claims *claims, const struct own_claim *own);

/* The most that levels_write() writes. */
size_t levels_size_max(const struct levels *levels);

/* Writes what follows the bits in a claim for this neighbour. */
void levels_write(const struct levels *levels, uint32_t neighbor, struct writer *out);
