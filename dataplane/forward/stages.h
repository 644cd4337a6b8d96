/*
 * The stages after inspection. Both builds of the path include this, so that each compiles it for
 * its own instruction set and once for each family, and both define the two functions below.
 */
#pragma once

#include "dataplane/forward/burst.h"

/* Which of `packets` have `bit` set in their trie entry. */
static inline uint64_t entries_with(const struct burst *burst, uint64_t packets, uint32_t bit);

/* Which of `packets` leave by `egress`. */
static inline uint64_t leaving_by(const struct burst *burst, uint64_t packets, uint16_t egress);

static __rte_always_inline void read_roots(struct burst *burst, size_t count,
                                           const struct trie *trie, enum fib_family family)
{
	const uint32_t *root = trie->root;
	const uint32_t *nodes = trie->nodes;

	/* Few IPv4 packets go on to a node, so its miss is best started under the others' misses.
	 */
	if (family == FIB_IPV4 && trie_is_large(trie)) {
		for (size_t i = 0; i < count; i++) {
			uint32_t entry = burst->entry[i] = trie_load(&root[burst->root[i]]);
			__builtin_prefetch(trie_node(nodes, entry & -(entry / TRIE_NODE)));
		}
		return;
	}
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++)
		burst->entry[i] = trie_load(&root[burst->root[i]]);
}

/* Takes each packet one node further down. The two kinds go apart, to spare a random branch. */
static __rte_always_inline void descend(struct burst *burst, const struct trie *trie,
                                        uint64_t packets, enum fib_family family)
{
	const uint32_t *nodes = trie->nodes;
	uint64_t sparse = entries_with(burst, packets, TRIE_SPARSE);
	unsigned offset = destination_offset(family);

	if (family == FIB_IPV6 && trie_is_large(trie)) {
		mask_foreach(i, sparse)
			__builtin_prefetch(trie_node(nodes, burst->entry[i]));
		mask_foreach(i, packets & ~sparse)
			__builtin_prefetch(
				trie_dense_entry(nodes, burst->entry[i], burst->frame[i] + offset));
	}
	mask_foreach(i, packets & ~sparse)
		burst->entry[i] = trie_load(
			trie_dense_entry(nodes, burst->entry[i], burst->frame[i] + offset));
	mask_foreach(i, sparse)
		burst->entry[i] = trie_load(
			trie_sparse_entry(nodes, burst->entry[i], burst->frame[i] + offset));
}

/* What the leaves in `entry` lead to. */
struct targets {
	const struct fib_table *const *tables;
	uint32_t by_default;
};

/* Leaves each packet's leaf in `entry`. */
static __rte_always_inline struct targets look_up(struct burst *burst, size_t count,
                                                  const struct fib_replica *replica,
                                                  enum fib_family family)
{
	const struct trie *trie = &replica->trie[family];
	uint64_t default_route;

	do {
		uint64_t packets = mask_of_first(count);

		default_route = trie_default_route(trie);
		read_roots(burst, count, trie, family);
		while ((packets = entries_with(burst, packets, TRIE_NODE)))
			descend(burst, trie, packets, family);
	} while (unlikely(default_route != trie_default_route(trie)));
	return (struct targets){replica->tables, (uint32_t)default_route};
}

static __rte_always_inline const struct fib_path *path_of(const struct burst *burst, size_t index,
                                                          struct targets targets)
{
	return fib_pick_path(targets.tables, trie_target(burst->entry[index]) ?: targets.by_default,
	                     burst->hash[index]);
}

/* Returns the packets that it had to leave alone. */
static __rte_always_inline uint64_t rewrite(struct burst *burst, size_t count,
                                            struct targets targets, enum fib_family family)
{
	uint64_t irregular = 0;

#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const struct fib_path *path = path_of(burst, i, targets);
		struct fib_exit exit = path->exit;

		if (unlikely(burst->length[i] > exit.plain_length)) {
			irregular |= UINT64_C(1) << i;
			continue;
		}
		burst->egress[i] = exit.egress;
		rewrite_frame(burst->frame[i], path, family);
	}
	return irregular;
}

/*
 * The counters of groups' members are exact while bursts are short. Of a long one, every 16th
 * packet counts for 16, from a start that rotates so that no pattern of traffic is missed.
 */
static __rte_always_inline void count_paths(struct forwarder *forwarder, const struct burst *burst,
                                            uint64_t packets, struct targets targets)
{
	uint32_t weight = 1;

	if (packets >> 16) {
		packets &= UINT64_C(0x0001000100010001) << forwarder->sample_offset++ % 16;
		weight = 16;
	}
	mask_foreach(i, packets)
		count_traffic(&forwarder->reader.paths[path_of(burst, i, targets)->counter], weight,
		              weight * burst->length[i]);
}

/* An interface at a time, so that its queue's length and its counters stay in registers. */
static __rte_always_inline void enqueue(struct forwarder *forwarder, const struct burst *burst,
                                        uint64_t packets)
{
	struct rte_mbuf *const *mbufs = burst->packets;

	while (packets) {
		uint16_t egress = burst->egress[__builtin_ctzll(packets)];
		struct forward_queue *queue = &forwarder->output.ports[egress % FIB_MAX_PORTS];
		struct rte_mbuf **tail = &queue->packets[queue->count];
		uint64_t together = leaving_by(burst, packets, egress);
		unsigned count = __builtin_popcountll(together);
		uint32_t bytes = 0;

		mask_foreach(i, together) {
			*tail++ = mbufs[i];
			bytes += burst->length[i];
		}
		queue->count += count;
		forwarder->output.pending_ports |= UINT64_C(1) << egress % FIB_MAX_PORTS;
		count_traffic(&forwarder->counters.tx[egress / FIB_MAX_PORTS], count, bytes);
		packets &= ~together;
	}
}

/* The stages want one family's packets with no gaps between them, as most bursts are already. */
static inline struct burst *without_gaps(struct forwarder *forwarder, uint64_t packets)
{
	struct burst *all = &forwarder->received;
	struct burst *some = &forwarder->gathered;
	size_t count = 0;

	if (!(packets & (packets + 1)))
		return all;
	mask_foreach(i, packets) {
		forwarder->gathered_packets[count] = all->packets[i];
		some->frame[count] = all->frame[i];
		some->hash[count] = all->hash[i];
		some->length[count] = all->length[i];
		some->root[count] = all->root[i];
		some->ingress[count++] = all->ingress[i];
	}
	return some;
}

static __rte_always_inline void route_family(struct forwarder *forwarder, enum fib_family family)
{
	size_t count = __builtin_popcountll(forwarder->admitted[family]);

	if (!count)
		return;

	struct burst *burst = without_gaps(forwarder, forwarder->admitted[family]);
	struct targets targets = look_up(burst, count, forwarder->reader.replica, family);
	uint64_t packets = mask_of_first(count);

	mask_foreach(i, rewrite(burst, count, targets, family))
		if (!rewrite_irregular(forwarder, burst, i, path_of(burst, i, targets), family))
			packets &= ~(UINT64_C(1) << i);
	count_paths(forwarder, burst, packets, targets);
	enqueue(forwarder, burst, packets);
}
