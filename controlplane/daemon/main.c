/* braid-cp's command line and signals. daemon.h says how the rest fits together. */
#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "common/cli.h"
#include "common/hasten.h"
#include "common/notify.h"
#include "common/signals.h"
#include "controlplane/daemon/daemon.h"

static const char help[] =
	"Usage: braid-cp [--config FILE] [--check [--json]]\n"
	"Braid's control plane: finds neighbours, computes routes and programs braid-dp.\n"
	"\n"
	"  -c, --config FILE  the configuration (default: " CONFIG_DEFAULT_PATH ")\n"
	"      --check        check it, its routes file and its key file, and exit\n"
	"      --json         print the result of --check as JSON\n"
	"  -h, --help         show this help\n"
	"  -V, --version      show the version\n"
	"\n"
	"SIGHUP reloads the configuration. After SIGTERM, braid-dp forwards by the last routes.\n";

struct signals {
	int fd;
	struct daemon *daemon;
	bool stop;
};

static void on_signal(void *context, UNUSED uint32_t events)
{
	struct signals *signals = context;
	struct signalfd_siginfo info;

	while (read(signals->fd, &info, sizeof(info)) == sizeof(info)) {
		if (info.ssi_signo == SIGHUP)
			reload_release(reload_request(&signals->daemon->reload, RELOAD_APPLY, 0));
		else
			signals->stop = true;
	}
}

static int serve(struct signals *signals, struct error *err)
{
	struct daemon *daemon = signals->daemon;
	struct watcher watcher = {on_signal, signals};
	int rc = loop_watch(&daemon->loop, signals->fd, EPOLLIN, &watcher, err);

	if (rc < 0)
		return rc;
	log_info("braid-cp %s is running as %s (%s)", braid_version,
	         daemon->files.config.router.name,
	         router_id_text(daemon->files.config.router.id).text);
	notify_ready();
	while (!signals->stop) {
		uint64_t now_us = clock_now_us();
		uint64_t turn_us = daemon_turn(daemon, now_us);
		uint64_t watchdog_us = notify_watchdog(now_us);

		loop_wait(&daemon->loop, MIN(turn_us, watchdog_us));
	}
	notify_stopping();
	log_info("stopping; braid-dp keeps its routes");
	return 0;
}

static int run(const char *path)
{
	struct daemon daemon;
	struct signals signals = {.fd = signals_catch(), .daemon = &daemon};
	struct daemon_files files;
	struct error err;
	int rc = daemon_files_load(path, NULL, &files, &err);

	if (rc < 0)
		return cli_fail(&err);
	log_set_level(files.config.router.log_level);
	daemon_files_warn(&files);
	hasten_thread();
	rc = daemon_open(&daemon, &files, &err);
	if (rc == 0)
		rc = serve(&signals, &err);
	daemon_close(&daemon);
	return rc < 0 ? cli_fail(&err) : EXIT_SUCCESS;
}

static int check(const char *path, bool json)
{
	struct daemon_files files;
	struct error err;
	size_t routes;

	if (daemon_files_load(path, NULL, &files, &err) < 0)
		return cli_fail(&err);
	daemon_files_warn(&files);
	routes = routes_file_count(&files.routes);
	if (json)
		printf("{\"ok\": true, \"interfaces\": %zu, \"routes\": %zu, \"keys\": %u}\n",
		       files.config.interfaces.count, routes, files.keys.count);
	else
		printf("%s is valid (interfaces: %zu, static routes: %zu, keys: %u)\n", path,
		       files.config.interfaces.count, routes, files.keys.count);
	daemon_files_free(&files);
	return cli_finish(EXIT_SUCCESS);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{"config", required_argument, NULL, 'c'},
		{"check", no_argument, NULL, 'k'},
		{"json", no_argument, NULL, 'j'},
		CLI_COMMON_OPTIONS,
	};
	const char *path = CONFIG_DEFAULT_PATH;
	bool only_check = false, json = false;
	int option;

	while ((option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1) {
		if (option == 'c')
			path = optarg;
		else if (option == 'k')
			only_check = true;
		else if (option == 'j')
			json = true;
		else
			return cli_common_option(option, help);
	}
	if (optind < argc)
		return cli_usage("unexpected argument '%s'", argv[optind]);
	return only_check ? check(path, json) : run(path);
}
