#include "common/control_client.h"

#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/alloc.h"

#define PATIENCE_S 60

struct client {
	int fd;
	FILE *stream; /* reads from fd */
	char *line;
	size_t capacity;
};

static void set_timeout(int fd, int option, time_t seconds)
{
	struct timeval timeout = {.tv_sec = seconds};

	setsockopt(fd, SOL_SOCKET, option, &timeout, sizeof(timeout));
}

static int explain_failed_connect(const char *path, struct error *err)
{
	int code = errno;

	return error_set(err, code, "cannot connect to %s: %s%s", path, strerror(code),
	                 code == EACCES ? "; be braid-cp's user, or in its router.group"
	                                : "; is braid-cp running?");
}

int client_open(const char *socket_path, struct client **client, struct error *err)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	FILE *stream = NULL;
	int fd, rc;

	if (strlen(socket_path) >= sizeof(address.sun_path))
		return error_set(err, ENAMETOOLONG, "%s is too long a path for a socket",
		                 socket_path);
	memcpy(address.sun_path, socket_path, strlen(socket_path));
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return error_errno(err, "cannot create a socket");
	set_timeout(fd, SO_SNDTIMEO, PATIENCE_S);
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0)
		stream = fdopen(fd, "r");
	if (!stream) {
		rc = explain_failed_connect(socket_path, err);
		close(fd);
		return error_negative(rc);
	}
	*client = xcalloc(1, sizeof(**client));
	(*client)->fd = fd;
	(*client)->stream = stream;
	return 0;
}

void client_close(struct client *client)
{
	if (!client)
		return;
	fclose(client->stream);
	free(client->line);
	free(client);
}

static int send_line(struct client *client, const json_t *request, struct error *err)
{
	AUTO_FREE char *text = json_dumps(request, JSON_COMPACT);
	AUTO_FREE char *line = text ? xasprintf("%s\n", text) : NULL;

	if (!line)
		return error_set(err, EINVAL, "a request must be UTF-8 text");
	for (const char *rest = line; *rest;) {
		ssize_t sent = send(client->fd, rest, strlen(rest), MSG_NOSIGNAL);

		/* If braid-cp has hung up, its last line says why. */
		if (sent < 0)
			return errno == EPIPE ? 0 : error_errno(err, "cannot write to braid-cp");
		rest += sent;
	}
	return 0;
}

/* A refusal becomes an error. */
static int receive(struct client *client, time_t patience_s, json_t **message, struct error *err)
{
	ssize_t length;

	set_timeout(client->fd, SO_RCVTIMEO, patience_s);
	length = getline(&client->line, &client->capacity, client->stream);
	if (ferror(client->stream) && errno == EINTR)
		return error_set(err, EINTR, "interrupted");
	if (ferror(client->stream) && errno == EAGAIN)
		return error_set(err, ETIMEDOUT, "braid-cp did not answer in %d s", PATIENCE_S);
	if (length <= 0 || client->line[length - 1] != '\n')
		return error_set(err, ECONNRESET, "braid-cp closed the connection");

	json_auto_t *parsed = json_loadb(client->line, length, 0, NULL);

	if (!json_is_object(parsed))
		return error_set(err, EBADMSG,
		                 "the answer is not JSON; is that braid-cp's socket?");
	if (json_is_false(json_object_get(parsed, "ok")))
		return error_set(err, EREMOTE, "%s", member_text(parsed, "error"));
	*message = json_incref(parsed);
	return 0;
}

int client_request(struct client *client, json_t *request, json_t **result, struct error *err)
{
	json_auto_t *reply = NULL;
	int rc = send_line(client, request, err);

	json_decref(request);
	if (rc == 0)
		rc = receive(client, PATIENCE_S, &reply, err);
	if (rc == 0 && result)
		*result = json_incref(json_object_get(reply, "result"));
	return rc;
}

int client_next_event(struct client *client, json_t **event, struct error *err)
{
	return receive(client, 0, event, err);
}

void client_interrupt(const struct client *client)
{
	shutdown(client->fd, SHUT_RD);
}

int client_call(const char *socket_path, json_t *request, json_t **result, struct error *err)
{
	struct client *client = NULL;
	int rc = client_open(socket_path, &client, err);

	if (rc < 0) {
		json_decref(request);
		return rc;
	}
	rc = client_request(client, request, result, err);
	client_close(client);
	return rc;
}

json_t *client_command(const char *name)
{
	return json_pack("{ss}", "command", name);
}

const char *member_text(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key)) ?: "";
}

double member_number(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	return json_is_true(value) ? 1 : json_number_value(value);
}
