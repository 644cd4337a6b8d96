#include "common/progress.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "common/clock.h"

#define QUIET_START_US (2 * SECOND_US)
#define TERMINAL_INTERVAL_US (200 * MILLISECOND_US)
#define LOG_INTERVAL_US (10 * SECOND_US)
#define WIPE_LINE "\r\033[K"

static uint64_t next_us;
static bool line_shown;

void progress_show(const char *format, ...)
{
	uint64_t now_us = clock_now_us();
	va_list args;

	if (!next_us)
		next_us = now_us + QUIET_START_US;
	if (now_us < next_us)
		return;
	line_shown = isatty(STDERR_FILENO);
	next_us = now_us + (line_shown ? TERMINAL_INTERVAL_US : LOG_INTERVAL_US);

	fputs(line_shown ? WIPE_LINE : "", stderr);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputs(line_shown ? "" : "\n", stderr);
}

void progress_clear(void)
{
	if (line_shown)
		fputs(WIPE_LINE, stderr);
	line_shown = false;
}
