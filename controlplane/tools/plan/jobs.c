#include "controlplane/tools/plan/jobs.h"

#include <glib.h>
#include <stdbool.h>

#include "common/clock.h"
#include "common/progress.h"
#include "common/util.h"

#define THREADS_MAX 8 /* each may hold all routes of a large network */
#define PROGRESS_INTERVAL_US (200 * MILLISECOND_US)

struct batch {
	void (*job)(void *context, size_t index);
	void *context;
	GAsyncQueue *finished;
};

/* The pool takes no NULL, so tickets count from 1. */
static void work(void *ticket, void *user_data)
{
	const struct batch *batch = user_data;

	batch->job(batch->context, GPOINTER_TO_SIZE(ticket) - 1);
	g_async_queue_push(batch->finished, ticket);
}

void jobs_run(const char *what, size_t count, void (*job)(void *context, size_t index),
              void *context)
{
	g_autoptr(GAsyncQueue) finished = g_async_queue_new();
	struct batch batch = {job, context, finished};
	GThreadPool *pool = g_thread_pool_new(work, &batch,
	                                      MIN(g_get_num_processors(), THREADS_MAX), true, NULL);

	for (size_t i = 0; i < count; i++)
		g_thread_pool_push(pool, GSIZE_TO_POINTER(i + 1), NULL);
	for (size_t done = 0; done < count;) {
		progress_show("%s: %zu of %zu", what, done, count);
		done += g_async_queue_timeout_pop(finished, PROGRESS_INTERVAL_US) != NULL;
	}
	g_thread_pool_free(pool, false, true);
}
