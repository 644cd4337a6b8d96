/* The envelope of every protocol frame: a fixed header, TLVs, and last of them the signature. */
#pragma once

#include "common/keyring.h"
#include "controlplane/core/wire/tlv.h"

#define FRAME_VERSION 1
#define FRAME_HEADER_SIZE 16
#define FRAME_SIGNATURE_SIZE (TLV_HEADER_SIZE + 4 + KEY_TAG_SIZE)

enum frame_type {
	FRAME_HELLO = 1,
	FRAME_SEGMENT = 2, /* a piece of a reliable channel */
};

enum frame_tlv {
	TLV_SENDER = 1,
	TLV_MODE = 2,
	TLV_HEARD = 3,
	TLV_SESSION = 4,
	TLV_STREAM = 5,
	TLV_SIGNATURE = 255,
};

struct frame {
	uint8_t type;
	uint32_t sender;
	uint64_t counter; /* never repeats within a session */
	struct reader body;
	bool is_signed;
	bool verified;
};

/* Writes the header. The writer keeps back the room that frame_seal() needs. */
struct writer frame_begin(uint8_t *buffer, size_t size, const struct frame *header);

/* Fills in the length, and signs unless `key` is NULL. */
void frame_seal(struct writer *out, const struct key *key);

/*
 * Checks a frame, which Ethernet may have padded. If there are keys and it names none of them, it
 * fills in `frame` and returns -ENOKEY. A wrong signature is -EACCES, and anything else -EBADMSG.
 */
int frame_open(const void *data, size_t length, const struct keyring *keys, struct frame *frame,
               struct error *err);
