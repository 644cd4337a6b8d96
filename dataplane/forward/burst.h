/*
 * What the stages of the forwarding path share. A packet is an index into parallel arrays, and a
 * set of packets is a 64-bit mask.
 *
 *   inspect   validate and hash                                inspect.c, avx2/
 *   check     the source, where an interface asks for it       source_check.c
 *   look up   walk the trie, a level of all packets at once    stages.h
 *   pick      find the bucket, and so the path                 stages.h
 *   rewrite   MACs, tag and TTL                                stages.h, irregular.c
 *   enqueue   an interface at a time                           stages.h
 *
 * Each stage is a short loop whose turns do not depend on each other, so that the CPU overlaps
 * their cache misses.
 */
#pragma once

#include <rte_mbuf.h>
#include <rte_vect.h>

#include "dataplane/fib/replica.h"
#include "dataplane/forward/forward.h"
#include "dataplane/forward/headers.h"
#include "dataplane/forward/sampler.h"

/* In `length`: fails the rewrite stage's one test, so that the packet is looked at again. */
#define LENGTH_IRREGULAR INT32_MAX

/* A frame that still has its tag is seen from four bytes on, and measured without the tag. */
struct burst {
	uint8_t *frame[FORWARD_BURST];
	uint32_t received[FORWARD_BURST]; /* the frame's length with any padding */
	uint32_t length[FORWARD_BURST];   /* and without */
	uint32_t hash[FORWARD_BURST];
	uint32_t root[FORWARD_BURST]; /* index into the trie's root */
	uint16_t ingress[FORWARD_BURST];

	/* Filled in after inspection. */
	uint32_t entry[FORWARD_BURST]; /* where the lookup has got to */
	uint32_t target[FORWARD_BURST];
	const struct fib_path *path[FORWARD_BURST];
	uint32_t exit[FORWARD_BURST]; /* as in the path */

	struct rte_mbuf *const *packets;
	uint64_t admitted[FIB_FAMILIES]; /* passed inspection, and not disposed of since */
	uint64_t tagged;                 /* still have the tag that they came with */
} __rte_cache_aligned;

typedef void burst_function(struct forwarder *forwarder, uint16_t port, unsigned count);

struct forwarder {
	struct burst burst;
	struct fib_reader reader;
	struct fib *fib;
	burst_function *run;
	uint32_t hash_seed;
	uint32_t sample_offset;
	bool mixed[FIB_MAX_PORTS]; /* the port's last burst was for several interfaces */
	struct forward_output output __rte_cache_aligned;
	struct forward_counters counters __rte_cache_aligned;
	struct sampler sampler;
};

/* The whole path, in two builds that give equal results. */
burst_function burst_run_portable;
burst_function burst_run_avx2;

/* Inspects any received packets at all, one by one. Those it does not admit, it disposes of. */
void inspect_packets(struct forwarder *forwarder, uint16_t port, uint64_t packets);

/* Drops the admitted packets that fail their interface's source check. */
void check_sources(struct forwarder *forwarder);

/* Rewrites a packet that needs more, and sets its `length`; or disposes of it. */
void rewrite_irregular(struct forwarder *forwarder, unsigned index);

/* Gives packets whose path is a fork their real path and exit. */
void pass_forks(struct forwarder *forwarder, uint64_t packets);

/* Takes the samples that are due among packets just counted on an interface, `bytes` in all. */
void sample_packets(struct forwarder *forwarder, uint64_t packets, unsigned interface,
                    uint32_t bytes);

void drop_packet(struct forwarder *forwarder, struct rte_mbuf *packet, enum forward_drop reason);
void hand_over_packet(struct forwarder *forwarder, struct rte_mbuf *packet,
                      struct forward_note note);

static __rte_always_inline uint64_t lowest_bit(uint64_t mask)
{
#ifdef __BMI__
	return __tzcnt_u64(mask); /* the builtin gives an int, which would have to be widened */
#else
	return __builtin_ctzll(mask);
#endif
}

/* Declares `index`, the position of each set bit in turn. */
#define mask_foreach(index, mask)                                                                  \
	for (uint64_t left_ = (mask), (index); left_ && ((index) = lowest_bit(left_), true);       \
	     left_ &= left_ - 1)

static inline uint64_t mask_of_first(unsigned count)
{
	return count < 64 ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
}

static inline uint64_t all_admitted(const struct burst *burst)
{
	return burst->admitted[FIB_IPV4] | burst->admitted[FIB_IPV6];
}

static inline enum fib_family family_of_packet(const struct burst *burst, size_t index)
{
	return burst->admitted[FIB_IPV6] >> index & 1 ? FIB_IPV6 : FIB_IPV4;
}

static inline unsigned destination_offset(enum fib_family family)
{
	return ETH_HEADER + (family == FIB_IPV4 ? IP4_DESTINATION : IP6_DESTINATION);
}

static inline bool ip6_is_link_local(const uint8_t *address)
{
	return (load_be16(address) & 0xffc0) == 0xfe80;
}

/* Forwarding adds 0x0100 to a checksum. From these two, that carries out of both its bytes. */
static inline bool ip4_checksum_wraps(const uint8_t *ip)
{
	return le32toh(load_word(ip + IP4_TTL)) >> 16 >= 0xfffe;
}

static inline void count_traffic(struct fib_traffic *traffic, uint32_t packets, uint32_t bytes)
{
	traffic->packets += packets;
	traffic->bytes += bytes;
}

/*
 * IPv4's TTL, protocol and checksum make one little-endian word. A single addition takes one off
 * its lowest byte and adds one to its upper half, which is right unless the checksum wraps.
 */
static __rte_always_inline void rewrite_frame(uint8_t *frame, const struct fib_path *path,
                                              enum fib_family family, bool tagged)
{
	uint8_t *ip = frame + ETH_HEADER;

	if (tagged) {
		memcpy(frame - VLAN_TAG, path, ETH_TYPE + VLAN_TAG);
	} else {
#ifdef __AVX2__
		__m128i_u *start = (__m128i_u *)frame;
		*start = _mm_blend_epi32(*(const __m128i *)path, *start, 1 << ETH_TYPE / 4);
#else
		memcpy(frame, path, ETH_TYPE);
#endif
	}
	if (family == FIB_IPV4) {
		uint32_t word = htole32(le32toh(load_word(ip + IP4_TTL)) + 0xffff);
		memcpy(ip + IP4_TTL, &word, sizeof(word));
	} else {
		ip[IP6_HOP_LIMIT]--;
	}
}
