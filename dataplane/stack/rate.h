/*
 * Rate limits in two tiers: one for a kind of packet, and a smaller share of it for each peer. Each
 * is a token bucket kept as a single time, at which the bucket will be full again.
 */
#pragma once

#include "common/clock.h"
#include "common/util.h"

#include <stdbool.h>

struct rate {
	uint32_t per_second; /* a peer gets a quarter */
	uint32_t burst;      /* a peer gets half */
};

/* Takes a token from both buckets or from neither. */
static inline bool rate_admit(struct rate rate, uint64_t *all_due_us, uint64_t *peer_due_us,
                              uint64_t now_us)
{
	uint64_t interval_us = SECOND_US / rate.per_second;
	uint64_t all_us = MAX(*all_due_us, now_us) + interval_us;
	uint64_t peer_us = MAX(*peer_due_us, now_us) + 4 * interval_us;

	if (all_us - now_us > rate.burst * interval_us ||
	    peer_us - now_us > rate.burst / 2 * (4 * interval_us))
		return false;
	*all_due_us = all_us;
	*peer_due_us = peer_us;
	return true;
}
