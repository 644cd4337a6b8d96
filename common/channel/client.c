#include "common/channel/client.h"

#include "common/alloc.h"
#include "common/channel/socket.h"
#include "common/channel/version1.h"
#include "common/log.h"

#include <inttypes.h>
#include <sys/epoll.h>
#include <sys/random.h>
#include <unistd.h>
#include <zmq.h>

#define RECONNECT_MS 20
#define MESSAGES_PER_RUN 256 /* from each lane, and about one full message's bytes */
#define FOLLOWING_MAX 512    /* frames in the bulk lane between two acknowledgements */
#define REQUESTS_QUEUED 1000
#define BULK_SEND_QUEUE (CHANNEL_WINDOW * (1 + FOLLOWING_MAX) + REQUESTS_QUEUED)
#define BULK_RECEIVE_QUEUE 8 /* short, so that a long reply waits in braid-dp, unbuilt */

struct channel_client {
	struct channel_handlers handlers;
	void *context;
	char *run_dir;
	void *zmq;
	int epoll_fd;

	/* Each session has sockets of its own, so that nothing queued outlives it. */
	struct channel_socket lanes[CHANNEL_LANES];
	struct channel_socket monitor; /* tells when the bulk lane's connection breaks */
	uint64_t instance;
	bool welcomed;
	uint32_t version;
	struct version1 *v1; /* while braid-dp is of that version */
	const char *broken;  /* why the session must end */
	uint64_t sent;
	uint64_t acknowledged;
	unsigned following; /* frames put in the bulk lane since the last acknowledgement */

	struct channel_buffer batch;
	struct channel_buffer incoming;
	struct channel_buffer outgoing;
};

#define NOTIFY(client, handler, ...)                                                               \
	((client)->handlers.handler ? (client)->handlers.handler((client)->context, __VA_ARGS__)   \
	                            : (void)0)

static int send_message(struct channel_client *client, enum channel_lane lane,
                        const struct channel_buffer *message)
{
	if (client->v1)
		message = version1_down(client->v1, message);
	return channel_socket_send(&client->lanes[lane], NULL, message->bytes, message->size);
}

static int send_outgoing(struct channel_client *client, enum channel_lane lane)
{
	return send_message(client, lane, &client->outgoing) < 0 ? -EAGAIN : 0;
}

static void send_hello(struct channel_client *client, enum channel_lane lane)
{
	struct channel_hello *hello = channel_begin(&client->outgoing, CHANNEL_HELLO, 0);

	hello->version = CHANNEL_OLDEST_VERSION;
	hello->newest_version = CHANNEL_VERSION;
	hello->instance = client->instance;
	hello->pid = (uint32_t)getpid();
	if (send_outgoing(client, lane) < 0)
		client->broken = "the handshake could not be sent";
}

static void open_monitor(struct channel_client *client)
{
	AUTO_FREE char *endpoint = xasprintf("inproc://monitor-%" PRIx64, client->instance);

	zmq_socket_monitor(client->lanes[CHANNEL_BULK].zmq, endpoint, ZMQ_EVENT_DISCONNECTED);
	channel_socket_open(&client->monitor, client->zmq, ZMQ_PAIR, client->epoll_fd);
	zmq_connect(client->monitor.zmq, endpoint);
}

static void connect_lane(struct channel_client *client, enum channel_lane lane)
{
	AUTO_FREE char *path = channel_socket_path(client->run_dir, lane);
	AUTO_FREE char *endpoint = xasprintf("ipc://%s", path);

	channel_socket_set(&client->lanes[lane], ZMQ_RECONNECT_IVL, RECONNECT_MS);
	zmq_connect(client->lanes[lane].zmq, endpoint);
	send_hello(client, lane);
}

static void begin_session(struct channel_client *client)
{
	client->instance++;
	client->broken = NULL;
	client->sent = 0;
	client->acknowledged = 0;
	client->following = 0;
	for (int lane = 0; lane < CHANNEL_LANES; lane++)
		channel_socket_open(&client->lanes[lane], client->zmq, ZMQ_DEALER,
		                    client->epoll_fd);
	channel_socket_set(&client->lanes[CHANNEL_BULK], ZMQ_RCVHWM, BULK_RECEIVE_QUEUE);
	channel_socket_set(&client->lanes[CHANNEL_BULK], ZMQ_SNDHWM, BULK_SEND_QUEUE);
	open_monitor(client);
	connect_lane(client, CHANNEL_BULK);
}

