#include <sodium.h>

#include "controlplane/daemon/control/events.h"
#include "controlplane/daemon/daemon.h"
#include "controlplane/daemon/kernel/kernel.h"

struct reload_job {
	const char *path;
	struct daemon_files files;
	int result;
	struct error err;
};

int daemon_files_load(const char *config_path, struct daemon_files *files, struct error *err)
{
	int rc;

	*files = (struct daemon_files){0};
	rc = config_load(config_path, &files->config, err);
	if (rc == 0 && files->config.key_file)
		rc = keyring_load(files->config.key_file, &files->keys, err);
	if (rc == 0)
		rc = routes_file_load(&files->config, &files->routes, err);
	if (rc < 0)
		daemon_files_free(files);
	return rc;
}

void daemon_files_free(struct daemon_files *files)
{
	config_free(&files->config);
	routes_file_free(&files->routes);
	sodium_memzero(&files->keys, sizeof(files->keys));
}

void daemon_files_warn(const struct daemon_files *files)
{
	struct interfaces interfaces = {0};

	if (files->keys.count == 0)
		log_warning(
			"no key-file: protocol frames are not authenticated, so any device on a "
			"link that is not 'edge' can join the network");
	interfaces_init(&interfaces, &files->config);
	routes_file_warn(&files->routes, &interfaces);
	vec_free(&interfaces);
}

static void load(void *argument)
{
	struct reload_job *job = argument;

	job->result = daemon_files_load(job->path, &job->files, &job->err);
	if (job->result == 0)
		daemon_files_warn(&job->files);
}

static void job_free(struct reload_job *job)
{
	if (job)
		daemon_files_free(&job->files);
	free(job);
}

int reload_open(struct daemon *daemon, struct error *err)
{
	return task_open(&daemon->reload.task, &daemon->loop, load, err);
}

void reload_close(struct daemon *daemon)
{
	job_free(task_close(&daemon->reload.task));
}

uint64_t reload_request(struct daemon *daemon)
{
	uint64_t number = ++daemon->reload.requested;

	reload_run(daemon);
	return number;
}

/* Leaves the old files in `files`. */
static void apply(struct daemon *daemon, struct daemon_files *files)
{
	struct daemon_files old = {daemon->config, daemon->keys, daemon->routes_file};

	daemon->config = files->config;
	daemon->keys = files->keys;
	daemon->routes_file = files->routes;
	*files = old;

	log_set_level(daemon->config.router.log_level);
	vec_foreach(interface, &daemon->interfaces) {
		daemon_drop_subnets(daemon, interface);
		edits_reconfigure(&daemon->edits, interface,
		                  &daemon->config.interfaces.items[interface->index]);
		daemon_interface_changed(daemon, interface);
	}
	router_set_keys(daemon->protocol.router, &daemon->keys);
	kernel_reconfigure(daemon->kernel, &files->config);
	dataplane_resend_settings(daemon);
	edits_make(&daemon->edits, &(struct edit){EDIT_RELOAD}, NULL);
	routes_file_begin(&daemon->routes_file, &daemon->rib);
}

/* braid-dp sizes its buffers when it starts. */
static int check_mtus(const struct daemon *daemon, const struct config *new, struct error *err)
{
	vec_foreach(interface, &daemon->interfaces) {
		uint16_t mtu = new->interfaces.items[interface->index].mtu;
		uint16_t limit = daemon->dataplane.connected ? interface->link.mtu_limit : 0;

		if (limit && mtu > limit && mtu != interface->config->mtu)
			return error_set(
				err, EPERM,
				"raising the mtu of interface %s above %u needs a restart of braid-dp",
				interface->config->name, limit);
	}
	return 0;
}

static void finish(struct daemon *daemon, struct reload_job *job)
{
	struct reload *reload = &daemon->reload;

	if (job->result == 0)
		job->result =
			config_check_reloadable(&daemon->config, &job->files.config, &job->err);
	if (job->result == 0)
		job->result = check_mtus(daemon, &job->files.config, &job->err);
	if (job->result == 0) {
		apply(daemon, &job->files);
		log_info("reloaded %s", daemon->config.path);
	} else {
		log_error("reload refused, nothing has changed: %s", job->err.text);
	}
	reload->finished = reload->started;
	reload->result = job->result;
	reload->err = job->err;
	events_reload(daemon);
	job_free(job);
}

void reload_run(struct daemon *daemon)
{
	struct reload *reload = &daemon->reload;
	struct reload_job *job = task_collect(&reload->task);

	if (job)
		finish(daemon, job);
	if (reload->started == reload->requested || task_is_busy(&reload->task))
		return;
	reload->started = reload->requested;
	job = xcalloc(1, sizeof(*job));
	job->path = daemon->config.path;
	task_start(&reload->task, job);
}
