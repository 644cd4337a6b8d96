#include "common/error.h"

#include <glib.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Causes quote users' input and travel in JSON and logs: keep them valid UTF-8 on one line. */
static void make_printable(char *text)
{
	const char *invalid;

	while (!g_utf8_validate(text, -1, &invalid))
		text[invalid - text] = '?';
	for (char *c = text; *c; c++)
		if (g_ascii_iscntrl(*c))
			*c = ' ';
}

static void write_cause(struct error *err, const char *tail, const char *format, va_list args)
{
	struct error cause;

	if (!err)
		return;
	vsnprintf(cause.text, sizeof(cause.text), format, args);
	if (tail) {
		g_strlcat(cause.text, ": ", sizeof(cause.text));
		g_strlcat(cause.text, tail, sizeof(cause.text));
	}
	make_printable(cause.text);
	*err = cause;
}

void error_format(struct error *err, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	write_cause(err, NULL, format, args);
	va_end(args);
}

void error_prepend(struct error *err, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	write_cause(err, err ? err->text : NULL, format, args);
	va_end(args);
}

int error_format_errno(struct error *err, const char *format, ...)
{
	int code = errno;
	va_list args;

	va_start(args, format);
	write_cause(err, strerror(code), format, args);
	va_end(args);
	return -code;
}
