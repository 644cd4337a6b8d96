/* A real client and a real server, over real sockets, driven from one thread. */
#include "common/alloc.h"
#include "common/channel/client.h"
#include "common/channel/server.h"
#include "common/channel/socket.h"
#include "common/log.h"

#include <criterion/criterion.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zmq.h>

#define PATIENCE_MS 60000
#define REFUSED_GROUP UINT64_MAX

static char run_dir[] = "/tmp/braid-channel-XXXXXX";
static struct channel_server *server;
static struct channel_client *client;
static struct channel_buffer message;
static struct error err;

static struct {
	int connected, lost, links, failed, frames_up, replies;
	int attached, ended, frames_down, requests;
	uint64_t applied, applied_at_frame;
	bool disorder;
} seen;

static void on_welcome(void *context UNUSED, struct channel_hello *welcome,
                       struct channel_buffer *links)
{
	welcome->router_id = 7;
	channel_put(links, CHANNEL_LINK, 0);
	channel_put(links, CHANNEL_LINK, 0);
}

static void on_attached(void *context UNUSED)
{
	seen.attached++;
}

static void on_ended(void *context UNUSED)
{
	seen.ended++;
}

static int on_apply(void *context UNUSED, const struct channel_record *operation)
{
	const struct channel_group *group = operation->body;

	if (group->key == REFUSED_GROUP)
		return -ENOSPC;
	seen.disorder |= group->key != seen.applied++;
	return 0;
}

static void on_request(void *context UNUSED, const struct channel_request *request,
                       size_t filter_length UNUSED)
{
	struct channel_reply *reply = channel_begin(&message, CHANNEL_REPLY, 0);

	reply->id = request->id;
	while (message.size < CHANNEL_MAX_BATCH)
		channel_put(&message, CHANNEL_COUNTER, 0);
	channel_server_send(server, &message);
	seen.requests++;
}

static void on_frame_down(void *context UNUSED, const struct channel_frame *frame, size_t size)
{
	cr_assert(size == 5 && frame->interface == 1 && memcmp(frame->payload, "hello", 5) == 0);
	seen.frames_down++;
	seen.applied_at_frame = seen.applied;
}

static void on_connected(void *context UNUSED, const struct channel_hello *welcome,
                         struct channel_reader links)
{
	struct channel_record link;
	size_t n_links = 0;

	while (channel_next(&links, &link))
		n_links += link.type == CHANNEL_LINK;
	cr_assert(welcome->router_id == 7 && n_links == 2);
	seen.connected++;
}

static void on_lost(void *context UNUSED, const char *reason UNUSED)
{
	seen.lost++;
}

static void on_link(void *context UNUSED, const struct channel_link *link UNUSED)
{
	seen.links++;
}

static void on_failed(void *context UNUSED, const struct channel_record *operation, int error)
{
	const struct channel_group *group = operation->body;

	cr_assert(error == -ENOSPC && group->key == REFUSED_GROUP);
	seen.failed++;
}

static void on_frame_up(void *context UNUSED, const struct channel_frame *frame UNUSED, size_t size)
{
	seen.frames_up += size == 3;
}

static void on_reply(void *context UNUSED, const struct channel_reply *reply,
                     struct channel_reader *items UNUSED)
{
	seen.disorder |= reply->id != (uint32_t)seen.replies++;
}

static void open_server(void)
{
	static const struct channel_server_handlers handlers = {
		on_welcome, on_attached, on_ended, on_apply, on_request, on_frame_down,
	};

	cr_assert_eq(channel_server_open(&server, run_dir, RUNDIR_NO_GROUP, &handlers, NULL, &err),
	             0);
}

static void open_client(void)
{
	static const struct channel_handlers handlers = {
		.connected = on_connected,
		.lost = on_lost,
		.link = on_link,
		.frame = on_frame_up,
		.failed = on_failed,
		.reply = on_reply,
	};

	cr_assert_eq(channel_client_open(&client, run_dir, &handlers, NULL, &err), 0);
}

enum ends {
	CLIENT = 1,
	SERVER = 2,
	BOTH = CLIENT | SERVER,
};

/* Sleeps just as the daemons do, so that a lost wake-up fails the test. */
static void step(enum ends ends)
{
	struct pollfd fds[] = {
		{ends & CLIENT ? channel_client_fd(client) : -1, POLLIN},
		{ends & SERVER ? channel_server_fd(server) : -1, POLLIN},
	};
	bool pending = (ends & CLIENT && channel_client_pending(client)) ||
	               (ends & SERVER && channel_server_pending(server));

	if (ends & SERVER && channel_server_congested(server))
		poll(fds, 2, !pending);
	else if (!pending && poll(fds, 2, PATIENCE_MS) == 0)
		cr_assert_fail("both ends sleep");
	if (ends & CLIENT)
		channel_client_run(client);
	if (ends & SERVER)
		channel_server_run(server);
}

#define RUN_UNTIL(ends, condition)                                                                 \
	while (!(condition))                                                                       \
	step(ends)

static void make_folder(void)
{
	log_set_level(LOG_LEVEL_ERROR);
	cr_assert_not_null(mkdtemp(run_dir));
}

