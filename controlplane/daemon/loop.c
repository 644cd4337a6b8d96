#include "controlplane/daemon/loop.h"

#include <unistd.h>

#include "common/clock.h"

int loop_open(struct loop *loop, struct error *err)
{
	loop->fd = epoll_create1(EPOLL_CLOEXEC);
	return loop->fd < 0 ? error_errno(err, "cannot create the event loop") : 0;
}

void loop_close(struct loop *loop)
{
	close(loop->fd);
}

int loop_watch(struct loop *loop, int fd, uint32_t events, struct watcher *watcher,
               struct error *err)
{
	struct epoll_event event = {.events = events, .data.ptr = watcher};

	if (epoll_ctl(loop->fd, EPOLL_CTL_ADD, fd, &event) < 0)
		return error_errno(err, "cannot watch a file descriptor");
	return 0;
}

void loop_wait(struct loop *loop, uint64_t deadline_us)
{
	struct epoll_event events[64];
	int timeout_ms = clock_timeout_ms(deadline_us, clock_now_us());
	int count = epoll_wait(loop->fd, events, ARRAY_SIZE(events), timeout_ms);

	for (int i = 0; i < count; i++) {
		struct watcher *watcher = events[i].data.ptr;

		if (watcher)
			watcher->ready(watcher->context, events[i].events);
	}
}
