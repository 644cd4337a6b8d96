/*
 * Longest-prefix match for either family, with one writer and readers that never wait.
 *
 * The first 24 bits of an address index a flat root. Each entry is a 32-bit word: a leaf, or a
 * node that looks at more of the address.
 *
 *   leaf    0 0 | prefix length: 8 | target: 22
 *   dense   1 0 | block: 26 | byte: 4       256 entries, indexed by that byte of the address
 *   sparse  1 1 | block: 26 | byte: 4       one cache line: up to four rules and a fallback
 *
 * A sparse node takes in four bytes of the address for one cache miss. It turns dense on its fifth
 * rule, at the first byte where the rules differ, so shared bytes cost no levels of their own.
 *
 * Every prefix is pushed down to the leaves that it covers, so a lookup never backtracks. A leaf
 * keeps its prefix's length, so that the writer can tell which leaves a new prefix beats. Entries
 * change in one store, and a sparse node is copied when its rules change. The default route is
 * kept apart, or it would fill the whole root.
 */
#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "dataplane/fib/arena.h"
#include "dataplane/fib/key.h"

#define TRIE_ROOT_BITS 24
#define TRIE_RULES 4
#define TRIE_BYTE_BITS 4
#define TRIE_TARGET_BITS 22
#define TRIE_BLOCK_BITS 26
#define TRIE_NODE (UINT32_C(1) << 31)
#define TRIE_SPARSE (UINT32_C(1) << 30)
#define TRIE_NO_TARGET 0

/* Rules are longest first. They compare the four bytes from the node's own on, as those lie. */
struct trie_sparse {
	uint32_t mask[TRIE_RULES];
	uint32_t bits[TRIE_RULES];
	uint32_t entry[TRIE_RULES + 1]; /* the last is the fallback */
	uint32_t n_rules;               /* the rest repeat the last */
} __attribute__((aligned(ARENA_LINE)));

struct trie {
	uint32_t *root;
	const uint32_t *nodes;
	bool large; /* it has outgrown the nearer caches, so prefetching pays */

	/*
	 * The default route's target, below a count of its changes. A reader that sees the same
	 * value before and after its lookups has not mixed two states of the table.
	 */
	uint64_t default_route;

	struct arena arena __attribute__((aligned(ARENA_LINE))); /* apart from what readers use */
};

/* Returns 0 or -ENOMEM; call trie_fini() either way. */
int trie_init(struct trie *trie, uint32_t max_prefixes, int numa_node, struct rcu *rcu);
void trie_fini(struct trie *trie);

/* Whether one more prefix may be added. Changing and removing always work. */
bool trie_has_room(const struct trie *trie);

/* Adds a prefix or changes its target. */
void trie_set(struct trie *trie, struct key prefix, uint32_t target);

/* Removes a prefix, given the longest one that remains above it (length 0 if none does). */
void trie_remove(struct trie *trie, struct key prefix, unsigned cover_length,
                 uint32_t cover_target);

/* Tells it how many prefixes it has, which it cannot see. */
void trie_note_size(struct trie *trie, uint32_t n_prefixes);

size_t trie_bytes(const struct trie *trie);

/* For readers. The packets of a burst take these steps side by side. */

static inline uint32_t trie_load(const uint32_t *entry)
{
	return __atomic_load_n(entry, __ATOMIC_ACQUIRE);
}

static inline uint64_t trie_default_route(const struct trie *trie)
{
	return __atomic_load_n(&trie->default_route, __ATOMIC_ACQUIRE);
}

static inline bool trie_is_large(const struct trie *trie)
{
	return __atomic_load_n(&trie->large, __ATOMIC_RELAXED);
}

static inline uint32_t trie_target(uint32_t leaf)
{
	return leaf & ((UINT32_C(1) << TRIE_TARGET_BITS) - 1);
}

static inline size_t trie_byte(uint32_t node)
{
	return node & ((1U << TRIE_BYTE_BITS) - 1);
}

/* A line has 16 words, so the block, left where it is in the entry, counts words. */
static inline const uint32_t *trie_node(const uint32_t *nodes, uint32_t node)
{
	return nodes + (node & ((1U << TRIE_BLOCK_BITS) - 1) << TRIE_BYTE_BITS);
}

static inline uint32_t trie_root_index(const uint8_t *address)
{
	uint32_t first;

	memcpy(&first, address, sizeof(first));
	return be32toh(first) >> (32 - TRIE_ROOT_BITS);
}

/* The next entry below a dense node. */
static inline const uint32_t *trie_dense_entry(const uint32_t *nodes, uint32_t node,
                                               const uint8_t *address)
{
	return &trie_node(nodes, node)[address[trie_byte(node)]];
}

/* The next entry below a sparse node. Reads, and ignores, up to three bytes beyond the address. */
static inline const uint32_t *trie_sparse_entry(const uint32_t *nodes, uint32_t node,
                                                const uint8_t *address)
{
	const struct trie_sparse *rules = (const struct trie_sparse *)trie_node(nodes, node);
	unsigned matches = 1U << TRIE_RULES;
	uint32_t window;

	memcpy(&window, address + trie_byte(node), sizeof(window));
#ifdef __SSE2__
	__m128i masked = _mm_set1_epi32((int)window) & *(const __m128i *)rules->mask;
	matches |= _mm_movemask_ps((__m128)_mm_cmpeq_epi32(masked, *(const __m128i *)rules->bits));
#else
	for (unsigned i = 0; i < TRIE_RULES; i++)
		matches |= (unsigned)((window & rules->mask[i]) == rules->bits[i]) << i;
#endif
	return rules->entry + (size_t)(unsigned)__builtin_ctz(matches);
}

/* All the remaining steps, for one address. */
static inline uint32_t trie_leaf_below(const uint32_t *nodes, uint32_t entry,
                                       const uint8_t *address)
{
	while (entry & TRIE_NODE)
		entry = trie_load(entry & TRIE_SPARSE ? trie_sparse_entry(nodes, entry, address)
		                                      : trie_dense_entry(nodes, entry, address));
	return entry;
}
