/*
 * Files made of counted sections, as REPETITA's and BRITE's are: a heading with a count, then that
 * many rows of words. The counts are checked, so a file that was cut short is noticed.
 */
#pragma once

#include "controlplane/tools/topology/read/record.h"

#define SECTION_MAX_COLUMNS 8

struct section {
	const char *heading;
	/* Attribute names, with units; "" for a column to pass over. More columns may follow. */
	const char *columns[SECTION_MAX_COLUMNS];
	const char *titles; /* the line that may stand above the rows; then no columns may follow */
	int (*take)(void *context, struct record *record, size_t index, struct error *err);
};

/* `sections` ends with one that has no heading. `line` follows the reading. */
int sections_read(char *text, const struct section *sections, void *context, unsigned *line,
                  struct error *err);