static void connect_both(void)
{
	make_folder();
	open_server();
	open_client();
	RUN_UNTIL(BOTH, seen.attached);
}

static void clean_up(void)
{
	channel_client_close(client);
	channel_server_close(server);
	rmdir(run_dir);
}

static bool put_group(uint64_t key)
{
	struct channel_group *group = channel_client_put(client, CHANNEL_GROUP_DEL, 0);

	if (group)
		group->key = key;
	return group;
}

static int send_frame(bool after_operations)
{
	return channel_client_send_frame(client, 1, &(struct mac_addr){0}, "hello", 5,
	                                 after_operations);
}

static uint64_t fill_window(uint64_t next)
{
	while (put_group(next))
		next++;
	return next;
}

TestSuite(start, .init = make_folder, .fini = clean_up, .timeout = 100);
TestSuite(session, .init = connect_both, .fini = clean_up, .timeout = 100);

Test(start, the_client_may_come_first)
{
	open_client();
	channel_client_run(client);
	cr_assert_not(put_group(0));
	open_server();
	RUN_UNTIL(BOTH, seen.attached);
	cr_assert(seen.connected == 1 && seen.links == 2);
}

Test(start, sockets_are_private_under_any_umask)
{
	umask(0);
	open_server();
	for (int lane = 0; lane < CHANNEL_LANES; lane++) {
		AUTO_FREE char *path = channel_socket_path(run_dir, lane);
		struct stat status;

		cr_assert_eq(stat(path, &status), 0);
		cr_assert_eq(status.st_mode & 0777, 0600);
	}
}

Test(start, a_program_claims_its_folder_once)
{
	AUTO_FREE char *path = xasprintf("%s/braid-dp.lock", run_dir);
	int lock = rundir_claim(run_dir, RUNDIR_NO_GROUP, "braid-dp", &err);

	cr_assert_geq(lock, 0);
	cr_assert_eq(rundir_claim(run_dir, RUNDIR_NO_GROUP, "braid-dp", &err), -EBUSY);
	close(lock);
	cr_assert_geq(rundir_claim(run_dir, RUNDIR_NO_GROUP, "braid-dp", &err), 0);
	unlink(path);
}

Test(session, a_stalled_server_pushes_back_and_loses_nothing)
{
	uint64_t sent = fill_window(0);

	cr_assert_gt(sent, 0);
	cr_assert_leq(sent * channel_record_size(CHANNEL_GROUP_DEL, 0),
	              (size_t)CHANNEL_WINDOW * CHANNEL_MAX_BATCH);
	for (; sent < 200000; sent = fill_window(sent))
		step(BOTH);
	RUN_UNTIL(BOTH, channel_client_settled(client));
	cr_assert(seen.applied == sent && !seen.disorder && !seen.lost);
}

Test(session, a_stalled_client_gets_every_reply_in_order)
{
	const int count = 200;

	for (int i = 0; i < count; i++)
		cr_assert_eq(
			channel_client_request(client, &(struct channel_request){.id = i}, NULL),
			0);
	RUN_UNTIL(SERVER, channel_server_congested(server));
	RUN_UNTIL(BOTH, seen.replies == count);
	cr_assert(!seen.disorder && !seen.lost);
}

Test(session, a_client_that_never_reads_is_told_to_resync)
{
	for (int i = 0; i < 500; i++)
		channel_client_request(client, &(struct channel_request){.id = i}, NULL);
	RUN_UNTIL(SERVER, seen.ended);
	RUN_UNTIL(BOTH, seen.attached == 2);
	cr_assert(seen.lost == 1 && !seen.disorder);
}

Test(session, frames_pass_a_congested_bulk_lane)
{
	for (int i = 0; i < 200; i++)
		channel_client_request(client, &(struct channel_request){.id = i}, NULL);
	/* With fewer, the congestion could pass as ZeroMQ's threads catch up. */
	RUN_UNTIL(SERVER, seen.requests == 200);
	cr_assert_eq(send_frame(false), 0);
	RUN_UNTIL(SERVER, seen.frames_down);
	cr_assert(channel_server_congested(server));
	channel_begin(&message, CHANNEL_FRAME, 3);
	cr_assert_eq(channel_server_send_urgent(server, &message), 0);
	RUN_UNTIL(CLIENT, seen.frames_up);
}

Test(session, a_frame_can_be_kept_behind_the_operations_before_it)
{
	uint64_t count = fill_window(0);

	cr_assert_eq(send_frame(true), 0);
	RUN_UNTIL(BOTH, seen.frames_down);
	cr_assert_eq(seen.applied_at_frame, count);
}

Test(session, such_frames_leave_room_for_batches_while_the_server_stalls)
{
	int taken = 0;

	put_group(0);
	for (int i = 0; i < 20000; i++)
		taken += send_frame(true) == 0;

	uint64_t count = fill_window(1);

	RUN_UNTIL(BOTH, channel_client_settled(client) || seen.lost);
	cr_assert(taken && seen.frames_down == taken && seen.applied == count && !seen.lost);
}

