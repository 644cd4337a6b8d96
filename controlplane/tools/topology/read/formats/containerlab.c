/* containerlab's topology files. Bridges are shared segments, and every other node is a router. */
#include "common/yaml_doc.h"
#include "controlplane/tools/topology/read/formats/formats.h"

#define MERGE_DEPTH_MAX 4

/* The value under a key, also by way of "<<: *anchor". Its node is NULL if there is none. */
static struct yaml_value member(struct yaml_value mapping, const char *key)
{
	for (int depth = 0; depth < MERGE_DEPTH_MAX && mapping.node && yaml_is_mapping(mapping);
	     depth++) {
		struct yaml_value merged = {0};

		for (size_t i = 0; i < yaml_mapping_length(mapping); i++) {
			const char *name = yaml_shown(yaml_mapping_key(mapping, i));

			if (g_ascii_strcasecmp(name, key) == 0)
				return yaml_mapping_value(mapping, i);
			if (strcmp(name, "<<") == 0)
				merged = yaml_mapping_value(mapping, i);
		}
		mapping = merged;
	}
	return (struct yaml_value){0};
}

static const char *member_text(struct yaml_value mapping, const char *key)
{
	struct yaml_value value = member(mapping, key);

	return value.node ? yaml_text(value) : NULL;
}

static size_t mapping_length(struct yaml_value value)
{
	return value.node && yaml_is_mapping(value) ? yaml_mapping_length(value) : 0;
}

static const char *kind_of(struct yaml_value topology, struct yaml_value node)
{
	struct yaml_value defaults = member(topology, "defaults");
	const char *group = member_text(node, "group") ?: member_text(defaults, "group") ?: "";

	return member_text(node, "kind") ?: member_text(member(member(topology, "groups"), group), "kind")
	       ?: member_text(defaults, "kind") ?: "";
}

static int read_node(struct import *import, struct yaml_value name, const char *kind,
                     struct error *err)
{
	bool is_bridge = g_ascii_strcasecmp(kind, "bridge") == 0 ||
	                 g_ascii_strcasecmp(kind, "ovs-bridge") == 0;
	struct record record = {0};
	int rc;

	import->line = yaml_line(name);
	record_set_field(&record, FIELD_ID, yaml_text(name) ?: "");
	record_set_field(&record, FIELD_SEGMENT, is_bridge ? "true" : "");
	if (g_ascii_strcasecmp(kind, "linux") == 0)
		import_tally(
			import,
			"nodes of the kind linux are read as routers, though they may be hosts",
			yaml_text(name));
	rc = import_node(import, &record, err);
	record_clear(&record);
	return rc;
}

/* The format has no capacities or costs, but people put them among its free-form values. */
static void read_values(struct record *record, struct yaml_value owner, int side)
{
	static const char *const places[] = {"vars", "labels"};

	for (size_t place = 0; place < ARRAY_SIZE(places); place++) {
		struct yaml_value values = member(owner, places[place]);

		for (size_t i = 0; i < mapping_length(values); i++) {
			struct attribute attribute =
				attribute_named(yaml_shown(yaml_mapping_key(values, i)));
			const char *text = yaml_text(yaml_mapping_value(values, i));

			attribute.field += side && attribute.field >= FIELD_RATE &&
			                   (attribute.field - FIELD_RATE) % 2 == 0;
			if (text && attribute.field < FIELD_SOURCE)
				record_set(record, attribute, text);
		}
	}
}

/* "NODE:INTERFACE", or a mapping with the two. */
static void read_endpoint(struct record *record, struct yaml_value endpoint, int side)
{
	g_auto(GStrv) parts = g_strsplit(yaml_text(endpoint) ?: "", ":", 2);

	record_set_field(record, FIELD_SOURCE + side, parts[0] ?: member_text(endpoint, "node") ?: "");
	record_set_field(record, FIELD_SOURCE_PORT + side,
	                 (parts[0] ? parts[1] : member_text(endpoint, "interface")) ?: "");
	read_values(record, endpoint, side);
}

static bool is_outside(const struct import *import, const char *node)
{
	static const char *const outside[] = {"host", "mgmt-net", "macvlan", NULL};

	return node && g_strv_contains(outside, node) &&
	       !g_hash_table_contains(import->node_by_id, node);
}

static int read_link(struct import *import, struct yaml_value link, struct error *err)
{
	static const char left_out[] = "links that do not join two nodes of the lab are left out";
	struct yaml_value endpoints = member(link, "endpoints");
	struct record record = {0};
	int rc = 0;

	import->line = yaml_line(link);
	if (!endpoints.node && member(link, "endpoint").node) {
		import_tally(import, left_out, member_text(member(link, "endpoint"), "node"));
		return 0;
	}
	if (!endpoints.node || yaml_list_length(endpoints) != 2)
		return error_set(err, EINVAL, "expected a link with two endpoints");
	read_endpoint(&record, yaml_list_item(endpoints, 0), 0);
	read_endpoint(&record, yaml_list_item(endpoints, 1), 1);
	read_values(&record, link, 0);
	record_set_field(&record, FIELD_MTU, member_text(link, "mtu") ?: "");
	if (is_outside(import, record_text(&record, FIELD_SOURCE)) ||
	    is_outside(import, record_text(&record, FIELD_TARGET)))
		import_tally(import, left_out, record_text(&record, FIELD_SOURCE));
	else
		rc = import_edge(import, &record, err);
	record_clear(&record);
	return rc;
}

static int read_lab(struct import *import, struct yaml_value root, struct error *err)
{
	struct yaml_value topology = member(root, "topology");
	struct yaml_value nodes = member(topology, "nodes"), links = member(topology, "links");
	int rc = 0;

	if (mapping_length(nodes) == 0)
		return error_set(err, EINVAL,
		                 "expected containerlab's 'nodes' under 'topology', by name");
	import_title(import, member_text(root, "name") ?: "");
	for (size_t i = 0; i < mapping_length(nodes) && rc == 0; i++)
		rc = read_node(import, yaml_mapping_key(nodes, i),
		               kind_of(topology, yaml_mapping_value(nodes, i)), err);
	for (size_t i = 0; links.node && i < yaml_list_length(links) && rc == 0; i++)
		rc = read_link(import, yaml_list_item(links, i), err);
	return rc;
}

int read_containerlab(struct import *import, char *text, struct error *err)
{
	struct yaml_doc doc;
	int rc = yaml_doc_parse(&doc, import->path, &(struct text){text, strlen(text)}, err);

	import->located = rc < 0;
	if (rc < 0)
		return rc;
	rc = read_lab(import, yaml_doc_root(&doc), err);
	yaml_doc_free(&doc);
	return rc;
}
