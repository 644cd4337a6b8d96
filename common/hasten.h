/*
 * On a CPU shared with a busy thread, a repair must not wait for the next scheduler tick. Since
 * Linux 6.12, a thread that asks for a short slice preempts others when it wakes.
 */
#pragma once

#include <sched.h>
#include <stdint.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/log.h"

#define HASTEN_SLICE_NS 200000

/* For the calling thread and those it starts. A real-time policy is left as it is. */
static inline void hasten_thread(void)
{
	/* The kernel's struct sched_attr, whose header clashes with the C library's. */
	struct {
		uint32_t size, policy;
		uint64_t flags;
		int32_t nice;
		uint32_t priority;
		uint64_t runtime, deadline, period;
	} wanted = {.size = sizeof(wanted),
	            .nice = getpriority(PRIO_PROCESS, 0),
	            .runtime = HASTEN_SLICE_NS};

	if (sched_getscheduler(0) == SCHED_OTHER && syscall(SYS_sched_setattr, 0, &wanted, 0) < 0)
		log_debug("cannot shorten the scheduler's slice: %m");
}
