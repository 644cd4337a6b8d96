/*
 * The one error convention. A function that can fail returns 0 (or a count) or a negative errno.
 * Where a person needs the cause, it also takes a `struct error *` last and writes a sentence
 * there. Callers add what they know on the way up; whoever can show it to the person prints it.
 */
#pragma once

#include <errno.h>

#include "common/util.h"

struct error {
	char text[512];
};

void error_format(struct error *err, const char *format, ...) PRINTF_LIKE(2);
void error_prepend(struct error *err, const char *format, ...) PRINTF_LIKE(2);
int error_format_errno(struct error *err, const char *format, ...) PRINTF_LIKE(2);

/* These wrap the functions above so that analysers can see that the result is negative. */
static inline int error_negative(int code)
{
	return code < 0 ? code : -EIO;
}

/* Writes the cause and yields -code. `err` may be NULL, here and below. */
#define error_set(err, code, ...) (error_format(err, __VA_ARGS__), -(code))

/* Writes "TEXT: strerror(errno)" and yields -errno. */
#define error_errno(err, ...) error_negative(error_format_errno(err, __VA_ARGS__))

/* Puts "TEXT: " before the cause that a callee wrote, and yields its negative result `rc`. */
#define error_wrap(err, rc, ...) (error_prepend(err, __VA_ARGS__), error_negative(rc))
