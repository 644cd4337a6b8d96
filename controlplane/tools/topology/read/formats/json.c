/* Node-link JSON, as NetworkX, D3 and TopoHub write it; and NetJSON, which is much the same.
 * Without nodes it is a cable list, such as Batfish's layer-1 topology. */
#include <jansson.h>

#include "controlplane/tools/topology/read/cables.h"
#include "controlplane/tools/topology/read/formats/formats.h"
#include "controlplane/tools/topology/read/read.h"

#define NESTED_RANK (1U << 20) /* below every name outside */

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

static void set_members(struct record *record, json_t *object, unsigned rank)
{
	const char *key;
	json_t *value, *item;
	size_t index;

	json_object_foreach(object, key, value) {
		struct attribute attribute = attribute_named(key);

		attribute.rank += rank;
		attribute.listed = attribute.field == FIELD_RISKS && json_is_array(value);
		if (!attribute.listed) {
			set_value(record, attribute, value);
			continue;
		}
		json_array_foreach(value, index, item) {
			AUTO_FREE char *number =
				json_is_string(item) ? NULL : json_dumps(item, JSON_ENCODE_ANY);

			if (index <= TOPOLOGY_MAX_LINK_RISKS)
				record_append(record, attribute, number ?: json_string_value(item) ?: "");
		}
	}
}

static void fill_record(struct record *record, json_t *object)
{
	static const char *const nests[] = {"properties", "attributes", "data", "location"};
	json_t *position = member(object, "pos");

	set_value(record, (struct attribute){FIELD_SOURCE}, member(object, "source"));
	set_value(record, (struct attribute){FIELD_TARGET}, member(object, "target"));
	set_members(record, object, 0);
	set_value(record, attribute_named("x"), json_array_get(position, 0));
	set_value(record, attribute_named("y"), json_array_get(position, 1));
	for (size_t i = 0; i < ARRAY_SIZE(nests); i++)
		set_members(record, member(object, nests[i]), NESTED_RANK);
}

static void add_aliases(struct import *import, json_t *node)
{
	json_t *addresses = member(node, "local_addresses"), *name = member(node, "name"), *address;
	size_t index;

	json_array_foreach(addresses, index, address)
		if (json_is_string(address))
			import_alias(import, json_string_value(address));
	if (json_is_string(name) && !member(node, "id"))
		import_alias(import, json_string_value(name));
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
	if (rc == 0)
		add_aliases(import, node);
	record_clear(&record);
	return rc < 0 ? error_wrap(err, rc, "node %zu", index) : 0;
}

/* An end may be an object with a device and a port. */
static void open_ends(struct record *record, json_t *link)
{
	const char *key, *inner;
	json_t *end, *value;

	json_object_foreach(link, key, end) {
		enum field side = json_is_object(end) ? attribute_named(key).field : FIELD_NONE;

		if (side != FIELD_SOURCE && side != FIELD_TARGET)
			continue;
		record_unset(record, side);
		json_object_foreach(end, inner, value) {
			struct attribute part = attribute_of_either_end(inner);

			if (part.field != FIELD_SOURCE && part.field != FIELD_SOURCE_PORT)
				continue;
			part.field += side - FIELD_SOURCE;
			set_value(record, part, value);
		}
	}
}

static int meet_ends(struct import *import, struct record *record, json_t *link, struct error *err)
{
	open_ends(record, link);
	for (enum field end = FIELD_SOURCE; end <= FIELD_TARGET; end++) {
		int router = cables_meet_router(import, record_text(record, end) ?: "", err);

		if (router < 0)
			return router;
		record_set_field(record, end, import->topology->routers[router].name);
	}
	return 0;
}

static int read_link(struct import *import, json_t *link, size_t index, bool has_nodes,
                     struct error *err)
{
	struct record record = {0};
	int rc;

	fill_record(&record, link);
	/* Only Braid writes these, and its plain numbers are bit/s. */
	if (member(link, "broadcast_cost") || member(link, "delay_us"))
		import->unit = 1;
	if (import->directed && json_is_number(member(link, "cost")) &&
	    json_number_value(member(link, "cost")) == 0) {
		record_unset(&record, FIELD_COST);
		import_tally(import, "costs of 0 are read as not given", NULL);
	}
	rc = (has_nodes ? 0 : meet_ends(import, &record, link, err))
	             ?: import_edge(import, &record, err);
	record_clear(&record);
	return rc < 0 ? error_wrap(err, rc, "link %zu", index) : 0;
}

static bool has_type(json_t *object, const char *type)
{
	return g_ascii_strcasecmp(json_string_value(member(object, "type")) ?: "", type) == 0;
}

/* In NetJSON a link is a direction. Where nothing says, as in D3's files, it may be one. */
static void read_heading(struct import *import, json_t *root)
{
	json_t *directed = member(root, "directed"), *graph = member(root, "graph");

	import->directed = json_is_true(directed) || has_type(root, "NetworkGraph");
	import->guess_directed = !directed && !import->directed;
	import->exact = json_is_false(directed);
	import_title(import,
	             json_string_value(member(graph, "name") ?: member(root, "label")) ?: "");
	if (member(graph, "demands"))
		import_note(
			import,
			"the demands in it are left out, since node-link JSON gives them no unit");
}

static int read_graph(struct import *import, json_t *root, struct error *err)
{
	json_t *nodes = member(root, "nodes"), *links = member(root, "links"), *item;
	json_t *edges = member(root, "edges");
	size_t index;
	int rc;

	if ((nodes && !json_is_array(nodes)) || !json_is_array(links ?: edges) || (links && edges))
		return error_set(
			err, EINVAL,
			"expected node-link JSON, with a list 'nodes' and a list 'links' or 'edges'");
	read_heading(import, root);
	rc = read_check_link(MAX(json_array_size(links ?: edges), 1) - 1, err);
	json_array_foreach(nodes, index, item)
		rc = rc ?: read_node(import, item, index, err);
	json_array_foreach(links ?: edges, index, item)
		rc = rc ?: read_link(import, item, index, nodes, err);
	return rc;
}

static int read_root(struct import *import, json_t *root, struct error *err)
{
	json_t *collection = member(root, "collection"), *item, *graph = NULL;
	size_t index, graphs = 0;

	if (!has_type(root, "NetworkCollection"))
		return read_graph(import, root, err);
	json_array_foreach(collection, index, item) {
		graphs += has_type(item, "NetworkGraph");
		graph = has_type(item, "NetworkGraph") ? item : graph;
	}
	if (graphs != 1)
		return error_set(err, EINVAL,
		                 "expected one NetworkGraph in the NetJSON collection, found %zu",
		                 graphs);
	return read_graph(import, graph, err);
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
