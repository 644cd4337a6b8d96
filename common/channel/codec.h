/*
 * Writes and reads the records of channel messages.
 *
 * The reader checks each record's size and fields against its type, so that whoever gets a record
 * may use its body as it stands. Only interface indexes are left for the receiver to check.
 */
#pragma once

#include "common/channel/message.h"

#include <stdbool.h>
#include <stddef.h>

struct channel_record {
	enum channel_type type;
	const void *body;
	size_t size;  /* of the body, in bytes */
	size_t count; /* elements in the array that ends the body, if it has one */
};

struct channel_buffer {
	size_t size;
	_Alignas(8) uint8_t bytes[CHANNEL_MAX_MESSAGE];
};

/* The bytes that a record takes in a message, if its closing array has `count` elements. */
size_t channel_record_size(enum channel_type type, size_t count);

/* Appends a record and returns its zeroed body, or NULL if it is too long or does not fit. */
void *channel_put(struct channel_buffer *buffer, enum channel_type type, size_t count);

/* Empties the buffer and opens a message with this record. */
void *channel_begin(struct channel_buffer *buffer, enum channel_type type, size_t count);

struct channel_reader {
	const uint8_t *next;
	const uint8_t *end;
};

/* Returns -EBADMSG unless the message has records and all of them are well formed. */
int channel_read(struct channel_reader *reader, const struct channel_buffer *buffer);
bool channel_next(struct channel_reader *reader, struct channel_record *record);

/* Framing alone, for the layouts of another version: neither type nor body is checked. */
void *channel_put_bytes(struct channel_buffer *buffer, enum channel_type type, size_t size);
bool channel_next_bytes(struct channel_reader *reader, struct channel_record *record);

const char *channel_type_name(enum channel_type type);
