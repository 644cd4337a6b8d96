/*
 * The forwarding path with AVX2. It inspects eight packets at a time, and admits the ordinary ones:
 * untagged, in one segment, sent to our MAC, with no options or extension headers, and valid. It
 * makes no decision about the rest, which go to inspect.c.
 */
#include "dataplane/forward/hash.h"
#include "dataplane/forward/lanes.h"
#include "dataplane/forward/packet.h"
#include "dataplane/forward/stages.h"

/* Eight packets of a burst, and what both families need to know of them. */
struct octet {
	void *const *frames;
	lanes received; /* length of the frame */
	lanes start;    /* the EtherType and the first two bytes of the IP header */
	lane_flags ours;
};

/* What inspection has found. The values mean something only in the lanes that are ordinary. */
struct findings {
	lane_flags ordinary;
	lanes length; /* of the frame without padding */
	lanes hash;
	lanes destination; /* its first word */
};

static __rte_always_inline lanes hash_lanes(lanes state, lanes words)
{
	state = (state ^ words) * HASH_MULTIPLIER;
	return state ^ state >> HASH_SHIFT;
}

static __rte_always_inline lane_flags has_ports(lanes protocol)
{
	return (protocol == IPPROTO_TCP) | (protocol == IPPROTO_UDP);
}

static __rte_always_inline lane_flags ip4_is_martian(lanes address)
{
	lanes first = address & 0xff;

	return (first == 0) | (first == IN_LOOPBACKNET) | lanes_above(first, 223);
}

/* The halves are summed as signed, which needs one instruction once their top bits are flipped. */
static __rte_always_inline lane_flags ip4_checksum_is_right(const lanes *header)
{
	lanes sum = {0};

#pragma GCC unroll 5
	for (unsigned i = 0; i < IP4_HEADER / 4; i++)
		sum += (lanes)_mm256_madd_epi16((__m256i)(header[i] ^ 0x80008000),
		                                _mm256_set1_epi16(1));
	sum += IP4_HEADER / 2 * 0x8000;
	return (sum & 0xffff) + (sum >> 16) == 0xffff;
}

static __rte_always_inline struct findings inspect_ipv4(const struct octet *octet, lanes seed)
{
	struct lane_words front = lanes_load(octet->frames, ETH_HEADER);
	struct lane_words back = lanes_load(octet->frames, ETH_HEADER + IP4_DESTINATION);
	lanes header[] = {front.word[0], front.word[1], front.word[2], front.word[3], back.word[0]};
	lanes source = front.word[3];
	lanes destination = back.word[0];
	lanes protocol = lanes_pick(header[2], 1, LANE_ZERO_BYTE, LANE_ZERO_BYTE, LANE_ZERO_BYTE);
	lanes ip_length = lanes_be16(header[0], IP4_LENGTH);
	lanes hash = hash_lanes(hash_lanes(seed, source), destination);

	lane_flags good = has_ports(protocol) & lanes_above(ip_length, IP4_HEADER + 3) &
	                  ((header[1] & htobe32(IP4_FRAGMENT_BITS)) == 0) &
	                  ip4_checksum_is_right(header);
	lane_flags bad = ((header[2] & 0xfe) == 0) | /* a TTL of 0 or 1 */
	                 ip4_is_martian(source) | ip4_is_martian(destination);
	return (struct findings){
		.ordinary = good & ~bad,
		.length = ip_length + ETH_HEADER,
		.hash = hash_lanes(hash_lanes(hash, back.word[1]), protocol),
		.destination = destination,
	};
}

/* By its first word: not reserved, link-local or multicast. */
static __rte_always_inline lane_flags ip6_is_special(lanes first)
{
	return (first == 0) | ((first & 0xfe) == 0xfe);
}

