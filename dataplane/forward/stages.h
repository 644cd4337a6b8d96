/*
 * The lookup and emit stages. Both builds of the path include this, so that each compiles it for
 * its own instruction set and once for each family, and both define the two functions below.
 */
#pragma once

#include "dataplane/forward/burst.h"

/* Which of `packets` have `bit` set in their trie entry. */
static inline uint64_t entries_with(const struct burst *burst, uint64_t packets, uint32_t bit);

/* As trie_sparse_match(). */
static inline const uint32_t *match_sparse(const struct trie_sparse *node, uint64_t half);

/* Takes each packet one node further down. The two kinds go apart, to spare a random branch. */
static __rte_always_inline void descend(struct burst *burst, const char *nodes, uint64_t packets,
                                        enum fib_family family)
{
	uint64_t sparse = entries_with(burst, packets, TRIE_SPARSE);
	unsigned offset = destination_offset(family);

	mask_foreach(i, packets) {
		burst->line[i] = trie_node_line(nodes, burst->entry[i], burst->frame[i] + offset);
		rte_prefetch0(burst->line[i]);
	}
	mask_foreach(i, packets & ~sparse)
		burst->entry[i] = trie_load(burst->line[i]);
	mask_foreach(i, sparse) {
		uint64_t half = trie_half(burst->entry[i], burst->frame[i] + offset);
		burst->entry[i] = trie_load(match_sparse(burst->line[i], half));
	}
}

/* Leaves each packet's leaf in `entry`, and returns the target of the default route. */
static __rte_always_inline uint32_t look_up(struct burst *burst, const struct trie *trie,
                                            enum fib_family family)
{
	const uint32_t *root = trie->root;
	uint64_t default_route;

	do {
		uint64_t packets = burst->routed[family];

		default_route = trie_default_route(trie);
		mask_foreach(i, packets)
			burst->entry[i] = trie_load(&root[burst->root[i]]);
		while ((packets = entries_with(burst, packets, TRIE_NODE)))
			descend(burst, trie->nodes, packets, family);
	} while (unlikely(default_route != trie_default_route(trie)));
	return (uint32_t)default_route;
}

static __rte_always_inline void emit(struct forwarder *forwarder, uint32_t default_target,
                                     enum fib_family family)
{
	const struct fib_table *const *tables = forwarder->reader.replica->tables;
	struct fib_traffic *path_counters = forwarder->reader.paths;
	const struct burst *burst = &forwarder->burst;
	uint64_t ports = 0;

	mask_foreach(i, burst->routed[family]) {
		uint32_t target = trie_target(burst->entry[i]) ?: default_target;
		const struct fib_path *path = fib_pick_path(tables, target, burst->hash[i]);
		uint32_t length = burst->length[i];
		uint8_t *frame = burst->frame[i];

		if (unlikely(length > path->plain_length)) {
			divert_packet(forwarder, i, family, path);
			continue;
		}
		ports |= UINT64_C(1) << path->port;
		send_packet(forwarder, path_counters, burst->packets[i], frame, length, path);
		decrement_ttl(frame + ETH_HEADER, family);
	}
	forwarder->output.pending_ports |= ports;
}

static __rte_always_inline void route_family(struct forwarder *forwarder, enum fib_family family)
{
	const struct trie *trie = &forwarder->reader.replica->trie[family];

	if (forwarder->burst.routed[family])
		emit(forwarder, look_up(&forwarder->burst, trie, family), family);
}
