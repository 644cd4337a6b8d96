/*
 * braid-dp's end of the channel: the handshake, the order of batches, and back-pressure.
 *
 * It serves one session at a time, that of the latest HELLO. Nothing on the bulk lane is dropped
 * in silence: while braid-cp does not read, answers queue up to a limit, past which it is told to
 * resync. The server goes on reading, as ZeroMQ reveals a peer's death only after its last message.
 * Like the client, it never blocks and belongs to one thread.
 */
#pragma once

#include "common/channel/codec.h"
#include "common/channel/rundir.h"

struct channel_server;

struct channel_server_handlers {
	/* A session begins: complete the welcome, and put a LINK for each interface. */
	void (*welcome)(void *context, struct channel_hello *welcome, struct channel_buffer *links);
	/* Its urgent lane is open: report whatever may have changed since the welcome. */
	void (*attached)(void *context);
	void (*ended)(void *context);
	/* Returns 0 or a negative errno, which the acknowledgement reports. */
	int (*apply)(void *context, const struct channel_record *operation);
	void (*request)(void *context, const struct channel_request *request, size_t filter_length);
	void (*frame)(void *context, const struct channel_frame *frame, size_t payload_size);
	/* Optional: sees each operation of a batch before any is applied, to prefetch for it. */
	void (*preview)(void *context, const struct channel_record *operation);
};

struct channel_server_counters {
	uint64_t sessions;
	uint64_t batches;
	uint64_t operations;
	uint64_t failures; /* of operations */
	uint64_t resets;
	uint64_t malformed;
};

/*
 * Binds the sockets for their owner, and `group`, alone. It would take over those of a running
 * server, so hold a lock. Changes the umask for a moment: no other thread may be creating files.
 */
int channel_server_open(struct channel_server **result, const char *run_dir, gid_t group,
                        const struct channel_server_handlers *handlers, void *context,
                        struct error *err);
void channel_server_close(struct channel_server *server);

int channel_server_fd(const struct channel_server *server);

/* Whether to call channel_server_run() even though the descriptor is not readable. */
bool channel_server_pending(const struct channel_server *server);

/* Handles the waiting frames and at most one batch or request, so that it returns soon. */
void channel_server_run(struct channel_server *server);

/* Handles the waiting frames alone. A slow `apply` may call it. */
void channel_server_run_urgent(struct channel_server *server);

/*
 * True while messages wait for braid-cp to read: produce no more of them, and call
 * channel_server_run() every few milliseconds.
 */
bool channel_server_congested(const struct channel_server *server);

/* Sends on the bulk lane, or queues. */
void channel_server_send(struct channel_server *server, const struct channel_buffer *message);

/* Sends on the urgent lane now or never: returns 0, -ENOTCONN or -EAGAIN. */
int channel_server_send_urgent(struct channel_server *server, const struct channel_buffer *message);

const struct channel_server_counters *channel_server_counters(const struct channel_server *server);
