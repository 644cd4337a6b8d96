#include "controlplane/daemon/reload/reload.h"

#include "common/clock.h"
#include "common/units.h"
#include "controlplane/daemon/reload/changes.h"

#define QUEUE_MAX 256
#define POLL_US (10 * MILLISECOND_US)

static void job_clear(void *pointer)
{
	struct reload_job *job = pointer;

	daemon_files_free(&job->files);
	routes_file_free(&job->routes_before.file);
	json_decref(job->changes);
	json_decref(job->route_counts);
	json_decref(job->warnings);
}

void reload_release(struct reload_job *job)
{
	if (job)
		g_rc_box_release_full(job, job_clear);
}

static struct reload_job *job_new(const struct reload *reload, enum reload_kind kind)
{
	struct reload_job *job = g_rc_box_new0(struct reload_job);

	job->reload = reload;
	job->kind = kind;
	job->warnings = json_array();
	return job;
}

/* Equal requests that arrive together share a job. */
struct reload_job *reload_request(struct reload *reload, enum reload_kind kind, uint64_t trial_us)
{
	size_t count = reload->queue.count;
	struct reload_job *job = count ? reload->queue.items[count - 1] : NULL;

	if (!job || job->stage != RELOAD_QUEUED || job->kind != kind || job->trial_us != trial_us) {
		if (count >= QUEUE_MAX)
			return NULL;
		job = job_new(reload, kind);
		job->trial_us = trial_us;
		vec_push(&reload->queue, job);
	}
	return g_rc_box_acquire(job);
}

void reload_warn(struct reload_job *job, const char *format, ...)
{
	g_autofree char *text = NULL;
	g_autofree char *valid = NULL;
	va_list arguments;

	va_start(arguments, format);
	text = g_strdup_vprintf(format, arguments);
	va_end(arguments);
	valid = g_utf8_make_valid(text, -1);
	json_array_append_new(job->warnings, json_string(valid));
}

static void warn_of_gateways(struct reload_job *job)
{
	struct interfaces interfaces;
	struct error problem;

	interfaces_init(&interfaces, &job->files.config);
	if (routes_file_check_gateways(&job->files.routes, &interfaces, &problem) < 0)
		reload_warn(job, "%s", problem.text);
	interfaces_free(&interfaces);
}

/* On the task's thread. What it reads of the daemon changes only by a later job. */
static void read_files(void *argument)
{
	struct reload_job *job = argument;
	const struct daemon_files *running = job->reload->running;
	struct interface_list known = {0};

	/* The numbers of the interfaces that a rollback would bring back are not free. */
	vec_foreach(interface, &running->config.interfaces)
		vec_push(&known, *interface);
	vec_foreach(interface, &job->reload->fallback.config.interfaces)
		vec_push(&known, *interface);
	job->result = daemon_files_load(running->config.path, &known, &job->files, &job->err);
	vec_free(&known);
	if (job->result < 0)
		return;
	warn_of_gateways(job);
	if (job->kind != RELOAD_CHECK)
		daemon_files_warn(&job->files);
	job->changes = changes_of_settings(running, &job->files);
	if (job->kind == RELOAD_CHECK)
		job->route_counts = changes_of_routes(&running->config, &job->routes_before.file,
		                                      &job->files, job->changes);
}

int reload_open(struct reload *reload, struct loop *loop, struct error *err)
{
	return task_open(&reload->task, loop, read_files, err);
}

void reload_close(struct reload *reload)
{
	task_close(&reload->task);
	vec_foreach(job, &reload->queue)
		reload_release(*job);
	vec_free(&reload->queue);
	daemon_files_free(&reload->fallback);
}

static void settle(struct reload *reload)
{
	daemon_files_free(&reload->fallback);
	reload->rollback_at_us = 0;
	reload->handlers->settle(reload->context);
}

/* A trial that follows another goes back to what was there before both. */
static void begin_trial(struct reload *reload, struct reload_job *job)
{
	if (!reload->rollback_at_us) {
		reload->fallback = job->files;
		reload->fallback.routes = job->routes_before.file;
		routes_file_free(&job->files.routes);
		job->files = (struct daemon_files){0};
		job->routes_before = (struct routes_copy){0};
	}
	reload->rollback_at_us = clock_now_us() + job->trial_us;
}

