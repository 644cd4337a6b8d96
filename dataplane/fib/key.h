/* A prefix of either family as one number, aligned to the left, for shifts and masks. */
#pragma once

#include <endian.h>

#include "common/addr.h"

struct key {
	unsigned __int128 bits; /* zero beyond `length` */
	unsigned length;
};

static inline struct key key_truncate(struct key key, unsigned length)
{
	return (struct key){length ? key.bits >> (128 - length) << (128 - length) : 0, length};
}

static inline bool key_equal(struct key a, struct key b)
{
	return a.bits == b.bits && a.length == b.length;
}

static inline bool key_contains(struct key outer, struct key inner)
{
	return outer.length <= inner.length && key_equal(outer, key_truncate(inner, outer.length));
}

/* The `count` bits that follow the first `depth`. */
static inline uint32_t key_field(struct key key, unsigned depth, unsigned count)
{
	return (uint32_t)(key.bits << depth >> (128 - count));
}

static inline struct key key_from_prefix(const struct ip_prefix *prefix)
{
	uint64_t half[2];

	memcpy(half, prefix->addr.bytes, sizeof(half));
	return key_truncate(
		(struct key){(unsigned __int128)be64toh(half[0]) << 64 | be64toh(half[1]), 128},
		prefix->length);
}

static inline struct ip_prefix key_to_prefix(struct key key, enum ip_family family)
{
	struct ip_prefix prefix = {.addr.family = family, .length = key.length};
	uint64_t half[2] = {htobe64((uint64_t)(key.bits >> 64)), htobe64((uint64_t)key.bits)};

	memcpy(prefix.addr.bytes, half, sizeof(half));
	return prefix;
}
