/*
 * The control socket's connections: lines in, lines out (docs/control-socket.md).
 *
 * No client can hold up the daemon or another client. Nothing blocks; a client whose replies pile
 * up is not read until it takes them; one that cannot keep up with events is dropped; and each turn
 * of the loop serves requests for a bounded time, going round the clients.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "controlplane/daemon/loop.h"

#define SERVER_CLIENTS_MAX 128
#define SERVER_LINE_MAX 65536
#define SERVER_BACKLOG_MAX (4 << 20) /* bytes of events that wait for one client */

struct request;
struct server;

/* Whoever answers the requests. */
struct responder {
	struct request *(*begin)(void *context, unsigned *streams, const char *line, size_t length);
	/* The reply, or NULL if there is none yet. */
	json_t *(*run)(void *context, struct request *request);
	void *context;
};

/* What a client may ask to be sent. */
enum stream {
	STREAM_EVENTS = 1,
	STREAM_PACKETS = 2,
};

/* The socket is for its owner and `group` alone, from its creation. */
int server_open(struct server **result, const struct responder *responder, struct loop *loop,
                const char *path, gid_t group, struct error *err);
void server_close(struct server *server);

void server_run(struct server *server);
uint64_t server_deadline(const struct server *server, uint64_t now_us);

size_t server_client_count(const struct server *server);
bool server_has_listener(const struct server *server, enum stream stream);

/* Consumes `event`. Returns false if a listener missed it. */
bool server_publish(struct server *server, enum stream stream, json_t *event);

/* Disconnects the stream's listeners, with an error. */
void server_end_stream(struct server *server, enum stream stream, const char *reason);
