#include "controlplane/daemon/task.h"

#include <sys/eventfd.h>
#include <unistd.h>

int task_open(struct task *task, struct loop *loop, void (*function)(void *argument),
              struct error *err)
{
	int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

	if (fd < 0)
		return error_errno(err, "cannot create an eventfd");
	*task = (struct task){.function = function, .done_fd = fd};
	return loop_watch(loop, fd, EPOLLIN, NULL, err);
}

static void *run(void *context)
{
	struct task *task = context;

	task->function(task->argument);
	eventfd_write(task->done_fd, 1);
	return NULL;
}

void task_start(struct task *task, void *argument)
{
	task->argument = argument;
	task->threaded = pthread_create(&task->thread, NULL, run, task) == 0;
	/* Out of threads, a late hello does less harm than routes that never come. */
	if (!task->threaded)
		run(task);
}

static void *join(struct task *task)
{
	void *argument = task->argument;

	if (task->threaded)
		pthread_join(task->thread, NULL);
	task->threaded = false;
	task->argument = NULL;
	return argument;
}

void *task_collect(struct task *task)
{
	eventfd_t done;

	return task_is_busy(task) && eventfd_read(task->done_fd, &done) == 0 ? join(task) : NULL;
}

void *task_close(struct task *task)
{
	void *argument = join(task);

	if (task->function)
		close(task->done_fd);
	return argument;
}
