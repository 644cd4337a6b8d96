#include "common/channel/socket.h"

#include "common/alloc.h"
#include "common/log.h"

#include <sys/epoll.h>
#include <sys/un.h>
#include <zmq.h>

#define MAX_SIGNALS 4

char *channel_socket_path(const char *run_dir, enum channel_lane lane)
{
	return xasprintf("%s/%s", run_dir, lane == CHANNEL_BULK ? "dp-bulk" : "dp-urgent");
}

int channel_socket_check_path(const char *run_dir, struct error *err)
{
	AUTO_FREE char *longest = channel_socket_path(run_dir, CHANNEL_URGENT);
	size_t limit = sizeof(((struct sockaddr_un *)0)->sun_path) - 1;

	if (strlen(longest) > limit)
		return error_set(err, ENAMETOOLONG,
		                 "run-dir is too long: the socket %s exceeds %zu bytes", longest,
		                 limit);
	return 0;
}

/* These calls fail only when the process is out of memory or descriptors. */
static void require(bool succeeded)
{
	if (succeeded)
		return;
	log_error("cannot set up a ZeroMQ socket: %s", zmq_strerror(errno));
	abort();
}

static int descriptor(const struct channel_socket *socket)
{
	int fd;
	size_t size = sizeof(fd);

	require(zmq_getsockopt(socket->zmq, ZMQ_FD, &fd, &size) == 0);
	return fd;
}

void channel_socket_set(struct channel_socket *socket, int option, int value)
{
	require(zmq_setsockopt(socket->zmq, option, &value, sizeof(value)) == 0);
}

void channel_socket_open(struct channel_socket *socket, void *context, int type, int epoll_fd)
{
	struct epoll_event event = {.events = EPOLLIN, .data.ptr = socket};
	int64_t max_size = CHANNEL_MAX_MESSAGE;

	*socket = (struct channel_socket){.zmq = zmq_socket(context, type), .active = true};
	require(socket->zmq);
	channel_socket_set(socket, ZMQ_LINGER, 0);
	require(zmq_setsockopt(socket->zmq, ZMQ_MAXMSGSIZE, &max_size, sizeof(max_size)) == 0);
	require(epoll_ctl(epoll_fd, EPOLL_CTL_ADD, descriptor(socket), &event) == 0);
}

void channel_socket_close(struct channel_socket *socket, int epoll_fd)
{
	if (!socket->zmq)
		return;
	epoll_ctl(epoll_fd, EPOLL_CTL_DEL, descriptor(socket), NULL);
	zmq_close(socket->zmq);
	*socket = (struct channel_socket){0};
}

void channel_socket_poll(int epoll_fd)
{
	struct epoll_event events[MAX_SIGNALS];
	int count = epoll_wait(epoll_fd, events, MAX_SIGNALS, 0);

	for (int i = 0; i < count; i++)
		((struct channel_socket *)events[i].data.ptr)->active = true;
}

static int send_part(struct channel_socket *socket, const void *part, size_t size, int flags)
{
	while (zmq_send(socket->zmq, part, size, ZMQ_DONTWAIT | flags) < 0)
		if (errno != EINTR)
			return errno == EAGAIN ? -EAGAIN : -EHOSTUNREACH;
	return 0;
}

static bool has_input(struct channel_socket *socket)
{
	int events;
	size_t size = sizeof(events);

	return zmq_getsockopt(socket->zmq, ZMQ_EVENTS, &events, &size) < 0 || (events & ZMQ_POLLIN);
}

int channel_socket_send(struct channel_socket *socket, const struct channel_peer *peer,
                        const void *message, size_t size)
{
	int rc = peer ? send_part(socket, peer->bytes, peer->size, ZMQ_SNDMORE) : 0;

	if (rc == 0)
		rc = send_part(socket, message, size, 0);
	/* After a refusal the owner retries, and must be able to sleep meanwhile. */
	socket->active |= rc == 0 || has_input(socket);
	return rc;
}

/* Returns the part's whole size, which may exceed `room`, or -1 if there is none. */
static int receive_part(struct channel_socket *socket, void *part, size_t room)
{
	int size;

	do
		size = zmq_recv(socket->zmq, part, room, ZMQ_DONTWAIT);
	while (size < 0 && errno == EINTR);
	return size;
}

static bool discard_further_parts(struct channel_socket *socket)
{
	bool any = false;
	int more;
	size_t size = sizeof(more);

	while (zmq_getsockopt(socket->zmq, ZMQ_RCVMORE, &more, &size) == 0 && more) {
		receive_part(socket, &more, 0);
		any = true;
	}
	return any;
}

int channel_socket_receive(struct channel_socket *socket, struct channel_peer *peer,
                           struct channel_buffer *message)
{
	int size = 0;

	if (!socket->active)
		return -EAGAIN;
	if (peer) {
		size = receive_part(socket, peer->bytes, sizeof(peer->bytes));
		peer->size = (uint8_t)size;
	}
	if (size >= 0)
		size = receive_part(socket, message->bytes, sizeof(message->bytes));
	if (size < 0) {
		socket->active = false;
		return -EAGAIN;
	}
	if (discard_further_parts(socket) || size > CHANNEL_MAX_MESSAGE)
		return -EBADMSG;
	message->size = (size_t)size;
	return 0;
}
