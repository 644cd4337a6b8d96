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

int metrics_open(struct metrics **result, const struct metrics_config *config,
                 const char *socket_path, struct error *err)
{
	struct metrics *metrics;
	int fd;

	*result = NULL;
	if (config->listen.port == 0)
		return 0;
	fd = listen_on(&config->listen, err);
	if (fd < 0)
		return fd;
	*result = metrics = xcalloc(1, sizeof(*metrics));
	metrics->socket_path = xstrdup(socket_path);
	metrics->server = MHD_start_daemon(
		MHD_USE_AUTO_INTERNAL_THREAD, 0, NULL, NULL, serve, metrics,
		MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT, CONNECTIONS_MAX,
		MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, MHD_OPTION_END);
	return metrics->server ? 0 : error_set(err, EIO, "cannot start the metrics server");
}

void metrics_close(struct metrics *metrics)
{
	if (!metrics)
		return;
	if (metrics->server)
		MHD_stop_daemon(metrics->server);
	free(metrics->socket_path);
	free(metrics);
}
