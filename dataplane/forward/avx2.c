/*
 * The forwarding path with AVX2. It inspects eight packets at a time, and admits the ordinary ones:
 * untagged, in one segment, sent to our MAC, with no options or extension headers, and valid. It
 * makes no decision about the rest, which go to inspect.c.
 */
#ifndef __clang__
#pragma GCC optimize("schedule-insns", "sched-pressure") /* spills fewer vectors */
#endif

#include "dataplane/forward/hash.h"
#include "dataplane/forward/lanes.h"
#include "dataplane/forward/stages.h"
#include "dataplane/forward/tunnel.h"

/* Where the first four words that are loaded begin: the EtherType ends the first of them. */
#define FRONT (ETH_HEADER - 4)

/* Eight packets of a burst. */
struct octet {
	void *const *frames;
	size_t first;
	lanes received; /* the length of each frame */
	struct lane_words front;
};

/* What inspection has found. The values mean something only in the lanes that have no flaws. */
struct findings {
	lanes flaws;  /* any bit at all */
	lanes length; /* of the frame without padding */
	lanes hash;
	lanes destination; /* its first word */
};

static __rte_always_inline lanes term(enum hash_term place, lanes words)
{
	return (lanes)_mm256_madd_epi16((__m256i)words,
	                                _mm256_set1_epi32((int)hash_factors(place)));
}

static __rte_always_inline lanes finish_hash(lanes sum, uint32_t seed)
{
	lanes end = HASH_MIX(sum);

	return HASH_JOIN(end, end, seed, hash_seed_multiplier(seed));
}

/* Flaws unless the length covers the ports, and they are all that there is to hash. */
static __rte_always_inline lanes lacks_ports(lanes protocol, lanes ports, lanes length,
                                             int32_t header)
{
	lanes source = lanes_be16(ports, 0);
	lanes destination = lanes_be16(ports, 2);
	lane_flags tunnel = (source == PORT_IPSEC) | (destination == PORT_IPSEC) |
	                    (destination == PORT_GTP_U) | (destination == PORT_L2TP);

	return (lanes)(((protocol == IPPROTO_TCP) | ((protocol == IPPROTO_UDP) & ~tunnel)) &
	               ((lane_flags)length > header + 3)) ^
	       UINT32_MAX;
}

/* The halves are summed as signed, which needs one instruction once their top bits are flipped. */
static __rte_always_inline lanes ip4_checksum_error(const lanes *header)
{
	lanes sum = (lanes){0} + IP4_HEADER / 2 * 0x8000;

#pragma GCC unroll 5
	for (unsigned i = 0; i < IP4_HEADER / 4; i++)
		sum += (lanes)_mm256_madd_epi16((__m256i)(header[i] ^ 0x80008000),
		                                _mm256_set1_epi16(1));
	return ~(sum + (sum << 16)) >> 16;
}

static __rte_always_inline struct findings inspect_ipv4(const struct octet *octet, uint32_t seed)
{
	const lanes *front = octet->front.word;
	struct lane_words back = lanes_load(octet->frames, ETH_HEADER + IP4_SOURCE);
	lanes header[] = {front[1], front[2], front[3], back.word[0], back.word[1]};
	lanes protocol = lanes_pick(header[2], 1, NO_BYTE, NO_BYTE, NO_BYTE);
	lanes ip_length = lanes_be16(header[0], IP4_LENGTH);
	lanes sum = protocol + term(HASH_SOURCE, header[3]) + term(HASH_DESTINATION, header[4]) +
	            term(HASH_PORTS, back.word[2]);

	/* The first byte of each address must be from 1 to 223, and not 127. */
	lanes firsts = lanes_join(header[3], header[4] << 16);
	lanes martian = lanes_outside(firsts, 0x00010001, 0xffdfffdf) |
	                (lanes)_mm256_cmpeq_epi16((__m256i)(firsts & 0x00ff00ff),
	                                          _mm256_set1_epi16(IN_LOOPBACKNET));
	lanes dying_or_wrapping =
		(lanes)_mm256_subs_epu8(_mm256_set1_epi32(2), (__m256i)header[2]) |
		(lanes)_mm256_subs_epu16((__m256i)header[2], _mm256_set1_epi32((int)0xfffdffff));

	return (struct findings){
		.flaws = (header[1] & htobe32(IP4_FRAGMENT_BITS)) | martian | dying_or_wrapping |
	                 ip4_checksum_error(header) |
	                 lacks_ports(protocol, back.word[2], ip_length, IP4_HEADER),
		.length = ip_length + ETH_HEADER,
		.hash = finish_hash(sum, seed),
		.destination = header[4],
	};
}

