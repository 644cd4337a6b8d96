/* The first half of an import: reading the values of each node and edge. */
#include "controlplane/tools/topology/read/import.h"

#include <math.h>

#include "common/clock.h"
#include "common/units.h"
#include "controlplane/tools/topology/read/read.h"
#include "controlplane/tools/topology/read/speed.h"

#define COST_MAX 1e18

void import_start(struct import *import, struct topology *topology, const char *path,
                  const struct read_options *options)
{
	*import = (struct import){
		.topology = topology,
		.options = options,
		.path = path,
		.node_by_alias = g_hash_table_new(g_str_hash, g_str_equal),
		.node_by_id = g_hash_table_new(g_str_hash, g_str_equal),
		.ids = g_string_chunk_new(4096),
	};
}

void import_free(struct import *import)
{
	vec_foreach(node, &import->nodes) {
		free(node->name);
		vec_free(&node->attached);
	}
	vec_free(&import->nodes);
	vec_free(&import->edges);
	vec_free(&import->demands);
	vec_free(&import->tallies);
	g_hash_table_destroy(import->node_by_alias);
	g_hash_table_destroy(import->node_by_id);
	g_string_chunk_free(import->ids);
}

void import_title(struct import *import, const char *title)
{
	if (!import->topology->name && *title && strlen(title) <= TOPOLOGY_MAX_NAME_BYTES)
		import->topology->name = topology_printable(title);
}

static const char *keep(struct import *import, const char *text)
{
	return text ? g_string_chunk_insert_const(import->ids, text) : NULL;
}

void import_tally(struct import *import, const char *what, const char *example)
{
	vec_foreach(tally, &import->tallies) {
		if (strcmp(tally->what, what) == 0) {
			tally->count++;
			return;
		}
	}
	vec_push(&import->tallies, (struct import_tally){what, keep(import, example), 1});
}

/* A position only serves the map, so one that makes no sense is left out without a word. */
void import_place(struct topology_router *router, const struct record *record)
{
	const char *x = record_text(record, FIELD_X), *y = record_text(record, FIELD_Y);

	router->placed =
		x && y &&
		real_parse(x, -READ_COORDINATE_MAX, READ_COORDINATE_MAX, &router->x, NULL) == 0 &&
		real_parse(y, -READ_COORDINATE_MAX, READ_COORDINATE_MAX, &router->y, NULL) == 0;
}

static bool is_segment(const struct record *record)
{
	return g_ascii_strcasecmp(record_text(record, FIELD_SEGMENT) ?: "", "true") == 0;
}

int import_node(struct import *import, const struct record *record, struct error *err)
{
	const char *id = record_text(record, FIELD_ID);
	const char *name = record_text(record, FIELD_NAME) ?: id;
	struct topology *topology = import->topology;
	struct import_node node = {.is_segment = is_segment(record),
	                           .same_as = import->nodes.count};
	int rc;

	if (!id)
		return error_set(err, EINVAL, "a node has no id");
	if (g_hash_table_contains(import->node_by_id, id))
		return error_set(err, EINVAL, "two nodes have the id '%.64s'", id);
	rc = read_check_router(import->nodes.count, name, err);
	if (rc < 0)
		return rc;
	if (node.is_segment) {
		node.name = xstrdup(name);
	} else {
		AUTO_FREE char *wanted = topology_printable(name);

		node.router = topology_add_router(topology, name);
		if (strcmp(topology->routers[node.router].name, wanted) != 0)
			import_tally(import,
			             "routers whose name is taken get '#' and their number added",
			             wanted);
		if (read_names_prefix(wanted))
			import_tally(import, "names that are IP prefixes are read as routers",
			             wanted);
		if (record->several_names)
			import_tally(import, "routers with several labels are named by the first",
			             wanted);
		import_place(&topology->routers[node.router], record);
	}
	g_hash_table_insert(import->node_by_id, g_string_chunk_insert(import->ids, id),
	                    GSIZE_TO_POINTER(import->nodes.count));
	vec_push(&import->nodes, node);
	return 0;
}

void import_alias(struct import *import, const char *alias)
{
	g_hash_table_insert(import->node_by_alias, (char *)keep(import, alias),
	                    GSIZE_TO_POINTER(import->nodes.count - 1));
}

/* Edges are often labelled E0, E1, E2, and then E1 is no carrier. */
static bool is_serial_number(const char *label)
{
	return g_ascii_isalpha(label[0]) && !label[1 + strspn(label + 1, "0123456789")];
}

static double labelled_speed(const struct record *record, enum field *where)
{
	static const enum field fields[] = {FIELD_DESCRIPTION, FIELD_NAME, FIELD_OTHER_LABELS,
	                                    FIELD_TYPE};
	double speed = 0;

	for (size_t i = 0; i < ARRAY_SIZE(fields) && speed == 0; i++) {
		const char *text = record_text(record, *where = fields[i]);
		g_auto(GStrv) labels = g_strsplit(text ?: "", "\n", 16);

		for (char **label = labels; *label && speed == 0; label++)
			if (**label && (*where == FIELD_DESCRIPTION || *where == FIELD_TYPE ||
			                !is_serial_number(*label)))
				speed = speed_find(*label);
	}
	return speed;
}

