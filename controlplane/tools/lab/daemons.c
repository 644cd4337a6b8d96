#include "controlplane/tools/lab/daemons.h"

#include <glib.h>
#include <poll.h>
#include <signal.h>
#include <sys/pidfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "controlplane/tools/lab/netns.h"
#include "controlplane/tools/lab/router_config.h"

#define LOG_TAIL_BYTES 360

const char *const daemon_names[] = {"dp", "cp", NULL};

static const char *const programs[] = {"braid-dp", "braid-cp"};
static const char *const logs[] = {"dp.log", "cp.log"};

pid_t daemon_pid(const struct lab *lab, uint32_t router, enum daemon daemon)
{
	struct pid_list pids = {0};
	pid_t pid;

	netns_processes(lab_router_namespace(lab, router).text, programs[daemon], &pids);
	pid = pids.count ? pids.items[0] : 0;
	vec_free(&pids);
	return pid;
}

/* The program beside braid-lab, whether that is built or installed; failing that, PATH's. */
static char *find_program(const char *program)
{
	g_autofree char *self = g_file_read_link("/proc/self/exe", NULL);
	g_autofree char *folder = g_path_get_dirname(self ?: "");
	AUTO_FREE char *beside = xasprintf("%s/%s", folder, program);

	return xstrdup(self && access(beside, X_OK) == 0 ? beside : program);
}

static int daemon_start(struct lab *lab, uint32_t router, enum daemon daemon, struct error *err)
{
	AUTO_FREE char *program = find_program(programs[daemon]);
	struct lab_text config = lab_router_file(lab, router, LAB_CONFIG_FILE);
	const char *argv[] = {program, "--config", config.text, NULL};
	int pid = netns_start(lab_router_namespace(lab, router).text, argv,
	                      lab_router_file(lab, router, logs[daemon]).text, err);

	lab->started[router][daemon] = MAX(pid, 0);
	return MIN(pid, 0);
}

int daemons_start(struct lab *lab, uint32_t router, struct error *err)
{
	int rc = 0;

	for (enum daemon daemon = 0; rc == 0 && daemon < DAEMON_COUNT; daemon++)
		if (!daemon_pid(lab, router, daemon))
			rc = daemon_start(lab, router, daemon, err);
	return rc;
}

int daemon_kill(const struct lab *lab, uint32_t router, enum daemon daemon, struct error *err)
{
	pid_t pid = daemon_pid(lab, router, daemon);
	struct pollfd exit = {.events = POLLIN};
	int rc = 0;

	if (!pid)
		return error_set(err, ESRCH, "%s is not running on %s", programs[daemon],
		                 lab->topology.routers[router].name);
	exit.fd = pidfd_open(pid, 0);
	if (exit.fd < 0 || pidfd_send_signal(exit.fd, SIGKILL, NULL, 0) < 0 ||
	    poll(&exit, 1, -1) < 0)
		rc = error_errno(err, "cannot kill %s", programs[daemon]);
	close(exit.fd);
	return rc;
}

static int report_exit(const struct lab *lab, uint32_t router, enum daemon daemon,
                       struct error *err)
{
	g_autofree char *log = NULL;
	gsize length = 0;

	g_file_get_contents(lab_router_file(lab, router, logs[daemon]).text, &log, &length, NULL);
	return error_set(err, ECHILD, "%s exited on %s: %s", programs[daemon],
	                 lab->topology.routers[router].name,
	                 log ? log + length - MIN(length, LOG_TAIL_BYTES) : "");
}

int daemons_check_started(const struct lab *lab, struct error *err)
{
	for (uint32_t router = 0; router < lab->topology.router_count; router++) {
		for (enum daemon daemon = 0; daemon < DAEMON_COUNT; daemon++) {
			pid_t pid = lab->started[router][daemon];

			if (pid && waitpid(pid, NULL, WNOHANG) == pid)
				return report_exit(lab, router, daemon, err);
		}
	}
	return 0;
}

bool daemons_running(const struct lab *lab, uint32_t router)
{
	for (enum daemon daemon = 0; daemon < DAEMON_COUNT; daemon++)
		if (!lab->started[router][daemon] && !daemon_pid(lab, router, daemon))
			return false;
	return true;
}

int daemons_wait_visible(const struct lab *lab, uint32_t router, struct error *err)
{
	int rc = 0;

	for (enum daemon daemon = 0; daemon < DAEMON_COUNT; daemon++) {
		while (rc == 0 && lab->started[router][daemon] &&
		       !daemon_pid(lab, router, daemon)) {
			usleep(MILLISECOND_US);
			rc = daemons_check_started(lab, err);
		}
	}
	return rc;
}
