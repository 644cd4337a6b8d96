/* GraphML. Declared attribute types are ignored: real files get them wrong, and values say enough.
 */
#include "controlplane/tools/topology/read/formats/formats.h"
#include "controlplane/tools/topology/read/xml.h"

struct graphml {
	struct import *import;
	GHashTable *keys; /* id to struct attribute */
	struct record node_defaults, edge_defaults;
};

static bool property_is(const xmlNode *element, const char *name, const char *value)
{
	return g_ascii_strcasecmp(xml_property(element, name), value) == 0;
}

static void read_key(struct graphml *graphml, xmlNode *element)
{
	const char *id = xml_property(element, "id"), *name = xml_property(element, "attr.name");
	struct attribute attribute = attribute_named(*name ? name : id);

	g_hash_table_insert(graphml->keys, (char *)id, xmemdup(&attribute, sizeof(attribute)));
	element_foreach(child, element) {
		if (!xml_is(child, "default") || property_is(element, "for", "graph"))
			continue;
		if (!property_is(element, "for", "edge"))
			xml_set_content(&graphml->node_defaults, attribute, child);
		if (!property_is(element, "for", "node"))
			xml_set_content(&graphml->edge_defaults, attribute, child);
	}
}

/* yEd keeps labels and positions in elements of its own, two levels down. */
static void read_drawing(xmlNode *data, struct record *record)
{
	element_foreach(shape, data) {
		element_foreach(part, shape) {
			if (xml_is(part, "NodeLabel") || xml_is(part, "EdgeLabel")) {
				xml_set_content(record, attribute_named("label"), part);
			} else if (xml_is(part, "Geometry")) {
				record_set(record, attribute_named("x"), xml_property(part, "x"));
				record_set(record, attribute_named("y"), xml_property(part, "y"));
			}
		}
	}
}

static int read_data(const struct graphml *graphml, xmlNode *element, struct record *record,
                     struct error *err)
{
	element_foreach(child, element) {
		const char *id = xml_property(child, "key");
		const struct attribute *declared = g_hash_table_lookup(graphml->keys, id);

		if (xml_is(child, "graph"))
			return error_set(err, EINVAL,
			                 "nested graphs are not read; ungroup the nodes");
		if (!xml_is(child, "data"))
			continue;
		if (xmlFirstElementChild(child))
			read_drawing(child, record);
		else
			xml_set_content(record, declared ? *declared : attribute_named(id), child);
	}
	return 0;
}

static int read_element(const struct graphml *graphml, xmlNode *element, struct error *err)
{
	bool is_node = xml_is(element, "node");
	const struct record *defaults = is_node ? &graphml->node_defaults : &graphml->edge_defaults;
	struct record record = {0};
	int rc = read_data(graphml, element, &record, err);

	for (enum field field = 0; field < FIELD_COUNT; field++)
		if (!record_text(&record, field) && record_text(defaults, field))
			record_set(&record, defaults->values[field].attribute,
			           record_text(defaults, field));
	record_set_field(&record, FIELD_ID, xml_property(element, "id"));
	record_set_field(&record, FIELD_SOURCE, xml_property(element, "source"));
	record_set_field(&record, FIELD_TARGET, xml_property(element, "target"));
	rc = rc ?: (is_node ? import_node : import_edge)(graphml->import, &record, err);
	record_clear(&record);
	return rc;
}

static int read_graph(const struct graphml *graphml, xmlNode *graph, struct error *err)
{
	struct import *import = graphml->import;
	bool directed = property_is(graph, "edgedefault", "directed");
	int rc = 0;

	element_foreach(child, graph) {
		import->line = MAX(xmlGetLineNo(child), 0);
		import->directed = property_is(child, "directed", "true") ||
		                   (directed && !property_is(child, "directed", "false"));
		if (xml_is(child, "hyperedge"))
			rc = error_set(err, EINVAL, "hyperedges are not read");
		else if (xml_is(child, "node") || xml_is(child, "edge"))
			rc = read_element(graphml, child, err);
		if (rc < 0)
			break;
	}
	return rc;
}

static int read_document(struct import *import, xmlNode *root, struct error *err)
{
	g_autoptr(GHashTable) keys = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, free);
	struct graphml graphml = {.import = import, .keys = keys};
	xmlNode *graph = NULL;
	unsigned graphs = 0;
	int rc;

	if (!xml_is(root, "graphml"))
		return error_set(err, EINVAL, "expected <graphml>, got <%.64s>", root->name);
	element_foreach(child, root) {
		if (xml_is(child, "key"))
			read_key(&graphml, child);
		if (xml_is(child, "graph") && graphs++ == 0)
			graph = child;
	}
	if (graphs == 1)
		rc = read_graph(&graphml, graph, err);
	else
		rc = error_set(err, EINVAL, "expected one <graph>, found %u", graphs);
	record_clear(&graphml.node_defaults);
	record_clear(&graphml.edge_defaults);
	return rc;
}

int read_graphml(struct import *import, char *text, struct error *err)
{
	return xml_read(import, text, read_document, err);
}
