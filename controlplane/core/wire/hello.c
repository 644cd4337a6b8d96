#include "controlplane/core/wire/hello.h"

#include <ctype.h>

#include "common/units.h"
#include "controlplane/core/settings.h"

static void write_name(struct writer *out, const char *name)
{
	write_u8(out, strlen(name));
	write_bytes(out, name, strlen(name));
}

void hello_write(struct writer *out, const struct hello_sender *sender, const struct mode *mode)
{
	size_t start = tlv_begin(out, TLV_SENDER);

	write_u64(out, sender->instance);
	write_u32(out, sender->hold_ms);
	write_u32(out, sender->broadcast_cost);
	write_u16(out, sender->interface);
	write_u16(out, sender->mtu);
	write_u8(out, sender->use);
	write_u8(out, sender->flags);
	write_bytes(out, &sender->mac, sizeof(sender->mac));
	tlv_end(out, start);

	start = tlv_begin(out, TLV_MODE);
	write_name(out, mode->algorithm);
	write_name(out, mode->distribution);
	write_u32(out, mode->hop_limit);
	write_u32(out, mode->probability_ppm);
	write_u64(out, mode->batch_us);
	tlv_end(out, start);
}

void hello_write_heard(struct writer *out, const struct hello_heard *heard)
{
	size_t start = tlv_begin(out, TLV_HEARD);

	write_u32(out, heard->id);
	write_u64(out, heard->token);
	write_u64(out, heard->echo);
	tlv_end(out, start);
}

/* Names end up in logs, so only printable ASCII gets through. */
static void read_name(struct reader *in, char name[MODE_NAME_SIZE])
{
	struct reader text = read_nested(in, read_u8(in));

	memset(name, 0, MODE_NAME_SIZE);
	for (size_t i = 0; text.left && i < MODE_NAME_SIZE - 1; i++) {
		uint8_t letter = read_u8(&text);

		name[i] = isascii(letter) && isprint(letter) ? letter : '?';
	}
}

static void read_sender(struct reader *in, struct hello_sender *sender)
{
	sender->instance = read_u64(in);
	sender->hold_ms = read_u32(in);
	sender->broadcast_cost = read_u32(in);
	sender->interface = read_u16(in);
	sender->mtu = read_u16(in);
	sender->use = read_u8(in) & LINK_USE_BOTH;
	sender->flags = read_u8(in);
	read_bytes(in, &sender->mac, sizeof(sender->mac));
}

static void read_mode(struct reader *in, struct mode *mode)
{
	read_name(in, mode->algorithm);
	read_name(in, mode->distribution);
	mode->hop_limit = read_u32(in);
	mode->probability_ppm = read_u32(in);
	mode->batch_us = read_u64(in);
}

static void read_heard(struct reader *in, uint32_t receiver, struct hello_heard *heard)
{
	if (read_u32(in) != receiver)
		return;
	heard->id = receiver;
	heard->token = read_u64(in);
	heard->echo = read_u64(in);
}

int hello_read(struct reader in, uint32_t receiver, struct hello *hello)
{
	struct tlv tlv;

	*hello = (struct hello){0};
	while (tlv_next(&in, &tlv)) {
		if (tlv.type == TLV_SENDER)
			read_sender(&tlv.value, &hello->sender);
		else if (tlv.type == TLV_MODE)
			read_mode(&tlv.value, &hello->mode);
		else if (tlv.type == TLV_HEARD)
			read_heard(&tlv.value, receiver, &hello->heard);
		if (tlv.value.failed)
			return -EBADMSG;
	}
	if (in.failed || !hello->sender.hold_ms || !hello->mode.algorithm[0] ||
	    mac_is_multicast(&hello->sender.mac))
		return -EBADMSG;
	return 0;
}

int mode_check(const struct mode *ours, const struct mode *theirs, struct error *err)
{
	if (strcmp(ours->algorithm, theirs->algorithm) != 0)
		return error_set(err, EPROTO, "algorithm mismatch: %s here, %s there",
		                 ours->algorithm, theirs->algorithm);
	if (strcmp(ours->distribution, theirs->distribution) != 0)
		return error_set(err, EPROTO, "distribution mismatch: %s here, %s there",
		                 ours->distribution, theirs->distribution);
	if (ours->hop_limit != theirs->hop_limit)
		return error_set(err, EPROTO, "hop-limit mismatch: %u here, %u there (0 is auto)",
		                 ours->hop_limit, theirs->hop_limit);
	if (ours->probability_ppm != theirs->probability_ppm)
		return error_set(err, EPROTO, "probability mismatch: %g here, %g there",
		                 ours->probability_ppm / 1e6, theirs->probability_ppm / 1e6);
	if (ours->batch_us != theirs->batch_us)
		return error_set(err, EPROTO, "batch-interval mismatch: %s here, %s there",
		                 duration_text(ours->batch_us).text,
		                 duration_text(theirs->batch_us).text);
	return 0;
}
