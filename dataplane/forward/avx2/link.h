/*
 * Finds the frames of a burst, and the interface of each one that is in one segment and sent to
 * that interface's MAC. It changes no packet: a tag is only stepped over. It sets `frame`,
 * `ingress` and `tagged`, and `received`, which is 0 for the frames that it does not vouch for.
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

/* The interface that takes a frame in the ordinary way, or -1. */
static __rte_always_inline int find_interface(const struct fib_replica *replica, uint16_t port,
                                              const uint8_t *frame, uint32_t tagged)
{
	const union fib_ingress enabled = {.enabled = true};
	int interface = fib_interface_on(replica, port,
	                                 load_be32(frame + ETH_TYPE) & VLAN_ID_BITS & -tagged);
	uint64_t destination;

	memcpy(&destination, frame, sizeof(destination));
	if (unlikely(interface < 0 || destination & GROUP_BIT))
		return -1;
	return likely((fib_ingress(replica, interface).word & (MAC_BITS | enabled.word)) == ((destination & MAC_BITS) | enabled.word)) ? interface : -1;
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

static __rte_noinline void find_frames_singly(struct burst *burst, size_t count,
                                              const struct fib_replica *replica, uint16_t port)
{
	struct rte_mbuf *const *packets = burst->packets;
	uint64_t all_tagged = 0;

	for (size_t i = count; i-- > 0;) {
		const struct rte_mbuf *packet = packets[i];
		uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);
		size_t tagged = has_tag(frame);
		int interface = find_interface(replica, port, frame, tagged);

		all_tagged = 2 * all_tagged + tagged;
		burst->frame[i] = frame + tagged * VLAN_TAG;
		burst->ingress[i] = interface;
		burst->received[i] = packet->pkt_len - tagged * VLAN_TAG;
		if (unlikely(interface < 0 || packet->nb_segs > 1))
			burst->received[i] = 0;
	}
	burst->tagged = all_tagged;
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

/* Returns the interface if all frames have the same, or else -1. Fills up the last eight lanes. */
static inline int find_frames(struct burst *burst, size_t count, const struct fib_replica *replica,
                              uint16_t port)
{
	const uint8_t *first = rte_pktmbuf_mtod(burst->packets[0], const uint8_t *);
	int interface = find_interface(replica, port, first, has_tag(first));

	if (interface < 0 ||
	    !(has_tag(first)
	              ? find_frames_of(burst, count, interface, VLAN_TAG, &replica->trie[FIB_IPV4])
	              : find_frames_of(burst, count, interface, 0, &replica->trie[FIB_IPV4]))) {
		find_frames_singly(burst, count, replica, port);
		interface = -1;
	}
	for (size_t i = count; i % LANES; i++) {
		burst->received[i] = 0;
		burst->frame[i] = burst->frame[0];
	}
	return interface;
}