static int read_bandwidth(struct import *import, bool back, const struct record *record,
                          enum field field, struct quantity *bandwidth, struct error *err)
{
	int rc;

	if (!record_given(record, field)) {
		enum field label = FIELD_NONE;

		*bandwidth = (struct quantity){.number = labelled_speed(record, &label), .unit = 1};
		if (bandwidth->number > 0 && !back)
			import_tally(import,
			             "links without a capacity take the speed in their label",
			             record_text(record, label));
		return 0;
	}
	rc = record_quantity(record, field, bandwidth, err);
	if (rc == 0 && bandwidth->number == 0)
		rc = error_set(err, EINVAL, "expected more than 0; leave out a link that is down");
	return rc < 0 ? error_wrap(err, rc, "capacity") : 0;
}

static int read_cost(const char *text, struct import_direction *way, struct error *err)
{
	if (text && real_parse(text, 0, COST_MAX, &way->cost, NULL) < 0)
		return error_set(err, EINVAL, "cost: expected a number above 0, got '%.64s'", text);
	way->zero_cost = text && way->cost == 0;
	return 0;
}

static int read_whole(const char *text, const char *what, double min, double max, uint32_t *value,
                      struct error *err)
{
	double number = 0;

	if (text && (real_parse(text, min, max, &number, NULL) < 0 || number != floor(number)))
		return error_set(err, EINVAL,
		                 "%s: expected a whole number from %g to %g, got '%.64s'", what,
		                 min, max, text);
	*value = (uint32_t)number;
	return 0;
}

/* The field for the way back, if that is wanted and the record has one. */
static enum field directed(const struct record *record, enum field field, bool back)
{
	return back && record_text(record, field + 1) ? field + 1 : field;
}

static int read_direction(struct import *import, const struct record *record, bool back,
                          struct import_direction *out, struct error *err)
{
	const char *role_text = record_given(record, directed(record, FIELD_ROLE, back));
	int role = role_text ? choice_parse(role_text, read_role_names, NULL) : ROLE_BOTH;

	/* Other people's files have roles too, such as "backbone". */
	if (role < 0 && !back)
		import_tally(import, "roles other than both, data and control are read as both",
		             role_text);
	if (!back && record_given(record, FIELD_COST) &&
	    record->values[FIELD_COST].attribute.doubtful)
		import_tally(import, "'weight' is read as the IGP cost", NULL);
	out->role = role < 0 ? ROLE_BOTH : role;
	return read_bandwidth(import, back, record, directed(record, FIELD_BANDWIDTH, back), &out->bandwidth, err)
		?: read_cost(record_given(record, directed(record, FIELD_COST, back)), out, err)
		?: read_whole(record_given(record, directed(record, FIELD_BROADCAST_COST, back)),
			      "broadcast cost", 1, CONFIG_BROADCAST_COST_MAX, &out->broadcast_cost, err);
}

static int read_delay(struct import *import, const struct record *record, uint64_t *delay_us,
                      struct error *err)
{
	const char *text = record_given(record, FIELD_DELAY);
	double unit = record->values[FIELD_DELAY].attribute.unit ?: MILLISECOND_US;
	double number;

	*delay_us = TOPOLOGY_DEFAULT_DELAY_US;
	if (!text)
		return 0;
	if (real_parse(text, 0, READ_DELAY_MAX_US / unit, &number, NULL) == 0) {
		if (record->values[FIELD_DELAY].attribute.unit == 0)
			import_tally(import, "delays without a unit are read as ms", text);
		*delay_us = llround(number * unit);
		return 0;
	}
	if (duration_parse(text, delay_us, NULL) < 0 || *delay_us > READ_DELAY_MAX_US)
		return error_set(err, EINVAL, "delay: expected 0 to %s, such as 5ms, got '%.64s'",
		                 duration_text(READ_DELAY_MAX_US).text, text);
	return 0;
}

static int read_mtu(struct import *import, const char *text, uint32_t *mtu, struct error *err)
{
	int rc = read_whole(text, "mtu", CONFIG_MTU_MIN, UINT16_MAX + 1, mtu, err);

	if (*mtu > CONFIG_MTU_MAX)
		import_tally(import, "MTUs are lowered to " G_STRINGIFY(CONFIG_MTU_MAX), text);
	*mtu = MIN(*mtu, CONFIG_MTU_MAX);
	return rc;
}

/* LLDP may give a MAC address for the far port, which the far end does not call by that name. */
static bool is_mac_address(const char *port)
{
	size_t digits = 0;

	for (const char *c = port; *c; c++)
		digits += g_ascii_isxdigit(*c);
	return digits == 12 && !port[strspn(port, "0123456789abcdefABCDEF:.-")];
}

