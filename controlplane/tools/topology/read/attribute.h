/*
 * Every format has its own syntax, but all carry attributes whose names their authors chose:
 * "LinkSpeedRaw", "Bandwidth (Gbit/s)", "Z-end port". Those names are known here and nowhere else.
 */
#pragma once

#include <stdbool.h>

#include "common/error.h"

enum field {
	FIELD_NONE,
	FIELD_ID,
	FIELD_NAME,
	FIELD_OTHER_LABELS, /* that lost to the name or the description, a line each */
	FIELD_X,
	FIELD_Y,
	FIELD_SEGMENT,
	FIELD_DESCRIPTION,
	FIELD_CIRCUIT,   /* the same from both ends, and different for each cable */
	FIELD_LINK_NAME, /* promises neither */
	FIELD_RISKS,
	FIELD_STATUS,
	FIELD_TYPE,
	FIELD_CONSOLE, /* a setting that only a serial line has */
	FIELD_TIME,
	FIELD_UNIT, /* of a bandwidth or rate that has none itself */
	FIELD_DELAY,
	FIELD_MTU,
	/* The rest are pairs: at or from the source, then at or from the target. */
	FIELD_RATE,
	FIELD_REVERSE_RATE,
	FIELD_BANDWIDTH,
	FIELD_REVERSE_BANDWIDTH,
	FIELD_COST,
	FIELD_REVERSE_COST,
	FIELD_BROADCAST_COST,
	FIELD_REVERSE_BROADCAST_COST,
	FIELD_ROLE,
	FIELD_REVERSE_ROLE,
	FIELD_SOURCE,
	FIELD_TARGET,
	FIELD_SOURCE_PORT,
	FIELD_TARGET_PORT,
	FIELD_SOURCE_SITE,
	FIELD_TARGET_SITE,
	FIELD_SOURCE_TYPE,
	FIELD_TARGET_TYPE,
	FIELD_COUNT,
};

#define FIELD_BIT(field) (1ULL << (field))
#define FIELD_PAIR(field) (3ULL << (field))

static inline bool field_is_numeric(enum field field)
{
	return field >= FIELD_DELAY && field <= FIELD_REVERSE_BROADCAST_COST;
}

/* How surely a title names the router at one end. */
enum {
	RANK_DEVICE = 1, /* "Device A" */
	RANK_SIDE = 10,  /* "source", "A end" */
	RANK_NAME = 20,  /* "side_a_name", which beside a device is its port */
	RANK_MAYBE = 30, /* "start" and "end", which may be dates */
};

/* What an attribute's name says. */
struct attribute {
	enum field field;
	unsigned rank; /* of several names for one field, the lowest rank counts */
	double unit;   /* in bit/s or microseconds; 0 if the name gives none */
	bool doubtful; /* the name has other meanings too */
	bool listed;   /* the value is a list already, an item a line */
};

struct attribute attribute_named(const char *name);
/* For a title such as "Device" or "Port" that names no end: the field at the source, or none. */
struct attribute attribute_of_either_end(const char *name);
/* The same for what follows the first word, as in "Leaf Node". `word` is that word's length. */
struct attribute attribute_after_word(const char *name, size_t *word);
/* A capacity or a cost, if a word of a name that we do not know says so: "Max. bandwidth". */
enum field attribute_hinted(const char *name);

/* Sets the unit from text such as "Gbit/s" or "[ms]". Does nothing for a field that has no unit. */
int attribute_take_unit(struct attribute *attribute, const char *text, struct error *err);
/* Sets the unit if one of the words is a unit of its field. */
void attribute_find_unit(struct attribute *attribute, const char *words);
