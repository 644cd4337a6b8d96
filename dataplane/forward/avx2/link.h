/*
 * Finds the frames of a burst, and the interface of each one that is in one segment and sent to
 * a MAC of that interface. It changes no packet: a tag is only stepped over. It sets `frame`,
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

static inline uint64_t load_destination(const uint8_t *frame)
{
	uint64_t destination;

	memcpy(&destination, frame, sizeof(destination));
	return destination & MAC_BITS;
}

/* The interface that takes a frame in the ordinary way, or -1. */
static __rte_always_inline int find_interface(const struct fib_replica *replica, uint16_t port,
                                              uint16_t vlan, uint64_t destination)
{
	const uint64_t enabled = (union fib_ingress){.enabled = true}.word;
	int interface = fib_interface_on(replica, port, vlan);

	if (likely(interface >= 0 && !(destination & GROUP_BIT) &&
	           (fib_ingress(replica, interface).word & (MAC_BITS | enabled)) ==
	                   (destination | enabled)))
		return interface;
	return -1;
}

/* The same, for a frame that is not sent to the interface's own MAC. */
static inline int find_by_virtual_mac(const struct fib_replica *replica, uint16_t port,
                                      uint16_t vlan, uint64_t destination)
{
	int interface = fib_interface_on(replica, port, vlan);

	if (interface < 0 || !fib_has_virtual_mac(replica, interface, destination))
		return -1;
	return fib_ingress(replica, interface).enabled ? interface : -1;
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

/* Steps over the tags of eight frames, given the word where each may have one. Returns the VLANs.
 */
static __rte_always_inline lanes step_over_tags(struct burst *burst, size_t first, lanes tags)
{
	__m256i *frames = (__m256i *)&burst->frame[first];
	lane_flags tagged = (tags & UINT16_MAX) == htobe16(ETHERTYPE_VLAN);
	__m256i steps = (__m256i)(tagged & VLAN_TAG);

	frames[0] += _mm256_cvtepu32_epi64(_mm256_castsi256_si128(steps));
	frames[1] += _mm256_cvtepu32_epi64(_mm256_extracti128_si256(steps, 1));
	*(lanes *)&burst->received[first] -= (lanes)steps;
	((uint8_t *)&burst->tagged)[first / LANES] = lanes_mask(tagged);
	return lanes_be16(tags, 2) & VLAN_ID_BITS & (lanes)tagged;
}

static __rte_always_inline uint64_t arriving_on(const struct burst *burst, int interface)
{
	const __m256i *ingress = (const __m256i *)burst->ingress;
	__m256i wanted = _mm256_set1_epi16((short)interface);
	uint64_t found = 0;

#pragma GCC unroll 2
	for (size_t half = 0; half < 2; half++) {
		__m256i same =
			_mm256_packs_epi16(_mm256_cmpeq_epi16(ingress[2 * half], wanted),
		                           _mm256_cmpeq_epi16(ingress[2 * half + 1], wanted));

		same = _mm256_permute4x64_epi64(same, _MM_SHUFFLE(3, 1, 2, 0));
		found |= (uint64_t)(uint32_t)_mm256_movemask_epi8(same) << 32 * half;
	}
	return found;
}

/* Returns whether some had different interfaces or MACs. */
static __rte_noinline bool find_frames_mixed(struct burst *burst, size_t count,
                                             const struct fib_replica *replica, uint16_t port)
{
	struct rte_mbuf *const *packets = burst->packets;
	uint32_t tags[FORWARD_BURST] __rte_aligned(sizeof(lanes));
	uint32_t vlans[FORWARD_BURST] __rte_aligned(sizeof(lanes));
	uint64_t destinations[FORWARD_BURST];
	bool any_virtual = false;

	*(lanes *)&tags[RTE_ALIGN_FLOOR(count - 1, LANES)] = (lanes){0};

	/* A short loop first, so that the frames' cache misses overlap. */
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const struct rte_mbuf *packet = packets[i];
		uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);

		burst->received[i] = packet->nb_segs > 1 ? 0 : packet->pkt_len;
		burst->frame[i] = frame;
		destinations[i] = load_destination(frame);
		tags[i] = load_word(frame + ETH_TYPE);
	}
	for (size_t first = 0; first < count; first += LANES)
		*(lanes *)&vlans[first] = step_over_tags(burst, first, *(lanes *)&tags[first]);
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++)
		burst->ingress[i] = find_interface(replica, port, vlans[i], destinations[i]);
	mask_foreach(i, arriving_on(burst, -1) & mask_of_first(count)) {
		int interface = find_by_virtual_mac(replica, port, vlans[i], destinations[i]);

		burst->ingress[i] = interface;
		if (interface < 0)
			burst->received[i] = 0;
		else
			any_virtual = true;
	}
	return mask_of_first(count) & ~arriving_on(burst, burst->ingress[0]) ||
	       (any_virtual &&
	        memcmp(destinations, destinations + 1, (count - 1) * sizeof(*destinations)));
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
	uint16_t vlan = has_tag(first) ? load_be16(first + ETH_HEADER) & VLAN_ID_BITS : 0;
	int interface = find_interface(replica, port, vlan, load_destination(first));

	if (unlikely(interface < 0))
		interface = find_by_virtual_mac(replica, port, vlan, load_destination(first));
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
		forwarder->mixed[port] = find_frames_mixed(burst, count, replica, port);
	for (size_t i = count; i % LANES; i++) {
		burst->received[i] = 0;
		burst->frame[i] = burst->frame[0];
	}
	return interface;
}
