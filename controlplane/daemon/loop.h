/* Waits for file descriptors. There are no timers: each part of the daemon returns its deadline. */
#pragma once

#include <stdint.h>
#include <sys/epoll.h>

#include "common/error.h"

struct loop {
	int fd;
};

struct watcher {
	void (*ready)(void *context, uint32_t events);
	void *context;
};

int loop_open(struct loop *loop, struct error *err);
void loop_close(struct loop *loop);

/* Watches until `fd` is closed. With a NULL watcher, an event only ends the wait. */
int loop_watch(struct loop *loop, int fd, uint32_t events, struct watcher *watcher,
               struct error *err);

/* Sleeps until the deadline or an event, and calls the watchers. They must not free one another. */
void loop_wait(struct loop *loop, uint64_t deadline_us);
