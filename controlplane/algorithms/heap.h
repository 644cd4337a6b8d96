/* A binary heap of nodes, least (key, tie, node) first. Each node is in it at most once. */
#pragma once

#include "common/alloc.h"

#include <stdbool.h>
#include <stdint.h>

struct heap_entry {
	uint64_t key;
	uint32_t tie;
	uint32_t node;
};

struct heap {
	struct heap_entry *entries; /* from index 1 */
	uint32_t *index;            /* per node; 0 if it is absent */
	uint32_t count;
};

static inline void heap_init(struct heap *heap, uint32_t node_count)
{
	*heap = (struct heap){
		.entries = xcalloc(node_count + 1, sizeof(*heap->entries)),
		.index = xcalloc(node_count, sizeof(*heap->index)),
	};
}

static inline void heap_free(struct heap *heap)
{
	free(heap->entries);
	free(heap->index);
}

/* As one number, so that comparing takes no branch. */
static inline unsigned __int128 heap_rank(struct heap_entry entry)
{
	return (unsigned __int128)entry.key << 64 | (uint64_t)entry.tie << 32 | entry.node;
}

static inline void heap_put(struct heap *heap, uint32_t at, struct heap_entry entry)
{
	heap->entries[at] = entry;
	heap->index[entry.node] = at;
}

/* Adds a node, or moves it forward: its rank must not rise. */
static inline void heap_offer(struct heap *heap, struct heap_entry entry)
{
	uint32_t at = heap->index[entry.node] ?: ++heap->count;

	for (; at > 1 && heap_rank(entry) < heap_rank(heap->entries[at / 2]); at /= 2)
		heap_put(heap, at, heap->entries[at / 2]);
	heap_put(heap, at, entry);
}

static inline struct heap_entry heap_pop(struct heap *heap)
{
	struct heap_entry top = heap->entries[1], last = heap->entries[heap->count--];
	uint32_t at = 1;

	for (uint32_t child = 2; child <= heap->count; child = 2 * at) {
		child += heap_rank(heap->entries[child + 1]) < heap_rank(heap->entries[child]);
		if (heap_rank(last) <= heap_rank(heap->entries[child]))
			break;
		heap_put(heap, at, heap->entries[child]);
		at = child;
	}
	heap_put(heap, at, last);
	heap->index[top.node] = 0;
	return top;
}
