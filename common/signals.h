/* Both daemons take their signals in their event loop. */
#pragma once

#include <signal.h>
#include <stddef.h>
#include <sys/signalfd.h>

/*
 * Returns a signalfd for SIGHUP, SIGINT and SIGTERM, or -1 with errno set, and ignores SIGPIPE.
 * Call it before any thread starts, so that all of them inherit the mask.
 */
static inline int signals_catch(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGHUP);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGTERM);
	sigprocmask(SIG_BLOCK, &set, NULL);
	signal(SIGPIPE, SIG_IGN);
	return signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
}
