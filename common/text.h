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
	bool guessed; /* it was no Unicode and was read as Windows-1252: names may be misspelt */
};

/* Reads a file or a pipe of at most `limit` bytes. Causes start with the path. */
int text_load(const char *path, size_t limit, struct text *text, struct error *err);
int text_decode(const void *bytes, size_t length, struct text *text, struct error *err);
/* As text_decode(), for a code page that the file or the user names; NULL for the default. */
int text_decode_as(const void *bytes, size_t length, const char *code_page, struct text *text,
                   struct error *err);
void text_free(struct text *text);

/* The bytes of a file as they are, followed by a NUL; release them with free(). */
int file_read(const char *path, size_t limit, char **bytes, size_t *length, struct error *err);

/* Cuts the next line out of the text at `*cursor`, in place. Returns NULL after the last. */
char *text_next_line(char **cursor);
/* Cuts white space from both ends, in place. */
char *text_trim(char *text);