static __rte_always_inline struct findings inspect_ipv6(const struct octet *octet, uint32_t seed)
{
	const lanes *front = octet->front.word;
	struct lane_words middle = lanes_load(octet->frames, FRONT + 16);
	struct lane_words back = lanes_load(octet->frames, FRONT + 32);
	lanes source = front[3];
	lanes destination = middle.word[3];
	lanes protocol = lanes_pick(front[2], 2, NO_BYTE, NO_BYTE, NO_BYTE);
	lanes payload_length = lanes_be16(front[2], 0);
	lanes sum = protocol + term(HASH_SOURCE, source);

#pragma GCC unroll 4
	for (unsigned i = 0; i < 4; i++)
		sum += term(HASH_SOURCE + 1 + i, middle.word[i]);
#pragma GCC unroll 4
	for (unsigned i = 0; i < 4; i++)
		sum += term(HASH_DESTINATION + 1 + i, back.word[i]);

	/* The first two bytes of each address: 0 is reserved; link-local and multicast are high. */
	lanes firsts = lanes_join(source, destination << 16);
	lanes special = lanes_outside(firsts, 0, 0xfffdfffd) |
	                (lanes)_mm256_cmpeq_epi16((__m256i)firsts, _mm256_setzero_si256());
	lanes dying = (lanes)_mm256_subs_epu8(_mm256_set1_epi32(2 << 24), (__m256i)front[2]);

	return (struct findings){
		.flaws = special | dying | lacks_ports(protocol, back.word[3], payload_length, 0),
		.length = payload_length + (ETH_HEADER + IP6_HEADER),
		.hash = finish_hash(sum, seed),
		.destination = destination,
	};
}

/* Nearly all frames are sent to our MAC, so one answer for eight will do. */
static __rte_always_inline bool all_sent_to(void *const *frames, union fib_ingress ingress)
{
	__m128i mac = _mm_cvtsi64_si128((long long)ingress.word);
	__m128i differences = _mm_setzero_si128();

#pragma GCC unroll 8
	for (unsigned lane = 0; lane < LANES; lane++)
		differences |= _mm_loadu_si128(frames[lane]) ^ mac;
	return (uint64_t)_mm_cvtsi128_si64(differences) << 16 == 0;
}

/* The lanes that IPv4 has filled are kept. */
static __rte_always_inline void store_lanes(uint32_t *array, lanes values, lane_flags which,
                                            enum fib_family family)
{
	__m256i *slot = (__m256i *)array;

	*slot = family == FIB_IPV4 ? (__m256i)values
	                           : _mm256_blendv_epi8(*slot, (__m256i)values, (__m256i)which);
}

static __rte_noinline void remove_padding(struct burst *burst, size_t first, unsigned padded,
                                          lanes length)
{
	mask_foreach(lane, padded) {
		struct rte_mbuf *packet = burst->packets[first + lane];
		packet->pkt_len = packet->data_len = burst->length[first + lane] = length[lane];
	}
}

static __rte_always_inline void prefetch_roots(const struct trie *trie, const uint32_t *indices)
{
	if (!trie_is_large(trie))
		return;
	rte_compiler_barrier(); /* loading the indices again is cheaper than extracting them */
#pragma GCC unroll 8
	for (size_t lane = 0; lane < LANES; lane++)
		__builtin_prefetch(&trie->root[indices[lane]]);
}

/* Admits the ordinary packets of one family, and returns their received lengths. */
static __rte_always_inline lanes admit(struct forwarder *forwarder, const struct octet *octet,
                                       lane_flags candidates, enum fib_family family)
{
	struct burst *burst = &forwarder->received;
	uint32_t seed = forwarder->hash_seed;
	struct findings found =
		family == FIB_IPV4 ? inspect_ipv4(octet, seed) : inspect_ipv6(octet, seed);
	lane_flags padding = (lane_flags)(octet->received - found.length);
	lane_flags admitted = candidates & ((found.flaws | (lanes)(padding >> 31)) == 0);
	unsigned padded = lanes_mask(admitted & (padding > 0));

	store_lanes(&burst->root[octet->first], lanes_pick(found.destination, 2, 1, 0, NO_BYTE),
	            admitted, family);
	store_lanes(&burst->hash[octet->first], found.hash, admitted, family);
	forwarder->admitted[family] |= (uint64_t)lanes_mask(admitted) << octet->first;
	if (unlikely(padded))
		remove_padding(burst, octet->first, padded, found.length);
	prefetch_roots(&forwarder->reader.replica->trie[family], &burst->root[octet->first]);
	return octet->received & (lanes)admitted;
}

