/*
 * The stages after inspection. Both builds of the path include this, so that each compiles it for
 * its own instruction set and once for each family, and both define the three functions below.
 */
#pragma once

#include "dataplane/forward/burst.h"

/* Which of `packets` have `bit` set in their trie entry. */
static inline uint64_t entries_with(const struct burst *burst, uint64_t packets, uint32_t bit);

/* Which of `packets` leave by `exit`. */
static inline uint64_t leaving_by(const struct burst *burst, uint64_t packets, union fib_exit exit);

/* Turns the trie entries of `packets` into targets. It may spoil the entries of the others. */
static inline void leaves_to_targets(struct burst *burst, uint64_t packets, uint32_t by_default);

/* Evaluates `action` for each `index` in a mask, by plain counting where the mask has no gaps. */
#define FOR_PACKETS(index, packets, action)                                                        \
	do {                                                                                       \
		size_t count_ = __builtin_popcountll(packets);                                     \
		if ((packets) & ((packets) + 1)) {                                                 \
			mask_foreach(index, packets)                                               \
				(action);                                                          \
			break;                                                                     \
		}                                                                                  \
		_Pragma("GCC unroll 4") for (size_t(index) = 0; (index) < count_;                  \
		                             (index)++)(action);                                   \
	} while (0)

/*
 * In a large trie, starts to fetch what the next step will read, under the misses of the other
 * packets. For a leaf that is the first node, which spares a branch. Few IPv4 nodes are dense.
 */
static __rte_always_inline uint32_t reach(struct burst *burst, size_t index, const uint32_t *entry,
                                          const uint32_t *nodes, enum fib_family family, bool large)
{
	uint32_t reached = burst->entry[index] = trie_load(entry);
	uint32_t node = reached & -(reached / TRIE_NODE);

	if (large && family == FIB_IPV6) {
		const uint8_t *address = burst->frame[index] + destination_offset(family);
		uint32_t if_dense = node / TRIE_SPARSE % 2 - 1;

		__builtin_prefetch(trie_node(nodes, node) + (address[trie_byte(node)] & if_dense));
	} else if (large) {
		__builtin_prefetch(trie_node(nodes, node));
	}
	return reached;
}

/*
 * Takes each packet one node further down, and returns whether any has further to go. The two kinds
 * of node go apart, to spare a random branch.
 */
static __rte_always_inline bool descend(struct burst *burst, const uint32_t *nodes,
                                        uint64_t packets, enum fib_family family, bool large)
{
	uint64_t sparse = entries_with(burst, packets, TRIE_SPARSE);
	unsigned offset = destination_offset(family);
	bool deep = large && family == FIB_IPV6;
	uint32_t all = 0;

	mask_foreach(i, packets & ~sparse)
		all |= reach(burst, i,
		             trie_dense_entry(nodes, burst->entry[i], burst->frame[i] + offset),
		             nodes, family, deep);
	FOR_PACKETS(i, sparse,
	            all |=
	            reach(burst, i,
	                  trie_sparse_entry(nodes, burst->entry[i], burst->frame[i] + offset),
	                  nodes, family, deep));
	return all & TRIE_NODE;
}

static __rte_always_inline void walk(struct burst *burst, uint64_t packets, const struct trie *trie,
                                     enum fib_family family, bool large)
{
	const uint32_t *root = trie->root;
	const uint32_t *nodes = trie->nodes;

	FOR_PACKETS(i, packets, reach(burst, i, &root[burst->root[i]], nodes, family, large));
	do
		packets = entries_with(burst, packets, TRIE_NODE);
	while (packets && descend(burst, nodes, packets, family, large));
}

/* Leaves each packet's leaf in `entry`, and returns the default route's target. */
static __rte_always_inline uint32_t look_up(struct burst *burst, uint64_t packets,
                                            const struct trie *trie, enum fib_family family)
{
	uint64_t default_route;

	do {
		default_route = trie_default_route(trie);
		if (trie_is_large(trie))
			walk(burst, packets, trie, family, true);
		else
			walk(burst, packets, trie, family, false);
	} while (unlikely(default_route != trie_default_route(trie)));
	return (uint32_t)default_route;
}

static __rte_always_inline void pick_path(struct burst *burst, size_t index,
                                          const fib_table_handle *tables)
{
	const struct fib_path *path =
		fib_pick_path(tables, burst->entry[index], burst->hash[index]);

	burst->path[index] = path;
	burst->exit[index] = path->exit.word;
}

static __rte_always_inline void find_paths(struct burst *burst, const struct fib_replica *replica,
                                           enum fib_family family)
{
	const fib_table_handle *tables = replica->tables;
	uint64_t packets = burst->admitted[family];

