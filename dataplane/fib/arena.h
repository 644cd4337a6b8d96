/*
 * An allocator of whole cache lines on one NUMA node, for the objects that workers read. A block
 * is named by the index of its first line, which is small enough to share a word with flags.
 *
 * Withdrawals and repairs copy before they free, and must not fail. So half of the address space
 * is held back for them: additions ask arena_has_room() first, and nothing else does.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "dataplane/fib/rcu.h"

#define ARENA_LINE 64
#define ARENA_MAX_BLOCK 164 /* lines */

struct arena {
	char *base;
	struct rcu *rcu;
	uint32_t capacity;                  /* lines */
	uint32_t untouched;                 /* the first line that was never handed out */
	uint32_t free[ARENA_MAX_BLOCK + 1]; /* a list for each size, ended by line 0 */
};

/* Returns 0 or -ENOMEM. */
int arena_init(struct arena *arena, uint32_t capacity, int numa_node, struct rcu *rcu);
void arena_fini(struct arena *arena);
bool arena_has_room(const struct arena *arena, uint32_t lines);
uint32_t arena_alloc(struct arena *arena, uint32_t lines);

/* Frees a block once no worker can be reading it. */
void arena_retire(struct arena *arena, uint32_t block, uint32_t lines);

static inline void *arena_at(const struct arena *arena, uint32_t block)
{
	return arena->base + (size_t)block * ARENA_LINE;
}

static inline size_t arena_bytes(const struct arena *arena)
{
	return (size_t)arena->untouched * ARENA_LINE;
}
