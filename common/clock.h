/* Time is a count of microseconds on a monotonic clock. */
#pragma once

#include <limits.h>
#include <stdint.h>
#include <time.h>

#define MILLISECOND_US UINT64_C(1000)
#define SECOND_US UINT64_C(1000000)
#define TIME_NEVER UINT64_MAX

static inline uint64_t clock_now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * SECOND_US + (uint64_t)now.tv_nsec / 1000;
}

/* A time-out for epoll_wait() that does not end before the deadline: 0 once that has passed. */
static inline int clock_timeout_ms(uint64_t deadline_us, uint64_t now_us)
{
	uint64_t ms = deadline_us > now_us ? (deadline_us - now_us - 1) / MILLISECOND_US + 1 : 0;

	return ms < INT_MAX ? (int)ms : INT_MAX;
}

static inline struct timespec clock_timespec(uint64_t duration_us)
{
	return (struct timespec){.tv_sec = (time_t)(duration_us / SECOND_US),
	                         .tv_nsec = (long)(duration_us % SECOND_US * 1000)};
}