	if (!packets)
		return;
	leaves_to_targets(burst, packets, look_up(burst, packets, &replica->trie[family], family));
	FOR_PACKETS(i, packets, pick_path(burst, i, tables));
}

/* What has been put in one queue so far. It stays in registers. */
struct batch {
	struct rte_mbuf **tail;
	uint32_t bytes;
	uint32_t plain_length;
};

static __rte_always_inline void rewrite(struct forwarder *forwarder, struct batch *batch,
                                        uint64_t packets, enum fib_family family, bool tagged)
{
	struct burst *burst = &forwarder->burst;
	struct rte_mbuf *const *mbufs = burst->packets;

	mask_foreach(i, packets & burst->admitted[family]) {
		const struct fib_path *path = burst->path[i];
		struct rte_mbuf *packet = mbufs[i];
		uint32_t length = burst->length[i];

		if (likely(length <= batch->plain_length &&
		           (!tagged || packet->data_off >= VLAN_TAG)))
			rewrite_frame(burst->frame[i], path, family, tagged);
		else if (!(length = rewrite_irregular(forwarder, i, family)))
			continue;
		*batch->tail++ = packet;
		batch->bytes += length;
	}
}

/* Rewrites and queues packets that leave by one interface. Returns those that now have a tag. */
static __rte_always_inline uint64_t send_together(struct forwarder *forwarder, uint64_t packets,
                                                  union fib_exit exit)
{
	unsigned port = exit.egress % FIB_MAX_PORTS;
	unsigned interface = exit.egress / FIB_MAX_PORTS;
	struct fib_traffic *sent = &forwarder->counters.tx[interface];
	struct forward_queue *queue = &forwarder->output.ports[port];
	struct rte_mbuf **start = &queue->packets[queue->count];
	struct batch batch = {start, 0, exit.plain_length};

	if (exit.tagged) {
		rewrite(forwarder, &batch, packets, FIB_IPV4, true);
		rewrite(forwarder, &batch, packets, FIB_IPV6, true);
	} else {
		rewrite(forwarder, &batch, packets, FIB_IPV4, false);
		rewrite(forwarder, &batch, packets, FIB_IPV6, false);
	}
	queue->count += batch.tail - start;
	forwarder->output.pending_ports |= (uint64_t)(batch.tail != start) << port;
	count_traffic(sent, batch.tail - start, batch.bytes);
	if (unlikely(sampler_is_due(&forwarder->sampler.paces[interface], sent->bytes)))
		sample_packets(forwarder, packets, interface, batch.bytes);
	return exit.tagged ? packets : 0;
}

/* Moves the start of each packet to where its new header begins. */
static __rte_always_inline void grow_packets(struct burst *burst, uint64_t packets, int bytes)
{
	struct rte_mbuf *const *mbufs = burst->packets;

	mask_foreach(i, packets) {
		struct rte_mbuf *packet = mbufs[i];

		packet->data_off -= bytes;
		packet->data_len += bytes;
		packet->pkt_len += bytes;
	}
}

/*
 * The counters of groups' members are exact while bursts are short. Of a long one, every 16th
 * packet counts for 16, from a start that rotates so that no pattern of traffic is missed.
 */
static __rte_always_inline void count_paths(struct forwarder *forwarder, uint64_t packets,
                                            size_t count)
{
	const struct burst *burst = &forwarder->burst;
	uint32_t weight = 1;

	if (count > 16) {
		packets &= UINT64_C(0x0001000100010001) << forwarder->sample_offset++ % 16;
		weight = 16;
	}
	mask_foreach(i, packets)
		count_traffic(&forwarder->reader.paths[burst->path[i]->counter], weight,
		              weight * burst->length[i]);
}

static __rte_always_inline void route_burst(struct forwarder *forwarder, size_t count)
{
	struct burst *burst = &forwarder->burst;
	uint64_t tagged = 0;

	find_paths(burst, forwarder->reader.replica, FIB_IPV4);
	find_paths(burst, forwarder->reader.replica, FIB_IPV6);
	for (uint64_t left = all_admitted(burst), together; left; left &= ~together) {
		union fib_exit exit = {.word = burst->exit[__builtin_ctzll(left)]};

		together = leaving_by(burst, left, exit);
		if (unlikely(exit.word == FIB_EXIT_FORK)) {
			pass_forks(forwarder, together);
			together = 0;
			continue;
		}
		tagged |= send_together(forwarder, together, exit);
	}
	tagged &= ~burst->irregular;
	grow_packets(burst, tagged & ~burst->tagged, VLAN_TAG);
	grow_packets(burst, burst->tagged & ~tagged, -VLAN_TAG);
	count_paths(forwarder, all_admitted(burst), count);
}