/* Each stage returns 0 to go on to the one that it has set, -EINPROGRESS, or why the job fails. */

static int begin(struct reload *reload, struct reload_job *job)
{
	if (job->kind == RELOAD_APPLY || job->kind == RELOAD_CHECK) {
		job->stage = RELOAD_COPYING;
	} else if (!reload->rollback_at_us) {
		return error_set(&job->err, ENOENT, "no reload awaits confirmation%s",
		                 reload->rolled_back ? ": the last one was rolled back" : "");
	} else if (job->kind == RELOAD_CONFIRM) {
		settle(reload);
		job->stage = RELOAD_DONE;
	} else {
		job->files = reload->fallback;
		reload->fallback = (struct daemon_files){0};
		job->changes = changes_of_settings(reload->running, &job->files);
		job->stage = RELOAD_APPLYING;
	}
	return 0;
}

static int copy_routes(struct reload *reload, struct reload_job *job)
{
	bool needed = job->kind == RELOAD_CHECK || (job->trial_us && !reload->rollback_at_us);

	if (needed && (reload->running->routes.applying ||
	               !routes_copy_run(&job->routes_before, reload->rib)))
		return -EINPROGRESS;
	task_start(&reload->task, job);
	job->stage = RELOAD_READING;
	return 0;
}

static int await_files(struct reload *reload, struct reload_job *job)
{
	if (!task_collect(&reload->task))
		return -EINPROGRESS;
	job->stage = RELOAD_CHECKING;
	return job->result;
}

static int check(struct reload *reload, struct reload_job *job)
{
	int rc = reload->handlers->check(reload->context, job);

	if (rc == 0)
		job->stage = job->kind == RELOAD_CHECK ? RELOAD_DONE : RELOAD_APPLYING;
	return rc;
}

static int apply(struct reload *reload, struct reload_job *job)
{
	int rc = reload->handlers->apply(reload->context, job);

	if (rc < 0)
		return rc;
	reload->rolled_back = job->kind == RELOAD_ROLLBACK;
	if (job->trial_us)
		begin_trial(reload, job);
	else
		settle(reload);
	job->stage = RELOAD_DONE;
	return 0;
}

/* Returns whether the job is done. */
static bool advance(struct reload *reload, struct reload_job *job)
{
	static int (*const stages[RELOAD_DONE])(struct reload *, struct reload_job *) = {
		begin, copy_routes, await_files, check, apply,
	};
	int rc = 0;

	while (rc == 0 && job->stage != RELOAD_DONE)
		rc = stages[job->stage](reload, job);
	if (rc == -EINPROGRESS)
		return false;
	job->stage = RELOAD_DONE;
	job->result = rc;
	return true;
}

static bool is_idle(const struct reload *reload)
{
	return reload->queue.count == 0 || reload->queue.items[0]->stage == RELOAD_QUEUED;
}

void reload_run(struct reload *reload, uint64_t now_us)
{
	struct reload_job *job;

	if (reload->rollback_at_us && now_us >= reload->rollback_at_us && is_idle(reload)) {
		log_warning("the last reload was not confirmed in time");
		vec_insert(&reload->queue, 0, job_new(reload, RELOAD_ROLLBACK));
	}
	if (reload->queue.count == 0 || !advance(reload, reload->queue.items[0]))
		return;
	job = reload->queue.items[0];
	vec_remove(&reload->queue, 0);
	reload->handlers->report(reload->context, job);
	reload_release(job);
}

uint64_t reload_deadline(const struct reload *reload, uint64_t now_us)
{
	if (reload->queue.count == 0)
		return reload->rollback_at_us ?: TIME_NEVER;
	if (reload->queue.items[0]->stage == RELOAD_READING)
		return TIME_NEVER; /* the task wakes the loop */
	return reload->queue.items[0]->stage < RELOAD_READING ? 0 : now_us + POLL_US;
}
