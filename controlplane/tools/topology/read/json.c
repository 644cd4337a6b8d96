/* Node-link JSON, as NetworkX, D3 and TopoHub write it. */
#include <jansson.h>

#include "controlplane/tools/topology/read/import.h"
#include "controlplane/tools/topology/read/read.h"

/* A member in any letter case, or NULL. */
static json_t *member(json_t *object, const char *name)
{
	const char *key;
	json_t *value;

	json_object_foreach(object, key, value)
		if (g_ascii_strcasecmp(key, name) == 0)
			return value;
	return NULL;
}

/* Anything but a string counts as its JSON text: NetworkX ids may be tuples. */
static void set_value(struct record *record, struct attribute attribute, const json_t *value)
{
	AUTO_FREE char *dumped = NULL;

	if (attribute.field == FIELD_NONE || !value || json_is_null(value))
		return;
	if (json_is_real(value))
		dumped = xasprintf("%.15g", json_real_value(value));
	else if (!json_is_string(value))
		dumped = json_dumps(value, JSON_ENCODE_ANY | JSON_COMPACT);
	record_set(record, attribute, dumped ?: json_string_value(value) ?: "");
}

static void fill_record(struct record *record, json_t *object)
{
	json_t *position = member(object, "pos"), *value;
	const char *key;

	set_value(record, attribute_named("x"), json_array_get(position, 0));
	set_value(record, attribute_named("y"), json_array_get(position, 1));
	json_object_foreach(object, key, value)
		set_value(record, attribute_named(key), value);
}

static int read_node(struct import *import, json_t *node, size_t index, struct error *err)
{
	AUTO_FREE char *number = xasprintf("%zu", index);
	struct record record = {0};
	int rc;

	fill_record(&record, node);
	if (!json_is_object(node))
		set_value(&record, attribute_named("id"), node);
	/* Without ids, links name nodes by their place in the list. */
	if (!record_text(&record, FIELD_ID))
		record_set_field(&record, FIELD_ID, number);
	rc = import_node(import, &record, err);
	record_clear(&record);
	return rc < 0 ? error_wrap(err, rc, "node %zu", index) : 0;
}

static int read_link(struct import *import, json_t *link, size_t index, struct error *err)
{
	struct record record = {0};
	int rc;

	fill_record(&record, link);
	rc = import_edge(import, &record, err);
	record_clear(&record);
	return rc < 0 ? error_wrap(err, rc, "link %zu", index) : 0;
}

static int read_root(struct import *import, json_t *root, struct error *err)
{
	json_t *nodes = member(root, "nodes"), *links = member(root, "links"), *item;
	json_t *edges = member(root, "edges");
	size_t index;
	int rc = 0;

	if (!json_is_array(nodes) || !json_is_array(links ?: edges) || (links && edges))
		return error_set(
			err, EINVAL,
			"expected node-link JSON, with a list 'nodes' and a list 'links' or 'edges'");
	import->directed = json_is_true(member(root, "directed"));
	import_title(import, json_string_value(member(member(root, "graph"), "name")) ?: "");
	json_array_foreach(nodes, index, item)
		rc = rc ?: read_node(import, item, index, err);
	json_array_foreach(links ?: edges, index, item)
		rc = rc ?: read_link(import, item, index, err);
	return rc;
}

int read_json(struct import *import, char *text, struct error *err)
{
	json_error_t cause;
	json_auto_t *root = json_loads(text, JSON_REJECT_DUPLICATES, &cause);

	if (root)
		return read_root(import, root, err);
	import->line = MAX(cause.line, 0);
	return error_set(err, EINVAL, "not valid JSON: %s", cause.text);
}
