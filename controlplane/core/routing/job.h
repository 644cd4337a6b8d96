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
};

struct plan {
	uint64_t digest;                  /* of the snapshot */
	VEC(struct planned_route) routes; /* by rising destination */
	VEC(struct router_hop) hops;      /* without addresses */
};

struct route_job {
	struct snapshot snapshot;
	struct route_options options;
	atomic_bool cancelled;
	struct plan plan;
};

/* Takes over the snapshot. */
struct route_job *route_job_new(const struct router *router, struct snapshot *snapshot, bool quick);

void plan_free(struct plan *plan);
const struct planned_route *plan_find(const struct plan *plan, uint64_t destination);
