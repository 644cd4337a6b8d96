/* The routing graph that the database describes, in a form that shares nothing with it. */
#pragma once

#include "controlplane/algorithms/graph.h"
#include "controlplane/core/state.h"

struct snapshot {
	struct graph *graph;
	uint64_t *destinations; /* the name of each of the graph's, in rising order */
	struct algorithm_choice choice;
	uint64_t key;    /* equal at two routers just when all the above is */
	uint64_t digest; /* the same for `settled` messages, which may leave out the choice */
};

/* The table of prefixes and the algorithm in force must be up to date. */
struct snapshot snapshot_take(struct router *router);
void snapshot_free(struct snapshot *snapshot);
