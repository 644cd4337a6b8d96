/*
 * Wakes a thread that sleeps until a ring has something for it. Ringing costs a system call only
 * while it does sleep. The sleeper arms the bell, looks at its rings once more, and then waits on
 * the descriptor, edge-triggered: nobody ever reads it.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

struct doorbell {
	int fd;
	atomic_bool armed;
};

/* Has an epoll set report, under `tag`, each time that `fd` gets new input. */
static inline int watch_arrivals(int epoll_fd, int fd, uint32_t tag)
{
	struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.u32 = tag};

	return epoll_ctl(epoll_fd, EPOLL_CTL_ADD, fd, &event);
}

/* Both sides exchange, so that whichever comes second sees what the first did before. */
static inline bool doorbell_arm(struct doorbell *bell, bool armed)
{
	return atomic_exchange(&bell->armed, armed);
}

static inline void doorbell_ring(struct doorbell *bell)
{
	if (doorbell_arm(bell, false))
		eventfd_write(bell->fd, 1);
}
