/*
 * Weighted rendezvous hashing: every entrant draws a time for each bucket, which its weight
 * divides, and the earliest wins. An entrant's draws depend on its name alone, so one that comes or
 * goes takes or leaves its own buckets, and moves no other but for a few corrected ones. All
 * arithmetic is in integers: routers of any make and version must agree on the result.
 */
#pragma once

#include "dataplane/fib/fib.h"

#define RENDEZVOUS_BUCKETS (1U << FIB_PINNED_BITS)

/*
 * Chance leaves a share about half a point off, so some close results are overturned. A change may
 * undo one table's corrections and make the next one's: both together are under 2% of half the
 * buckets. Among more than a few entrants so small a correction is not worth the flows that it
 * moves.
 */
#define RENDEZVOUS_MAX_CORRECTED 20
#define RENDEZVOUS_FEW 8

struct entrant {
	uint64_t name;
	uint64_t weight; /* above 0, and below 2^38 for all of one name */
	uint8_t label;
};

struct contest {
	struct entrant entrants[FIB_MAX_HOPS]; /* in order of their names, which settles ties */
	unsigned count;
};

/* One whose name is already entered adds its weight to that one's. */
void contest_enter(struct contest *contest, struct entrant entrant);

/* Writes the label of each bucket's winner. There must be an entrant. */
void contest_run(const struct contest *contest, uint8_t winners[RENDEZVOUS_BUCKETS]);
