/*
 * SNDlib's networks, native and XML. They are design problems: a link may have no capacity yet,
 * only modules to buy, and its costs are money. Both forms come down to the same words.
 */
#include "common/text.h"
#include "common/units.h"
#include "controlplane/tools/topology/read/formats/formats.h"
#include "controlplane/tools/topology/read/xml.h"

struct sndlib {
	struct import *import;
	double unit; /* 0 unless the META section has it */
};

struct link {
	const char *id, *source, *target;
	double installed, smallest_module, routing_cost;
};

static int take_unit(struct sndlib *sndlib, const char *text, struct error *err)
{
	static const char *const names[] = {"BITSPERSEC", "BITPERSEC",  "KBITPERSEC",
	                                    "MBITPERSEC", "GBITPERSEC", NULL};
	static const double units[] = {1, 1, 1e3, 1e6, 1e9};
	int index = choice_parse(text, names, err);

	if (index >= 0)
		sndlib->unit = units[index];
	else if (!sndlib->import->options->unit)
		return error_wrap(err, index, "unit, unless --unit gives one");
	return 0;
}

static int take_number(const char *text, double *number, struct error *err)
{
	return real_parse(text, 0, (double)BANDWIDTH_MAX, number, err);
}

static int take_module(struct link *link, const char *capacity, struct error *err)
{
	double number = 0;
	int rc = take_number(capacity, &number, err);

	if (number > 0 && (link->smallest_module == 0 || number < link->smallest_module))
		link->smallest_module = number;
	return rc;
}

static void set_rate(const struct sndlib *sndlib, struct record *record, enum field field,
                     double rate)
{
	AUTO_FREE char *text = xasprintf("%.15g", rate);

	record_set(record, (struct attribute){field, .unit = sndlib->unit}, text);
}

static int add_node(const struct sndlib *sndlib, const char *id, const char *x, const char *y,
                    struct error *err)
{
	struct record record = {0};
	int rc;

	record_set_field(&record, FIELD_ID, id);
	record_set_field(&record, FIELD_X, x);
	record_set_field(&record, FIELD_Y, y);
	rc = import_node(sndlib->import, &record, err);
	record_clear(&record);
	return rc;
}

static int add_link(const struct sndlib *sndlib, const struct link *link, struct error *err)
{
	struct record record = {0};
	int rc;

	record_set_field(&record, FIELD_LINK_NAME, link->id);
	record_set_field(&record, FIELD_SOURCE, link->source);
	record_set_field(&record, FIELD_TARGET, link->target);
	if (link->installed > 0 || link->smallest_module > 0)
		set_rate(sndlib, &record, FIELD_BANDWIDTH,
		         link->installed ?: link->smallest_module);
	if (link->installed == 0 && link->smallest_module > 0)
		import_tally(sndlib->import,
		             "links with no capacity installed get one of their smallest module",
		             NULL);
	if (link->routing_cost > 0)
		import_tally(sndlib->import,
		             "routing costs are prices, and are not read as IGP costs", NULL);
	rc = import_edge(sndlib->import, &record, err);
	record_clear(&record);
	return rc;
}

/* The words are the source, the target, the routing unit, and the value in such units. */
static int add_demand(const struct sndlib *sndlib, const char *const words[4], struct error *err)
{
	struct record record = {0};
	double routing_unit = 0, value = 0;
	int rc = take_number(words[2], &routing_unit, err) ?: take_number(words[3], &value, err);

	record_set_field(&record, FIELD_SOURCE, words[0]);
	record_set_field(&record, FIELD_TARGET, words[1]);
	set_rate(sndlib, &record, FIELD_RATE, routing_unit * value);
	rc = rc ?: import_demand(sndlib->import, &record, err);
	record_clear(&record);
	return rc;
}

/* Whether demands have a direction is said in another file, the model. */
static void note_triangle(struct import *import)
{
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

	vec_foreach(demand, &import->demands) {
		g_autofree char *back = g_strdup_printf("%s %s", demand->ids[1], demand->ids[0]);

		if (g_hash_table_contains(seen, back))
			return;
		g_hash_table_add(seen, g_strdup_printf("%s %s", demand->ids[0], demand->ids[1]));
	}
	if (import->demands.count > 1)
		import_note(import,
		            "no demand has an opposite, and each is read as running one way only");
}

static int finish(struct import *import, int rc, struct error *err)
{
	if (rc < 0)
		return rc;
	import->line = 0;
	import->guess_directed = true;
	note_triangle(import);
	if (import->edges.count == 0 && import->demands.count > 0 && !import->for_demands)
		return error_set(err, EINVAL, "expected a topology, but these are demands");
	return 0;
}

/* The native form has a line for each item. Its brackets say nothing that the order does not. */
struct words VEC_OF(const char *);

static int native_meta(struct sndlib *sndlib, const struct words *words, struct error *err)
{
	bool is_unit = g_ascii_strcasecmp(words->items[0], "unit") == 0;

	return is_unit ? take_unit(sndlib, words->items[words->count - 1], err) : 0;
}

static int native_node(struct sndlib *sndlib, const struct words *words, struct error *err)
{
	bool placed = words->count >= 3;

	return add_node(sndlib, words->items[0], placed ? words->items[1] : "",
	                placed ? words->items[2] : "", err);
}

static int native_link(struct sndlib *sndlib, const struct words *words, struct error *err)
{
	enum {
		ID,
		SOURCE,
		TARGET,
		INSTALLED,
		ROUTING_COST = 5,
		MODULES = 7
	};
	struct link link;
	int rc;

	if (words->count < MODULES || (words->count - MODULES) % 2)
		return error_set(
			err, EINVAL,
			"expected ID ( SOURCE TARGET ), four numbers, and ( CAPACITY COST ... )");
	link = (struct link){words->items[ID], words->items[SOURCE], words->items[TARGET]};
	rc = take_number(words->items[INSTALLED], &link.installed, err)
	             ?: take_number(words->items[ROUTING_COST], &link.routing_cost, err);
	for (size_t i = MODULES; i < words->count && rc == 0; i += 2)
		rc = take_module(&link, words->items[i], err);
	return rc ?: add_link(sndlib, &link, err);
}

