/*
 * The routes of `adaptive`: a pure function of `balanced`'s and a price on each arc (price.h).
 *
 * Each path's share of a pair's traffic is multiplied by e to the minus sum of its prices. Of all
 * routings that load the links as this one does, that is the nearest to `balanced`'s, by relative
 * entropy. Routers need not know each other's weights, and have none to remember.
 *
 * Prices also lift nodes, and links point from higher to lower. A link thus turns round where its
 * old direction has become much the dearer. Routers that know different prices may disagree on
 * that, so each route names the level that it needs, for core/routing/levels.h to arrange.
 */
#pragma once

#include "controlplane/algorithms/algorithm.h"

struct steering_options {
	const float *prices;       /* by arc */
	uint32_t source;           /* one that `base` has routes for, or ROUTES_ALL_SOURCES */
	bool fixed_hops;           /* no link turns round */
	const atomic_bool *cancel; /* optional */
};

/* Whether the routes are an adapting algorithm's, for a graph small enough to be steered. */
bool routes_can_steer(const struct routes *base);

/*
 * A route to a router has all its other neighbours as alternates, of which only those of a lower
 * level are free of loops. Returns NULL only if it was cancelled.
 */
struct routes *routes_steer(const struct graph *graph, const struct routes *base,
                            const struct steering_options *options);
