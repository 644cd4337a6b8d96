/* The first half of an import: reading the values of each node and edge. */
#include "controlplane/tools/topology/read/import.h"

#include <math.h>

#include "common/clock.h"
#include "common/units.h"
#include "controlplane/tools/topology/read/read.h"
#include "controlplane/tools/topology/read/speed.h"

#define COST_MAX 1e18

void import_start(struct import *import, struct topology *topology, const char *path)
{
	*import = (struct import){
		.topology = topology,
		.path = path,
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
	g_hash_table_destroy(import->node_by_id);
	g_string_chunk_free(import->ids);
}

void import_title(struct import *import, const char *title)
{
	if (!import->topology->name && *title && strlen(title) <= TOPOLOGY_MAX_NAME_BYTES)
		import->topology->name = topology_printable(title);
}

/* A position only serves the map, so one that makes no sense is left out without a word. */
static void place_router(struct topology_router *router, const struct record *record)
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
	struct import_node node = {.is_segment = is_segment(record)};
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
		import->renamed += strcmp(topology->routers[node.router].name, wanted) != 0;
		place_router(&topology->routers[node.router], record);
	}
	g_hash_table_insert(import->node_by_id, g_string_chunk_insert(import->ids, id),
	                    GSIZE_TO_POINTER(import->nodes.count));
	vec_push(&import->nodes, node);
	return 0;
}

/* Edges are often labelled E0, E1, E2, and then E1 is no carrier. */
static bool is_serial_number(const char *label)
{
	return g_ascii_isalpha(label[0]) && !label[1 + strspn(label + 1, "0123456789")];
}

static double labelled_speed(const struct record *record)
{
	const char *description = record_text(record, FIELD_DESCRIPTION);
	const char *label = record_text(record, FIELD_NAME);
	double speed = description ? speed_find(description) : 0;

	return speed == 0 && label && !is_serial_number(label) ? speed_find(label) : speed;
}

static int read_bandwidth(const struct record *record, enum field field, struct quantity *bandwidth,
                          struct error *err)
{
	int rc;

	if (!record_given(record, field)) {
		*bandwidth = (struct quantity){.number = labelled_speed(record), .unit = 1};
		return 0;
	}
	rc = record_quantity(record, field, bandwidth, err);
	if (rc == 0 && bandwidth->number == 0)
		rc = error_set(err, EINVAL, "expected more than 0; leave out a link that is down");
	return rc < 0 ? error_wrap(err, rc, "capacity") : 0;
}

static int read_cost(const char *text, double *cost, struct error *err)
{
	if (text && (real_parse(text, 0, COST_MAX, cost, NULL) < 0 || *cost == 0))
		return error_set(err, EINVAL, "cost: expected a number above 0, got '%.64s'", text);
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
	import->unknown_roles += role < 0 && !back;
	out->role = role < 0 ? ROLE_BOTH : role;
	return read_bandwidth(record, directed(record, FIELD_BANDWIDTH, back), &out->bandwidth, err)
		?: read_cost(record_given(record, directed(record, FIELD_COST, back)), &out->cost, err)
		?: read_whole(record_given(record, directed(record, FIELD_BROADCAST_COST, back)),
			      "broadcast cost", 1, CONFIG_BROADCAST_COST_MAX, &out->broadcast_cost, err);
}

static int read_delay(const struct record *record, uint64_t *delay_us, struct error *err)
{
	const char *text = record_given(record, FIELD_DELAY);
	double unit = record->values[FIELD_DELAY].attribute.unit ?: MILLISECOND_US;
	double number;

	*delay_us = TOPOLOGY_DEFAULT_DELAY_US;
	if (!text)
		return 0;
	if (real_parse(text, 0, READ_DELAY_MAX_US / unit, &number, NULL) == 0)
		*delay_us = llround(number * unit);
	else if (duration_parse(text, delay_us, NULL) < 0 || *delay_us > READ_DELAY_MAX_US)
		return error_set(err, EINVAL, "delay: expected 0 to %s, such as 5ms, got '%.64s'",
		                 duration_text(READ_DELAY_MAX_US).text, text);
	return 0;
}

int import_edge(struct import *import, const struct record *record, struct error *err)
{
	const char *source = record_text(record, FIELD_SOURCE);
	const char *target = record_text(record, FIELD_TARGET);
	struct import_edge edge = {.line = import->line, .directed = import->directed};
	int rc;

	if (!source || !target)
		return error_set(err, EINVAL, "a link has no %s", source ? "target" : "source");
	rc = read_check_link(import->edges.count, err)
		?: read_direction(import, record, false, &edge.directions[0], err)
		?: read_direction(import, record, true, &edge.directions[1], err)
		?: read_delay(record, &edge.delay_us, err)
		?: read_whole(record_given(record, FIELD_MTU), "mtu", CONFIG_MTU_MIN, CONFIG_MTU_MAX,
			      &edge.mtu, err);
	if (rc < 0)
		return error_wrap(err, rc, "link from '%.64s' to '%.64s'", source, target);
	edge.ids[0] = g_string_chunk_insert_const(import->ids, source);
	edge.ids[1] = g_string_chunk_insert_const(import->ids, target);
	vec_push(&import->edges, edge);
	return 0;
}