static void end_session(struct channel_client *client)
{
	client->welcomed = false;
	version1_free(client->v1);
	client->v1 = NULL;
	client->batch.size = 0;
	zmq_socket_monitor(client->lanes[CHANNEL_BULK].zmq, NULL, 0);
	channel_socket_close(&client->monitor, client->epoll_fd);
	for (int lane = 0; lane < CHANNEL_LANES; lane++)
		channel_socket_close(&client->lanes[lane], client->epoll_fd);
}

int channel_client_open(struct channel_client **result, const char *run_dir,
                        const struct channel_handlers *handlers, void *context, struct error *err)
{
	int rc = channel_socket_check_path(run_dir, err);
	uint64_t instance;

	if (rc < 0)
		return rc;
	if (getrandom(&instance, sizeof(instance), 0) < 0)
		return error_errno(err, "getrandom");

	int epoll_fd = epoll_create1(EPOLL_CLOEXEC);

	if (epoll_fd < 0)
		return error_errno(err, "epoll_create1");

	struct channel_client *client = xcalloc(1, sizeof(*client));

	client->handlers = *handlers;
	client->context = context;
	client->run_dir = xstrdup(run_dir);
	client->zmq = zmq_ctx_new();
	client->epoll_fd = epoll_fd;
	client->instance = instance;
	begin_session(client);
	*result = client;
	return 0;
}

void channel_client_close(struct channel_client *client)
{
	if (!client)
		return;
	end_session(client);
	zmq_ctx_term(client->zmq);
	close(client->epoll_fd);
	free(client->run_dir);
	free(client);
}

int channel_client_check_access(const struct channel_client *client, struct error *err)
{
	AUTO_FREE char *path = channel_socket_path(client->run_dir, CHANNEL_BULK);

	if (euidaccess(path, W_OK) == 0 || errno != EACCES)
		return 0;
	return error_set(err, EACCES, "no permission to use %s: set router.group for both daemons",
	                 path);
}

int channel_client_fd(const struct channel_client *client)
{
	return client->epoll_fd;
}

bool channel_client_pending(struct channel_client *client)
{
	return client->broken || client->batch.size || client->monitor.active ||
	       client->lanes[CHANNEL_BULK].active || client->lanes[CHANNEL_URGENT].active;
}

bool channel_client_translates(const struct channel_client *client)
{
	return client->v1;
}

bool channel_client_has_layouts(const struct channel_client *client)
{
	return client->version >= CHANNEL_LAYOUT_VERSION;
}

bool channel_client_settled(const struct channel_client *client)
{
	return client->welcomed && !client->broken && !client->batch.size &&
	       client->acknowledged == client->sent;
}

void channel_client_flush(struct channel_client *client)
{
	if (!client->batch.size)
		return;
	client->sent++;
	if (send_message(client, CHANNEL_BULK, &client->batch) < 0)
		client->broken = "a batch could not be queued";
	client->batch.size = 0;
}

void *channel_client_put(struct channel_client *client, enum channel_type type, size_t count)
{
	if (!client->welcomed)
		return NULL;
	if (client->batch.size + channel_record_size(type, count) > CHANNEL_MAX_BATCH)
		channel_client_flush(client);
	if (!client->batch.size) {
		if (client->sent - client->acknowledged >= CHANNEL_WINDOW)
			return NULL;

		struct channel_sequence *sequence = channel_begin(&client->batch, CHANNEL_BATCH, 0);

		sequence->number = client->sent + 1;
	}
	return channel_put(&client->batch, type, count);
}

int channel_client_request(struct channel_client *client, const struct channel_request *request,
                           const char *filter)
{
	size_t length = filter ? strlen(filter) : 0;
	struct channel_request *copy = channel_begin(&client->outgoing, CHANNEL_REQUEST, length);

	if (!client->welcomed)
		return -ENOTCONN;
	if (!copy)
		return -EMSGSIZE;
	*copy = *request;
	if (length)
		memcpy(copy->filter, filter, length);
	channel_client_flush(client);
	return send_outgoing(client, CHANNEL_BULK);
}

static int send_after_batches(struct channel_client *client)
{
	channel_client_flush(client);
	if (client->acknowledged == client->sent)
		return send_outgoing(client, CHANNEL_URGENT);
	if (client->following == FOLLOWING_MAX)
		return -EAGAIN;
	client->following++;
	return send_outgoing(client, CHANNEL_BULK);
}

int channel_client_send_frame(struct channel_client *client, uint16_t interface,
                              const struct mac_addr *destination, const void *payload, size_t size,
                              bool after_operations)
{
	struct channel_frame *frame = channel_begin(&client->outgoing, CHANNEL_FRAME, size);

	if (!client->welcomed)
		return -ENOTCONN;
	if (!frame)
		return -EMSGSIZE;
	frame->interface = interface;
	frame->peer = *destination;
	memcpy(frame->payload, payload, size);
	return after_operations ? send_after_batches(client)
	                        : send_outgoing(client, CHANNEL_URGENT);
}

