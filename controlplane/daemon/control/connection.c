#include "controlplane/daemon/control/connection.h"

#include <sys/socket.h>
#include <unistd.h>

#include "common/clock.h"

#define READ_SIZE 16384
#define REPLY_BACKLOG (256 << 10) /* bytes; past it, requests wait */

static void on_ready(void *context, uint32_t events)
{
	struct connection *connection = context;

	connection->readable |= (events & (EPOLLIN | EPOLLHUP | EPOLLERR)) != 0;
	connection->writable |= (events & EPOLLOUT) != 0;
	connection->deaf |= (events & (EPOLLHUP | EPOLLERR)) != 0;
}

struct connection *connection_open(const struct responder *responder, struct loop *loop, int fd)
{
	struct connection *connection = xcalloc(1, sizeof(*connection));

	*connection = (struct connection){
		.fd = fd,
		.watcher = {on_ready, connection},
		.responder = responder,
		.input = g_string_new(NULL),
		.output = g_string_new(NULL),
		.active_us = clock_now_us(),
		.readable = true,
		.writable = true,
	};
	if (loop_watch(loop, fd, EPOLLIN | EPOLLOUT | EPOLLET, &connection->watcher, NULL) == 0)
		return connection;
	connection_close(connection);
	return NULL;
}

void connection_close(struct connection *connection)
{
	request_free(connection->request);
	close(connection->fd);
	g_string_free(connection->input, true);
	g_string_free(connection->output, true);
	free(connection);
}

size_t connection_backlog(const struct connection *connection)
{
	return connection->deaf ? 0 : connection->output->len - connection->output_sent;
}

static int append(const char *bytes, size_t length, void *output)
{
	g_string_append_len(output, bytes, (gssize)length);
	return 0;
}

void connection_send(struct connection *connection, const json_t *message)
{
	if (connection->deaf)
		return;
	json_dump_callback(message, append, connection->output,
	                   JSON_COMPACT | JSON_REAL_PRECISION(9));
	g_string_append_c(connection->output, '\n');
}

static void flush(struct connection *connection)
{
	GString *output = connection->output;

	while (connection->writable && connection_backlog(connection) > 0) {
		ssize_t sent = send(connection->fd, output->str + connection->output_sent,
		                    connection_backlog(connection), MSG_NOSIGNAL);

		if (sent >= 0)
			connection->output_sent += sent;
		else if (errno == EAGAIN)
			connection->writable = false;
		else
			connection->deaf = true;
	}
	if (connection->output_sent > output->len / 2) {
		g_string_erase(output, 0, (gssize)connection->output_sent);
		connection->output_sent = 0;
	}
}

void connection_refuse(struct connection *connection, const char *reason)
{
	json_t *reply = request_refusal(reason);

	connection_send(connection, reply);
	json_decref(reply);
	flush(connection);
	connection->input_taken = connection->input->len;
	connection->ended = true;
	connection->streams = 0;
}

static void receive(struct connection *connection)
{
	char bytes[READ_SIZE];
	ssize_t got = recv(connection->fd, bytes, sizeof(bytes), 0);

	g_string_erase(connection->input, 0, (gssize)connection->input_taken);
	connection->input_taken = 0;
	if (got > 0)
		g_string_append_len(connection->input, bytes, got);
	else if (got < 0 && errno == EAGAIN)
		connection->readable = false;
	else
		connection->ended = true;
}

/* The length of the next line with its end, or 0 if it is not all there. */
static size_t line_length(const struct connection *connection)
{
	const char *line = connection->input->str + connection->input_taken;
	size_t left = connection->input->len - connection->input_taken;
	const char *end = memchr(line, '\n', left);

	if (end)
		return end - line + 1;
	return connection->ended || left > SERVER_LINE_MAX ? left : 0;
}

static bool has_input(const struct connection *connection)
{
	return !connection->request && connection_backlog(connection) < REPLY_BACKLOG &&
	       (line_length(connection) > 0 || (connection->readable && !connection->ended));
}

static void take_input(struct connection *connection)
{
	const struct responder *responder = connection->responder;
	const char *line = connection->input->str + connection->input_taken;
	size_t length = line_length(connection);

	if (length == 0) {
		receive(connection);
	} else if (length > SERVER_LINE_MAX) {
		connection_refuse(connection,
		                  "a request is at most " G_STRINGIFY(SERVER_LINE_MAX) " bytes");
	} else {
		connection->input_taken += length;
		connection->active_us = clock_now_us();
		if (strspn(line, " \t\r\n") < length)
			connection->request = responder->begin(responder->context,
			                                       &connection->streams, line, length);
	}
}

static void answer(struct connection *connection)
{
	const struct responder *responder = connection->responder;
	json_t *reply = connection->request
	                        ? responder->run(responder->context, connection->request)
	                        : NULL;

	if (!reply)
		return;
	connection_send(connection, reply);
	json_decref(reply);
	request_free(connection->request);
	connection->request = NULL;
}

void connection_run(struct connection *connection, uint64_t until_us)
{
	answer(connection);
	while (has_input(connection) && clock_now_us() < until_us) {
		take_input(connection);
		answer(connection);
	}
	flush(connection);
}

bool connection_is_finished(const struct connection *connection)
{
	return connection->ended && !connection->request && line_length(connection) == 0 &&
	       connection_backlog(connection) == 0 && (connection->deaf || !connection->streams);
}

bool connection_has_work(const struct connection *connection)
{
	return has_input(connection) || connection_is_finished(connection) ||
	       (connection->writable && connection_backlog(connection) > 0) ||
	       (connection->request && connection->request->busy);
}
