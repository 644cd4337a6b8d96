/*
 * A binary heap of nodes, least (key, tie, node) first. It has no decrease-key: users push a node
 * again, and skip the stale entry when it comes up.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct heap_entry {
	uint64_t key;
	uint32_t tie;
	uint32_t node;
};

struct heap {
	struct heap_entry *entries; /* the user provides room for all pushes */
	uint32_t count;
};

static inline bool heap_precedes(struct heap_entry a, struct heap_entry b)
{
	if (a.key != b.key)
		return a.key < b.key;
	return a.tie != b.tie ? a.tie < b.tie : a.node < b.node;
}

static inline void heap_push(struct heap *heap, struct heap_entry entry)
{
	uint32_t at = heap->count++;

	for (; at > 0 && heap_precedes(entry, heap->entries[(at - 1) / 2]); at = (at - 1) / 2)
		heap->entries[at] = heap->entries[(at - 1) / 2];
	heap->entries[at] = entry;
}

static inline struct heap_entry heap_pop(struct heap *heap)
{
	struct heap_entry top = heap->entries[0], last = heap->entries[--heap->count];
	uint32_t at = 0;

	for (uint32_t child = 1; child < heap->count; child = 2 * at + 1) {
		if (child + 1 < heap->count &&
		    heap_precedes(heap->entries[child + 1], heap->entries[child]))
			child++;
		if (!heap_precedes(heap->entries[child], last))
			break;
		heap->entries[at] = heap->entries[child];
		at = child;
	}
	heap->entries[at] = last;
	return top;
}
