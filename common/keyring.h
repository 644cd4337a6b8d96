/*
 * The shared keys that authenticate protocol frames and probes. The key file has one secret a
 * line. The first signs and all verify, so a key is rolled over without loss by adding the new one
 * everywhere, then moving it to the top everywhere, then removing the old one.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/clock.h"
#include "common/error.h"

#define KEYRING_MAX 4
#define KEY_SIZE 32
#define KEY_TAG_SIZE 16
#define KEY_SECRET_MIN 16
#define KEY_CHANGE_US (SECOND_US * 24 * 3600) /* for the neighbours to follow */

struct key {
	uint32_t id; /* derived from the key, so that routers need not agree on numbers */
	uint8_t bytes[KEY_SIZE];
};

/* With no keys, nothing is authenticated. */
struct keyring {
	struct key keys[KEYRING_MAX];
	unsigned count;
};

/*
 * A running daemon's keys. Routers get their first key, and give up their last, one at a time. For
 * KEY_CHANGE_US after the first, neighbours that were there before may go on without it, each until
 * it shows that it has the key. For as long after the last, that key still signs.
 */
struct authenticator {
	struct keyring ring;
	struct key given_up;
	uint64_t change_ends_us;
};

/* Returns whether these are the first keys, so that the present neighbours are to be excused. */
bool authenticator_set(struct authenticator *keys, const struct keyring *ring, uint64_t now_us);
/* NULL if frames go unsigned. */
const struct key *authenticator_signer(const struct authenticator *keys, uint64_t now_us);

static inline bool authenticator_may_excuse(const struct authenticator *keys, uint64_t now_us)
{
	return keys->ring.count && now_us < keys->change_ends_us;
}

static inline bool authenticator_is_giving_up(const struct authenticator *keys, uint64_t now_us)
{
	return !keys->ring.count && now_us < keys->change_ends_us;
}

/* Causes never quote the file. */
int keyring_load(const char *path, struct keyring *ring, struct error *err);
/* Adds the key that a secret stands for. */
int keyring_add(struct keyring *ring, const char *secret, struct error *err);
const struct key *keyring_find(const struct keyring *ring, uint32_t id);

/* The tag is keyed BLAKE2b. */
void key_sign(const struct key *key, const void *data, size_t length, uint8_t tag[KEY_TAG_SIZE]);
bool key_verify(const struct key *key, const void *data, size_t length,
                const uint8_t tag[KEY_TAG_SIZE]);