static void on_welcome(struct channel_client *client, const struct channel_hello *welcome,
                       const struct channel_reader *links)
{
	if (welcome->version == CHANNEL_OLDEST_VERSION) {
		client->v1 = version1_new();
	} else if (welcome->version < CHANNEL_OLDEST_VERSION ||
	           welcome->version > CHANNEL_VERSION) {
		/* Asking again would not help, so wait for another braid-dp. */
		log_error(
			"braid-dp speaks channel version %u, not %u: run the same release of both",
			welcome->version, CHANNEL_VERSION);
		return;
	}
	client->welcomed = true;
	client->version = welcome->version;
	connect_lane(client, CHANNEL_URGENT);
	NOTIFY(client, connected, welcome, *links);
}

static void on_ack(struct channel_client *client, const struct channel_sequence *sequence,
                   struct channel_reader *items)
{
	struct channel_record failure;
	struct channel_record operation;
	struct channel_gateway report;

	if (sequence->number != client->acknowledged + 1 || sequence->number > client->sent) {
		client->broken = "an acknowledgement went missing";
		return;
	}
	client->acknowledged++;
	client->following = 0;
	while (client->v1 && version1_next_report(client->v1, &report))
		NOTIFY(client, gateway, &report);
	while (channel_next(items, &failure) && failure.type == CHANNEL_FAILURE &&
	       channel_next(items, &operation))
		NOTIFY(client, failed, &operation,
		       ((const struct channel_status *)failure.body)->error);
}

static void on_record(struct channel_client *client, const struct channel_record *record,
                      struct channel_reader *rest)
{
	switch (record->type) {
	case CHANNEL_RESET:
		client->broken = "braid-dp asked for a resync";
		break;
	case CHANNEL_ACK:
		on_ack(client, record->body, rest);
		break;
	case CHANNEL_REPLY:
		NOTIFY(client, reply, record->body, rest);
		rest->next = rest->end;
		break;
	case CHANNEL_FRAME:
		NOTIFY(client, frame, record->body, record->count);
		break;
	case CHANNEL_LINK:
		NOTIFY(client, link, record->body);
		break;
	case CHANNEL_DEVICE:
		NOTIFY(client, device, record->body, record->count);
		break;
	case CHANNEL_ADOPTED:
		NOTIFY(client, adopted, record->body, record->count);
		break;
	case CHANNEL_LIVENESS:
		NOTIFY(client, liveness, record->body);
		break;
	case CHANNEL_GATEWAY:
		NOTIFY(client, gateway, record->body);
		break;
	case CHANNEL_CAPTURED:
		NOTIFY(client, captured, record->body, record->count);
		break;
	default:
		client->broken = "braid-dp sent an unexpected message";
	}
}

static void on_message(struct channel_client *client, struct channel_reader *reader)
{
	struct channel_record record;

	while (!client->broken && channel_next(reader, &record)) {
		if (client->welcomed)
			on_record(client, &record, reader);
		else if (record.type == CHANNEL_WELCOME)
			on_welcome(client, record.body, reader);
	}
}

static int read_incoming(struct channel_client *client, struct channel_reader *reader)
{
	const struct channel_buffer *message =
		client->v1 ? version1_up(client->v1, &client->incoming) : &client->incoming;

	return message ? channel_read(reader, message) : -EBADMSG;
}

static void receive(struct channel_client *client, enum channel_lane lane)
{
	size_t bytes = 0;

	for (int i = 0; i < MESSAGES_PER_RUN && bytes < CHANNEL_MAX_MESSAGE && !client->broken;
	     i++) {
		struct channel_reader reader;
		int rc = channel_socket_receive(&client->lanes[lane], NULL, &client->incoming);

		if (rc == -EAGAIN)
			return;
		if (rc < 0 || read_incoming(client, &reader) < 0)
			client->broken = "braid-dp sent a malformed message";
		else
			on_message(client, &reader);
		bytes += client->incoming.size;
	}
}

void channel_client_run(struct channel_client *client)
{
	channel_client_flush(client);
	channel_socket_poll(client->epoll_fd);
	receive(client, CHANNEL_URGENT);
	receive(client, CHANNEL_BULK);
	if (channel_socket_receive(&client->monitor, NULL, &client->incoming) != -EAGAIN)
		client->broken = "braid-dp closed the connection";
	if (!client->broken)
		return;

	bool welcomed = client->welcomed;

	end_session(client);
	if (welcomed)
		NOTIFY(client, lost, client->broken);
	begin_session(client);
}
