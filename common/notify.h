/* Tells systemd how a daemon is doing. Without systemd, every call does nothing. */
#pragma once

#include <stdint.h>

void notify_ready(void);
void notify_stopping(void);

/*
 * Call on each turn of the main loop: feeds the watchdog when it is due, and returns the time by
 * which to call again (TIME_NEVER without a watchdog).
 */
uint64_t notify_watchdog(uint64_t now_us);
