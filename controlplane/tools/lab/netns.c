#include "controlplane/tools/lab/netns.h"

#include <dirent.h>
#include <fcntl.h>
#include <glib.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/text.h"
#include "common/units.h"

static char *netns_path(const char *name)
{
	return xasprintf("/run/netns/%s", name);
}

bool netns_exists(const char *name)
{
	AUTO_FREE char *path = netns_path(name);

	return access(path, F_OK) == 0;
}

/* Moves the calling thread. */
static int enter(const char *name, struct error *err)
{
	AUTO_FREE char *path = netns_path(name);
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	int rc = 0;

	if (fd < 0)
		return error_errno(err, "%s", path);
	if (setns(fd, CLONE_NEWNET) < 0)
		rc = error_errno(err, "cannot enter %s", name);
	close(fd);
	return rc;
}

static int become(const char *const *argv, struct error *err)
{
	execvp(argv[0], (char *const *)argv);
	return error_errno(err, "cannot run %s", argv[0]);
}

/* Through `ip netns exec`, which also mounts the namespace's own /sys. */
int netns_exec(const char *name, const char *const *argv, struct error *err)
{
	const char *prefix[] = {"ip", "netns", "exec", name};
	size_t count = g_strv_length((char **)argv);
	AUTO_FREE const char **words = xcalloc(ARRAY_SIZE(prefix) + count + 1, sizeof(*words));

	memcpy(words, prefix, sizeof(prefix));
	memcpy(words + ARRAY_SIZE(prefix), argv, count * sizeof(*words));
	return become(words, err);
}

/* Gives a new child its files and a session of its own, out of reach of the terminal's Ctrl-C. */
static void detach(int input, int output)
{
	setsid();
	dup2(input, STDIN_FILENO);
	dup2(output, STDOUT_FILENO);
	dup2(output, STDERR_FILENO);
	closefrom(STDERR_FILENO + 1);
}

static _Noreturn void child_failed(const struct error *err)
{
	fputs(err->text, stderr);
	_exit(EXIT_FAILURE);
}

static int run_with_files(const char *name, const char *const *argv, int input, int output,
                          struct error *err)
{
	char said[sizeof(err->text)] = "";
	pid_t child = fork();
	int status = 0;

	if (child < 0)
		return error_errno(err, "cannot run %s", argv[0]);
	if (child == 0) {
		struct error failure;

		detach(input, output);
		if (!name || enter(name, &failure) == 0)
			become(argv, &failure);
		child_failed(&failure);
	}
	if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child && status == 0)
		return 0;
	if (pread(output, said, sizeof(said) - 1, 0) <= 0)
		g_strlcpy(said, "no reason given", sizeof(said));
	return error_set(err, EIO, "%s failed: %s", argv[0], text_trim(said));
}

/* Files in memory, unlike pipes, cannot fill up and block either side. */
static int run_with_input(const char *name, const char *const *argv, const char *lines,
                          struct error *err)
{
	int input = memfd_create("input", MFD_CLOEXEC);
	int output = memfd_create("output", MFD_CLOEXEC);
	int rc;

	if (input < 0 || output < 0 || pwrite(input, lines, strlen(lines), 0) < 0)
		rc = error_errno(err, "cannot run %s", argv[0]);
	else
		rc = run_with_files(name, argv, input, output, err);
	close(input);
	close(output);
	return rc;
}

int netns_run(const char *name, const char *const *argv, struct error *err)
{
	return run_with_input(name, argv, "", err);
}

int netns_batch(const char *name, const char *tool, const char *lines, struct error *err)
{
	return run_with_input(name, (const char *[]){tool, "-batch", "-", NULL}, lines, err);
}

static int write_sysctl(const char *key, const char *value, struct error *err)
{
	AUTO_FREE char *path = xasprintf("/proc/sys/%s", key);
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	int rc = 0;

	if (fd < 0)
		return errno == ENOENT ? 0 : error_errno(err, "%s", path);
	if (write(fd, value, strlen(value)) < 0)
		rc = error_errno(err, "%s", path);
	close(fd);
	return rc;
}

int netns_sysctl(const char *name, const char *key, const char *value, struct error *err)
{
	int home = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
	int rc;

	if (home < 0)
		return error_errno(err, "/proc/self/ns/net");
	rc = enter(name, err);
	if (rc == 0)
		rc = write_sysctl(key, value, err);
	if (setns(home, CLONE_NEWNET) < 0)
		rc = error_errno(err, "cannot leave %s", name);
	close(home);
	return rc;
}

int netns_start(const char *name, const char *const *argv, const char *log_path, struct error *err)
{
	int log = open(log_path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);
	int rc = 0;
	pid_t child;

	if (log < 0)
		return error_errno(err, "%s", log_path);
	child = fork();
	if (child == 0) {
		struct error failure;

		detach(open("/dev/null", O_RDONLY), log);
		if (chdir("/") < 0)
			error_format_errno(&failure, "/");
		else
			netns_exec(name, argv, &failure);
		child_failed(&failure);
	}
	if (child < 0)
		rc = error_errno(err, "cannot run %s", argv[0]);
	close(log);
	return rc < 0 ? rc : child;
}

static bool runs_inside(const char *pid, const struct stat *namespace)
{
	AUTO_FREE char *path = xasprintf("/proc/%s/ns/net", pid);
	struct stat own;

	return stat(path, &own) == 0 && own.st_dev == namespace->st_dev &&
	       own.st_ino == namespace->st_ino;
}

static bool runs_program(const char *pid, const char *program)
{
	AUTO_FREE char *path = xasprintf("/proc/%s/comm", pid);
	g_autofree char *command = NULL;

	return g_file_get_contents(path, &command, NULL, NULL) &&
	       strcmp(text_trim(command), program) == 0;
}

void netns_processes(const char *name, const char *program, struct pid_list *pids)
{
	AUTO_FREE char *path = netns_path(name);
	struct stat namespace;
	struct dirent *entry;
	DIR *proc = stat(path, &namespace) == 0 ? opendir("/proc") : NULL;

	if (!proc)
		return;
	while ((entry = readdir(proc))) {
		uint64_t pid;

		if (uint_parse(entry->d_name, 1, INT32_MAX, &pid, NULL) == 0 &&
		    runs_inside(entry->d_name, &namespace) &&
		    (!program || runs_program(entry->d_name, program)))
			vec_push(pids, pid);
	}
	closedir(proc);
}
