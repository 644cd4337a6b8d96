/* One node, edge or demand of a foreign file, as text by meaning. */
#pragma once

#include <stdint.h>

#include "controlplane/tools/topology/read/attribute.h"

struct record {
	struct record_value {
		char *text; /* trimmed; NULL if absent */
		struct attribute attribute;
	} values[FIELD_COUNT];
	bool several_names; /* of equal rank */
};

/* A bandwidth or a rate. */
struct quantity {
	double number;
	double unit; /* bit/s; 0 if nothing says */
	bool plain;  /* the value was a number and nothing more */
};

/* Copies the text, unless it is blank or the field holds a value of the same or a lower rank. */
void record_set(struct record *record, struct attribute attribute, const char *text);
/* As record_set(), for what a format's own syntax says: it outranks every attribute. */
void record_set_field(struct record *record, enum field field, const char *text);
/* Adds a line to the field. */
void record_append(struct record *record, struct attribute attribute, const char *text);
void record_unset(struct record *record, enum field field);
void record_clear(struct record *record);

static inline const char *record_text(const struct record *record, enum field field)
{
	return record->values[field].text;
}

/* As record_text(), but NULL also for the ways of saying "no value": n/a, -, unknown. */
const char *record_given(const struct record *record, enum field field);

/* Reads a bandwidth or rate that is given. It may be zero. */
int record_quantity(const struct record *record, enum field field, struct quantity *quantity,
                    struct error *err);
