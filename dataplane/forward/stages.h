/*
 * The stages after inspection. Both builds of the path include this, so that each compiles it for
 * its own instruction set and once for each family, and both define the functions declared here.
 */
#pragma once

#include "dataplane/forward/burst.h"

#define STRAGGLERS 8 /* so few lookups go on one by one, and not side by side */

/* Which of `packets` have `bit` set in their word of one of the burst's arrays. */
static inline uint64_t having_bit(const uint32_t *words, uint64_t packets, uint32_t bit);

/* Which of `packets` leave by `exit`. */
static inline uint64_t leaving_by(const struct burst *burst, uint64_t packets, union fib_exit exit);

/* Which of `packets` are longer than their exit's `plain_length`. */
static inline uint64_t not_plain(const struct burst *burst, uint64_t packets);

/* True only if none is, and none leaves with a tag. It is a short cut, and may say no in error. */
static inline bool all_plain_and_untagged(const struct burst *burst);

/* Sets the admitted packets' targets from their entries. One not yet at a leaf gets the default. */
static inline void leaves_to_targets(struct burst *burst, uint32_t ipv4, uint32_t ipv6);

/* Copies some of a burst's `count` packets to a queue's tail, in order. Returns their bytes. */
static inline uint32_t collect(const struct burst *burst, size_t count, uint64_t packets,
                               struct rte_mbuf **to);

static __rte_always_inline uint32_t collect_singly(const struct burst *burst, uint64_t packets,
                                                   struct rte_mbuf **to)
{
	struct rte_mbuf *const *mbufs = burst->packets;
	uint32_t bytes = 0;

	mask_foreach(i, packets) {
		*to++ = mbufs[i];
		bytes += burst->length[i];
	}
	return bytes;
}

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
 * With `ahead`, starts to fetch what the next step will read, under the misses of the other
 * packets. For a leaf that is the first node, which spares a branch.
 */
static __rte_always_inline uint32_t reach(struct burst *burst, size_t index, const uint32_t *entry,
                                          const uint32_t *nodes, enum fib_family family, bool ahead)
{
	uint32_t reached = burst->entry[index] = trie_load(entry);

	if (ahead) {
		const uint8_t *address = burst->frame[index] + destination_offset(family);
		uint32_t node = reached & -(reached / TRIE_NODE);
		uint32_t if_dense = node / TRIE_SPARSE % 2 - 1;

		__builtin_prefetch(trie_node(nodes, node) + (address[trie_byte(node)] & if_dense));
	}
	return reached;
}

/*
 * Takes each packet one node further down, and returns those that have further to go. The two kinds
 * of node go apart, to spare a random branch.
 */
static __rte_always_inline uint64_t descend(struct burst *burst, const uint32_t *nodes,
                                            uint64_t packets, enum fib_family family, bool ahead)
{
	uint64_t sparse = having_bit(burst->entry, packets, TRIE_SPARSE);
	unsigned offset = destination_offset(family);
	uint32_t all = 0;

	mask_foreach(i, packets & ~sparse)
		all |= reach(burst, i,
		             trie_dense_entry(nodes, burst->entry[i], burst->frame[i] + offset),
		             nodes, family, ahead);
	FOR_PACKETS(i, sparse,
	            all |=
	            reach(burst, i,
	                  trie_sparse_entry(nodes, burst->entry[i], burst->frame[i] + offset),
	                  nodes, family, ahead));
	return all & TRIE_NODE ? having_bit(burst->entry, packets, TRIE_NODE) : 0;
}

/* Most IPv6 lookups go on below the root. Few IPv4 ones do, and few of their nodes are dense. */
static __rte_always_inline uint64_t walk(struct burst *burst, const struct trie *trie,
                                         enum fib_family family, bool large)
{
	const uint32_t *root = trie->root;
	const uint32_t *nodes = trie->nodes;
	uint64_t packets = burst->admitted[family];
	bool ahead = large && family == FIB_IPV6;

	FOR_PACKETS(i, packets, reach(burst, i, &root[burst->root[i]], nodes, family, ahead));
	packets = having_bit(burst->entry, packets, TRIE_NODE);
	if (large && !ahead)
		mask_foreach(i, packets)
			__builtin_prefetch(trie_node(nodes, burst->entry[i]));
	while (__builtin_popcountll(packets) > STRAGGLERS)
		packets = descend(burst, nodes, packets, family, ahead);
	return packets;
}

