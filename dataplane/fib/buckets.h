/*
 * Sharing hash buckets among a group's members by weight, while moving as few as possible.
 *
 * A bucket holds the index of its member. Rounding costs each member less than one bucket, so
 * there are 64 buckets or more for each: that keeps a share within 0.2 points of its weight, and
 * needless movement under 0.8 points.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "dataplane/fib/fib.h"

#define BUCKETS_MAX (64 * FIB_MAX_HOPS)
#define BUCKET_UNOWNED UINT8_MAX

struct bucket_weights {
	uint32_t weight[FIB_MAX_MEMBERS]; /* 0 for a member that gets nothing */
	unsigned n_members;
};

/* How many buckets that many members need: a power of two. */
unsigned buckets_needed(unsigned n_members);

/*
 * Gives each member its share. A bucket stays with its owner if it can, and otherwise prefers the
 * member that `carrier` names for it: the one that carries its flows during a repair.
 */
void buckets_rebalance(uint8_t *owner, const uint8_t *carrier, unsigned n_buckets,
                       const struct bucket_weights *weights);

/*
 * Lets the members that have weight carry the buckets of those that have none. A bucket whose
 * owner has weight goes to its owner. One that is already lent out stays where it is, unless its
 * carrier is over its share and `even_out` is set.
 */
void buckets_repair(uint8_t *carrier, const uint8_t *owner, unsigned n_buckets,
                    const struct bucket_weights *weights, bool even_out);
