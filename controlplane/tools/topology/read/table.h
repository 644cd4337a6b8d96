/*
 * CSV as spreadsheets and people write it: any common separator, quotes, titles above the header,
 * empty rows, comments, decimal commas and grouped digits.
 */
#pragma once

#include <glib.h>

#include "common/vec.h"
#include "controlplane/tools/topology/read/record.h"

#define TABLE_COLUMNS_MAX 4096

struct table;
struct topology;

/* What a reader expects of its table. */
struct table_layout {
	unsigned long long fields; /* that it has a use for, as FIELD_BIT()s */
	const enum field *usual; /* the columns where no header names them; ends with FIELD_NONE */
	const char *columns;     /* as given with the flag, or NULL */
	const char *flag;
	char separator, decimal_mark; /* 0: find out */
	size_t least_cells;           /* in a row */
	/* Whether the current row heads a matrix. May be NULL. */
	bool (*heads_matrix)(const struct table *table, const void *context);
	const void *context;
};

/* A column that the operator has named. */
struct table_wish {
	struct attribute attribute;
	char *title; /* or NULL, and then it goes by */
	size_t index;
};

struct table {
	const struct table_layout *layout;
	const char *rest;
	unsigned line, next_line;
	unsigned wide_rows; /* read so far, of two cells or more */
	char separator;     /* a space stands for any run of blanks */
	char decimal_mark;  /* 0 where nothing in the file shows it */
	GPtrArray *cells;   /* of the current row, trimmed, without empty ones at the end */
	GPtrArray *titles;  /* the header's cells; NULL if there is none */
	bool is_matrix;
	VEC(struct attribute) columns; /* unless it is a matrix */
	VEC(struct table_wish) wishes;
	struct attribute title_rate; /* has the unit that a line above the header names */
	unsigned first_line;    /* of the table, if what stands above might have been part of it */
	const char *assumed[2]; /* the titles of the ends, if they were a guess */
	const char *hinted[2];  /* ignored titles that may be the capacity, and the cost */
	GString *ignored;       /* the titles of columns that are of no use */
};

/*
 * Finds the separator and the header, and stops before the first row of values. Close the table
 * in any case. A copy of the struct can read ahead, after which the current row is undefined.
 */
int table_open(struct table *table, const char *text, const struct table_layout *layout,
               struct error *err);
/* Warns of what was assumed about the table, and what was passed over. */
void table_note(const struct table *table, struct topology *topology, const char *path);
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

/* Returns the index of the first column with this meaning, or -ENOENT. */
static inline int table_column(const struct table *table, enum field field)
{
	for (size_t i = 0; i < table->columns.count; i++)
		if (table->columns.items[i].field == field)
			return (int)i;
	return -ENOENT;
}
