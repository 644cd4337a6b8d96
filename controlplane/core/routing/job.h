/* A route computation, and its result: the plan of the routes that this router should have. */
#pragma once

#include "common/vec.h"
#include "controlplane/algorithms/algorithm.h"
#include "controlplane/core/routing/snapshot.h"

struct planned_route {
	uint64_t destination;
	enum route_status status;
	uint32_t first_hop; /* in the plan's `hops`; the alternates follow the hops */
	uint32_t hop_count;
	uint32_t alternate_count;
	uint32_t own_weight;
	bool ends_hold;
	uint16_t level; /* this and `lift` as in struct route */
	uint16_t lift;
};

struct planned_hop {
	struct router_hop hop; /* without its address */
	uint16_t level;
};

struct plan {
	uint64_t key; /* this and `digest` are the snapshot's */
	uint64_t digest;
	VEC(struct planned_route) routes; /* by rising destination */
	VEC(struct planned_hop) hops;
	uint32_t arc_count; /* of the graph, without those that are drained */
	bool has_levels;
};

struct route_job {
	struct snapshot snapshot;
	struct route_options options;
	atomic_bool cancelled;
	struct routes *routes; /* once it has run; to run it again only steers them anew */
	float *prices;         /* by arc, under an algorithm that adapts */
	bool fixed_hops;       /* without staging there are no messages to turn a link by */
	struct plan plan;
};

/* Takes over the snapshot. */
struct route_job *route_job_new(const struct router *router, struct snapshot *snapshot, bool quick);

void plan_free(struct plan *plan);
const struct planned_route *plan_find(const struct plan *plan, uint64_t destination);
