#include "controlplane/daemon/reload/reload.h"

struct reload_job {
	const struct config *running;
	struct daemon_files files;
	int result;
	struct error err;
};

static void load(void *argument)
{
	struct reload_job *job = argument;

	job->result = daemon_files_load(job->running->path, &job->running->interfaces, &job->files,
	                                &job->err);
	if (job->result == 0)
		daemon_files_warn(&job->files);
}

static void job_free(struct reload_job *job)
{
	if (job)
		daemon_files_free(&job->files);
	free(job);
}

int reload_open(struct reload *reload, struct loop *loop, struct error *err)
{
	return task_open(&reload->task, loop, load, err);
}

void reload_close(struct reload *reload)
{
	job_free(task_close(&reload->task));
}

uint64_t reload_request(struct reload *reload)
{
	uint64_t number = ++reload->requested;

	reload_run(reload);
	return number;
}

static void finish(struct reload *reload, struct reload_job *job)
{
	if (job->result == 0)
		job->result = reload->handlers->apply(reload->context, &job->files, &job->err);
	if (job->result == 0)
		log_info("reloaded %s", reload->running->config.path);
	else
		log_error("reload refused, nothing has changed: %s", job->err.text);
	reload->finished = reload->started;
	reload->result = job->result;
	reload->err = job->err;
	reload->handlers->finished(reload->context);
	job_free(job);
}

void reload_run(struct reload *reload)
{
	struct reload_job *job = task_collect(&reload->task);

	if (job)
		finish(reload, job);
	if (reload->started == reload->requested || task_is_busy(&reload->task))
		return;
	reload->started = reload->requested;
	job = xcalloc(1, sizeof(*job));
	job->running = &reload->running->config;
	task_start(&reload->task, job);
}
