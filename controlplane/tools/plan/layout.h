/* Where to draw each node: where the topology says, as far as it does. */
#pragma once

#include "controlplane/tools/plan/plan.h"

struct layout_point {
	double x, y; /* east and north, at any scale */
};

/* Returns a point for each node of the plan's graph, to free(). */
struct layout_point *layout_nodes(const struct plan *plan);
