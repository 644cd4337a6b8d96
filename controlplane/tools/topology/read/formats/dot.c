/* Graphviz DOT, through Graphviz's own parser. With ports it is a cabling plan, as for Cumulus's
 * PTM. */
#include <cgraph.h>

#include "common/units.h"
#include "controlplane/tools/topology/read/formats/formats.h"
#include "controlplane/tools/topology/read/read.h"

/* "{a b} -- {c d}" makes a link of every pair, so such a file may only have few nodes. */
#define GROUP_TO_GROUP "\\}\\s*-[->]\\s*(\\{|subgraph\\b)"
#define GROUPED_NODES_MAX 2000U
#define CHUNK_BYTES 1024

/* The parser keeps its own state in globals, and gives its callbacks no context. */
static struct parse {
	const char *rest;
	unsigned nodes, nodes_max, edges;
	char complaint[256];
} parse;

static bool past_limits(void)
{
	return parse.nodes > parse.nodes_max || parse.edges > TOPOLOGY_MAX_LINKS;
}

static int feed(UNUSED void *channel, char *buffer, int size)
{
	size_t length = past_limits() ? 0 : strnlen(parse.rest, MIN(size, CHUNK_BYTES));

	memcpy(buffer, parse.rest, length);
	parse.rest += length;
	return (int)length;
}

static long count_objects(void *state, int kind, char *name, IDTYPE *id, int create)
{
	parse.nodes += create && kind == AGNODE;
	parse.edges += create && kind == AGEDGE;
	return create && kind == AGEDGE && past_limits()
	               ? 0
	               : AgIdDisc.map(state, kind, name, id, create);
}

static int keep_complaint(char *text)
{
	g_strlcat(parse.complaint, text, sizeof(parse.complaint));
	return 0;
}

static const char *attribute_of(void *object, const char *name)
{
	return agget(object, (char *)name) ?: "";
}

/* The first line of a plain label, to g_free(); "" for HTML, a record or the node's own name. */
static char *first_line(char *label)
{
	GString *line = g_string_new("");

	if (!*label || aghtmlstr(label) || strstr(label, "\\N"))
		return g_string_free(line, false);
	for (const char *c = label; *c && *c != '\n' && !(*c == '\\' && strchr("nlr", c[1])); c++)
		g_string_append_c(line, *c == '\\' ? *++c : *c);
	g_string_replace(line, "&amp;", "&", 0);
	return g_strstrip(g_string_free(line, false));
}

static char *label_of(Agnode_t *node)
{
	bool is_record = strcasestr(attribute_of(node, "shape"), "record");

	return is_record ? g_strdup("") : first_line((char *)attribute_of(node, "label"));
}

/* "swp1:ne" is a port and the point of the compass at which to draw it. To g_free(). */
static char *port_of(Agedge_t *edge, const char *attribute)
{
	static const char *const compass[] = {"n", "ne", "e", "se", "s", "sw",
	                                      "w", "nw", "c", "_",  NULL};
	char *port = g_strdup(attribute_of(edge, attribute)), *colon = strrchr(port, ':');

	if (g_strv_contains(compass, colon ? colon + 1 : port))
		*(colon ?: port) = '\0';
	return port;
}

/* Labels name the routers, unless they repeat or the file is a cabling plan, whose ids are host
 * names. */
static bool labels_are_names(Agraph_t *graph)
{
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

	for (Agnode_t *node = agfstnode(graph); node; node = agnxtnode(graph, node)) {
		g_autofree char *label = label_of(node);

		if (*label && !*attribute_of(node, "segment") &&
		    !g_hash_table_add(seen, g_strdup(label)))
			return false;
		for (Agedge_t *edge = agfstout(graph, node); edge; edge = agnxtout(graph, edge)) {
			g_autofree char *port = port_of(edge, "tailport");

			if (*port)
				return false;
		}
	}
	return true;
}

/* Routing daemons draw an arrow to each prefix that a router announces. No traffic passes it. */
static bool is_announced_prefix(Agnode_t *node)
{
	return agisdirected(agroot(node)) && !agfstout(agroot(node), node) &&
	       read_names_prefix(agnameof(node));
}

static int read_node(struct import *import, Agnode_t *node, bool by_label, struct error *err)
{
	g_auto(GStrv) place = g_strsplit_set(attribute_of(node, "pos"), ",!", 3);
	g_autofree char *label = by_label ? label_of(node) : NULL;
	const char *function = attribute_of(node, "function");
	struct record record = {0};
	int rc;

	if (is_announced_prefix(node)) {
		import_tally(import, "prefixes that routers point to are left out", agnameof(node));
		return 0;
	}
	record_set_field(&record, FIELD_ID, agnameof(node));
	record_set_field(&record, FIELD_NAME, label ?: "");
	record_set_field(&record, FIELD_SEGMENT, attribute_of(node, "segment"));
	for (int i = 0; i < 2 && place[i]; i++)
		record_set_field(&record, FIELD_X + i, place[i]);
	if (strcmp(function, "host") == 0 || strcmp(function, "fake") == 0 ||
	    g_str_has_prefix(function, "oob"))
		import_tally(import, "hosts and management devices are read as routers",
		             agnameof(node));
	rc = import_node(import, &record, err);
	record_clear(&record);
	return rc;
}

