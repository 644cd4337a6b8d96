/* The part of staging that says which of a planned route's hops may be used by now. */
#pragma once

#include "controlplane/core/routing/staging.h"
#include "controlplane/core/routing/table.h"

enum progress {
	PROGRESS_RELEASED = 1, /* its wait has timed out, so any planned hop will do */
	PROGRESS_DONE = 2,
};

struct safe_hops {
	struct route_draft draft;
	bool complete; /* no living hop is held back */
	bool settled;
};

static inline bool has_unknown_routes(const struct router *router)
{
	return router->kept_routes && router->phase != PHASE_SYNCHRONIZED;
}

/* Otherwise a router is not settled as a destination yet: it may be passing its prefixes on. */
static inline bool prefixes_are_agreed(const struct staging *staging)
{
	return !staging->prefixes || !staging->prefixes_in_doubt;
}

void safe_hops_choose(const struct router *router, const struct staging *staging, size_t index,
                      struct safe_hops *choice);
