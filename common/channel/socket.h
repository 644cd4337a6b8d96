/*
 * One lane's ZeroMQ socket, for the client and the server alike.
 *
 * ZeroMQ's descriptor signals only a change, and any call on the socket may use that signal up.
 * So a socket counts as `active` from any signal or send until a receive has found it empty, and
 * its owner must not sleep while it is.
 */
#pragma once

#include "common/channel/codec.h"
#include "common/error.h"

struct channel_socket {
	void *zmq;
	bool active;
};

/* How a ROUTER socket names a connection. */
struct channel_peer {
	uint8_t size; /* 0 for none */
	uint8_t bytes[UINT8_MAX];
};

/* The path of a lane's socket. The caller frees it. */
char *channel_socket_path(const char *run_dir, enum channel_lane lane);

/* Refuses a run-dir whose sockets' paths would be too long. */
int channel_socket_check_path(const char *run_dir, struct error *err);

/* Creates a socket of a ZeroMQ `type`, and adds it to an epoll set. */
void channel_socket_open(struct channel_socket *socket, void *context, int type, int epoll_fd);
void channel_socket_close(struct channel_socket *socket, int epoll_fd);
void channel_socket_set(struct channel_socket *socket, int option, int value);

/* Marks the sockets of an epoll set that have signalled as active. */
void channel_socket_poll(int epoll_fd);

/* `peer` is NULL but for a ROUTER. Returns 0, -EAGAIN (full) or -EHOSTUNREACH (gone). */
int channel_socket_send(struct channel_socket *socket, const struct channel_peer *peer,
                        const void *message, size_t size);

/* Returns 0, -EAGAIN (empty) or -EBADMSG (too long, or in several parts). */
int channel_socket_receive(struct channel_socket *socket, struct channel_peer *peer,
                           struct channel_buffer *message);
