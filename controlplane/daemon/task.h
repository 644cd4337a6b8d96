/*
 * Runs one function at a time on another thread, so that the event loop never waits for it. The
 * function owns its argument until task_collect() hands it back; nothing else is shared.
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>

#include "controlplane/daemon/loop.h"

struct task {
	void (*function)(void *argument);
	void *argument; /* NULL while idle */
	pthread_t thread;
	bool threaded;
	int done_fd;
};

/* The loop wakes whenever `function` returns. */
int task_open(struct task *task, struct loop *loop, void (*function)(void *argument),
              struct error *err);

/* Waits for the function, and returns its argument if it has not been collected. */
void *task_close(struct task *task);

void task_start(struct task *task, void *argument);

/* The argument, once the function has returned; otherwise NULL. */
void *task_collect(struct task *task);

static inline bool task_is_busy(const struct task *task)
{
	return task->argument;
}
