#include "controlplane/core/neighbor/channel.h"

#define LIST_SIZE_MAX 4096
#define EARLY_PIECES_MAX 256
#define TIMEOUT_FIRST_US (50 * MILLISECOND_US)
#define TIMEOUT_MARGIN_US (2 * CHANNEL_LINGER_US)
#define UNACKNOWLEDGED_MAX (CHANNEL_WINDOW / 4)
#define BACKOFF_LIMIT_US SECOND_US

static size_t queue_length(const struct byte_queue *queue)
{
	return queue->bytes.count - queue->head;
}

static uint8_t *queue_front(const struct byte_queue *queue)
{
	return queue->bytes.items + queue->head;
}

static uint8_t *queue_extend(struct byte_queue *queue, size_t length)
{
	if (queue->head > queue_length(queue)) {
		memmove(queue->bytes.items, queue_front(queue), queue_length(queue));
		queue->bytes.count -= queue->head;
		queue->head = 0;
	}
	vec_reserve(&queue->bytes, queue->bytes.count + length);
	queue->bytes.count += length;
	return queue->bytes.items + queue->bytes.count - length;
}

static void queue_free(struct byte_queue *queue)
{
	vec_free(&queue->bytes);
	queue->head = 0;
}

void channel_reset(struct channel *channel)
{
	vec_foreach(piece, &channel->early)
		free(piece->data);
	vec_free(&channel->early);
	vec_free(&channel->marks);
	queue_free(&channel->outbox);
	queue_free(&channel->inbox);
	*channel = (struct channel){0};
}

uint64_t channel_end(const struct channel *channel)
{
	return channel->acked + queue_length(&channel->outbox);
}

/* When something that may linger is to leave: with what is waiting already, if anything is. */
static uint64_t linger_until(const struct channel *channel, uint64_t now_us)
{
	bool waiting = channel->unacknowledged || channel->next < channel_end(channel);

	return waiting ? channel->due_us : now_us + CHANNEL_LINGER_US;
}

uint8_t *channel_add(struct channel *channel, enum message_type type, size_t length)
{
	channel->due_us = 0;
	channel->open_list = 0;
	channel->overflowed |= queue_length(&channel->outbox) + length > CHANNEL_BACKLOG_MAX;
	if (channel->overflowed)
		return NULL;
	channel->last_header = channel_end(channel);

	uint8_t *header = queue_extend(&channel->outbox, TLV_HEADER_SIZE + length);

	tlv_store_header(header, type, length);
	vec_push(&channel->marks, (struct message_mark){channel_end(channel), message_kind(type)});
	return header + TLV_HEADER_SIZE;
}

uint8_t *channel_add_lingering(struct channel *channel, enum message_type type, size_t length,
                               uint64_t now_us)
{
	uint64_t due_us = linger_until(channel, now_us);
	uint8_t *value = channel_add(channel, type, length);

	channel->due_us = due_us;
	return value;
}

bool channel_add_entry(struct channel *channel, enum message_type type, const struct writer *entry)
{
	bool starts = channel->open_list != type || channel->last_header < channel->sent ||
	              channel_end(channel) - channel->last_header > LIST_SIZE_MAX;

	if (starts && !channel_add(channel, type, 0))
		return false;
	channel->open_list = type;
	memcpy(queue_extend(&channel->outbox, entry->length), entry->data, entry->length);
	tlv_store_header(queue_front(&channel->outbox) + (channel->last_header - channel->acked),
	                 type, channel_end(channel) - channel->last_header - TLV_HEADER_SIZE);
	channel->marks.items[channel->marks.count - 1].end = channel_end(channel);
	return starts;
}

static uint64_t repeat_at(const struct channel *channel)
{
	if (channel->sent == channel->acked)
		return TIME_NEVER;

	uint64_t timeout = channel->round_trip_us ? 2 * channel->round_trip_us + TIMEOUT_MARGIN_US
	                                          : TIMEOUT_FIRST_US;

	return channel->progress_us +
	       MAX(timeout, MIN(timeout << MIN(channel->backoff, 8), BACKOFF_LIMIT_US));
}

uint64_t channel_deadline(const struct channel *channel)
{
	bool can_send = channel->next < MIN(channel_end(channel), channel->acked + CHANNEL_WINDOW);

	return MIN(repeat_at(channel),
	           can_send || channel->unacknowledged ? channel->due_us : TIME_NEVER);
}

bool channel_has_work(const struct channel *channel, uint64_t now_us)
{
	return now_us >= channel_deadline(channel);
}

static unsigned kinds_between(const struct channel *channel, uint64_t start, uint64_t end)
{
	unsigned kinds = 0;

	for (size_t i = channel->first_mark; i < channel->marks.count; i++) {
		const struct message_mark *mark = &channel->marks.items[i];

		if (mark->end > start)
			kinds |= 1U << mark->kind;
		if (mark->end >= end)
			break;
	}
	return kinds;
}

struct channel_piece channel_next_piece(struct channel *channel, size_t room, uint64_t now_us)
{
	channel->unacknowledged = channel->due_us = 0;
	if (now_us >= repeat_at(channel)) {
		channel->next = channel->acked;
		channel->progress_us = now_us;
		channel->backoff++;
	}