/* Leaves each packet's leaf in `entry`, but for a few stragglers, which it returns. */
static __rte_always_inline uint64_t look_up(struct burst *burst, const struct trie *trie,
                                            enum fib_family family)
{
	if (!burst->admitted[family])
		return 0;
	return trie_is_large(trie) ? walk(burst, trie, family, true)
	                           : walk(burst, trie, family, false);
}

static inline uint32_t to_target(uint32_t entry, uint32_t by_default)
{
	return entry & TRIE_NODE ? by_default : trie_target(entry) ?: by_default;
}

static __rte_always_inline void pick_path(struct burst *burst, size_t index,
                                          const fib_table_handle *tables)
{
	burst->path[index] = fib_pick_path(tables, burst->target[index], burst->hash[index]);
}

static __rte_always_inline void catch_up(struct burst *burst, const struct fib_replica *replica,
                                         uint64_t stragglers, enum fib_family family,
                                         uint32_t by_default)
{
	mask_foreach(i, stragglers) {
		uint32_t leaf = trie_leaf_below(replica->trie[family].nodes, burst->entry[i],
		                                burst->frame[i] + destination_offset(family));

		burst->target[i] = to_target(leaf, by_default);
		pick_path(burst, i, replica->tables);
	}
}

/*
 * The stragglers' nodes arrive from memory while the others' paths are picked. Returns false if a
 * default route changed meanwhile.
 */
static __rte_always_inline bool pick_paths(struct burst *burst, const struct fib_replica *replica)
{
	const struct trie *ipv4 = &replica->trie[FIB_IPV4];
	const struct trie *ipv6 = &replica->trie[FIB_IPV6];
	const fib_table_handle *tables = replica->tables;
	uint64_t default_ipv4 = trie_default_route(ipv4);
	uint64_t default_ipv6 = trie_default_route(ipv6);
	uint64_t late_ipv4 = look_up(burst, ipv4, FIB_IPV4);
	uint64_t late_ipv6 = look_up(burst, ipv6, FIB_IPV6);
	uint64_t packets = all_admitted(burst);

	leaves_to_targets(burst, (uint32_t)default_ipv4, (uint32_t)default_ipv6);
	FOR_PACKETS(i, packets, pick_path(burst, i, tables));
	catch_up(burst, replica, late_ipv4, FIB_IPV4, (uint32_t)default_ipv4);
	catch_up(burst, replica, late_ipv6, FIB_IPV6, (uint32_t)default_ipv6);
	return default_ipv4 == trie_default_route(ipv4) && default_ipv6 == trie_default_route(ipv6);
}

static __rte_always_inline void find_paths(struct burst *burst, const struct fib_replica *replica)
{
	uint64_t packets = all_admitted(burst);

	while (unlikely(!pick_paths(burst, replica)))
		;
	FOR_PACKETS(i, packets, burst->exit[i] = burst->path[i]->exit.word);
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
static __rte_always_inline void enqueue(struct forwarder *forwarder, size_t burst_count,
                                        uint64_t packets, union fib_exit exit)
{
	unsigned port = exit.egress % FIB_MAX_PORTS;
	unsigned interface = exit.egress / FIB_MAX_PORTS;
	struct fib_traffic *sent = &forwarder->counters.tx[interface];
	struct forward_queue *queue = &forwarder->output.ports[port];
	uint32_t count = __builtin_popcountll(packets);
	uint32_t bytes =
		collect(&forwarder->burst, burst_count, packets, &queue->packets[queue->count]);

	queue->count += count;
	forwarder->output.pending_ports |= UINT64_C(1) << port;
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

static __rte_always_inline void route_burst(struct forwarder *forwarder, uint16_t port,
                                            size_t count)
{
	struct burst *burst = &forwarder->burst;

	if (unlikely(fib_port_checks_sources(forwarder->reader.replica, port)))
		check_sources(forwarder);
	find_paths(burst, forwarder->reader.replica);
	rewrite(forwarder);
	count_paths(forwarder, all_admitted(burst), count);
	for (uint64_t left = all_admitted(burst), together; left; left &= ~together) {
		union fib_exit exit = {.word = burst->exit[lowest_bit(left)]};

		together = leaving_by(burst, left, exit);
		enqueue(forwarder, count, together, exit);
	}
}
