/* The routing graph that the database describes, in a form that shares nothing with it. */
#pragma once

#include "controlplane/algorithms/graph.h"
#include "controlplane/core/router.h"

struct snapshot {
	struct graph *graph;
	uint64_t *destinations; /* the name of each of the graph's, in rising order */
	uint64_t digest;        /* equal at two routers just when all the rest is */
};

/* The table of prefixes must be up to date. */
struct snapshot snapshot_take(struct router *router);
void snapshot_free(struct snapshot *snapshot);
