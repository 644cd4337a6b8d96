#include "controlplane/core/wire/frame.h"

#define LENGTH_OFFSET 2

struct writer frame_begin(uint8_t *buffer, size_t size, const struct frame *header)
{
	struct writer out = writer_over(buffer, size - FRAME_SIGNATURE_SIZE);

	write_u8(&out, FRAME_VERSION);
	write_u8(&out, header->type);
	write_u16(&out, 0);
	write_u32(&out, header->sender);
	write_u64(&out, header->counter);
	return out;
}

void frame_seal(struct writer *out, const struct key *key)
{
	store_uint(out->data + LENGTH_OFFSET, out->length + (key ? FRAME_SIGNATURE_SIZE : 0), 2);
	if (!key)
		return;

	out->capacity += FRAME_SIGNATURE_SIZE;
	tlv_store_header(write_span(out, TLV_HEADER_SIZE), TLV_SIGNATURE,
	                 FRAME_SIGNATURE_SIZE - TLV_HEADER_SIZE);
	write_u32(out, key->id);

	size_t covered = out->length;

	key_sign(key, out->data, covered, write_span(out, KEY_TAG_SIZE));
}

/* The signature has a fixed place, so nothing else is parsed before it has been checked. */
static bool find_signature(const uint8_t *data, size_t length, struct tlv *signature)
{
	struct reader in = reader_over(data, length);

	read_span(&in,
	          MAX(length, FRAME_HEADER_SIZE + FRAME_SIGNATURE_SIZE) - FRAME_SIGNATURE_SIZE);
	return tlv_next(&in, signature) && signature->type == TLV_SIGNATURE &&
	       signature->value.left == FRAME_SIGNATURE_SIZE - TLV_HEADER_SIZE;
}

static int verify(const uint8_t *data, size_t length, const struct keyring *keys, struct error *err)
{
	struct tlv signature;

	if (!find_signature(data, length, &signature))
		return error_set(err, ENOKEY, "it is not signed; give its sender the key file");

	const struct key *key = keyring_find(keys, read_u32(&signature.value));

	if (!key)
		return error_set(err, ENOKEY,
		                 "it is signed with a key that is not in the key file");
	if (!key_verify(key, data, length - KEY_TAG_SIZE, signature.value.next))
		return error_set(err, EACCES, "its signature is wrong");
	return 0;
}

int frame_open(const void *data, size_t length, const struct keyring *keys, struct frame *frame,
               struct error *err)
{
	struct reader in = reader_over(data, length);
	uint8_t version = read_u8(&in);

	if (length && version != FRAME_VERSION)
		return error_set(err, EBADMSG, "it is of protocol version %u, not %u", version,
		                 FRAME_VERSION);
	frame->type = read_u8(&in);

	size_t stated = read_u16(&in);

	frame->sender = read_u32(&in);
	frame->counter = read_u64(&in);
	if (in.failed || stated < FRAME_HEADER_SIZE || stated > length)
		return error_set(err, EBADMSG, "it is truncated");
	if (!frame->sender)
		return error_set(err, EBADMSG, "it names no sender");
	frame->body = read_nested(&in, stated - FRAME_HEADER_SIZE);
	frame->is_signed = find_signature(data, stated, &(struct tlv){0});

	int rc = keys->count ? verify(data, stated, keys, err) : 0;

	frame->verified = keys->count && rc == 0;
	return rc;
}
