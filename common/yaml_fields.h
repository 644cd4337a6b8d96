/*
 * Reads a YAML mapping into a structure, from a table of its keys. Keys match in any letter case;
 * unknown, repeated and missing ones are mistakes; members that are not named keep their defaults.
 *
 *	static const struct yaml_field fields[] = {
 *		{"name", YAML_MEMBER(struct link, name), yaml_read_string, .required = true},
 *		{"cost", YAML_MEMBER(struct link, cost), yaml_read_uint, .min = 1, .max = 65535},
 *		{0},
 *	};
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "common/yaml_doc.h"

struct yaml_field;

typedef int yaml_reader(struct yaml_value value, const struct yaml_field *field, void *member,
                        struct error *err);

struct yaml_field {
	const char *key;
	size_t offset;
	size_t size;
	yaml_reader *read;
	bool required;
	uint64_t min, max;
	const char *const *choices;      /* for yaml_read_choice() */
	const struct yaml_field *fields; /* for yaml_read_section() */
	yaml_reader *add;                /* for yaml_read_list(): appends one item */
};

#define YAML_MEMBER(type, member) .offset = offsetof(type, member), sizeof(((type *)0)->member)

/* `fields` ends with an entry that has no key, and has at most 64 before it. */
int yaml_read_fields(struct yaml_value mapping, const struct yaml_field *fields, void *target,
                     struct error *err);

/* Gives the text of a value that must be a single one, and not empty. */
int yaml_expect_text(struct yaml_value value, const char **text, struct error *err);

yaml_reader yaml_read_section;   /* a nested structure, by `fields` */
yaml_reader yaml_read_list;      /* at most `max` items, each by `add` */
yaml_reader yaml_read_string;    /* a char * to free(); at most `max` bytes if that is set */
yaml_reader yaml_read_bool;      /* true, false, yes, no, on or off */
yaml_reader yaml_read_uint;      /* an unsigned integer of any size, from `min` to `max` */
yaml_reader yaml_read_real;      /* a double from `min` to `max` */
yaml_reader yaml_read_choice;    /* an enum: the index in `choices` */
yaml_reader yaml_read_bandwidth; /* uint64_t bit/s */
yaml_reader yaml_read_duration;  /* uint64_t microseconds, from `min` to `max` if that is set */