static __rte_always_inline struct findings inspect_ipv6(const struct octet *octet, lanes seed)
{
	struct lane_words front = lanes_load(octet->frames, ETH_HEADER);
	struct lane_words middle = lanes_load(octet->frames, ETH_HEADER + 16);
	struct lane_words back = lanes_load(octet->frames, ETH_HEADER + 32);
	lanes source = front.word[2];
	lanes destination = middle.word[2];
	lanes protocol =
		lanes_pick(front.word[1], 2, LANE_ZERO_BYTE, LANE_ZERO_BYTE, LANE_ZERO_BYTE);
	lanes payload_length = lanes_be16(front.word[1], 0);
	lanes hash = hash_lanes(seed, front.word[0] & htobe32(IP6_LABEL_BITS));

	hash = hash_lanes(hash_lanes(hash, source), front.word[3]);
#pragma GCC unroll 4
	for (unsigned i = 0; i < 4; i++)
		hash = hash_lanes(hash, middle.word[i]);
#pragma GCC unroll 3
	for (unsigned i = 0; i < 3; i++)
		hash = hash_lanes(hash, back.word[i]);

	lane_flags good = has_ports(protocol) & lanes_above(payload_length, 3);
	lane_flags bad = (front.word[1] >> 25 == 0) | /* a hop limit of 0 or 1 */
	                 ip6_is_special(source) | ip6_is_special(destination);
	return (struct findings){
		.ordinary = good & ~bad,
		.length = payload_length + (ETH_HEADER + IP6_HEADER),
		.hash = hash_lanes(hash, protocol),
		.destination = destination,
	};
}

static __rte_always_inline struct octet load_octet(const struct burst *burst, unsigned first,
                                                   union fib_ingress ingress)
{
	void *const *frames = (void *const *)&burst->frame[first];
	struct lane_words link = lanes_load(frames, 0);
	struct lane_words sizes = lanes_load((void *const *)&burst->packets[first],
	                                     offsetof(struct rte_mbuf, pkt_len));

	RTE_BUILD_BUG_ON(offsetof(struct rte_mbuf, data_len) !=
	                 offsetof(struct rte_mbuf, pkt_len) + 4);
	lanes differences = (link.word[0] ^ (uint32_t)ingress.word) |
	                    ((link.word[1] ^ (uint32_t)(ingress.word >> 32)) & 0xffff) |
	                    (sizes.word[0] ^ (sizes.word[1] & 0xffff));
	return (struct octet){frames, sizes.word[0], link.word[3], differences == 0};
}

/* Lanes that an earlier family has filled are kept. */
static __rte_always_inline void store_lanes(uint32_t *array, lanes values, lane_flags which,
                                            enum fib_family family)
{
	__m256i *slot = (__m256i *)array;

	*slot = family == FIB_IPV4 ? (__m256i)values
	                           : _mm256_blendv_epi8(*slot, (__m256i)values, (__m256i)which);
}

/* Adds the ordinary packets of one family to the burst's set, and returns their bytes by lane. */
static __rte_always_inline lanes admit(struct forwarder *forwarder, const struct octet *octet,
                                       unsigned first, lane_flags candidates,
                                       enum fib_family family)
{
	struct burst *burst = &forwarder->burst;
	const uint32_t *root = forwarder->reader.replica->trie[family].root;
	lanes seed = (lanes){0} + forwarder->hash_seed;

	if (!lanes_mask(candidates))
		return (lanes){0};

	struct findings found =
		family == FIB_IPV4 ? inspect_ipv4(octet, seed) : inspect_ipv6(octet, seed);
	lane_flags admitted = candidates & found.ordinary &
	                      ~((lane_flags)found.length > (lane_flags)octet->received);

	store_lanes(&burst->root[first], lanes_pick(found.destination, 2, 1, 0, LANE_ZERO_BYTE),
	            admitted, family);
	store_lanes(&burst->length[first], found.length, admitted, family);
	store_lanes(&burst->hash[first], found.hash, admitted, family);
	burst->routed[family] |= (uint64_t)lanes_mask(admitted) << first;
	rte_compiler_barrier(); /* loading the indices again is cheaper than extracting them */
#pragma GCC unroll 8
	for (unsigned i = 0; i < LANES; i++)
		__builtin_prefetch(&root[burst->root[first + i]]);
	burst->padded |= (uint64_t)lanes_mask(admitted & (found.length != octet->received))
	                 << first;
	return octet->received & (lanes)admitted;
}

