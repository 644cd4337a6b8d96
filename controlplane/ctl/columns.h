/* Tables for people, on stdout. Cells fill the rows from left to right. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#include "common/vec.h"

struct columns {
	char **headings;
	size_t count;
	VEC(char *) cells;
};

/* Headings are separated by '|'; one that starts with '>' is aligned to the right. */
struct columns columns_new(const char *headings);

/* Takes over `text`, which must be UTF-8. */
void columns_take(struct columns *columns, char *text);
#define columns_add(columns, ...) columns_take(columns, xasprintf(__VA_ARGS__))

/* Prints the table and frees it. */
void columns_print(struct columns *columns);
