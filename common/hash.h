/* A fast hash of bytes that is the same on every machine. It does not resist an adversary. */
#pragma once

#include <endian.h>

#include "common/bytes.h"
#include "common/rng.h"

static inline uint64_t hash_bytes(const void *data, size_t length, uint64_t seed)
{
	struct reader in = reader_over(data, length);
	uint64_t hash = mix64(seed + length + 1);

	while (in.left >= sizeof(hash)) {
		uint64_t word;

		read_bytes(&in, &word, sizeof(word));
		hash = mix64(hash ^ be64toh(word));
	}
	return mix64(hash ^ read_uint(&in, in.left));
}