static inline void inspect_ordinary(struct forwarder *forwarder, unsigned count, unsigned interface,
                                    union fib_ingress ingress)
{
	struct burst *burst = &forwarder->burst;
	lanes bytes = {0};

	burst->padded = 0;
	for (unsigned first = 0; first < count; first += LANES) {
		struct octet octet = load_octet(burst, first, ingress);
		lane_flags ours =
			octet.ours & ((lane_flags){0, 1, 2, 3, 4, 5, 6, 7} < (int)(count - first));
		lane_flags ipv4 = (octet.start & htobe32(0xffffff00)) == htobe32(0x08004500);
		lane_flags ipv6 = (octet.start & htobe32(0xfffff000)) == htobe32(0x86dd6000);

		_mm_store_si128((__m128i *)&burst->interface[first],
		                _mm_set1_epi16((short)interface));
		bytes += admit(forwarder, &octet, first, ours & ipv4, FIB_IPV4);
		bytes += admit(forwarder, &octet, first, ours & ipv6, FIB_IPV6);
	}
	mask_foreach(i, burst->padded)
		burst->packets[i]->pkt_len = burst->packets[i]->data_len = burst->length[i];
	forwarder->counters.rx[interface].bytes += lanes_sum(bytes);
	forwarder->counters.rx[interface].packets +=
		__builtin_popcountll(burst->routed[FIB_IPV4] | burst->routed[FIB_IPV6]);
}

static inline uint64_t entries_with(const struct burst *burst, uint64_t packets, uint32_t bit)
{
	uint64_t found = 0;

#pragma GCC unroll 8
	for (unsigned first = 0; first < FORWARD_BURST; first += LANES) {
		lanes entries = *(const lanes *)&burst->entry[first];
		found |= (uint64_t)lanes_mask((lane_flags)(entries << __builtin_clz(bit))) << first;
	}
	return found & packets;
}

static inline const uint32_t *match_sparse(const struct trie_sparse *node, uint64_t half)
{
	__m256i ignored = _mm256_cvtepu8_epi64(_mm_cvtsi32_si128((int)load_word(node->ignored)));
	__m256i different = _mm256_xor_si256(_mm256_load_si256((const __m256i *)node->bits),
	                                     _mm256_set1_epi64x((long long)half));
	__m256i matches =
		_mm256_cmpeq_epi64(_mm256_srlv_epi64(different, ignored), _mm256_setzero_si256());

	return &node->entry[__builtin_ctz(_mm256_movemask_pd((__m256d)matches) | 1U << TRIE_RULES)];
}

/* Spare lanes repeat the first packet, so that loading them is safe. */
static inline void find_frames(struct burst *burst, struct rte_mbuf *const *packets, unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		burst->packets[i] = packets[i];
		burst->frame[i] = rte_pktmbuf_mtod(packets[i], uint8_t *);
		__builtin_prefetch(burst->frame[i]);
	}
	for (unsigned i = count; i % LANES; i++) {
		burst->packets[i] = burst->packets[0];
		burst->frame[i] = burst->frame[0];
	}
}

void burst_run_avx2(struct forwarder *forwarder, struct rte_mbuf *const *packets, unsigned count)
{
	const struct fib_replica *replica = forwarder->reader.replica;
	struct burst *burst = &forwarder->burst;
	int interface = fib_interface_on(replica, burst->port, 0);
	union fib_ingress ingress = fib_ingress(replica, MAX(interface, 0));

	find_frames(burst, packets, count);
	if (interface >= 0 && ingress.enabled && !mac_is_multicast(&ingress.mac))
		inspect_ordinary(forwarder, count, interface, ingress);

	uint64_t others =
		mask_of_first(count) & ~(burst->routed[FIB_IPV4] | burst->routed[FIB_IPV6]);
	if (others)
		inspect_packets(forwarder, others);
	route_family(forwarder, FIB_IPV4);
	route_family(forwarder, FIB_IPV6);
}
