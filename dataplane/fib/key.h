/* A prefix of either family as two host-order words, aligned to the left, for shifts and masks. */
#pragma once

#include <endian.h>

#include "common/addr.h"

struct key {
	uint64_t half[2]; /* bits beyond `length` are zero */
	unsigned length;
};

static inline uint64_t key_top_bits(uint64_t half, unsigned count)
{
	return count >= 64 ? half : half & ~(UINT64_MAX >> count);
}

static inline struct key key_truncate(struct key key, unsigned length)
{
	return (struct key){
		.half = {key_top_bits(key.half[0], length),
	                 key_top_bits(key.half[1], length > 64 ? length - 64 : 0)},
		.length = length,
	};
}

static inline bool key_equal(struct key a, struct key b)
{
	return a.half[0] == b.half[0] && a.half[1] == b.half[1] && a.length == b.length;
}

static inline bool key_contains(struct key outer, struct key inner)
{
	return outer.length <= inner.length && key_equal(outer, key_truncate(inner, outer.length));
}

static inline struct key key_from_prefix(const struct ip_prefix *prefix)
{
	uint64_t half[2];

	memcpy(half, prefix->addr.bytes, sizeof(half));
	return key_truncate((struct key){.half = {be64toh(half[0]), be64toh(half[1])}},
	                    prefix->length);
}

static inline struct ip_prefix key_to_prefix(struct key key, enum ip_family family)
{
	struct ip_prefix prefix = {.addr.family = family, .length = key.length};
	uint64_t half[2] = {htobe64(key.half[0]), htobe64(key.half[1])};

	memcpy(prefix.addr.bytes, half, sizeof(half));
	return prefix;
}
