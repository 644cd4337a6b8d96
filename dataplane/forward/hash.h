/*
 * The flow hash: each 32-bit word of the flow is mixed into a state that starts as the router's
 * seed. A round multiplies and then folds by XOR, so it is linear neither over the integers nor
 * over bits: routers with different seeds split the same flows independently. It needs only 32-bit
 * lanes, so avx2.c computes eight at once. The protocol goes last: one round would not spread the
 * high bits of any other word down to the low bits, which pick the bucket.
 */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>

#include "dataplane/forward/headers.h"

#define HASH_MULTIPLIER UINT32_C(0x9e6c63d5)
#define HASH_SHIFT 15

/* How far into an IP packet the ports are looked for. */
#define HASH_MAX_DEPTH 178

static inline uint32_t hash_round(uint32_t state, uint32_t word)
{
	state = (state ^ word) * HASH_MULTIPLIER;
	return state ^ state >> HASH_SHIFT;
}

static inline uint32_t hash_ports(uint8_t protocol, const uint8_t *ip, size_t offset, size_t length)
{
	bool has_ports = protocol == IPPROTO_TCP || protocol == IPPROTO_UDP ||
	                 protocol == IPPROTO_SCTP || protocol == IPPROTO_DCCP ||
	                 protocol == IPPROTO_UDPLITE;

	return has_ports && offset + sizeof(uint32_t) <= length ? load_word(ip + offset) : 0;
}

static inline uint32_t hash_ipv4(uint32_t seed, const uint8_t *ip, size_t length)
{
	uint8_t protocol = ip[IP4_PROTOCOL];
	bool fragment = load_be16(ip + IP4_FRAGMENT) & IP4_FRAGMENT_BITS;
	uint32_t ports = fragment ? 0 : hash_ports(protocol, ip, ip4_header_length(ip), length);
	uint32_t state = hash_round(seed, load_word(ip + IP4_SOURCE));

	state = hash_round(state, load_word(ip + IP4_DESTINATION));
	return hash_round(hash_round(state, ports), protocol);
}

/* The walk ends at a fragment header, which all fragments reach by the same headers. */
static inline uint32_t hash_ipv6(uint32_t seed, const uint8_t *ip, size_t length)
{
	uint8_t protocol = ip[IP6_NEXT_HEADER];
	size_t offset = IP6_HEADER;
	uint32_t state = hash_round(seed, load_word(ip) & htobe32(IP6_LABEL_BITS));

	if (length > HASH_MAX_DEPTH)
		length = HASH_MAX_DEPTH;
	while ((protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
	        protocol == IPPROTO_DSTOPTS) &&
	       offset + 2 <= length) {
		protocol = ip[offset];
		offset += 8 + 8 * (size_t)ip[offset + 1];
	}
#pragma GCC unroll 8
	for (unsigned at = IP6_SOURCE; at < IP6_HEADER; at += sizeof(uint32_t))
		state = hash_round(state, load_word(ip + at));
	state = hash_round(state, hash_ports(protocol, ip, offset, length));
	return hash_round(state, protocol);
}
