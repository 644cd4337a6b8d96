/*
 * What the stages of the forwarding path share. A packet keeps its index through all of them, and
 * a set of packets is a 64-bit mask.
 *
 *   inspect   validate and hash; prefetch the trie's root      inspect.c, avx2.c
 *   look up   walk the tries, a level of all packets at once   stages.h
 *   emit      pick a path, rewrite, count and queue            stages.h, divert.c
 *
 * Each stage prefetches what the next will read, so that a burst's cache misses overlap.
 */
#pragma once

#include <rte_mbuf.h>

#include "dataplane/fib/replica.h"
#include "dataplane/forward/forward.h"
#include "dataplane/forward/headers.h"

/* In `length`: fails the emit stage's one test, so that the packet is looked at again. */
#define LENGTH_IRREGULAR UINT32_MAX

struct burst {
	struct rte_mbuf *packets[FORWARD_BURST];
	uint8_t *frame[FORWARD_BURST];
	uint32_t hash[FORWARD_BURST];
	uint32_t length[FORWARD_BURST];  /* of the frame */
	uint32_t root[FORWARD_BURST];    /* index into the trie's root */
	uint32_t entry[FORWARD_BURST];   /* the trie entry that the lookup has reached */
	const void *line[FORWARD_BURST]; /* what the lookup reads next */
	uint16_t interface[FORWARD_BURST];
	uint64_t routed[FIB_FAMILIES]; /* the packets that passed inspection */
	uint64_t padded;
	uint16_t port;
} __rte_cache_aligned;

typedef void burst_function(struct forwarder *forwarder, struct rte_mbuf *const *packets,
                            unsigned count);

struct forwarder {
	struct burst burst;
	struct fib_reader reader;
	struct fib *fib;
	burst_function *run;
	uint32_t hash_seed;
	struct forward_output output __rte_cache_aligned;
	struct forward_counters counters __rte_cache_aligned;
};

/* The whole path, in two builds that give equal results. */
burst_function burst_run_portable;
burst_function burst_run_avx2;

/* Inspects any packets at all, one by one. Those it does not add to `routed` are disposed of. */
void inspect_packets(struct forwarder *forwarder, uint64_t packets);

/* Emits a packet that needs more than new MACs, or disposes of it. */
void divert_packet(struct forwarder *forwarder, unsigned index, enum fib_family family,
                   const struct fib_path *path);

void drop_packet(struct forwarder *forwarder, unsigned index, enum forward_drop reason);
void hand_over_packet(struct forwarder *forwarder, unsigned index, enum forward_exception reason);

/* Declares `index`, the position of each set bit in turn. */
#define mask_foreach(index, mask)                                                                  \
	for (uint64_t left_ = (mask), (index); left_ && ((index) = __builtin_ctzll(left_), true);  \
	     left_ &= left_ - 1)

static inline uint64_t mask_of_first(unsigned count)
{
	return count < 64 ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
}

static inline unsigned destination_offset(enum fib_family family)
{
	return ETH_HEADER + (family == FIB_IPV4 ? IP4_DESTINATION : IP6_DESTINATION);
}

static inline bool ip6_is_link_local(const uint8_t *address)
{
	return (load_be16(address) & 0xffc0) == 0xfe80;
}

/* Updates the checksum as RFC 1624 asks: it never becomes 0xffff. */
static inline void decrement_ttl(uint8_t *ip, enum fib_family family)
{
	uint16_t checksum;

	if (family == FIB_IPV6) {
		ip[IP6_HOP_LIMIT]--;
		return;
	}
	memcpy(&checksum, ip + IP4_CHECKSUM, sizeof(checksum));
	uint32_t sum = checksum + htobe16(0x0100);
	checksum = sum + (sum >= 0xffff);
	memcpy(ip + IP4_CHECKSUM, &checksum, sizeof(checksum));
	ip[IP4_TTL]--;
}

static inline void count_traffic(struct fib_traffic *traffic, uint32_t length)
{
	traffic->packets++;
	traffic->bytes += length;
}

static inline void send_packet(struct forwarder *forwarder, struct fib_traffic *path_counters,
                               struct rte_mbuf *packet, uint8_t *frame, uint32_t length,
                               const struct fib_path *path)
{
	struct forward_queue *queue = &forwarder->output.ports[path->port];

	queue->packets[queue->count++] = packet;
	count_traffic(&path_counters[path->counter], length);
	count_traffic(&forwarder->counters.tx[path->interface], length);
	memcpy(frame, path, ETH_TYPE);
}
