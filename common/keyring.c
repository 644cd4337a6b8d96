#include "common/keyring.h"

#include <sodium.h>
#include <sys/stat.h>

#include "common/bytes.h"
#include "common/code_page.h"
#include "common/log.h"
#include "common/text.h"

#define KEY_FILE_MAX 65536

int keyring_add(struct keyring *ring, const char *secret, struct error *err)
{
	static const char id_label[] = "braid key id";
	uint8_t tag[KEY_TAG_SIZE];
	struct reader tag_reader = reader_over(tag, sizeof(tag));
	struct key *key;

	if (strlen(secret) < KEY_SECRET_MIN)
		return error_set(err, EINVAL, "expected a secret of at least %d characters",
		                 KEY_SECRET_MIN);
	if (ring->count == KEYRING_MAX)
		return error_set(err, E2BIG, "more keys than the limit of %d", KEYRING_MAX);
	if (sodium_init() < 0)
		return error_set(err, EIO, "libsodium cannot start");
	key = &ring->keys[ring->count++];
	crypto_generichash(key->bytes, KEY_SIZE, (const uint8_t *)secret, strlen(secret), NULL, 0);
	key_sign(key, id_label, strlen(id_label), tag);
	key->id = read_u32(&tag_reader);
	return 0;
}

static int add_lines(struct keyring *ring, const char *path, char *cursor, struct error *err)
{
	char *line;

	for (unsigned number = 1; (line = text_next_line(&cursor)); number++) {
		const char *secret = text_trim(line);
		int rc = *secret && *secret != '#' ? keyring_add(ring, secret, err) : 0;

		if (rc < 0)
			return error_wrap(err, rc, "%s:%u", path, number);
	}
	if (ring->count == 0)
		return error_set(err, EINVAL, "%s: expected a secret, one to a line", path);
	return 0;
}

int keyring_load(const char *path, struct keyring *ring, struct error *err)
{
	/* A key must not depend on a guess, which other lines of the file could change. */
	struct text_hints hints = {.code_page = CODE_PAGE_WESTERN};
	struct keyring loaded = {0};
	struct stat status;
	struct text text;
	int rc = text_load_with(path, KEY_FILE_MAX, hints, &text, err);

	if (rc < 0)
		return rc;
	if (stat(path, &status) == 0 && (status.st_mode & S_IROTH))
		log_warning("every user can read the key file %s", path);
	rc = add_lines(&loaded, path, text.data, err);
	if (rc == 0)
		*ring = loaded;
	sodium_memzero(text.data, text.length);
	text_free(&text);
	return rc;
}

const struct key *keyring_find(const struct keyring *ring, uint32_t id)
{
	for (unsigned i = 0; i < ring->count; i++)
		if (ring->keys[i].id == id)
			return &ring->keys[i];
	return NULL;
}

bool authenticator_set(struct authenticator *keys, const struct keyring *ring, uint64_t now_us)
{
	bool first = ring->count && !keys->ring.count, last = !ring->count && keys->ring.count;

	if (first || last) {
		keys->given_up = last ? keys->ring.keys[0] : (struct key){0};
		keys->change_ends_us = now_us + KEY_CHANGE_US;
	}
	keys->ring = *ring;
	return first;
}

const struct key *authenticator_signer(const struct authenticator *keys, uint64_t now_us)
{
	if (keys->ring.count)
		return &keys->ring.keys[0];
	return authenticator_is_giving_up(keys, now_us) ? &keys->given_up : NULL;
}

void key_sign(const struct key *key, const void *data, size_t length, uint8_t tag[KEY_TAG_SIZE])
{
	crypto_generichash(tag, KEY_TAG_SIZE, data, length, key->bytes, KEY_SIZE);
}

bool key_verify(const struct key *key, const void *data, size_t length,
                const uint8_t tag[KEY_TAG_SIZE])
{
	uint8_t expected[KEY_TAG_SIZE];

	key_sign(key, data, length, expected);
	return sodium_memcmp(expected, tag, KEY_TAG_SIZE) == 0;
}