Test(session, a_refused_operation_is_named_and_the_rest_applied)
{
	put_group(0);
	put_group(REFUSED_GROUP);
	put_group(1);
	RUN_UNTIL(BOTH, channel_client_settled(client));
	cr_assert(seen.failed == 1 && seen.applied == 2);
}

Test(session, the_server_may_go_in_mid_request)
{
	channel_client_request(client, &(struct channel_request){0}, NULL);
	fill_window(0);
	channel_server_close(server);
	RUN_UNTIL(CLIENT, seen.lost);
	open_server();
	RUN_UNTIL(BOTH, seen.attached == 2);
	put_group(0);
	RUN_UNTIL(BOTH, channel_client_settled(client));
	cr_assert(seen.applied == 1 && seen.requests == 0,
	          "the old session's messages came through");
}

Test(session, the_client_may_go_in_mid_request)
{
	for (int i = 0; i < 200; i++)
		channel_client_request(client, &(struct channel_request){.id = i}, NULL);
	RUN_UNTIL(SERVER, channel_server_congested(server));
	channel_client_close(client);
	open_client();
	RUN_UNTIL(BOTH, seen.attached == 2);
	cr_assert(seen.ended == 1 && seen.replies == 0);
}

/* A peer that speaks raw records. */
struct raw {
	void *context;
	void *socket;
};

static struct raw raw_open(void)
{
	AUTO_FREE char *path = channel_socket_path(run_dir, CHANNEL_BULK);
	AUTO_FREE char *endpoint = xasprintf("ipc://%s", path);
	struct raw raw = {zmq_ctx_new()};

	open_server();
	raw.socket = zmq_socket(raw.context, ZMQ_DEALER);
	zmq_connect(raw.socket, endpoint);
	return raw;
}

static void raw_close(struct raw raw)
{
	zmq_close(raw.socket);
	zmq_ctx_term(raw.context);
}

/* Sends `message`, and returns the type of the answer. */
static enum channel_type raw_exchange(struct raw raw)
{
	struct channel_reader reader;
	struct channel_record record;
	int size;

	zmq_send(raw.socket, message.bytes, message.size, 0);
	while ((size = zmq_recv(raw.socket, message.bytes, sizeof(message.bytes), ZMQ_DONTWAIT)) <
	       0) {
		usleep(1000);
		channel_server_run(server);
	}
	message.size = (size_t)size;
	cr_assert(channel_read(&reader, &message) == 0 && channel_next(&reader, &record));
	return record.type;
}

static enum channel_type raw_hello(struct raw raw, uint32_t version)
{
	struct channel_hello *hello = channel_begin(&message, CHANNEL_HELLO, 0);

	hello->version = version;
	return raw_exchange(raw);
}

static enum channel_type raw_batch(struct raw raw, uint64_t number)
{
	struct channel_sequence *sequence = channel_begin(&message, CHANNEL_BATCH, 0);

	sequence->number = number;
	channel_put(&message, CHANNEL_GROUP_DEL, 0);
	return raw_exchange(raw);
}

Test(start, a_gap_ends_the_session)
{
	struct raw raw = raw_open();

	cr_assert_eq(raw_batch(raw, 1), CHANNEL_RESET);
	cr_assert_eq(raw_hello(raw, CHANNEL_VERSION), CHANNEL_WELCOME);
	cr_assert_eq(raw_batch(raw, 1), CHANNEL_ACK);
	cr_assert_eq(raw_batch(raw, 3), CHANNEL_RESET);
	cr_assert_eq(raw_batch(raw, 2), CHANNEL_RESET);
	cr_assert(seen.applied == 1 && seen.ended == 1);
	raw_close(raw);
}

Test(start, another_version_gets_no_session)
{
	struct raw raw = raw_open();

	cr_assert_eq(raw_hello(raw, CHANNEL_VERSION + 1), CHANNEL_WELCOME);
	cr_assert_eq(raw_batch(raw, 1), CHANNEL_RESET);
	cr_assert_eq(raw_hello(raw, CHANNEL_OLDEST_VERSION), CHANNEL_WELCOME);
	cr_assert_eq(raw_batch(raw, 1), CHANNEL_RESET);
	cr_assert_eq(channel_server_counters(server)->sessions, 0);
	raw_close(raw);
}

Test(start, malformed_messages_are_counted_and_leave_the_session_alone)
{
	struct raw raw = raw_open();

	open_client();
	RUN_UNTIL(BOTH, seen.attached);
	memset(message.bytes, 0xff, message.size = 100);
	cr_assert_eq(raw_exchange(raw), CHANNEL_RESET);
	message.size = 0;
	cr_assert_eq(raw_exchange(raw), CHANNEL_RESET);
	zmq_send(raw.socket, "in two parts", 12, ZMQ_SNDMORE);
	cr_assert_eq(raw_hello(raw, CHANNEL_VERSION), CHANNEL_RESET);
	cr_assert_eq(channel_server_counters(server)->malformed, 3);
	put_group(0);
	RUN_UNTIL(BOTH, channel_client_settled(client));
	cr_assert(seen.applied == 1 && !seen.ended);
	raw_close(raw);
}
