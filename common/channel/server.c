#include "common/channel/server.h"

#include "common/channel/socket.h"
#include "common/log.h"
#include "common/vec.h"

#include <sys/epoll.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zmq.h>

#define FRAMES_PER_RUN 64
#define BACKLOG_MAX 256 /* messages */

/* In messages. braid-cp's window keeps the bulk lane's queue from filling with batches. */
static const int queue_lengths[CHANNEL_LANES] = {
	[CHANNEL_BULK] = 2 * CHANNEL_WINDOW,
	[CHANNEL_URGENT] = 4096,
};

struct queued {
	void *bytes;
	size_t size;
};

struct channel_server {
	struct channel_server_handlers handlers;
	void *context;
	void *zmq;
	int epoll_fd;
	struct channel_socket lanes[CHANNEL_LANES];
	char *paths[CHANNEL_LANES];
	struct channel_server_counters counters;

	struct channel_peer peers[CHANNEL_LANES]; /* of the session */
	uint64_t instance;
	uint64_t applied; /* the number of the last batch */
	bool gone;        /* a send found the connection closed */
	VEC(struct queued) backlog;
	struct channel_peer owed_reset; /* to a peer whose queue was full */

	struct channel_peer senders[CHANNEL_LANES]; /* of `incoming` */
	struct channel_buffer incoming[CHANNEL_LANES];
	struct channel_buffer outgoing;
};

static int bind_lane(struct channel_server *server, enum channel_lane lane, gid_t group,
                     struct error *err)
{
	struct channel_socket *socket = &server->lanes[lane];
	const char *path = server->paths[lane];
	AUTO_FREE char *endpoint = xasprintf("ipc://%s", path);

	channel_socket_open(socket, server->zmq, ZMQ_ROUTER, server->epoll_fd);
	/* By default a ROUTER drops in silence what it cannot queue. */
	channel_socket_set(socket, ZMQ_ROUTER_MANDATORY, 1);
	channel_socket_set(socket, ZMQ_SNDHWM, queue_lengths[lane]);
	channel_socket_set(socket, ZMQ_RCVHWM, queue_lengths[lane]);

	mode_t mask = umask(0177);
	int rc = zmq_bind(socket->zmq, endpoint);

	umask(mask);
	if (rc < 0)
		return error_errno(err, "cannot listen on %s", path);
	if (group != RUNDIR_NO_GROUP &&
	    (chown(path, (uid_t)-1, group) < 0 || chmod(path, 0660) < 0))
		return error_errno(err, "cannot give %s to router.group", path);
	return 0;
}

int channel_server_open(struct channel_server **result, const char *run_dir, gid_t group,
                        const struct channel_server_handlers *handlers, void *context,
                        struct error *err)
{
	int rc = channel_socket_check_path(run_dir, err);

	if (rc < 0)
		return rc;

	int epoll_fd = epoll_create1(EPOLL_CLOEXEC);

	if (epoll_fd < 0)
		return error_errno(err, "epoll_create1");

	struct channel_server *server = xcalloc(1, sizeof(*server));

	server->handlers = *handlers;
	server->context = context;
	server->zmq = zmq_ctx_new();
	server->epoll_fd = epoll_fd;
	for (int lane = 0; lane < CHANNEL_LANES && rc == 0; lane++) {
		server->paths[lane] = channel_socket_path(run_dir, lane);
		rc = bind_lane(server, lane, group, err);
	}
	if (rc < 0)
		channel_server_close(server);
	else
		*result = server;
	return rc;
}

static void clear_backlog(struct channel_server *server)
{
	vec_foreach(message, &server->backlog)
		free(message->bytes);
	vec_free(&server->backlog);
}

void channel_server_close(struct channel_server *server)
{
	if (!server)
		return;
	for (int lane = 0; lane < CHANNEL_LANES; lane++) {
		channel_socket_close(&server->lanes[lane], server->epoll_fd);
		if (server->paths[lane])
			unlink(server->paths[lane]);
		free(server->paths[lane]);
	}
	zmq_ctx_term(server->zmq);
	close(server->epoll_fd);
	clear_backlog(server);
	free(server);
}

int channel_server_fd(const struct channel_server *server)
{
	return server->epoll_fd;
}

bool channel_server_congested(const struct channel_server *server)
{
	return server->backlog.count || server->owed_reset.size;
}

