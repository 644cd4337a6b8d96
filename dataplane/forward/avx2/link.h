/*
 * Finds the frames of a burst, and the interface of each one that is in one segment and sent to
 * that interface's MAC. It changes no packet: a tag is only stepped over. It sets `frame`,
 * `ingress` and `tagged`, and `received`, which is 0 or less for those that it does not vouch for.
 */
#pragma once

#include "dataplane/forward/avx2/lanes.h"
#include "dataplane/forward/burst.h"

#define MAC_BITS ((UINT64_C(1) << 48) - 1)
#define GROUP_BIT 1

static inline bool has_tag(const uint8_t *frame)
{
	return (uint16_t)load_word(frame + ETH_TYPE) == htobe16(ETHERTYPE_VLAN);
}

static __rte_always_inline bool takes_frame(union fib_ingress ingress, const uint8_t *frame)
{
	const union fib_ingress enabled = {.enabled = true};
	uint64_t destination;

	memcpy(&destination, frame, sizeof(destination));
	return !(destination & GROUP_BIT) && (ingress.word & enabled.word) &&
	       !((ingress.word ^ destination) & MAC_BITS);
}

/* The interface that takes a frame in the ordinary way, or -1. */
static __rte_always_inline int find_interface(const struct fib_replica *replica, uint16_t port,
                                              const uint8_t *frame, size_t tagged)
{
	int interface = fib_interface_on(replica, port,
	                                 load_be16(frame + ETH_HEADER) & VLAN_ID_BITS & -tagged);

	if (likely(interface >= 0 && takes_frame(fib_ingress(replica, interface), frame)))
		return interface;
	return -1;
}

/*
 * Supposes that all frames are like the first, as those of most bursts are: in one segment, to the
 * same MAC, and with the same VLAN or none. Returns whether they were. With a `root`, it also
 * prefetches what each would look up there as IPv4: those misses are slow, and best spread out.
 */
static __rte_always_inline bool find_frames_alike(struct burst *burst, size_t count, size_t tag,
                                                  const uint32_t *root)
{
	struct rte_mbuf *const *packets = burst->packets;
	__m128i first = *rte_pktmbuf_mtod(packets[0], const __m128i_u *);
	__m128i pattern = _mm_insert_epi16(first, htobe16(ETHERTYPE_VLAN), ETH_TYPE / 2);
	__m128i any = _mm_setzero_si128();
	__m128i least = _mm_set1_epi16(-1);
	uint16_t segments = 0;

#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const struct rte_mbuf *packet = packets[i];
		uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);
		__m128i difference = *(const __m128i_u *)frame ^ pattern;

		burst->received[i] = packet->pkt_len;
		burst->frame[i] = frame + tag;
		if (root)
			__builtin_prefetch(
				&root[trie_root_index(frame + tag + destination_offset(FIB_IPV4))]);
		segments |= packet->nb_segs;
		any |= difference;
		least = _mm_min_epu16(least, difference);
	}
	if (segments != 1)
		return false;
	if (tag)
		return _mm_testz_si128(
			any, _mm_setr_epi16(-1, -1, -1, 0, 0, 0, -1, (short)htobe16(VLAN_ID_BITS)));
	return _mm_testz_si128(any, _mm_setr_epi16(-1, -1, -1, 0, 0, 0, 0, 0)) &&
	       _mm_extract_epi16(least, ETH_TYPE / 2);
}

/* Returns whether some had different interfaces. */
static __rte_noinline bool find_frames_singly(struct burst *burst, size_t count,
                                              const struct fib_replica *replica, uint16_t port)
{
	struct rte_mbuf *const *packets = burst->packets;
	uint64_t all_tagged = 0;

	/* A short loop first, so that the frames' cache misses overlap. */
#pragma GCC unroll 4
	for (size_t i = count; i-- > 0;) {
		burst->frame[i] = rte_pktmbuf_mtod(packets[i], uint8_t *);
		__builtin_prefetch(burst->frame[i]);
		burst->received[i] = packets[i]->nb_segs > 1 ? 0 : packets[i]->pkt_len;
	}
	for (size_t i = count; i-- > 0;) {
		uint8_t *frame = burst->frame[i];
		size_t tagged = has_tag(frame);

		asm("" : "+r"(tagged)); /* or GCC works it out anew for each use */
		int interface = find_interface(replica, port, frame, tagged);

		all_tagged = 2 * all_tagged + tagged;
		burst->frame[i] = frame + tagged * VLAN_TAG;
		burst->ingress[i] = interface;
		burst->received[i] -= tagged * VLAN_TAG;
		if (unlikely(interface < 0))
			burst->received[i] = 0;
	}
	burst->tagged = all_tagged;
	return memcmp(burst->ingress, burst->ingress + 1, (count - 1) * sizeof(*burst->ingress));
}

static __rte_always_inline bool find_frames_of(struct burst *burst, size_t count,
                                               uint16_t interface, size_t tag,
                                               const struct trie *ipv4)
{
	const uint8_t *type = rte_pktmbuf_mtod_offset(burst->packets[0], uint8_t *, ETH_TYPE + tag);
	const uint32_t *root = ipv4->root;

	if (!(trie_is_large(ipv4) && root && load_be16(type) == ETHERTYPE_IP
	              ? find_frames_alike(burst, count, tag, root)
	              : find_frames_alike(burst, count, tag, NULL)))
		return false;
	for (size_t first = 0; first < FORWARD_BURST; first += 2 * LANES)
		*(__m256i *)&burst->ingress[first] = _mm256_set1_epi16((short)interface);
	for (size_t first = 0; tag && first < count; first += LANES)
		*(lanes *)&burst->received[first] -= VLAN_TAG;
	burst->tagged = tag ? UINT64_MAX : 0;
	return true;
}

/* Returns the interface if all frames are alike, or else -1. */
static __rte_always_inline int try_frames_alike(struct burst *burst, size_t count,
                                                const struct fib_replica *replica, uint16_t port)
{
	const uint8_t *first = rte_pktmbuf_mtod(burst->packets[0], const uint8_t *);
	const struct trie *ipv4 = &replica->trie[FIB_IPV4];
	int interface = find_interface(replica, port, first, has_tag(first));

	if (interface < 0)
		return -1;
	if (has_tag(first))
		return find_frames_of(burst, count, interface, VLAN_TAG, ipv4) ? interface : -1;
	return find_frames_of(burst, count, interface, 0, ipv4) ? interface : -1;
}

/* Likewise, but it does not try on a port that was mixed last time. Fills up the last octet. */
static inline int find_frames(struct forwarder *forwarder, uint16_t port, size_t count)
{
	const struct fib_replica *replica = forwarder->reader.replica;
	struct burst *burst = &forwarder->burst;
	int interface = forwarder->mixed[port] ? -1 : try_frames_alike(burst, count, replica, port);

	if (interface < 0)
		forwarder->mixed[port] = find_frames_singly(burst, count, replica, port);
	for (size_t i = count; i % LANES; i++) {
		burst->received[i] = 0;
		burst->frame[i] = burst->frame[0];
	}
	return interface;
}
