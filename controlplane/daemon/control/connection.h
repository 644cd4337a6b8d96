/* One client of the control socket. Its descriptor is edge-triggered, hence the flags. */
#pragma once

#include <glib.h>

#include "controlplane/daemon/control/request.h"
#include "controlplane/daemon/control/server.h"

struct connection {
	int fd;
	struct watcher watcher;
	const struct responder *responder;
	GString *input;
	size_t input_taken;
	GString *output;
	size_t output_sent;

	struct request *request; /* that awaits its reply; later ones wait behind it */
	unsigned streams;        /* each enum stream that it listens to */
	uint64_t active_us;
	bool readable;
	bool writable;
	bool ended; /* no more input will come */
	bool deaf;  /* it takes no more output, but what it has sent still counts */
};

/* Takes over `fd`. Returns NULL if it cannot be watched. */
struct connection *connection_open(const struct responder *responder, struct loop *loop, int fd);
void connection_close(struct connection *connection);

/* Serves requests until `until_us`. */
void connection_run(struct connection *connection, uint64_t until_us);
bool connection_has_work(const struct connection *connection);
bool connection_is_finished(const struct connection *connection);

void connection_send(struct connection *connection, const json_t *message);
size_t connection_backlog(const struct connection *connection);

/* Sends a last error, and takes no more requests. */
void connection_refuse(struct connection *connection, const char *reason);
