#include "common/notify.h"

#include <systemd/sd-daemon.h>

#include "common/clock.h"

void notify_ready(void)
{
	sd_notify(0, "READY=1");
}

void notify_stopping(void)
{
	sd_notify(0, "STOPPING=1");
}

uint64_t notify_watchdog(uint64_t now_us)
{
	static uint64_t due_us;
	uint64_t timeout_us;

	if (now_us < due_us)
		return due_us;
	if (sd_watchdog_enabled(0, &timeout_us) > 0) {
		sd_notify(0, "WATCHDOG=1");
		due_us = now_us + timeout_us / 3;
	} else {
		due_us = TIME_NEVER;
	}
	return due_us;
}
