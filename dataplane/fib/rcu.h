/*
 * Deferred release of what workers may still be reading, over DPDK's quiescent-state RCU.
 *
 * Retired objects gather in a batch. A poll starts the batch's grace period, and a later one
 * releases it, so the writer does not wait for workers. An object may be retired before it is
 * unlinked, as long as no poll comes between the two.
 */
#pragma once

#include <stdint.h>

#include "common/vec.h"

/* The writer waits for workers rather than let more than this pile up. */
#define RCU_MAX_BACKLOG 65536

struct retired {
	void (*release)(void *owner, uint32_t index, uint32_t size);
	void *owner;
	uint32_t index;
	uint32_t size;
};

struct retired_batch VEC_OF(struct retired);

struct rcu {
	struct rte_rcu_qsbr *readers;
	struct retired_batch gathering;
	struct retired_batch waiting;
	uint64_t token; /* of the waiting batch */
};

void rcu_init(struct rcu *rcu, unsigned max_readers);
void rcu_fini(struct rcu *rcu);
void rcu_retire(struct rcu *rcu, struct retired object);
void rcu_poll(struct rcu *rcu);

/* Call this between changes. It waits only if the backlog is at its limit. */
void rcu_limit_backlog(struct rcu *rcu);
