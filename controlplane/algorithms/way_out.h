/*
 * What a router says of its exit to a prefix: how much it is wanted, and what it can carry. A
 * zeroed one is plain: as wanted as any, free, and without limit.
 */
#pragma once

#include "common/rng.h"

#include <stdbool.h>
#include <stdint.h>

#define WAY_OUT_GATEWAYS_MAX 8

/* The metric of an exit that draws traffic only where there is no other, not even a drained one. */
#define METRIC_LAST_RESORT UINT32_MAX

/* Among which exits a multipath algorithm splits. Of those that a prefix's have, the last counts.
 */
enum exit_scope {
	SCOPE_AUTO,    /* the nearest if there is a crowd of them, and otherwise all */
	SCOPE_NEAREST, /* so that flows keep their end in any topology; see nearest.c */
	SCOPE_ALL,
};

/* With fewer exits of one metric, there are no two for a flow to move between when a third goes. */
#define EXIT_CROWD 3

/* Where a flow ends, as far as Braid can tell. */
struct way_out_gateway {
	uint64_t bandwidth;
	uint32_t name; /* never 0 */
};

struct way_out {
	uint64_t bandwidth; /* 0 for no limit */
	uint32_t cost;      /* 0 for inverse bandwidth */
	uint32_t metric;
	bool drained;
	uint8_t scope;         /* enum exit_scope */
	uint8_t gateway_count; /* with none, the router itself counts as the end */
	struct way_out_gateway gateways[WAY_OUT_GATEWAYS_MAX];
};

/* Of the exits to one prefix, only those of the lowest rank carry traffic. */
static inline uint64_t exit_rank(uint32_t metric, bool drained)
{
	return metric == METRIC_LAST_RESORT ? UINT64_MAX : (uint64_t)drained << 32 | metric;
}

static inline uint64_t way_out_rank(const struct way_out *way)
{
	return exit_rank(way->metric, way->drained);
}

/* The same on every router, and 0 for a plain one. */
static inline uint64_t way_out_hash(const struct way_out *way)
{
	uint64_t hash = (uint64_t)way->metric << 32 | way->cost;

	if (!hash && !way->bandwidth && !way->drained && !way->scope && !way->gateway_count)
		return 0;
	hash = mix64(mix64(hash + 1) + (way->bandwidth << 3 | way->scope << 1 | way->drained));
	for (unsigned i = 0; i < way->gateway_count; i++)
		hash = mix64(mix64(hash + way->gateways[i].name) + way->gateways[i].bandwidth);
	return hash | 1;
}
