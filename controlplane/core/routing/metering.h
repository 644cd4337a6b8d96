/*
 * Under `adaptive`: turns the measurements of this router's links into its record of load, and the
 * database's records of load into figures for the arcs of a graph.
 *
 * Unlike other records these age. A router repeats its own while it measures; one that is not
 * repeated fades, and with it what it did to the weights.
 */
#pragma once

#include "controlplane/algorithms/adaptive/price.h"
#include "controlplane/core/database/database.h"

struct meter {
	struct gauge gauges[2]; /* of what an interface sends, and what it receives */
	uint64_t sampled_us;    /* 0 for never */
	bool fresh;             /* its prices have yet to follow that sample */
	uint64_t rounds[2];     /* in which each gauge was last on a link of the graph */
};

struct metering {
	VEC(struct meter) meters; /* by interface */
	uint64_t round;           /* counts the times that prices have followed samples */
	bool fresh;
};

void metering_free(struct metering *metering);

/* These forget the measurements of one interface or of all, and withdraw what was announced. */
void metering_forget(struct router *router, uint16_t interface);
void metering_stop(struct router *router);

/* Adjusts the prices of the links that were sampled, and announces what has changed. */
void metering_run(struct router *router, const struct graph *graph);

/* Free the result. `until_us` gets when it will change by age alone, or TIME_NEVER. */
struct arc_loads metering_read(const struct router *router, const struct graph *graph,
                               uint64_t *until_us);
