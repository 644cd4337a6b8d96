/*
 * CSV as spreadsheets and people write it: any common separator, quotes, titles above the header,
 * empty rows, comments, decimal commas and grouped digits.
 */
#pragma once

#include <glib.h>

#include "common/vec.h"
#include "controlplane/tools/topology/read/record.h"

struct table {
	const char *rest;
	unsigned line, next_line;
	char separator;    /* a space stands for any run of blanks */
	char decimal_mark; /* 0 where nothing in the file shows it */
	GPtrArray *cells;  /* of the current row, trimmed, without empty ones at the end */
	VEC(struct attribute) columns;
	bool has_header;
	unsigned first_line; /* of values, if titles and no header stand above it */
	GString *ignored;    /* the titles of columns that mean nothing to us */
};

/*
 * Finds the separator and the header, and stops before the first row of values. Without a header,
 * `columns` (which ends with FIELD_NONE) gives the fields in order. Close the table in any case.
 */
int table_open(struct table *table, const char *text, const enum field *columns, struct error *err);
void table_close(struct table *table);

/* Moves to the next row of values. Returns 1, or 0 at the end. */
int table_next(struct table *table, struct error *err);
/* Adds the current row's cells to a record, with numbers in their plain form. */
int table_record(const struct table *table, struct record *record, struct error *err);
/* Sets one field from a cell that starts with a number. */
int table_set_number(const struct table *table, struct record *record, struct attribute attribute,
                     const char *cell, struct error *err);

/* Whether a cell is the title of a sum. */
bool table_names_total(const char *cell);

static inline const char *table_cell(const struct table *table, size_t column)
{
	return column < table->cells->len ? g_ptr_array_index(table->cells, column) : "";
}
