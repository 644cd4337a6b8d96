/* The formulas of the scale-free paper. docs/internals/methods/scale-free.md explains them. */
#pragma once

#include <stdint.h>

#define TTL_LEVELS_MAX 8

/* S_1, S_2 and so on. The last level always reaches everyone, and has the TTL 255. */
struct ttl_schedule {
	uint8_t ttls[TTL_LEVELS_MAX];
	unsigned levels;
};

/* Hazy-sighted: S_i = 2^i, until that covers `depth` hops. */
struct ttl_schedule ttl_schedule_hazy(uint32_t depth);

/* Equations 10 and 11, for an origin with `degree` neighbours. */
struct ttl_schedule ttl_schedule_scale_free(uint32_t routers, double mean_degree, uint32_t degree);

/*
 * Equations 7 and 8: the share of links that can be removed before a network with power-law
 * degrees falls apart. The least useful probability of forwarding is one minus this.
 */
double percolation_removable_share(double gamma, double least_degree, double greatest_degree);
