/*
 * The arithmetic of the flow hash; flow.c finds what goes into it.
 *
 * The halves of a flow's words are summed, each times its own factor, which AVX2 does for eight
 * packets in one instruction a word. Rounds of folding and multiplying then mix the sum. That gives
 * the top bits, which are the same on every router and choose where a flow ends. The low bits
 * choose its path. They take one more round, with the router's seed both XORed in and in the
 * multiplier, so that routers in a row split the same flows independently.
 */
#pragma once

#include "dataplane/forward/headers.h"

#define HASH_MULTIPLIER UINT32_C(0x9e6c63d5)
#define HASH_SHIFT 15
#define HASH_SEEDED_BITS 12

/* How far into an IP packet the hash looks. */
#define HASH_MAX_DEPTH 178

/* The places of a flow's words in the sum. An IPv4 address takes the first of its four. */
enum hash_term {
	HASH_SOURCE = 0,
	HASH_DESTINATION = 4,
	HASH_PORTS = 8,
	HASH_TUNNEL,
	HASH_TERMS,
};

/* Two signed 16-bit factors for each term. They are distinct primes, and otherwise arbitrary. */
static inline uint32_t hash_factors(enum hash_term term)
{
	static const int16_t factors[HASH_TERMS][2] = {
		{24593, -31847}, {-19661, 28571}, {30427, 17389},  {-26717, -21929}, {18869, 29587},
		{-32303, 20771}, {23131, -27449}, {-25301, 31219}, {27943, -18191},  {22447, 26141},
	};

	return (uint16_t)factors[term][0] | (uint32_t)(uint16_t)factors[term][1] << 16;
}

/* `word` is as its bytes lie. */
static inline uint32_t hash_term(enum hash_term term, uint32_t word)
{
	uint32_t halves = le32toh(word);
	uint32_t factors = hash_factors(term);

	return (uint32_t)((int16_t)halves * (int16_t)factors) +
	       (uint32_t)((int16_t)(halves >> 16) * (int16_t)(factors >> 16));
}

static inline uint32_t hash_seed_multiplier(uint32_t seed)
{
	return seed * HASH_MULTIPLIER | 1;
}

/* These are macros so that they serve for one word and for a vector of them. Zero mixes to zero. */
#define HASH_ROUND(state) (((state) ^ (state) >> HASH_SHIFT) * HASH_MULTIPLIER)
#define HASH_MIX(state)                                                                            \
	({                                                                                         \
		__auto_type mixed_ = (state);                                                      \
		mixed_ = HASH_ROUND(mixed_);                                                       \
		HASH_ROUND(mixed_);                                                                \
	})

/* `end` is the mixed sum. `path` is that too, with the mix of any strand XORed in. */
#define HASH_JOIN(end, path, seed, multiplier)                                                     \
	(((end)&UINT32_MAX << HASH_SEEDED_BITS) |                                                  \
	 ((path) ^ (seed)) * (multiplier) >> (32 - HASH_SEEDED_BITS))