static int native_demand(struct sndlib *sndlib, const struct words *words, struct error *err)
{
	if (words->count != 6)
		return error_set(err, EINVAL,
		                 "expected ID ( SOURCE TARGET ) ROUTING-UNIT VALUE HOP-LIMIT");
	return add_demand(sndlib, words->items + 1, err);
}

static const struct section {
	const char *name;
	int (*take)(struct sndlib *sndlib, const struct words *words, struct error *err);
} sections[] = {
	{"META", native_meta},      {"NODES", native_node}, {"LINKS", native_link},
	{"DEMANDS", native_demand}, {"ADMISSIBLE_PATHS"},
};

/* Returns how many more brackets the line opens than it closes. */
static int split(char *line, struct words *words)
{
	int opened = 0;
	char *word;

	line[strcspn(line, "#")] = '\0';
	for (const char *c = line; *c; c++)
		opened += (*c == '(') - (*c == ')');
	words->count = 0;
	while ((word = strsep(&line, " \t()=")))
		if (*word)
			vec_push(words, word);
	return opened;
}

static int open_section(const struct words *words, const struct section **section,
                        struct error *err)
{
	for (size_t i = 0; i < ARRAY_SIZE(sections) && words->count == 1; i++) {
		*section = &sections[i];
		if (g_ascii_strcasecmp(words->items[0], sections[i].name) == 0)
			return 0;
	}
	return error_set(err, EINVAL, "expected a section such as 'NODES (', got '%.64s'",
	                 words->items[0]);
}

int read_sndlib_native(struct import *import, char *text, struct error *err)
{
	struct sndlib sndlib = {import};
	const struct section *section = sections;
	struct words words = {0};
	int depth = 0, rc = 0;
	char *line;

	while (rc == 0 && (line = text_next_line(&text))) {
		int opened = split(line, &words);

		import->line++;
		if (words.count > 0 && depth > 0 && section->take)
			rc = section->take(&sndlib, &words, err);
		else if (words.count > 0 && depth <= 0 && *words.items[0] != '?')
			rc = open_section(&words, &section, err);
		/* META is free text, in which brackets need not match. */
		depth += section == sections && depth > 0 && words.count > 0 ? 0 : opened;
	}
	vec_free(&words);
	if (rc == 0 && depth > 0)
		rc = error_set(err, EINVAL, "the file ends before the ')' of %s", section->name);
	return finish(import, rc, err);
}

/* An element's text, or `absent`. It lasts as long as the document. */
static const char *text_of(xmlNode *parent, const char *name, const char *absent)
{
	xmlNode *element = xml_child(parent, name);

	for (xmlNode *part = element ? element->children : NULL; part; part = part->next)
		if (part->type == XML_TEXT_NODE || part->type == XML_CDATA_SECTION_NODE)
			return part->content ? text_trim((char *)part->content) : absent;
	return absent;
}

static int xml_node(struct sndlib *sndlib, xmlNode *node, struct error *err)
{
	xmlNode *place = xml_child(node, "coordinates");

	return add_node(sndlib, xml_property(node, "id"), text_of(place, "x", ""),
	                text_of(place, "y", ""), err);
}

static int xml_link(struct sndlib *sndlib, xmlNode *element, struct error *err)
{
	struct link link = {xml_property(element, "id"), text_of(element, "source", ""),
	                    text_of(element, "target", "")};
	int rc = take_number(text_of(xml_child(element, "preInstalledModule"), "capacity", "0"),
	                     &link.installed, err)
	                 ?: take_number(text_of(element, "routingCost", "0"), &link.routing_cost,
	                                err);

	element_foreach(module, xml_child(element, "additionalModules"))
		rc = rc ?: take_module(&link, text_of(module, "capacity", ""), err);
	return rc ?: add_link(sndlib, &link, err);
}

static int xml_demand(struct sndlib *sndlib, xmlNode *demand, struct error *err)
{
	const char *words[] = {
		text_of(demand, "source", ""),
		text_of(demand, "target", ""),
		text_of(demand, "routingUnit", "1"),
		text_of(demand, "demandValue", ""),
	};

	return add_demand(sndlib, words, err);
}

static int xml_each(struct sndlib *sndlib, xmlNode *list,
                    int (*take)(struct sndlib *, xmlNode *, struct error *), struct error *err)
{
	element_foreach(item, list) {
		int rc;

		sndlib->import->line = MAX(xmlGetLineNo(item), 0);
		rc = take(sndlib, item, err);
		if (rc < 0)
			return rc;
	}
	return 0;
}

static int xml_network(struct import *import, xmlNode *root, struct error *err)
{
	xmlNode *structure = xml_child(root, "networkStructure");
	const char *unit = text_of(xml_child(root, "meta"), "unit", NULL);
	struct sndlib sndlib = {import};
	int rc = (unit ? take_unit(&sndlib, unit, err) : 0)
		?: xml_each(&sndlib, xml_child(structure, "nodes"), xml_node, err)
		?: xml_each(&sndlib, xml_child(structure, "links"), xml_link, err)
		?: xml_each(&sndlib, xml_child(root, "demands"), xml_demand, err);

	return finish(import, rc, err);
}

int read_sndlib_xml(struct import *import, char *text, struct error *err)
{
	return xml_read(import, text, xml_network, err);
}
