/*
 * One node, edge or demand of a foreign file, as text by meaning.
 *
 * Every format has its own syntax, but all carry attributes whose names their authors chose:
 * "LinkSpeedRaw", "capacity", "Bandwidth (Gbit/s)". Those names are known here and nowhere else.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/error.h"

enum field {
	FIELD_NONE,
	FIELD_ID,
	FIELD_NAME,
	FIELD_X,
	FIELD_Y,
	FIELD_SEGMENT,
	FIELD_SOURCE,
	FIELD_TARGET,
	FIELD_DESCRIPTION,
	FIELD_DELAY,
	FIELD_MTU,
	FIELD_RATE,
	FIELD_UNIT, /* of a bandwidth or rate that has none itself */
	/* From source to target. Each is followed by its value for the way back. */
	FIELD_BANDWIDTH,
	FIELD_REVERSE_BANDWIDTH,
	FIELD_COST,
	FIELD_REVERSE_COST,
	FIELD_BROADCAST_COST,
	FIELD_REVERSE_BROADCAST_COST,
	FIELD_ROLE,
	FIELD_REVERSE_ROLE,
	FIELD_COUNT,
};

/* What an attribute's name says. */
struct attribute {
	enum field field;
	unsigned rank; /* of several names for one field, the lowest rank counts */
	double unit;   /* in bit/s or microseconds; 0 if the name gives none */
};

struct record {
	struct record_value {
		char *text; /* trimmed; NULL if absent */
		struct attribute attribute;
	} values[FIELD_COUNT];
};

/* A bandwidth or a rate. */
struct quantity {
	double number;
	double unit; /* bit/s; 0 if nothing says */
	bool plain;  /* the value was a number and nothing more */
};

struct attribute attribute_named(const char *name);
/* Sets the unit from text such as "Gbit/s" or "[ms]". Does nothing for a field that has no unit. */
int attribute_take_unit(struct attribute *attribute, const char *text, struct error *err);

/* Copies the text, unless it is blank or the field holds a value of lower rank. */
void record_set(struct record *record, struct attribute attribute, const char *text);
/* As record_set(), for what a format's own syntax says: it outranks every attribute. */
void record_set_field(struct record *record, enum field field, const char *text);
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