static inline uint64_t all_admitted(const struct forwarder *forwarder)
{
	return forwarder->admitted[FIB_IPV4] | forwarder->admitted[FIB_IPV6];
}

static inline void inspect_ordinary(struct forwarder *forwarder, unsigned count, uint16_t interface,
                                    union fib_ingress ingress)
{
	struct burst *burst = &forwarder->received;
	lanes bytes = {0};

	for (size_t first = 0; first < count; first += LANES) {
		void *const *frames = (void *const *)&burst->frame[first];

		if (unlikely(!all_sent_to(frames, ingress)))
			continue;

		struct octet octet = {frames, first, *(const lanes *)&burst->length[first],
		                      lanes_load(frames, FRONT)};
		lanes kind = lanes_join(octet.front.word[1],
		                        octet.front.word[0]); /* version; EtherType */
		lane_flags ipv4 = (kind & htobe32(0xff00ffff)) == htobe32(0x45000800);
		lane_flags ipv6 = (kind & htobe32(0xf000ffff)) == htobe32(0x600086dd);

		_mm_store_si128((__m128i *)&burst->ingress[first],
		                _mm_set1_epi16((short)interface));
		if (lanes_mask(ipv4))
			bytes += admit(forwarder, &octet, ipv4, FIB_IPV4);
		if (lanes_mask(ipv6))
			bytes += admit(forwarder, &octet, ipv6, FIB_IPV6);
	}
	count_traffic(&forwarder->counters.rx[interface],
	              __builtin_popcountll(all_admitted(forwarder)), lanes_sum(bytes));
}

static inline uint64_t leaving_by(const struct burst *burst, uint64_t packets, uint16_t egress)
{
	const __m256i *chosen = (const __m256i *)burst->egress;
	__m256i wanted = _mm256_set1_epi16((short)egress);
	uint64_t found = 0;

#pragma GCC unroll 2
	for (unsigned first = 0; first < FORWARD_BURST; first += 32, chosen += 2) {
		__m256i flags = _mm256_packs_epi16(_mm256_cmpeq_epi16(chosen[0], wanted),
		                                   _mm256_cmpeq_epi16(chosen[1], wanted));
		flags = _mm256_permute4x64_epi64(flags, _MM_SHUFFLE(3, 1, 2, 0));
		found |= (uint64_t)(uint32_t)_mm256_movemask_epi8(flags) << first;
	}
	return found & packets;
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

/* A length of 0 keeps a lane from being admitted: one of several segments, or a spare one. */
static inline void find_frames(struct burst *burst, size_t count)
{
	struct rte_mbuf *const *packets = burst->packets;

#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		struct rte_mbuf *packet = packets[i];
		uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);

		__builtin_prefetch(frame);
		burst->length[i] = likely(packet->nb_segs == 1) ? packet->pkt_len : 0;
		burst->frame[i] = frame;
	}
	for (size_t i = count; i % LANES; i++) {
		burst->length[i] = 0;
		burst->frame[i] = burst->frame[0];
	}
}

void burst_run_avx2(struct forwarder *forwarder, uint16_t port, unsigned count)
{
	const struct fib_replica *replica = forwarder->reader.replica;
	int interface = fib_interface_on(replica, port, 0);
	union fib_ingress ingress = fib_ingress(replica, MAX(interface, 0));

	find_frames(&forwarder->received, count);
	if (interface >= 0 && ingress.enabled && !mac_is_multicast(&ingress.mac))
		inspect_ordinary(forwarder, count, interface, ingress);
	if (all_admitted(forwarder) != mask_of_first(count))
		inspect_packets(forwarder, port, mask_of_first(count) & ~all_admitted(forwarder));
	route_family(forwarder, FIB_IPV4);
	route_family(forwarder, FIB_IPV6);
}
