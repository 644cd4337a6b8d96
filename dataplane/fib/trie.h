/*
 * Longest-prefix match for either family, with one writer and readers that never wait.
 *
 * The first 24 bits of an address index a flat root. Each entry is a 32-bit word: a leaf, or a
 * node that looks at more of the address.
 *
 *   leaf    0 0 | prefix length: 8 | target: 22
 *   dense   1 0 | byte: 4 | block: 26       256 entries, indexed by that byte of the address
 *   sparse  1 1 | byte: 4 | block: 26       one cache line: up to four rules and a fallback
 *
 * A sparse node costs one cache miss however long its prefixes are. It turns dense on its fifth
 * rule, at the first byte where the rules differ, so shared bytes cost no levels.
 *
 * Every prefix is pushed down to the leaves that it covers, so a lookup never backtracks. A leaf
 * keeps its prefix's length, so that the writer can tell which leaves a new prefix beats. Entries
 * change in one store, and a sparse node is copied when its rules change. The default route is
 * kept apart, or it would fill the whole root.
 */
#pragma once

#include "dataplane/fib/arena.h"
#include "dataplane/fib/key.h"

#define TRIE_ROOT_BITS 24
#define TRIE_RULES 4
#define TRIE_TARGET_BITS 22
#define TRIE_BLOCK_BITS 26
#define TRIE_NODE (UINT32_C(1) << 31)
#define TRIE_SPARSE (UINT32_C(1) << 30)
#define TRIE_NO_TARGET 0

/* Rules are longest first, and all compare the half of the address that holds the node's byte. */
struct trie_sparse {
	uint64_t bits[TRIE_RULES];
	uint32_t entry[TRIE_RULES + 1]; /* the last is the fallback */
	uint8_t ignored[TRIE_RULES];    /* how many low bits do not count */
	uint8_t n_rules;                /* the rest repeat the last */
} __attribute__((aligned(ARENA_LINE)));

struct trie {
	uint32_t *root;
	const char *nodes;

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

size_t trie_bytes(const struct trie *trie);

/* For readers. A burst takes these steps side by side, prefetching between them. */

static inline uint32_t trie_load(const uint32_t *entry)
{
	return __atomic_load_n(entry, __ATOMIC_ACQUIRE);
}

static inline uint64_t trie_default_route(const struct trie *trie)
{
	return __atomic_load_n(&trie->default_route, __ATOMIC_ACQUIRE);
}

static inline uint32_t trie_target(uint32_t leaf)
{
	return leaf & ((UINT32_C(1) << TRIE_TARGET_BITS) - 1);
}

static inline uint32_t trie_block(uint32_t node)
{
	return node & ((UINT32_C(1) << TRIE_BLOCK_BITS) - 1);
}

static inline unsigned trie_byte(uint32_t node)
{
	return node >> TRIE_BLOCK_BITS & 15;
}

static inline uint32_t trie_root_index(const uint8_t *address)
{
	uint32_t first;

	memcpy(&first, address, sizeof(first));
	return be32toh(first) >> (32 - TRIE_ROOT_BITS);
}

/* What to read next: an entry of a dense node, or a whole sparse node. */
static inline const void *trie_node_line(const char *nodes, uint32_t node, const uint8_t *address)
{
	uint32_t index = address[trie_byte(node)] & ((node >> 30 & 1) - 1);

	return nodes + (size_t)trie_block(node) * ARENA_LINE + index * sizeof(uint32_t);
}

/* The half of the address that a sparse node compares. Reads 8 bytes even of an IPv4 address. */
static inline uint64_t trie_half(uint32_t node, const uint8_t *address)
{
	uint64_t half;

	memcpy(&half, address + (trie_byte(node) & 8), sizeof(half));
	return be64toh(half);
}

static inline const uint32_t *trie_sparse_match(const struct trie_sparse *node, uint64_t half)
{
	unsigned matches = 1U << TRIE_RULES;

#pragma GCC unroll 4
	for (unsigned i = 0; i < TRIE_RULES; i++)
		matches |= (unsigned)((half ^ node->bits[i]) >> node->ignored[i] == 0) << i;
	return &node->entry[__builtin_ctz(matches)];
}
