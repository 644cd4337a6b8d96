#include "common/yaml_json.h"

#include <glib.h>

/* NOLINTNEXTLINE(misc-no-recursion) */
json_t *yaml_to_json(struct yaml_value value)
{
	json_t *result;

	if (yaml_text(value))
		return yaml_is_null(value) ? json_null() : json_string(yaml_text(value));
	result = yaml_is_list(value) ? json_array() : json_object();
	for (size_t i = 0; yaml_is_list(value) && i < yaml_list_length(value); i++)
		json_array_append_new(result, yaml_to_json(yaml_list_item(value, i)));
	for (size_t i = 0; yaml_is_mapping(value) && i < yaml_mapping_length(value); i++) {
		g_autofree char *key = g_ascii_strdown(yaml_shown(yaml_mapping_key(value, i)), -1);

		json_object_set_new(result, key, yaml_to_json(yaml_mapping_value(value, i)));
	}
	return result;
}
