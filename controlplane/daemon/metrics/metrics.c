#include "controlplane/daemon/metrics/metrics.h"

#include <microhttpd.h>
#include <netinet/in.h>
#include <unistd.h>

#include "controlplane/daemon/metrics/exposition.h"

#define CONNECTIONS_MAX 32
#define IDLE_TIMEOUT_S 10

struct metrics {
	struct MHD_Daemon *server;
	char *socket_path;
	struct loop *loop;
	struct watcher watcher;
	struct endpoint endpoint;
	int fd; /* -1 while off */
};

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, char *body)
{
	struct MHD_Response *response =
		MHD_create_response_from_buffer(strlen(body), body, MHD_RESPMEM_MUST_COPY);
	enum MHD_Result result;

	MHD_add_response_header(response, "Content-Type",
	                        "text/plain; version=0.0.4; charset=utf-8");
	result = MHD_queue_response(connection, status, response);
	MHD_destroy_response(response);
	return result;
}

static enum MHD_Result serve(void *context, struct MHD_Connection *connection, const char *url,
                             const char *method, UNUSED const char *version,
                             UNUSED const char *upload, UNUSED size_t *upload_size,
                             UNUSED void **state)
{
	const struct metrics *metrics = context;
	g_autoptr(GString) page = g_string_new(NULL);
	struct error err;

	if (strcmp(url, "/metrics") != 0)
		return respond(connection, MHD_HTTP_NOT_FOUND, "The metrics are at /metrics.\n");
	if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
		return respond(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "Use GET.\n");
	if (exposition_write(metrics->socket_path, page, &err) < 0)
		return respond(connection, MHD_HTTP_SERVICE_UNAVAILABLE, err.text);
	return respond(connection, MHD_HTTP_OK, page->str);
}

/* Listening here, not in libmicrohttpd, gives the cause of a failure. */
static int listen_on(const struct endpoint *endpoint, struct error *err)
{
	struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons(endpoint->port)};
	struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = htons(endpoint->port)};
	bool is_v4 = endpoint->address.family == IP_V4;
	const struct sockaddr *address = is_v4 ? (const void *)&v4 : (const void *)&v6;
	int fd = socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	int on = 1, rc;

	memcpy(&v4.sin_addr, endpoint->address.bytes, sizeof(v4.sin_addr));
	memcpy(&v6.sin6_addr, endpoint->address.bytes, sizeof(v6.sin6_addr));
	/* A TAP twin's address does not exist until braid-dp has started. */
	if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) == 0 &&
	    setsockopt(fd, IPPROTO_IP, IP_FREEBIND, &on, sizeof(on)) == 0 &&
	    bind(fd, address, is_v4 ? sizeof(v4) : sizeof(v6)) == 0 && listen(fd, SOMAXCONN) == 0)
		return fd;
	rc = error_errno(err, "metrics.listen: cannot listen on %s port %u",
	                 ip_addr_text(&endpoint->address).text, endpoint->port);
	if (fd >= 0)
		close(fd);
	return rc;
}

static void on_knock(void *context, UNUSED uint32_t events)
{
	struct metrics *metrics = context;

	for (;;) {
		struct sockaddr_storage peer;
		socklen_t size = sizeof(peer);
		int fd = accept4(metrics->fd, (struct sockaddr *)&peer, &size,
		                 SOCK_CLOEXEC | SOCK_NONBLOCK);

		if (fd < 0)
			return;
		MHD_add_connection(metrics->server, fd, (struct sockaddr *)&peer, size);
	}
}

struct metrics *metrics_new(const char *socket_path, struct loop *loop)
{
	struct metrics *metrics = xcalloc(1, sizeof(*metrics));

	*metrics =
		(struct metrics){NULL, xstrdup(socket_path), loop, {on_knock, metrics}, .fd = -1};
	return metrics;
}

static int start_server(struct metrics *metrics, struct error *err)
{
	if (!metrics->server)
		metrics->server = MHD_start_daemon(
			MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_NO_LISTEN_SOCKET | MHD_USE_ITC, 0,
			NULL, NULL, serve, metrics, MHD_OPTION_CONNECTION_LIMIT, CONNECTIONS_MAX,
			MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, MHD_OPTION_END);
	return metrics->server ? 0 : error_set(err, EIO, "cannot start the metrics server");
}

/* The old socket goes first, since the new one may overlap it. */
static int move_to(struct metrics *metrics, const struct endpoint *endpoint, struct error *err)
{
	int rc;

	if (metrics->fd >= 0)
		close(metrics->fd);
	metrics->fd = -1;
	metrics->endpoint = *endpoint;
	if (endpoint->port == 0)
		return 0;
	rc = start_server(metrics, err) ?: listen_on(endpoint, err);
	if (rc < 0)
		return rc;
	metrics->fd = rc;
	return loop_watch(metrics->loop, metrics->fd, EPOLLIN | EPOLLET, &metrics->watcher, err);
}

int metrics_listen(struct metrics *metrics, const struct metrics_config *config, struct error *err)
{
	struct endpoint before = metrics->endpoint;
	int rc;

	if (metrics->fd >= 0 && before.port == config->listen.port &&
	    ip_addr_equal(&before.address, &config->listen.address))
		return 0;
	rc = move_to(metrics, &config->listen, err);
	if (rc < 0)
		move_to(metrics, &before, NULL);
	return rc;
}

int metrics_check(const struct metrics *metrics, const struct metrics_config *config,
                  struct error *err)
{
	int fd;

	if (config->listen.port == 0 || config->listen.port == metrics->endpoint.port)
		return 0;
	fd = listen_on(&config->listen, err);
	return fd < 0 ? fd : close(fd);
}

void metrics_close(struct metrics *metrics)
{
	if (!metrics)
		return;
	if (metrics->fd >= 0)
		close(metrics->fd);
	if (metrics->server)
		MHD_stop_daemon(metrics->server);
	free(metrics->socket_path);
	free(metrics);
}
