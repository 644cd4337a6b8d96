/*
 * braid-cp's end of the channel: connecting, the handshake, batching and flow control.
 *
 * It never blocks. Poll channel_client_fd() for input, with no time-out while
 * channel_client_pending(), and call channel_client_run() on each turn of the loop. One thread
 * owns it. Handlers run only inside channel_client_run() and may call all but run and close.
 *
 * A session starts with `connected` and ends with `lost`: braid-dp stopped, or a batch went
 * missing. What was in flight is then void, and the client reconnects by itself. Each session must
 * send SYNC_BEGIN, its whole state and SYNC_END, taking as long as it likes: braid-dp forwards and
 * probes by the old state meanwhile.
 */
#pragma once

#include "common/channel/codec.h"
#include "common/error.h"

struct channel_client;

/* Any may be NULL. */
struct channel_handlers {
	/* `links` has a LINK for every interface, in order, and `link` follows at once for each. */
	void (*connected)(void *context, const struct channel_hello *welcome,
	                  struct channel_reader links);
	void (*lost)(void *context, const char *reason);
	void (*link)(void *context, const struct channel_link *link);
	void (*device)(void *context, const struct channel_device *device, size_t n_members);
	void (*adopted)(void *context, const struct channel_adopted *adopted, size_t n_addresses);
	void (*liveness)(void *context, const struct channel_liveness *liveness);
	void (*frame)(void *context, const struct channel_frame *frame, size_t payload_size);
	/* braid-dp refused this operation and applied the rest of its batch. */
	void (*failed)(void *context, const struct channel_record *operation, int error);
	void (*reply)(void *context, const struct channel_reply *reply,
	              struct channel_reader *items);
	void (*captured)(void *context, const struct channel_captured *packet, size_t size);
	void (*gateway)(void *context, const struct channel_gateway *gateway);
};

int channel_client_open(struct channel_client **result, const char *run_dir,
                        const struct channel_handlers *handlers, void *context, struct error *err);
void channel_client_close(struct channel_client *client);

/* -EACCES if braid-dp's socket is closed to this user, which ZeroMQ retries in silence. */
int channel_client_check_access(const struct channel_client *client, struct error *err);

int channel_client_fd(const struct channel_client *client);
bool channel_client_pending(struct channel_client *client);

/* Sends the operations put so far and handles what has arrived. */
void channel_client_run(struct channel_client *client);

/*
 * Queues an operation and returns its zeroed body to fill in at once. `count` is the length of its
 * closing array. Returns NULL outside a session and while the window is full: keep the change and
 * offer it again after the next channel_client_run().
 */
void *channel_client_put(struct channel_client *client, enum channel_type type, size_t count);

/* Sends the operations put so far without waiting for the next channel_client_run(). */
void channel_client_flush(struct channel_client *client);

/* True in a session with a braid-dp of an older release, which lacks what version1.h lists. */
bool channel_client_translates(const struct channel_client *client);

/* Whether the braid-dp last seen can change its interfaces (layout.h). */
bool channel_client_has_layouts(const struct channel_client *client);

/* True in a session whose every operation has been acknowledged. */
bool channel_client_settled(const struct channel_client *client);

/*
 * Asks braid-dp, which answers after the operations put before. `filter` may be NULL. Returns 0,
 * -ENOTCONN, -EMSGSIZE or -EAGAIN. No reply comes once the session is lost.
 */
int channel_client_request(struct channel_client *client, const struct channel_request *request,
                           const char *filter);

/*
 * Returns 0, -ENOTCONN, -EMSGSIZE or -EAGAIN; like any frame, it may be lost on the way. It may
 * overtake the operations put before, unless `after_operations`.
 */
int channel_client_send_frame(struct channel_client *client, uint16_t interface,
                              const struct mac_addr *destination, const void *payload, size_t size,
                              bool after_operations);
