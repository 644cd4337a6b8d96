#include "common/yaml_fields.h"

#include <glib.h>

#include "common/alloc.h"
#include "common/units.h"

#define FIELDS_MAX 64

/* Returns the index of the field that `key` names. */
static int find_field(struct yaml_value key, const struct yaml_field *fields, struct error *err)
{
	const char *names[FIELDS_MAX + 1] = {0};
	int index;

	for (size_t i = 0; fields[i].key; i++)
		names[i] = fields[i].key;
	index = choice_parse(yaml_text(key) ?: "", names, err);
	if (index < 0)
		return yaml_locate(key, error_wrap(err, index, "unknown key"), err);
	return index;
}

int yaml_read_fields(struct yaml_value mapping, const struct yaml_field *fields, void *target,
                     struct error *err)
{
	bool seen[FIELDS_MAX] = {0};

	if (!yaml_is_mapping(mapping) && !yaml_is_null(mapping))
		return yaml_mistake(mapping, err, "expected keys with values, such as '%s: ...'",
		                    fields[0].key);
	for (size_t i = 0; i < yaml_mapping_length(mapping); i++) {
		struct yaml_value key = yaml_mapping_key(mapping, i);
		int index = find_field(key, fields, err), rc;

		if (index < 0)
			return index;
		if (seen[index])
			return yaml_mistake(key, err, "'%s' is given twice", fields[index].key);
		seen[index] = true;
		rc = fields[index].read(yaml_mapping_value(mapping, i), &fields[index],
		                        (char *)target + fields[index].offset, err);
		if (rc < 0)
			return rc;
	}
	for (size_t i = 0; fields[i].key; i++)
		if (fields[i].required && !seen[i])
			return yaml_mistake(mapping, err, "expected the key '%s'", fields[i].key);
	return 0;
}

int yaml_expect_text(struct yaml_value value, const char **text, struct error *err)
{
	*text = yaml_text(value);
	if (!*text)
		return yaml_mistake(value, err, "expected a single value, got %s",
		                    yaml_is_list(value) ? "a list" : "keys with values");
	if (!**text)
		return yaml_mistake(value, err, "expected a value, got none");
	return 0;
}

static void store_integer(void *member, size_t size, uint64_t number)
{
	if (size == sizeof(uint8_t))
		*(uint8_t *)member = number;
	else if (size == sizeof(uint16_t))
		*(uint16_t *)member = number;
	else if (size == sizeof(uint32_t))
		*(uint32_t *)member = number;
	else
		*(uint64_t *)member = number;
}

int yaml_read_section(struct yaml_value value, const struct yaml_field *field, void *member,
                      struct error *err)
{
	return yaml_read_fields(value, field->fields, member, err);
}

int yaml_read_list(struct yaml_value value, const struct yaml_field *field, void *member,
                   struct error *err)
{
	size_t length = yaml_list_length(value);
	int rc = 0;

	if (length > field->max)
		return yaml_mistake(value, err, "expected at most %zu items, got %zu",
		                    (size_t)field->max, length);
	for (size_t i = 0; rc == 0 && i < length; i++)
		rc = field->add(yaml_list_item(value, i), field, member, err);
	return rc;
}

int yaml_read_string(struct yaml_value value, const struct yaml_field *field, void *member,
                     struct error *err)
{
	char **string = member;
	const char *text;
	int rc = yaml_expect_text(value, &text, err);

	if (rc < 0)
		return rc;
	if (field->max && strlen(text) > field->max)
		return yaml_mistake(value, err, "expected at most %u bytes, got %zu",
		                    (unsigned)field->max, strlen(text));
	for (const char *c = text; *c; c++)
		if (g_ascii_iscntrl(*c))
			return yaml_mistake(value, err, "expected text without control characters");
	free(*string);
	*string = xstrdup(text);
	return 0;
}

int yaml_read_bool(struct yaml_value value, UNUSED const struct yaml_field *field, void *member,
                   struct error *err)
{
	static const char *const words[] = {"true", "false", "yes", "no", "on", "off", NULL};
	int index = choice_parse(yaml_shown(value), words, err);

	if (index < 0)
		return yaml_locate(value, index, err);
	*(bool *)member = index % 2 == 0;
	return 0;
}

int yaml_read_uint(struct yaml_value value, const struct yaml_field *field, void *member,
                   struct error *err)
{
	uint64_t number;
	int rc = uint_parse(yaml_shown(value), field->min, field->max, &number, err);

	if (rc < 0)
		return yaml_locate(value, rc, err);
	store_integer(member, field->size, number);
	return 0;
}

int yaml_read_real(struct yaml_value value, const struct yaml_field *field, void *member,
                   struct error *err)
{
	int rc = real_parse(yaml_shown(value), (double)field->min, (double)field->max, member, err);

	return yaml_locate(value, rc, err);
}

int yaml_read_choice(struct yaml_value value, const struct yaml_field *field, void *member,
                     struct error *err)
{
	int index = choice_parse(yaml_shown(value), field->choices, err);

	if (index < 0)
		return yaml_locate(value, index, err);
	store_integer(member, field->size, index);
	return 0;
}

int yaml_read_bandwidth(struct yaml_value value, UNUSED const struct yaml_field *field,
                        void *member, struct error *err)
{
	return yaml_locate(value, bandwidth_parse(yaml_shown(value), member, err), err);
}

int yaml_read_duration(struct yaml_value value, const struct yaml_field *field, void *member,
                       struct error *err)
{
	uint64_t *duration_us = member;
	int rc = duration_parse(yaml_shown(value), duration_us, err);

	if (rc < 0)
		return yaml_locate(value, rc, err);
	if (field->max && (*duration_us < field->min || *duration_us > field->max))
		return yaml_mistake(value, err, "expected a duration from %s to %s, got '%s'",
		                    duration_text(field->min).text, duration_text(field->max).text,
		                    yaml_shown(value));
	return 0;
}
