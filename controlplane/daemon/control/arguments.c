#include "controlplane/daemon/control/arguments.h"

#include "common/units.h"

int argument_text(const json_t *object, const char *key, const char **value, struct error *err)
{
	const json_t *member = json_object_get(object, key);

	if (!member)
		return 0;
	if (!json_is_string(member))
		return error_set(err, EINVAL, "%s: expected a string", key);
	*value = json_string_value(member);
	return 1;
}

int argument_uint(const json_t *object, const char *key, uint64_t min, uint64_t max,
                  uint64_t *value, struct error *err)
{
	const json_t *member = json_object_get(object, key);
	AUTO_FREE char *written = NULL;
	int rc;

	if (!member)
		return 0;
	written = json_is_string(member) ? xstrdup(json_string_value(member))
	                                 : json_dumps(member, JSON_ENCODE_ANY);
	rc = uint_parse(written, min, max, value, err);
	return rc < 0 ? error_wrap(err, rc, "%s", key) : 1;
}

int argument_bool(const json_t *object, const char *key, bool *value, struct error *err)
{
	const json_t *member = json_object_get(object, key);

	if (!member)
		return 0;
	if (!json_is_boolean(member))
		return error_set(err, EINVAL, "%s: expected true or false", key);
	*value = json_is_true(member);
	return 1;
}

int argument_address(const json_t *object, const char *key, struct ip_addr *value,
                     struct error *err)
{
	const char *text;
	int rc = argument_text(object, key, &text, err);

	if (rc <= 0)
		return rc;
	rc = ip_addr_parse(text, value, err);
	return rc < 0 ? error_wrap(err, rc, "%s", key) : 1;
}

int argument_interface(const json_t *object, const char *key, const struct config *config,
                       uint16_t *value, struct error *err)
{
	const char *name;
	int rc = argument_text(object, key, &name, err);

	if (rc <= 0)
		return rc;
	rc = config_find_interface(config, name);
	if (rc < 0)
		return error_set(err, ENODEV, "no interface is named '%.64s'", name);
	*value = rc;
	return 1;
}

/* Cuts the next key from a list. */
static bool next_key(const char **keys, size_t *length, bool *required)
{
	*keys += strspn(*keys, "! ");
	*length = strcspn(*keys, "! ");
	*required = (*keys)[*length] == '!';
	return *length > 0;
}

static bool is_listed(const char *key, const char *keys)
{
	bool required;

	for (size_t length; next_key(&keys, &length, &required); keys += length)
		if (strlen(key) == length && memcmp(key, keys, length) == 0)
			return true;
	return false;
}

int arguments_check(const json_t *object, const char *keys, struct error *err)
{
	const char *key;
	json_t *value;
	bool required;

	if (!json_is_object(object))
		return error_set(err, EINVAL, "expected an object");
	json_object_foreach((json_t *)object, key, value)
		if (!is_listed(key, keys))
			return error_set(err, EINVAL, "unknown argument '%.64s'", key);
	for (size_t length; next_key(&keys, &length, &required); keys += length)
		if (required && !json_object_getn(object, keys, length))
			return error_set(err, EINVAL, "'%.*s' is missing", (int)length, keys);
	return 0;
}