static void set_edge_attribute(struct import *import, struct record *record, const char *name,
                               const char *value)
{
	struct attribute attribute = attribute_named(name);
	g_autoptr(GString) text = g_string_new(value);

	if (strcmp(name, "tailport") == 0 || strcmp(name, "headport") == 0)
		return;
	if (*value && strcmp(name, "weight") == 0) {
		import_tally(import, "DOT's weights are for the drawing, and are not read as costs",
		             NULL);
		return;
	}
	if (g_str_has_suffix(name, "label") && attribute.field == FIELD_NONE)
		attribute = (struct attribute){FIELD_NAME, UINT16_MAX};
	g_string_replace(text, "\\n", "\n", 0);
	if (attribute.field < FIELD_SOURCE || attribute.field == FIELD_SOURCE_PORT ||
	    attribute.field == FIELD_TARGET_PORT)
		record_set(record, attribute, text->str);
}

static void note_bare_number(struct import *import, const struct record *record, const char *label)
{
	double number;

	if (!record_given(record, FIELD_COST) && !record_given(record, FIELD_BANDWIDTH) &&
	    real_parse(label, 0, (double)BANDWIDTH_MAX, &number, NULL) == 0)
		import_tally(
			import,
			"labels that are bare numbers are not read; rename 'label' to 'cost' or 'bandwidth'",
			label);
}

static int read_edge(struct import *import, Agedge_t *edge, struct error *err)
{
	g_autofree char *tail_port = port_of(edge, "tailport");
	g_autofree char *head_port = port_of(edge, "headport");
	struct record record = {0};
	int rc;

	if (is_announced_prefix(aghead(edge)))
		return 0;
	if (strstr(attribute_of(edge, "style"), "invis")) {
		import_tally(import, "invisible edges are left out", NULL);
		return 0;
	}
	for (Agsym_t *symbol = NULL; (symbol = agnxtattr(agroot(edge), AGEDGE, symbol));)
		set_edge_attribute(import, &record, symbol->name, agxget(edge, symbol));
	note_bare_number(import, &record, attribute_of(edge, "label"));
	record_set_field(&record, FIELD_SOURCE, agnameof(agtail(edge)));
	record_set_field(&record, FIELD_TARGET, agnameof(aghead(edge)));
	record_set_field(&record, FIELD_SOURCE_PORT, tail_port);
	record_set_field(&record, FIELD_TARGET_PORT, head_port);
	rc = import_edge(import, &record, err);
	record_clear(&record);
	return rc;
}

static int compare_edges(const void *a, const void *b)
{
	unsigned first = AGSEQ(*(Agedge_t *const *)a), second = AGSEQ(*(Agedge_t *const *)b);

	return (first > second) - (first < second);
}

static int read_graph(struct import *import, Agraph_t *graph, struct error *err)
{
	bool by_label = labels_are_names(graph);
	VEC(Agedge_t *) edges = {0};
	int rc = 0;

	import->directed = agisdirected(graph);
	if (*agnameof(graph) != '%' && g_ascii_strcasecmp(agnameof(graph), "G") != 0)
		import_title(import, agnameof(graph));
	for (Agnode_t *node = agfstnode(graph); node && rc == 0; node = agnxtnode(graph, node)) {
		rc = read_node(import, node, by_label, err);
		for (Agedge_t *edge = agfstout(graph, node); edge; edge = agnxtout(graph, edge))
			vec_push(&edges, edge);
	}
	vec_sort(&edges, compare_edges);
	vec_foreach(edge, &edges)
		rc = rc ?: read_edge(import, *edge, err);
	vec_free(&edges);
	return rc;
}

/* A warning is a mistake too: Graphviz makes two words of an unquoted 10G, and goes on. */
static int check_parse(unsigned graphs, struct error *err)
{
	const char *colon = strstr(parse.complaint, ": ");

	if (parse.nodes > parse.nodes_max)
		return error_set(err, E2BIG, "more routers than the limit of %u%s", parse.nodes_max,
		                 parse.nodes_max == GROUPED_NODES_MAX
		                         ? " for DOT that links whole groups"
		                         : "");
	if (past_limits())
		return error_set(err, E2BIG, "more links than the limit of %u", TOPOLOGY_MAX_LINKS);
	if (colon)
		return error_set(err, EINVAL, "not valid DOT: %.*s%s",
		                 (int)strcspn(colon + 2, "\n"), colon + 2,
		                 strstr(colon, "badly delimited") ? "; put it in quotes" : "");
	return graphs == 1 ? 0 : error_set(err, EINVAL, "expected one graph, found %u", graphs);
}

int read_dot(struct import *import, char *text, struct error *err)
{
	bool grouped =
		g_regex_match_simple(GROUP_TO_GROUP, text, G_REGEX_CASELESS | G_REGEX_RAW, 0);
	Agiddisc_t ids = AgIdDisc;
	Agiodisc_t io = AgIoDisc;
	Agdisc_t discipline = {.mem = &AgMemDisc, .id = &ids, .io = &io};
	Agraph_t *graph, *further;
	unsigned graphs;
	int rc;

	parse = (struct parse){text,
	                       .nodes_max = grouped ? GROUPED_NODES_MAX : TOPOLOGY_MAX_ROUTERS};
	ids.map = count_objects;
	io.afread = feed;
	agseterrf(keep_complaint);
	agreadline(1);
	graph = agread(&parse, &discipline);
	for (graphs = graph != NULL; graph && (further = agread(&parse, &discipline)); graphs++)
		agclose(further);
	rc = check_parse(graphs, err) ?: read_graph(import, graph, err);
	if (graph)
		agclose(graph);
	agreseterrors();
	return rc;
}