static bool in_session(const struct channel_server *server)
{
	return server->peers[CHANNEL_BULK].size > 0;
}

bool channel_server_pending(const struct channel_server *server)
{
	return server->lanes[CHANNEL_URGENT].active || server->lanes[CHANNEL_BULK].active ||
	       server->gone;
}

const struct channel_server_counters *channel_server_counters(const struct channel_server *server)
{
	return &server->counters;
}

static int send_to_session(struct channel_server *server, enum channel_lane lane,
                           const void *message, size_t size)
{
	int rc = -ENOTCONN;

	if (server->peers[lane].size)
		rc = channel_socket_send(&server->lanes[lane], &server->peers[lane], message, size);
	if (rc != -EHOSTUNREACH)
		return rc;
	/* The caller may be a handler, so the session ends later, in channel_server_run(). */
	server->gone = true;
	return -ENOTCONN;
}

void channel_server_send(struct channel_server *server, const struct channel_buffer *message)
{
	if (server->backlog.count ||
	    send_to_session(server, CHANNEL_BULK, message->bytes, message->size) == -EAGAIN)
		vec_push(&server->backlog,
		         (struct queued){xmemdup(message->bytes, message->size), message->size});
}

int channel_server_send_urgent(struct channel_server *server, const struct channel_buffer *message)
{
	return send_to_session(server, CHANNEL_URGENT, message->bytes, message->size);
}

static void send_backlog(struct channel_server *server)
{
	while (server->backlog.count) {
		struct queued *first = &server->backlog.items[0];

		if (send_to_session(server, CHANNEL_BULK, first->bytes, first->size) == -EAGAIN)
			return;
		free(first->bytes);
		vec_remove(&server->backlog, 0);
	}
}

static void end_session(struct channel_server *server, const char *reason)
{
	if (!in_session(server))
		return;
	log_warning("braid-cp %s; forwarding goes on", reason);
	memset(server->peers, 0, sizeof(server->peers));
	server->gone = false;
	clear_backlog(server);
	server->handlers.ended(server->context);
}

static bool from_session(const struct channel_server *server, enum channel_lane lane)
{
	const struct channel_peer *peer = &server->peers[lane];

	return peer->size && peer->size == server->senders[lane].size &&
	       memcmp(peer->bytes, server->senders[lane].bytes, peer->size) == 0;
}

static int send_outgoing(struct channel_server *server, const struct channel_peer *peer)
{
	return channel_socket_send(&server->lanes[CHANNEL_BULK], peer, server->outgoing.bytes,
	                           server->outgoing.size);
}

static int send_reset(struct channel_server *server, const struct channel_peer *peer)
{
	channel_begin(&server->outgoing, CHANNEL_RESET, 0);
	return send_outgoing(server, peer);
}

static void reset_sender(struct channel_server *server)
{
	server->counters.resets++;
	if (!from_session(server, CHANNEL_BULK)) {
		send_reset(server, &server->senders[CHANNEL_BULK]);
		return;
	}
	end_session(server, "must resync: it skipped or garbled a message, or reads none");
	server->owed_reset = server->senders[CHANNEL_BULK];
}

static void on_hello(struct channel_server *server, const struct channel_hello *hello)
{
	struct channel_hello *welcome = channel_begin(&server->outgoing, CHANNEL_WELCOME, 0);
	uint32_t newest = hello->newest_version ?: hello->version;

	welcome->version = CHANNEL_VERSION;
	welcome->pid = (uint32_t)getpid();
	if (hello->version <= CHANNEL_VERSION && newest >= CHANNEL_VERSION) {
		end_session(server, "started again");
		log_info("braid-cp connected (pid %u)", hello->pid);
		server->peers[CHANNEL_BULK] = server->senders[CHANNEL_BULK];
		server->instance = hello->instance;
		server->applied = 0;
		server->owed_reset.size = 0;
		server->counters.sessions++;
		server->handlers.welcome(server->context, welcome, &server->outgoing);
	} else if (newest < CHANNEL_VERSION) {
		log_error(
			"braid-cp is of an older release (channel version %u, not %u): restart it",
			newest, CHANNEL_VERSION);
	} else {
		log_error(
			"braid-cp speaks channel version %u, not %u: run the same release of both",
			hello->version, CHANNEL_VERSION);
	}
	send_outgoing(server, &server->senders[CHANNEL_BULK]);
}

