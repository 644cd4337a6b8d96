#include "controlplane/tools/lab/yaml_out.h"

#include <glib.h>
#include <stdbool.h>
#include <yaml.h>

#include "common/alloc.h"

/* libyaml fails here only when memory runs out. */
static int checked(int result)
{
	if (!result)
		abort();
	return result;
}

/* Other readers take a bare 0000:3b:00.0 for a number, or "null" for nothing. */
static int add_text(yaml_document_t *doc, const char *text)
{
	bool quoted = strchr(text, ':') || strcasecmp(text, "null") == 0 || strcmp(text, "~") == 0;

	return checked(yaml_document_add_scalar(doc, NULL, (const yaml_char_t *)text, -1,
	                                        quoted ? YAML_DOUBLE_QUOTED_SCALAR_STYLE
	                                               : YAML_ANY_SCALAR_STYLE));
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as a config, which is four levels */
static int add_node(yaml_document_t *doc, json_t *value)
{
	AUTO_FREE char *literal = NULL;
	const char *key;
	json_t *member;
	size_t index;
	int node;

	if (json_is_object(value)) {
		node = checked(yaml_document_add_mapping(doc, NULL, YAML_BLOCK_MAPPING_STYLE));
		json_object_foreach(value, key, member) {
			int name = add_text(doc, key);

			checked(yaml_document_append_mapping_pair(doc, node, name,
			                                          add_node(doc, member)));
		}
		return node;
	}
	if (json_is_array(value)) {
		node = checked(yaml_document_add_sequence(doc, NULL,
		                                          json_is_object(json_array_get(value, 0))
		                                                  ? YAML_BLOCK_SEQUENCE_STYLE
		                                                  : YAML_FLOW_SEQUENCE_STYLE));
		json_array_foreach(value, index, member)
			checked(yaml_document_append_sequence_item(doc, node,
			                                           add_node(doc, member)));
		return node;
	}
	if (json_is_string(value))
		return add_text(doc, json_string_value(value));
	literal = json_dumps(value, JSON_ENCODE_ANY);
	return add_text(doc, literal);
}

static int append(void *string, unsigned char *bytes, size_t length)
{
	g_string_append_len(string, (char *)bytes, (gssize)length);
	return 1;
}

char *yaml_out(json_t *root)
{
	g_autoptr(GString) text = g_string_new("");
	yaml_emitter_t emitter;
	yaml_document_t doc;

	checked(yaml_document_initialize(&doc, NULL, NULL, NULL, 1, 1));
	add_node(&doc, root);
	checked(yaml_emitter_initialize(&emitter));
	yaml_emitter_set_output(&emitter, append, text);
	yaml_emitter_set_unicode(&emitter, 1);
	checked(yaml_emitter_dump(&emitter, &doc)); /* which also releases the document */
	checked(yaml_emitter_flush(&emitter));
	yaml_emitter_delete(&emitter);
	return xstrdup(text->str);
}
