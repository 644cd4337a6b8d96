/*
 * The stages after inspection. Both builds of the path include this, so that each compiles it for
 * its own instruction set and once for each family, and both define the functions declared here.
 */
#pragma once

#include "dataplane/forward/burst.h"

/* Which of `packets` have `bit` set in their word of one of the burst's arrays. */
static inline uint64_t having_bit(const uint32_t *words, uint64_t packets, uint32_t bit);

/* Which of `packets` leave by `exit`. */
static inline uint64_t leaving_by(const struct burst *burst, uint64_t packets, union fib_exit exit);

/* Which of `packets` are longer than their exit's `plain_length`. */
static inline uint64_t not_plain(const struct burst *burst, uint64_t packets);

/* True only if none is, and none leaves with a tag. It is a short cut, and may say no in error. */
static inline bool all_plain_and_untagged(const struct burst *burst);

/* Turns the admitted packets' trie entries into targets, given each family's default. */
static inline void leaves_to_targets(struct burst *burst, uint32_t ipv4, uint32_t ipv6);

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
	uint64_t sparse = having_bit(burst->entry, packets, TRIE_SPARSE);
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
		packets = having_bit(burst->entry, packets, TRIE_NODE);
	while (packets && descend(burst, nodes, packets, family, large));
}

/* Leaves each packet's leaf in `entry`, and returns the default route's target. */
static __rte_always_inline uint32_t look_up(struct burst *burst, const struct fib_replica *replica,
                                            enum fib_family family)
{
	const struct trie *trie = &replica->trie[family];
	uint64_t packets = burst->admitted[family];
	uint64_t default_route;

	if (!packets)
		return TRIE_NO_TARGET;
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

static __rte_always_inline void find_paths(struct burst *burst, const struct fib_replica *replica)
{
	const fib_table_handle *tables = replica->tables;
	uint32_t default_ipv4 = look_up(burst, replica, FIB_IPV4);
	uint32_t default_ipv6 = look_up(burst, replica, FIB_IPV6);
	uint64_t packets = all_admitted(burst);

	leaves_to_targets(burst, default_ipv4, default_ipv6);
	FOR_PACKETS(i, packets, pick_path(burst, i, tables));
}

/* Moves the start of a packet to where its new header begins. */
static __rte_always_inline void grow_packet(struct rte_mbuf *packet, int bytes)
{
	packet->data_off -= bytes;
	packet->data_len += bytes;
	packet->pkt_len += bytes;
}

/* Makes room for the tags that come, and removes those that go. Returns the packets without room.
 */
static __rte_always_inline uint64_t resize(struct burst *burst, uint64_t packets, uint64_t tagged)
{
	struct rte_mbuf *const *mbufs = burst->packets;
	uint64_t cramped = 0;

	mask_foreach(i, packets & tagged & ~burst->tagged) {
		if (likely(mbufs[i]->data_off >= VLAN_TAG))
			grow_packet(mbufs[i], VLAN_TAG);
		else
			cramped |= UINT64_C(1) << i;
	}
	mask_foreach(i, packets & burst->tagged & ~tagged)
		grow_packet(mbufs[i], -VLAN_TAG);
	return cramped;
}

static __rte_always_inline void rewrite_alike(struct burst *burst, uint64_t packets,
                                              enum fib_family family, bool tagged)
{
	packets &= burst->admitted[family];
	FOR_PACKETS(i, packets, rewrite_frame(burst->frame[i], burst->path[i], family, tagged));
}

/* Which packets leave with a tag. A fork's exit looks like that too, so this gets past them. */
static __rte_always_inline uint64_t settle_exits(struct forwarder *forwarder, uint64_t packets)
{
	const uint32_t tag_bit = (union fib_exit){.tagged = 1}.word;
	struct burst *burst = &forwarder->burst;
	uint64_t tagged = having_bit(burst->exit, packets, tag_bit);
	uint64_t forks =
		tagged ? leaving_by(burst, tagged, (union fib_exit){.word = FIB_EXIT_FORK}) : 0;

	if (likely(!forks))
		return tagged;
	pass_forks(forwarder, forks);
	return having_bit(burst->exit, packets, tag_bit);
}

static __rte_always_inline void rewrite(struct forwarder *forwarder)
{
	struct burst *burst = &forwarder->burst;
	uint64_t packets = all_admitted(burst);
	uint64_t tagged = 0;
	uint64_t irregular = 0;

	if (!all_plain_and_untagged(burst)) {
		tagged = settle_exits(forwarder, packets);
		irregular = not_plain(burst, packets);
	}
	irregular |= resize(burst, packets & ~irregular, tagged);
	rewrite_alike(burst, ~irregular & ~tagged, FIB_IPV4, false);
	rewrite_alike(burst, ~irregular & ~tagged, FIB_IPV6, false);
	rewrite_alike(burst, ~irregular & tagged, FIB_IPV4, true);
	rewrite_alike(burst, ~irregular & tagged, FIB_IPV6, true);
	mask_foreach(i, irregular)
		rewrite_irregular(forwarder, i);
}

/* An interface at a time, so that its queue's tail and its counters stay in registers. */
static __rte_always_inline void enqueue(struct forwarder *forwarder, uint64_t packets,
                                        union fib_exit exit)
{
	const struct burst *burst = &forwarder->burst;
	struct rte_mbuf *const *mbufs = burst->packets;
	unsigned port = exit.egress % FIB_MAX_PORTS;
	unsigned interface = exit.egress / FIB_MAX_PORTS;
	struct fib_traffic *sent = &forwarder->counters.tx[interface];
	struct forward_queue *queue = &forwarder->output.ports[port];
	struct rte_mbuf **tail = &queue->packets[queue->count];
	uint32_t count = __builtin_popcountll(packets);
	uint32_t bytes = 0;

	queue->count += count;
	forwarder->output.pending_ports |= UINT64_C(1) << port;
	mask_foreach(i, packets) {
		*tail++ = mbufs[i];
		bytes += burst->length[i];
	}
	count_traffic(sent, count, bytes);
	if (unlikely(sampler_is_due(&forwarder->sampler.paces[interface], sent->bytes)))
		sample_packets(forwarder, packets, interface, bytes);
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

	find_paths(burst, forwarder->reader.replica);
	rewrite(forwarder);
	count_paths(forwarder, all_admitted(burst), count);
	for (uint64_t left = all_admitted(burst), together; left; left &= ~together) {
		union fib_exit exit = {.word = burst->exit[lowest_bit(left)]};

		together = leaving_by(burst, left, exit);
		enqueue(forwarder, together, exit);
	}
}