static bool report_failure(struct channel_server *server, const struct channel_record *operation,
                           int error)
{
	struct channel_status *status = channel_put(&server->outgoing, CHANNEL_FAILURE, 0);
	void *copy = channel_put(&server->outgoing, operation->type, operation->count);

	server->counters.failures++;
	if (!status || !copy)
		return false;
	status->error = error;
	memcpy(copy, operation->body, operation->size);
	return true;
}

static void preview(struct channel_server *server, struct channel_reader operations)
{
	struct channel_record operation;

	while (server->handlers.preview && channel_next(&operations, &operation))
		server->handlers.preview(server->context, &operation);
}

/* Returns false if the session cannot go on. */
static bool on_batch(struct channel_server *server, const struct channel_sequence *sequence,
                     struct channel_reader *operations)
{
	struct channel_sequence *ack = channel_begin(&server->outgoing, CHANNEL_ACK, 0);
	struct channel_record operation;

	if (sequence->number != server->applied + 1)
		return false;
	ack->number = ++server->applied;
	server->counters.batches++;
	preview(server, *operations);
	while (channel_next(operations, &operation)) {
		int rc = server->handlers.apply(server->context, &operation);

		server->counters.operations++;
		if (rc < 0 && !report_failure(server, &operation, rc))
			return false;
	}
	channel_server_send(server, &server->outgoing);
	return true;
}

/* Returns 0 with the first record, -EAGAIN or -EBADMSG. */
static int receive(struct channel_server *server, enum channel_lane lane,
                   struct channel_record *first, struct channel_reader *rest)
{
	int rc = channel_socket_receive(&server->lanes[lane], &server->senders[lane],
	                                &server->incoming[lane]);

	if (rc == 0)
		rc = channel_read(rest, &server->incoming[lane]);
	if (rc == 0)
		channel_next(rest, first);
	else if (rc != -EAGAIN)
		server->counters.malformed++;
	return rc;
}

static bool on_session_message(struct channel_server *server, const struct channel_record *first,
                               struct channel_reader *rest)
{
	if (server->backlog.count >= BACKLOG_MAX)
		return false;
	if (first->type == CHANNEL_BATCH)
		return on_batch(server, first->body, rest);
	if (first->type == CHANNEL_REQUEST)
		server->handlers.request(server->context, first->body, first->count);
	else if (first->type == CHANNEL_FRAME)
		server->handlers.frame(server->context, first->body, first->count);
	else
		server->counters.malformed++;
	return true;
}

static void serve_bulk(struct channel_server *server)
{
	struct channel_record first = {0};
	struct channel_reader rest;
	int rc = receive(server, CHANNEL_BULK, &first, &rest);

	if (rc == -EAGAIN)
		return;
	if (rc == 0 && first.type == CHANNEL_HELLO)
		on_hello(server, first.body);
	else if (rc < 0 || !from_session(server, CHANNEL_BULK) ||
	         !on_session_message(server, &first, &rest))
		reset_sender(server);
}

static void on_urgent(struct channel_server *server, const struct channel_record *record)
{
	const struct channel_hello *hello = record->body;

	if (record->type == CHANNEL_FRAME) {
		if (from_session(server, CHANNEL_URGENT))
			server->handlers.frame(server->context, record->body, record->count);
	} else if (record->type != CHANNEL_HELLO) {
		server->counters.malformed++;
	} else if (in_session(server) && hello->instance == server->instance) {
		server->peers[CHANNEL_URGENT] = server->senders[CHANNEL_URGENT];
		server->handlers.attached(server->context);
	}
}

void channel_server_run_urgent(struct channel_server *server)
{
	channel_socket_poll(server->epoll_fd);
	for (int i = 0; i < FRAMES_PER_RUN; i++) {
		struct channel_record first = {0};
		struct channel_reader rest;
		int rc = receive(server, CHANNEL_URGENT, &first, &rest);

		if (rc == -EAGAIN)
			return;
		if (rc == 0)
			on_urgent(server, &first);
	}
}

void channel_server_run(struct channel_server *server)
{
	channel_server_run_urgent(server);
	send_backlog(server);
	if (server->gone)
		end_session(server, "has gone");
	serve_bulk(server);
	if (server->owed_reset.size && send_reset(server, &server->owed_reset) != -EAGAIN)
		server->owed_reset.size = 0;
}
