/* Carries a neighbour's channel in frames, and hands on the messages that arrive. */
#include "controlplane/core/neighbor/neighbor.h"

#define STREAM_HEADER_SIZE (TLV_HEADER_SIZE + 4)
#define SESSION_SIZE (TLV_HEADER_SIZE + 12)
#define STALL_HOLD_TIMES 8

struct segment {
	uint64_t token; /* the receiver's */
	uint32_t acknowledged;
	uint32_t offset;
	struct reader stream;
};

static struct writer begin_message(struct router *router, enum message_type type, uint8_t *value,
                                   size_t length)
{
	router->counters.messages[message_kind(type)]++;
	router->counters.message_bytes[message_kind(type)] += TLV_HEADER_SIZE + length;
	return (struct writer){.data = value, .capacity = length, .failed = !value};
}

struct writer session_message(struct router *router, struct neighbor *neighbor,
                              enum message_type type, size_t length)
{
	return begin_message(router, type, channel_add(&neighbor->channel, type, length), length);
}

struct writer session_lingering_message(struct router *router, struct neighbor *neighbor,
                                        enum message_type type, size_t length)
{
	uint8_t *value = channel_add_lingering(&neighbor->channel, type, length, router->now_us);

	return begin_message(router, type, value, length);
}

void session_entry(struct router *router, struct neighbor *neighbor, enum message_type type,
                   const struct writer *entry)
{
	bool started = channel_add_entry(&neighbor->channel, type, entry);

	router->counters.messages[message_kind(type)] += started;
	router->counters.message_bytes[message_kind(type)] +=
		entry->length + (started ? TLV_HEADER_SIZE : 0);
}

static int read_segment(struct reader in, struct segment *segment)
{
	struct tlv tlv;

	*segment = (struct segment){0};
	while (tlv_next(&in, &tlv)) {
		if (tlv.type == TLV_SESSION) {
			segment->token = read_u64(&tlv.value);
			segment->acknowledged = read_u32(&tlv.value);
		} else if (tlv.type == TLV_STREAM) {
			segment->offset = read_u32(&tlv.value);
			segment->stream = tlv.value;
		}
		if (tlv.value.failed)
			return -EBADMSG;
	}
	return in.failed || !segment->token ? -EBADMSG : 0;
}

static int deliver_messages(struct router *router, struct neighbor *neighbor)
{
	struct tlv message;
	int result = 0, rc;

	while ((rc = channel_next_message(&neighbor->channel, &message)) > 0)
		if (router->neighbor_events->message(router, neighbor, &message) < 0)
			result = -EBADMSG;
	if (rc < 0) {
		router->counters.over_limit++;
		neighbor_fail(router, neighbor, "it sent a message larger than 2 MiB");
	}
	return result;
}

int session_receive(struct router *router, uint16_t interface, const struct frame *frame)
{
	struct neighbor *neighbor = neighbor_find(router, frame->sender, interface);
	struct segment segment;

	if (read_segment(frame->body, &segment) < 0)
		return -EBADMSG;
	if (!neighbor || neighbor->state != NEIGHBOR_UP || segment.token != neighbor->token) {
		router->counters.unexpected++;
		return 0;
	}
	if (!replay_admit(&neighbor->replay, frame->counter)) {
		router->counters.replayed++;
		return 0;
	}
	channel_acknowledge(&neighbor->channel, segment.acknowledged, router->now_us);
	if (!segment.stream.left)
		return 0;
	channel_accept(&neighbor->channel, segment.offset, segment.stream.next, segment.stream.left,
	               router->now_us);
	return deliver_messages(router, neighbor);
}

static void send_segment(struct router *router, struct neighbor *neighbor)
{
	struct channel *channel = &neighbor->channel;
	uint8_t buffer[ROUTER_FRAME_MAX];
	struct writer out = output_begin_frame(router, buffer, neighbor->interface, FRAME_SEGMENT,
	                                       neighbor->frames_sent + 1);
	struct channel_piece piece = channel_next_piece(
		channel, writer_room(&out) - SESSION_SIZE - STREAM_HEADER_SIZE, router->now_us);
	size_t start = tlv_begin(&out, TLV_SESSION);

	write_u64(&out, neighbor->peer_token);
	write_u32(&out, channel->received);
	tlv_end(&out, start);
	if (piece.length) {
		start = tlv_begin(&out, TLV_STREAM);
		write_u32(&out, piece.offset);
		write_bytes(&out, piece.data, piece.length);
		tlv_end(&out, start);
	}
	neighbor->frames_sent++;
	output_frame(router, &out,
	             (struct router_frame){neighbor->interface, neighbor->peer.mac,
	                                   .kinds = piece.length ? piece.kinds : 1U << TRAFFIC_ACK,
	                                   .retransmission = piece.repeated});
}

void sessions_check(struct router *router)
{
	neighbor_foreach(neighbor, router) {
		const struct channel *channel = &neighbor->channel;
		uint64_t patience_us = STALL_HOLD_TIMES * MILLISECOND_US * neighbor->peer.hold_ms;

		if (channel->overflowed)
			neighbor_fail(router, neighbor, "its backlog of messages passed the limit");
		else if (channel->backoff && router->now_us - channel->stuck_since_us > patience_us)
			neighbor_fail(router, neighbor, "hellos pass, but larger frames are lost");
	}
}

void sessions_send(struct router *router)
{
	neighbor_foreach(neighbor, router) {
		while (channel_has_work(&neighbor->channel, router->now_us))
			send_segment(router, neighbor);
		router_expect(router, channel_deadline(&neighbor->channel));
	}
}