	uint64_t start = channel->next;
	bool repeated = start < channel->sent;
	uint64_t limit = repeated ? channel->sent : channel->acked + CHANNEL_WINDOW;
	uint64_t end = MIN(start + room, MIN(limit, channel_end(channel)));

	if (end == start)
		return (struct channel_piece){0};
	if (channel->sent == channel->acked)
		channel->progress_us = channel->stuck_since_us = now_us;
	if (!repeated && !channel->timed_end) {
		channel->timed_end = end;
		channel->timed_us = now_us;
	}
	channel->next = end;
	channel->sent = MAX(channel->sent, end);
	return (struct channel_piece){
		.offset = (uint32_t)start,
		.data = queue_front(&channel->outbox) + (start - channel->acked),
		.length = end - start,
		.kinds = kinds_between(channel, start, end),
		.repeated = repeated,
	};
}

/*
 * After a retransmission the sample may be too long, as it runs from the first try. It then counts
 * for little, yet enough that a link which has become slower is noticed.
 */
static void measure_round_trip(struct channel *channel, uint64_t now_us)
{
	uint64_t sample = MAX(now_us - channel->timed_us, 1), known = channel->round_trip_us;

	if (channel->backoff || channel->timed_us < channel->progress_us)
		sample = MIN(sample, known ? 2 * known : TIMEOUT_FIRST_US);
	channel->round_trip_us = known ? (7 * known + sample + 7) / 8 : sample;
	channel->timed_end = 0;
}

static void drop_acknowledged_marks(struct channel *channel)
{
	while (channel->marks.items[channel->first_mark].end <= channel->acked)
		channel->first_mark++;
	if (channel->first_mark < channel->marks.count / 2)
		return;
	channel->marks.count -= channel->first_mark;
	memmove(channel->marks.items, channel->marks.items + channel->first_mark,
	        channel->marks.count * sizeof(*channel->marks.items));
	channel->first_mark = 0;
}

void channel_acknowledge(struct channel *channel, uint32_t offset, uint64_t now_us)
{
	uint32_t gained = offset - (uint32_t)channel->acked;

	if (!gained || gained > channel->sent - channel->acked)
		return;
	channel->acked += gained;
	channel->outbox.head += gained;
	channel->next = MAX(channel->next, channel->acked);
	if (channel->timed_end && channel->acked >= channel->timed_end)
		measure_round_trip(channel, now_us);
	channel->progress_us = channel->stuck_since_us = now_us;
	channel->backoff = 0;

	if (queue_length(&channel->outbox)) {
		drop_acknowledged_marks(channel);
		return;
	}
	queue_free(&channel->outbox);
	vec_free(&channel->marks);
	channel->first_mark = 0;
}

/* Takes what is new of a piece that starts at or before `received`. */
static void append(struct channel *channel, uint64_t offset, const uint8_t *data, size_t length)
{
	size_t known = channel->received - offset;

	if (known >= length)
		return;
	memcpy(queue_extend(&channel->inbox, length - known), data + known, length - known);
	channel->received += length - known;
}

static void keep_early(struct channel *channel, uint64_t offset, const uint8_t *data, size_t length)
{
	size_t at = 0;

	for (; at < channel->early.count && channel->early.items[at].offset <= offset; at++)
		if (channel->early.items[at].offset + channel->early.items[at].length >=
		    offset + length)
			return;
	if (channel->early.count == EARLY_PIECES_MAX)
		return;
	vec_insert(&channel->early, at,
	           (struct early_piece){offset, length, xmemdup(data, length)});
}

void channel_accept(struct channel *channel, uint32_t offset, const uint8_t *data, size_t length,
                    uint64_t now_us)
{
	int64_t ahead = (int32_t)(offset - (uint32_t)channel->received);
	/* After a loss, or with much in flight, the sender is waiting. */
	bool awaited = ahead || channel->early.count ||
	               channel->unacknowledged + length >= UNACKNOWLEDGED_MAX;

	channel->due_us = awaited ? 0 : linger_until(channel, now_us);
	channel->unacknowledged += length;
	if (!length || ahead > (int64_t)CHANNEL_WINDOW || (ahead < 0 && (size_t)-ahead >= length))
		return;
	if (ahead > 0) {
		keep_early(channel, channel->received + ahead, data, length);
		return;
	}
	append(channel, channel->received + ahead, data, length);
	while (channel->early.count && channel->early.items[0].offset <= channel->received) {
		struct early_piece piece = channel->early.items[0];

		vec_remove(&channel->early, 0);
		append(channel, piece.offset, piece.data, piece.length);
		free(piece.data);
	}
}

int channel_next_message(struct channel *channel, struct tlv *message)
{
	struct byte_queue *inbox = &channel->inbox;

	if (!queue_length(inbox)) {
		queue_free(inbox);
		return 0;
	}

	struct reader in = reader_over(queue_front(inbox), queue_length(inbox));

	if (!tlv_next(&in, message))
		return queue_length(inbox) > MESSAGE_SIZE_MAX ? -EMSGSIZE : 0;
	inbox->head += TLV_HEADER_SIZE + message->value.left;
	return 1;
}