static const char *risk_lines(struct import *import, const struct record *record)
{
	const char *text = record_given(record, FIELD_RISKS);
	AUTO_FREE char *lines = text ? xstrdup(text) : NULL;

	if (lines && !record->values[FIELD_RISKS].attribute.listed)
		g_strdelimit(lines, lines[strspn(lines, "0123456789 ")] ? ",;|" : " ", '\n');
	return keep(import, lines);
}

static int read_names(struct import *import, const struct record *record, struct import_edge *edge,
                      struct error *err)
{
	static const enum field fields[] = {FIELD_SOURCE_PORT, FIELD_TARGET_PORT, FIELD_CIRCUIT,
	                                    FIELD_LINK_NAME};
	const char **names[] = {&edge->directions[0].port, &edge->directions[1].port,
	                        &edge->circuit, &edge->name};

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		const char *name = record_given(record, fields[i]);
		int rc = name ? read_check_router(0, name, err) : 0;

		if (rc < 0)
			return rc;
		if (name && (fields[i] != FIELD_TARGET_PORT || !is_mac_address(name)))
			*names[i] = topology_keep(import->topology, name);
	}
	edge->risks[0] = risk_lines(import, record);
	return 0;
}

/* The value of the pair that starts with one of the words, as "dcim.powerport" and "PSU 1" do. */
static const char *pair_with(const struct record *record, enum field field,
                             const char *const *words)
{
	for (int side = 0; side < 2; side++) {
		const char *text = record_text(record, field + side);
		const char *name =
			text && g_str_has_prefix(text, "dcim.") ? text + strlen("dcim.") : text;

		for (const char *const *word = words; name && *word; word++)
			if (g_ascii_strncasecmp(name, *word, strlen(*word)) == 0)
				return text;
	}
	return NULL;
}

/* What shows that the cable carries no packets, or NULL. */
static const char *sign_of_other_use(const struct record *record)
{
	static const char *const uses[] = {"power", "psu", "console", NULL};
	const char *type = record_text(record, FIELD_TYPE);

	if (type && choice_parse(type, uses, NULL) >= 0)
		return type;
	/* Optical links have a baud rate too, but also a capacity. */
	if (record_given(record, FIELD_CONSOLE) && !record_given(record, FIELD_BANDWIDTH))
		return record_text(record, FIELD_CONSOLE);
	return pair_with(record, FIELD_SOURCE_TYPE, uses)
	               ?: pair_with(record, FIELD_SOURCE_PORT, uses);
}

bool import_leaves_out(struct import *import, const struct record *record)
{
	static const char *const idle[] = {
		"planned",        "provisioning", "ordered",         "down",
		"admin down",     "disabled",     "inactive",        "offline",
		"failed",         "disconnected", "decommissioning", "decommissioned",
		"deprovisioning", "retired",      "cancelled",       NULL,
	};
	const char *status = record_text(record, FIELD_STATUS);
	const char *type = sign_of_other_use(record);

	if (type)
		import_tally(import, "power and console cables are left out", type);
	else if (status && choice_parse(status, idle, NULL) >= 0)
		import_tally(import, "links that are not in service are left out", status);
	else
		return false;
	return true;
}

int import_edge(struct import *import, const struct record *record, struct error *err)
{
	const char *source = record_text(record, FIELD_SOURCE);
	const char *target = record_text(record, FIELD_TARGET);
	struct import_edge edge = {.line = import->line, .directed = import->directed};
	int rc;

	if (!source || !target)
		return error_set(err, EINVAL, "a link has no %s", source ? "target" : "source");
	if (import_leaves_out(import, record))
		return 0;
	if (pair_with(record, FIELD_SOURCE_TYPE, (const char *const[]){"front", "rear", NULL}))
		import_tally(import, "cables end on patch panels, which are read as routers", NULL);
	rc = read_check_link(import->edges.count, err)
		?: read_direction(import, record, false, &edge.directions[0], err)
		?: read_direction(import, record, true, &edge.directions[1], err)
		?: read_names(import, record, &edge, err)
		?: read_delay(import, record, &edge.delay_us, err)
		?: read_mtu(import, record_given(record, FIELD_MTU), &edge.mtu, err);
	if (rc < 0)
		return error_wrap(err, rc, "link from '%.64s' to '%.64s'", source, target);
	edge.ids[0] = keep(import, source);
	edge.ids[1] = keep(import, target);
	vec_push(&import->edges, edge);
	return 0;
}

int import_demand(struct import *import, const struct record *record, struct error *err)
{
	struct import_demand demand = {
		.ids = {keep(import, record_text(record, FIELD_SOURCE)),
	                keep(import, record_text(record, FIELD_TARGET))},
		.line = import->line,
	};
	int rc;

	if (!demand.ids[0] || !demand.ids[1] || !record_text(record, FIELD_RATE))
		return error_set(err, EINVAL, "expected a demand: two routers and a rate");
	rc = read_check_demand(import->demands.count, err)
	             ?: record_quantity(record, FIELD_RATE, &demand.rate, err);
	if (rc == 0)
		vec_push(&import->demands, demand);
	return rc;
}
