/*
 * The one place where files become text. Whatever an editor or a spreadsheet saved (UTF-8 with or
 * without a byte-order mark, UTF-16, UTF-32, a legacy code page, CRLF or CR) comes out as valid
 * UTF-8 with LF line ends, plain spaces and no NUL, so no reader has to care.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "common/error.h"

struct text {
	char *data; /* ends with NUL */
	size_t length;
	const char
		*guess; /* the code page that it was taken to be in, or NULL if that is certain */
};

/* What is known of a file, in case it is not Unicode. Either may be NULL. */
struct text_hints {
	const char *code_page;
	const char *names; /* that it is likely to use */
};

/* Reads a file or a pipe of at most `limit` bytes. Causes start with the path. */
int text_load(const char *path, size_t limit, struct text *text, struct error *err);
int text_decode(const void *bytes, size_t length, struct text *text, struct error *err);
int text_load_with(const char *path, size_t limit, struct text_hints hints, struct text *text,
                   struct error *err);
int text_decode_with(const void *bytes, size_t length, struct text_hints hints, struct text *text,
                     struct error *err);
void text_free(struct text *text);

/* A sentence on the guessed code page, to free(); NULL if there was no guess. */
char *text_warning(const struct text *text);

/* The bytes of a file as they are, followed by a NUL; release them with free(). */
int file_read(const char *path, size_t limit, char **bytes, size_t *length, struct error *err);

/* Cuts the next line out of the text at `*cursor`, in place. Returns NULL after the last. */
char *text_next_line(char **cursor);
/* Cuts white space from both ends, in place. */
char *text_trim(char *text);
