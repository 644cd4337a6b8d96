#include "controlplane/daemon/control/server.h"

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/channel/rundir.h"
#include "common/clock.h"
#include "common/log.h"
#include "controlplane/daemon/control/connection.h"

#define TURN_US (2 * MILLISECOND_US)
#define WAITING_POLL_US (10 * MILLISECOND_US)
#define ACCEPTS_PER_TURN 16

struct server {
	struct responder responder;
	struct loop *loop;
	char *path; /* once bound */
	int fd;
	struct watcher watcher;
	bool knocking;
	VEC(struct connection *) connections;
	size_t next; /* to serve */
};

static void on_knock(void *context, UNUSED uint32_t events)
{
	((struct server *)context)->knocking = true;
}

/* bind() gives the file the mode of the descriptor, so it is never open to others. */
static int listen_privately(struct server *server, const char *path, gid_t group)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};

	g_strlcpy(address.sun_path, path, sizeof(address.sun_path));
	unlink(path);
	server->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (server->fd < 0 || fchmod(server->fd, 0600) < 0 ||
	    bind(server->fd, (struct sockaddr *)&address, sizeof(address)) < 0)
		return -1;
	server->path = xstrdup(path);
	if (group != RUNDIR_NO_GROUP &&
	    (lchown(path, (uid_t)-1, group) < 0 || chmod(path, 0660) < 0))
		return -1;
	return listen(server->fd, SOMAXCONN);
}

int server_open(struct server **result, const struct responder *responder, struct loop *loop,
                const char *path, gid_t group, struct error *err)
{
	struct server *server = xcalloc(1, sizeof(*server));

	*server = (struct server){
		.responder = *responder, .loop = loop, .watcher = {on_knock, server}};
	*result = server;
	if (listen_privately(server, path, group) < 0)
		return error_errno(err, "cannot listen on %s", path);
	return loop_watch(loop, server->fd, EPOLLIN | EPOLLET, &server->watcher, err);
}

void server_close(struct server *server)
{
	if (!server)
		return;
	vec_foreach(connection, &server->connections)
		connection_close(*connection);
	vec_free(&server->connections);
	if (server->path)
		unlink(server->path);
	if (server->fd >= 0)
		close(server->fd);
	free(server->path);
	free(server);
}

static void disconnect(struct server *server, size_t index)
{
	connection_close(server->connections.items[index]);
	vec_remove(&server->connections, index);
}

static bool is_idler(const struct connection *a, const struct connection *b)
{
	bool a_waits = a->streams || a->request, b_waits = b->streams || b->request;

	return a_waits != b_waits ? b_waits : a->active_us < b->active_us;
}

/* Refusing the newcomer instead would let one client lock the operator out. */
static void evict_idlest(struct server *server)
{
	size_t idlest = 0;

	for (size_t i = 1; i < server->connections.count; i++)
		if (is_idler(server->connections.items[i], server->connections.items[idlest]))
			idlest = i;
	connection_refuse(server->connections.items[idlest],
	                  "too many clients, and this one was the idlest");
	disconnect(server, idlest);
}

static void accept_clients(struct server *server)
{
	for (int i = 0; i < ACCEPTS_PER_TURN && server->knocking; i++) {
		int fd = accept4(server->fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
		bool out_of_descriptors =
			fd < 0 && errno == EMFILE && server->connections.count > 0;
		struct connection *connection =
			fd < 0 ? NULL : connection_open(&server->responder, server->loop, fd);

		server->knocking = fd >= 0 || out_of_descriptors;
		if (out_of_descriptors ||
		    (connection && server->connections.count == SERVER_CLIENTS_MAX))
			evict_idlest(server);
		if (connection)
			vec_push(&server->connections, connection);
	}
}

void server_run(struct server *server)
{
	uint64_t until_us = clock_now_us() + TURN_US;

	accept_clients(server);
	for (size_t i = 0; i < server->connections.count && clock_now_us() < until_us; i++) {
		server->next = (server->next + 1) % server->connections.count;
		connection_run(server->connections.items[server->next], until_us);
	}
	for (size_t i = server->connections.count; i-- > 0;)
		if (connection_is_finished(server->connections.items[i]))
			disconnect(server, i);
}

uint64_t server_deadline(const struct server *server, uint64_t now_us)
{
	uint64_t deadline_us = server->knocking ? 0 : TIME_NEVER;

	vec_foreach(connection, &server->connections) {
		if (connection_has_work(*connection))
			return 0;
		if ((*connection)->request)
			deadline_us = MIN(deadline_us, now_us + WAITING_POLL_US);
	}
	return deadline_us;
}

size_t server_client_count(const struct server *server)
{
	return server->connections.count;
}

bool server_has_listener(const struct server *server, enum stream stream)
{
	vec_foreach(connection, &server->connections)
		if (((*connection)->streams & stream) && !(*connection)->deaf)
			return true;
	return false;
}

static bool publish_to(struct connection *connection, enum stream stream, const json_t *event)
{
	bool has_room = connection_backlog(connection) < SERVER_BACKLOG_MAX;

	/* No packet may come before the reply to `capture`. */
	if (has_room && (stream == STREAM_EVENTS || !connection->request)) {
		connection_send(connection, event);
		return true;
	}
	if (stream == STREAM_EVENTS) {
		log_warning("dropped a control client that does not keep up with events");
		connection_refuse(connection, "too many events were left unread");
	}
	return false;
}

bool server_publish(struct server *server, enum stream stream, json_t *event)
{
	bool delivered = true;

	vec_foreach(connection, &server->connections)
		if ((*connection)->streams & stream)
			delivered &= publish_to(*connection, stream, event);
	json_decref(event);
	return delivered;
}

void server_end_stream(struct server *server, enum stream stream, const char *reason)
{
	vec_foreach(connection, &server->connections)
		if ((*connection)->streams & stream)
			connection_refuse(*connection, reason);
}
