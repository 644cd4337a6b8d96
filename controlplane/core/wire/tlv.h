/*
 * Frames, messages and records are all made of TLVs: a type byte, a 24-bit length and a value.
 * Readers skip types they do not know, and ignore what follows the fields they do know.
 */
#pragma once

#include "common/bytes.h"

#define TLV_HEADER_SIZE 4
#define VARINT_SIZE_MAX 10

struct tlv {
	uint8_t type;
	struct reader value;
};

/* False at the end, and also at a truncated TLV, which sets `in->failed`. */
static inline bool tlv_next(struct reader *in, struct tlv *tlv)
{
	if (!in->left)
		return false;
	tlv->type = read_u8(in);
	tlv->value = read_nested(in, read_uint(in, 3));
	return !in->failed;
}

static inline void tlv_store_header(uint8_t *header, uint8_t type, size_t length)
{
	store_uint(header, (uint32_t)type << 24 | length, TLV_HEADER_SIZE);
}

/* Starts a TLV. Write its value, then pass the result to tlv_end(). */
static inline size_t tlv_begin(struct writer *out, uint8_t type)
{
	tlv_store_header(write_span(out, TLV_HEADER_SIZE), type, 0);
	return out->length;
}

static inline void tlv_end(struct writer *out, size_t start)
{
	if (!out->failed)
		store_uint(out->data + start - 3, out->length - start, 3);
}

static inline void tlv_write(struct writer *out, uint8_t type, const void *value, size_t length)
{
	tlv_store_header(write_span(out, TLV_HEADER_SIZE), type, length);
	write_bytes(out, value, length);
}

/* Seven bits a byte, least first; the top bit says that more follow. */
static inline void write_varint(struct writer *out, uint64_t value)
{
	for (; value > 0x7f; value >>= 7)
		write_u8(out, value | 0x80);
	write_u8(out, value);
}

static inline uint64_t read_varint(struct reader *in)
{
	uint64_t value = 0;

	for (unsigned shift = 0; shift < 64; shift += 7) {
		uint8_t byte = read_u8(in);

		value |= (uint64_t)(byte & 0x7f) << shift;
		if (!(byte & 0x80))
			return value;
	}
	*in = (struct reader){.failed = true};
	return 0;
}
