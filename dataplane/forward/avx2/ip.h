/* The IP headers of eight packets: whether they are ordinary, and what the later stages need. */
#pragma once

#include "dataplane/forward/avx2/lanes.h"
#include "dataplane/forward/hash.h"

/* Where the first four words that are loaded begin: the EtherType ends the first of them. */
#define FRONT (ETH_HEADER - 4)

/* Eight packets of a burst. */
struct octet {
	void *const *frames;
	size_t first;
	struct lane_words front;
	lane_flags ipv4;
	lane_flags ipv6;
};

/* Which families an octet has. Each case is compiled apart. */
enum families {
	ONLY_IPV4,
	ONLY_IPV6,
	BOTH,
};

/* The values mean something only in the lanes that have no flaws. */
struct findings {
	lanes flaws;    /* any bit at all */
	lanes fragment; /* likewise */
	lanes length;   /* of the frame without padding */
	lanes payload_length;
	lanes destination; /* its first word */
	lanes protocol;
	lanes label;
	lanes sum;   /* of the addresses, for the hash */
	lanes ports; /* or whatever the payload begins with */
};

static __rte_always_inline lanes term(enum hash_term place, lanes words)
{
	return (lanes)_mm256_madd_epi16((__m256i)words,
	                                _mm256_set1_epi32((int)hash_factors(place)));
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

static __rte_always_inline struct findings inspect_ipv4(void *const *frames, const lanes *front)
{
	struct lane_words back = lanes_load(frames, ETH_HEADER + IP4_SOURCE);
	lanes header[] = {front[1], front[2], front[3], back.word[0], back.word[1]};
	lanes ip_length = lanes_be16(header[0], IP4_LENGTH);

	/* The first byte of each address must be from 1 to 223, and not 127. */
	lanes firsts = lanes_join(header[3], header[4] << 16);
	lanes martian = lanes_outside(firsts, 0x00010001, 0xffdfffdf) |
	                lanes_equal_halves(firsts & 0x00ff00ff, IN_LOOPBACKNET * 0x10001);
	lanes dying_or_wrapping =
		(lanes)_mm256_subs_epu8(_mm256_set1_epi32(2), (__m256i)header[2]) |
		(lanes)_mm256_subs_epu16((__m256i)header[2], _mm256_set1_epi32((int)0xfffdffff));

	return (struct findings){
		.flaws = martian | dying_or_wrapping | ip4_checksum_error(header),
		.fragment = header[1] & htobe32(IP4_FRAGMENT_BITS),
		.length = ip_length + ETH_HEADER,
		.payload_length = ip_length - IP4_HEADER,
		.destination = header[4],
		.protocol = lanes_pick(header[2], 1, NO_BYTE, NO_BYTE, NO_BYTE),
		.sum = term(HASH_SOURCE, header[3]) + term(HASH_DESTINATION, header[4]),
		.ports = back.word[2],
	};
}

static __rte_always_inline struct findings inspect_ipv6(void *const *frames, const lanes *front)
{
	struct lane_words middle = lanes_load(frames, FRONT + 16);
	struct lane_words back = lanes_load(frames, FRONT + 32);
	lanes payload_length = lanes_be16(front[2], 0);
	lanes sum = term(HASH_SOURCE, front[3]);

#pragma GCC unroll 4
	for (unsigned i = 0; i < 4; i++)
		sum += term(HASH_SOURCE + 1 + i, middle.word[i]);
#pragma GCC unroll 3
	for (unsigned i = 0; i < 3; i++)
		sum += term(HASH_DESTINATION + 1 + i, back.word[i]);

	/* The first two bytes of each address: 0 is reserved; link-local and multicast are high. */
	lanes firsts = lanes_join(front[3], middle.word[3] << 16);
	lanes special = lanes_outside(firsts, 0, 0xfffdfffd) | lanes_equal_halves(firsts, 0);
	lanes dying = (lanes)_mm256_subs_epu8(_mm256_set1_epi32(2 << 24), (__m256i)front[2]);

	return (struct findings){
		.flaws = special | dying,
		.length = payload_length + (ETH_HEADER + IP6_HEADER),
		.payload_length = payload_length,
		.destination = middle.word[3],
		.protocol = lanes_pick(front[2], 2, NO_BYTE, NO_BYTE, NO_BYTE),
		.label = front[1] & htobe32(IP6_LABEL_BITS),
		.sum = sum,
		.ports = back.word[3],
	};
}

static __rte_always_inline struct findings findings_blend(struct findings ipv4,
                                                          struct findings ipv6, lane_flags is_ipv6)
{
	lanes length = lanes_blend(ipv4.length, ipv6.length, is_ipv6);

	return (struct findings){
		.flaws = lanes_blend(ipv4.flaws, ipv6.flaws, is_ipv6),
		.fragment = ipv4.fragment & ~(lanes)is_ipv6,
		.length = length,
		.payload_length = lanes_blend(ipv4.payload_length, ipv6.payload_length, is_ipv6),
		.destination = lanes_blend(ipv4.destination, ipv6.destination, is_ipv6),
		.protocol = lanes_blend(ipv4.protocol, ipv6.protocol, is_ipv6),
		.label = ipv6.label & (lanes)is_ipv6,
		.sum = lanes_blend(ipv4.sum, ipv6.sum, is_ipv6),
		.ports = lanes_blend(ipv4.ports, ipv6.ports, is_ipv6),
	};
}

static __rte_always_inline struct findings inspect_octet(const struct octet *octet,
                                                         enum families families)
{
	const lanes *front = octet->front.word;

	if (families == ONLY_IPV4)
		return inspect_ipv4(octet->frames, front);
	if (families == ONLY_IPV6)
		return inspect_ipv6(octet->frames, front);
	return findings_blend(inspect_ipv4(octet->frames, front),
	                      inspect_ipv6(octet->frames, front), octet->ipv6);
}

/* The first four words behind the IP header. */
static __rte_always_inline struct lane_words load_payloads(const struct octet *octet,
                                                           enum families families)
{
	void *payloads[LANES];

	if (families != BOTH)
		return lanes_load(octet->frames,
		                  ETH_HEADER + (families == ONLY_IPV4 ? IP4_HEADER : IP6_HEADER));
	for (unsigned lane = 0; lane < LANES; lane++)
		payloads[lane] = (char *)octet->frames[lane] +
		                 (octet->ipv6[lane] & (IP6_HEADER - IP4_HEADER));
	return lanes_load(payloads, ETH_HEADER + IP4_HEADER);
}
