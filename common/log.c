#include "common/log.h"

#include <glib.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>

const char *const log_level_names[] = {"error", "warning", "info", "debug", NULL};

static const int syslog_priorities[] = {3, 4, 6, 7};
static _Atomic enum log_level threshold = LOG_LEVEL_INFO;

void log_set_level(enum log_level level)
{
	threshold = level;
}

static void print_with_time(enum log_level level, const char *message)
{
	struct timespec now;
	struct tm utc;
	char date[32];

	clock_gettime(CLOCK_REALTIME, &now);
	strftime(date, sizeof(date), "%FT%T", gmtime_r(&now.tv_sec, &utc));
	fprintf(stderr, "%s.%06ldZ %s: %s\n", date, now.tv_nsec / 1000, log_level_names[level],
	        message);
}

void log_write(enum log_level level, const char *format, ...)
{
	char message[1024];
	va_list args;

	if (level > threshold)
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	/* Names come from files and from neighbours; they must not be able to forge a line. */
	for (char *c = message; *c; c++)
		if (g_ascii_iscntrl(*c))
			*c = ' ';
	if (g_log_writer_is_journald(fileno(stderr)))
		fprintf(stderr, "<%d>%s\n", syslog_priorities[level], message);
	else
		print_with_time(level, message);
}
