/*
 * Big-endian readers and writers for wire formats. Running past the end does no harm: it sets
 * `failed`, and reads give zeros from then on, so a codec checks once, when it is done.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct reader {
	const uint8_t *next;
	size_t left;
	bool failed;
};

struct writer {
	uint8_t *data;
	size_t length;
	size_t capacity;
	bool failed;
};

static inline struct reader reader_over(const void *data, size_t length)
{
	return (struct reader){.next = data, .left = length};
}

/* Steps over `length` bytes and returns where they start, or NULL if fewer are left. */
static inline const uint8_t *read_span(struct reader *in, size_t length)
{
	const uint8_t *span = in->next;

	if (length > in->left) {
		*in = (struct reader){.next = span, .failed = true};
		return NULL;
	}
	if (length)
		in->next += length;
	in->left -= length;
	return span;
}

/* The next `length` bytes, as a reader of their own. */
static inline struct reader read_nested(struct reader *in, size_t length)
{
	const uint8_t *span = read_span(in, length);

	return (struct reader){.next = span, .left = span ? length : 0, .failed = in->failed};
}

static inline void read_bytes(struct reader *in, void *out, size_t length)
{
	const uint8_t *span = read_span(in, length);

	if (span)
		memcpy(out, span, length);
	else
		memset(out, 0, length);
}

static inline uint64_t read_uint(struct reader *in, size_t width)
{
	const uint8_t *span = read_span(in, width);
	uint64_t value = 0;

	for (size_t i = 0; span && i < width; i++)
		value = value << 8 | span[i];
	return value;
}

#define read_u8(in) ((uint8_t)read_uint(in, 1))
#define read_u16(in) ((uint16_t)read_uint(in, 2))
#define read_u32(in) ((uint32_t)read_uint(in, 4))
#define read_u64(in) read_uint(in, 8)

static inline struct writer writer_over(void *data, size_t capacity)
{
	return (struct writer){.data = data, .capacity = capacity};
}

static inline size_t writer_room(const struct writer *out)
{
	return out->capacity - out->length;
}

/* Claims `length` bytes for the caller to fill, or returns NULL if they do not fit. */
static inline uint8_t *write_span(struct writer *out, size_t length)
{
	if (out->failed || length > writer_room(out)) {
		out->failed = true;
		return NULL;
	}
	out->length += length;
	return out->data + out->length - length;
}

static inline void write_bytes(struct writer *out, const void *data, size_t length)
{
	uint8_t *span = write_span(out, length);

	if (span && length)
		memcpy(span, data, length);
}

/* Also fills in a length afterwards, at a place claimed with write_span(). NULL is ignored. */
static inline void store_uint(uint8_t *span, uint64_t value, size_t width)
{
	for (size_t i = 0; span && i < width; i++)
		span[i] = (uint8_t)(value >> 8 * (width - 1 - i));
}

#define write_u8(out, value) store_uint(write_span(out, 1), value, 1)
#define write_u16(out, value) store_uint(write_span(out, 2), value, 2)
#define write_u32(out, value) store_uint(write_span(out, 4), value, 4)
#define write_u64(out, value) store_uint(write_span(out, 8), value, 8)
