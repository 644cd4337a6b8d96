/*
 * Sends bytes to the control socket of a whole braid-cp, which has no braid-dp. Whatever they are,
 * it must answer in lines of JSON.
 */
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/control_client.h"
#include "controlplane/daemon/daemon.h"

static struct daemon router;
static struct sockaddr_un address = {.sun_family = AF_UNIX};
static char *folder;

static void stop(void)
{
	g_autofree char *config = g_strconcat(folder, "/braid.yaml", NULL);
	g_autofree char *lock = g_strconcat(folder, "/braid-cp.lock", NULL);
	g_autofree char *numbers = g_strconcat(folder, "/interface.numbers", NULL);

	daemon_close(&router);
	unlink(config);
	unlink(lock);
	unlink(numbers);
	rmdir(folder);
}

int LLVMFuzzerInitialize(UNUSED int *argc, UNUSED char ***argv)
{
	folder = g_dir_make_tmp("braid-fuzz-XXXXXX", NULL);

	g_autofree char *path = g_strconcat(folder, "/braid.yaml", NULL);
	struct daemon_files files;

	log_set_level(LOG_LEVEL_ERROR);
	g_file_set_contents(path,
	                    "router: {id: 10.255.0.1, run-dir: ., log-level: error}\n"
	                    "interfaces: [{name: a, device: net_null0, addresses: [10.0.0.1/8]}]\n",
	                    -1, NULL);
	if (daemon_files_load(path, NULL, &files, NULL) < 0 ||
	    daemon_open(&router, &files, NULL) < 0)
		abort();
	router.interfaces.items[0].link.carrier = true;
	snprintf(address.sun_path, sizeof(address.sun_path), "%s/" CONTROL_SOCKET_NAME, folder);
	return atexit(stop);
}

/* Turns the loop until the connection closes, or would only wait for events. */
static void converse(int fd, GString *replies)
{
	char bytes[4096];
	ssize_t got;
	bool busy;

	do {
		loop_wait(&router.loop, 0);
		busy = daemon_turn(&router, clock_now_us()) != TIME_NEVER;
		got = recv(fd, bytes, sizeof(bytes), 0);
		g_string_append_len(replies, bytes, MAX(got, 0));
	} while (got > 0 || (got < 0 && errno == EAGAIN && busy));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
	g_autoptr(GString) replies = g_string_new(NULL);

	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0)
		abort();
	send(fd, data, size, MSG_NOSIGNAL);
	shutdown(fd, SHUT_WR);
	converse(fd, replies);
	close(fd);

	for (char *rest = replies->str, *line; (line = text_next_line(&rest));) {
		json_auto_t *reply = json_loads(line, 0, NULL);

		if (!json_object_get(reply, "ok") && !json_object_get(reply, "event"))
			abort();
	}
	/* Keeps one input's routes from slowing the next. */
	rib_mark(&router.rib, RIB_MANUAL);
	rib_sweep(&router.rib, RIB_MANUAL);
	return 0;
}
