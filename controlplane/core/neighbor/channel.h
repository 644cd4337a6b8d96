/*
 * A reliable, ordered stream of messages over lossy Ethernet, one each way per session.
 *
 * Bytes are numbered, so a message may span frames and a frame may hold many. Acknowledgements are
 * cumulative. After a time-out the sender repeats all that is in flight; the receiver keeps what
 * arrived early, so each round has to get through only what is still missing.
 *
 * An acknowledgement, or a message that nobody is waiting for, lingers for a moment to share a
 * frame with whatever comes next. After a failure that leaves the CPU to the frames that mend it.
 *
 * A zeroed channel is ready for use.
 */
#pragma once

#include "common/clock.h"
#include "common/vec.h"
#include "controlplane/core/wire/message.h"
#include "controlplane/core/wire/tlv.h"

#define CHANNEL_WINDOW (32U << 10)
#define CHANNEL_LINGER_US (5 * MILLISECOND_US)
#define CHANNEL_BACKLOG_MAX (2 * (size_t)ROUTER_DATABASE_BYTES_MAX)

/* Bytes that are added at the back and taken from the front. */
struct byte_queue {
	VEC(uint8_t) bytes;
	size_t head;
};

struct early_piece {
	uint64_t offset;
	size_t length;
	uint8_t *data;
};

/* Where a queued message ends in the stream. */
struct message_mark {
	uint64_t end;
	enum traffic_kind kind;
};

/* Offsets count from the start of the session; the wire has their low 32 bits. */
struct channel {
	struct byte_queue outbox; /* starts at `acked` */
	VEC(struct message_mark) marks;
	size_t first_mark;
	uint64_t acked;
	uint64_t next;        /* to send; a time-out sets it back */
	uint64_t sent;        /* the highest that `next` has been */
	uint64_t last_header; /* of the newest message */
	uint8_t open_list;    /* that message's type, if entries may be added to it */
	bool overflowed;
	uint64_t due_us; /* when the unsent bytes and the acknowledgement are to leave */

	uint64_t progress_us; /* when the bytes in flight last began, shrank or were repeated */
	uint64_t stuck_since_us;
	uint64_t timed_end; /* the acknowledgement that will give a round trip, or 0 */
	uint64_t timed_us;
	uint64_t round_trip_us;
	unsigned backoff;

	struct byte_queue inbox; /* ends at `received` */
	VEC(struct early_piece) early;
	uint64_t received;
	size_t unacknowledged; /* bytes that have arrived since the last frame left */
};

/* A part of the stream to put in a frame. It is valid until the channel next changes. */
struct channel_piece {
	uint32_t offset;
	const uint8_t *data;
	size_t length;
	unsigned kinds;
	bool repeated;
};

/* Frees what the channel holds, and leaves it as new. */
void channel_reset(struct channel *channel);

/* The offset at which the messages queued so far end. */
uint64_t channel_end(const struct channel *channel);

/* Queues a message and returns where to write its value; NULL once the backlog is too long. */
uint8_t *channel_add(struct channel *channel, enum message_type type, size_t length);

/* The same for a message that may linger. */
uint8_t *channel_add_lingering(struct channel *channel, enum message_type type, size_t length,
                               uint64_t now_us);

/* Adds an entry to the last message if that is an unsent list of this type; true if it is not. */
bool channel_add_entry(struct channel *channel, enum message_type type, const struct writer *entry);

/* Whether there is a piece or an acknowledgement to send. */
bool channel_has_work(const struct channel *channel, uint64_t now_us);

/* The next piece, of at most `room` bytes and perhaps none. Send `received` along with it. */
struct channel_piece channel_next_piece(struct channel *channel, size_t room, uint64_t now_us);
void channel_acknowledge(struct channel *channel, uint32_t offset, uint64_t now_us);

/* When there will next be work, if nothing else happens; or TIME_NEVER. */
uint64_t channel_deadline(const struct channel *channel);

void channel_accept(struct channel *channel, uint32_t offset, const uint8_t *data, size_t length,
                    uint64_t now_us);

/* Returns 1 with a message that is valid until the next call, 0, or -EMSGSIZE. */
int channel_next_message(struct channel *channel, struct tlv *message);
