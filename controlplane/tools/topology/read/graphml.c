/* GraphML. Declared attribute types are ignored: real files get them wrong, and values say enough.
 */
#include <libxml/parser.h>

#include "controlplane/tools/topology/read/import.h"
#include "controlplane/tools/topology/read/read.h"

#define element_foreach(child, parent)                                                             \
	for (__auto_type(child) = xmlFirstElementChild(parent); child;                             \
	     (child) = xmlNextElementSibling(child))

struct graphml {
	struct import *import;
	GHashTable *keys; /* id to struct attribute */
	struct record node_defaults, edge_defaults;
};

static bool is_named(const xmlNode *element, const char *name)
{
	return xmlStrcasecmp(element->name, BAD_CAST name) == 0;
}

/* The value of an XML attribute, or "". Without entities it is a single text node. */
static const char *property(const xmlNode *element, const char *name)
{
	for (const xmlAttr *attr = element->properties; attr; attr = attr->next)
		if (xmlStrcasecmp(attr->name, BAD_CAST name) == 0 && attr->children)
			return (const char *)attr->children->content ?: "";
	return "";
}

static bool property_is(const xmlNode *element, const char *name, const char *value)
{
	return g_ascii_strcasecmp(property(element, name), value) == 0;
}

static void set_content(struct record *record, struct attribute attribute, const xmlNode *element)
{
	xmlChar *content = xmlNodeGetContent(element);

	record_set(record, attribute, (const char *)content ?: "");
	xmlFree(content);
}

static void read_key(struct graphml *graphml, xmlNode *element)
{
	const char *id = property(element, "id"), *name = property(element, "attr.name");
	struct attribute attribute = attribute_named(*name ? name : id);

	g_hash_table_insert(graphml->keys, (char *)id, xmemdup(&attribute, sizeof(attribute)));
	element_foreach(child, element) {
		if (!is_named(child, "default") || property_is(element, "for", "graph"))
			continue;
		if (!property_is(element, "for", "edge"))
			set_content(&graphml->node_defaults, attribute, child);
		if (!property_is(element, "for", "node"))
			set_content(&graphml->edge_defaults, attribute, child);
	}
}

/* yEd keeps labels and positions in elements of its own, two levels down. */
static void read_drawing(xmlNode *data, struct record *record)
{
	element_foreach(shape, data) {
		element_foreach(part, shape) {
			if (is_named(part, "NodeLabel") || is_named(part, "EdgeLabel")) {
				set_content(record, attribute_named("label"), part);
			} else if (is_named(part, "Geometry")) {
				record_set(record, attribute_named("x"), property(part, "x"));
				record_set(record, attribute_named("y"), property(part, "y"));
			}
		}
	}
}

static int read_data(const struct graphml *graphml, xmlNode *element, struct record *record,
                     struct error *err)
{
	element_foreach(child, element) {
		const char *id = property(child, "key");
		const struct attribute *declared = g_hash_table_lookup(graphml->keys, id);

		if (is_named(child, "graph"))
			return error_set(err, EINVAL,
			                 "nested graphs are not read; ungroup the nodes");
		if (!is_named(child, "data"))
			continue;
		if (xmlFirstElementChild(child))
			read_drawing(child, record);
		else
			set_content(record, declared ? *declared : attribute_named(id), child);
	}
	return 0;
}

static int read_element(const struct graphml *graphml, xmlNode *element, struct error *err)
{
	bool is_node = is_named(element, "node");
	const struct record *defaults = is_node ? &graphml->node_defaults : &graphml->edge_defaults;
	struct record record = {0};
	int rc = read_data(graphml, element, &record, err);

	for (enum field field = 0; field < FIELD_COUNT; field++)
		if (!record_text(&record, field) && record_text(defaults, field))
			record_set(&record, defaults->values[field].attribute,
			           record_text(defaults, field));
	record_set_field(&record, FIELD_ID, property(element, "id"));
	record_set_field(&record, FIELD_SOURCE, property(element, "source"));
	record_set_field(&record, FIELD_TARGET, property(element, "target"));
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
		if (is_named(child, "hyperedge"))
			rc = error_set(err, EINVAL, "hyperedges are not read");
		else if (is_named(child, "node") || is_named(child, "edge"))
			rc = read_element(graphml, child, err);
		if (rc < 0)
			break;
	}
	return rc;
}

static int read_document(struct import *import, xmlDoc *document, struct error *err)
{
	g_autoptr(GHashTable) keys = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, free);
	struct graphml graphml = {.import = import, .keys = keys};
	xmlNode *root = xmlDocGetRootElement(document), *graph = NULL;
	unsigned graphs = 0;
	int rc;

	if (document->intSubset && document->intSubset->entities)
		return error_set(err, EINVAL, "XML that declares entities is not read");
	if (!is_named(root, "graphml"))
		return error_set(err, EINVAL, "expected <graphml>, got <%.64s>", root->name);
	element_foreach(child, root) {
		if (is_named(child, "key"))
			read_key(&graphml, child);
		if (is_named(child, "graph") && graphs++ == 0)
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
	/* The text is UTF-8 by now, whatever its declaration says. */
	const int options = XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING |
	                    XML_PARSE_IGNORE_ENC | XML_PARSE_BIG_LINES | XML_PARSE_NOBLANKS;
	const char *start = text + strspn(text, " \t\n");
	xmlDoc *document = xmlReadMemory(start, (int)strlen(start), NULL, "UTF-8", options);
	const xmlError *cause = xmlGetLastError();
	int rc;

	if (document) {
		rc = read_document(import, document, err);
		xmlFreeDoc(document);
	} else {
		const char *message = cause && cause->message ? cause->message : "unreadable";

		import->line = cause ? cause->line : 0;
		rc = error_set(err, EINVAL, "not valid XML: %.*s", (int)strcspn(message, "\n"),
		               message);
	}
	xmlResetLastError();
	return rc;
}
