/* Braid's own format; docs/examples/campus.yaml shows every key. */
#include <inttypes.h>
#include <math.h>

#include "common/units.h"
#include "common/vec.h"
#include "common/yaml_fields.h"
#include "controlplane/tools/topology/read/formats/formats.h"
#include "controlplane/tools/topology/read/read.h"

#define BANDWIDTH_MIN 1000 /* anything less is a unit left out */

/* A link, a segment, a router on one, or the defaults. Pairs are for there and back. */
struct entry {
	struct yaml_value from, to, routers, ports, risks;
	char *name;
	struct bandwidths {
		uint64_t bits[2];
		bool plain[2]; /* it had no unit */
	} bandwidth;
	uint64_t cost[2], broadcast_cost[2], role[2];
	uint64_t delay_us;
	uint32_t mtu;
};

struct reader {
	struct topology *topology;
	const struct read_options *options;
	struct yaml_value routers, links, segments, demands;
	char *name;
	struct entry defaults;
	size_t ends, without_bandwidth;
	uint64_t doubtful_bandwidth; /* one that is small and has no unit, or 0 */
};

/* Keeps a value for later, when those that it depends on have been read. */
static int keep_value(struct yaml_value value, UNUSED const struct yaml_field *field, void *member,
                      UNUSED struct error *err)
{
	*(struct yaml_value *)member = value;
	return 0;
}

static bool lacks_unit(const char *number)
{
	return g_ascii_isdigit(number[strlen(number) - 1]);
}

static int parse_direction(const char *text, const struct yaml_field *field, uint64_t *number,
                           struct error *err)
{
	int rc;

	if (field->choices) {
		rc = choice_parse(text, field->choices, err);
		*number = MAX(rc, 0);
		return MIN(rc, 0);
	}
	if (field->max) {
		*number = 0;
		return g_ascii_strcasecmp(text, "auto")
		               ? uint_parse(text, 1, field->max, number, err)
		               : 0;
	}
	rc = bandwidth_parse(text, number, err);
	if (rc == 0 && *number < BANDWIDTH_MIN && lacks_unit(text))
		return error_set(err, EINVAL,
		                 "expected a unit, as in %.32sM or %.32sG: a plain number is bit/s",
		                 text, text);
	return rc;
}

/* One value for both directions, or a list of two. */
static int read_pair(struct yaml_value value, const struct yaml_field *field, void *member,
                     struct error *err)
{
	uint64_t *pair = member;
	int rc = 0;

	if (yaml_is_list(value) && yaml_list_length(value) != 2)
		return yaml_mistake(value, err, "expected one value, or two: [there, back]");
	for (size_t i = 0; i < 2 && rc == 0; i++)
		rc = parse_direction(yaml_shown(yaml_list_item(value, i)), field, &pair[i], err);
	return yaml_locate(value, rc, err);
}

static int read_bandwidths(struct yaml_value value, const struct yaml_field *field, void *member,
                           struct error *err)
{
	struct bandwidths *bandwidth = member;
	int rc = read_pair(value, field, bandwidth->bits, err);

	for (size_t i = 0; i < 2 && rc == 0; i++)
		bandwidth->plain[i] = lacks_unit(yaml_shown(yaml_list_item(value, i)));
	return rc;
}

static int read_ports(struct yaml_value value, const struct yaml_field *field, void *member,
                      struct error *err)
{
	bool fits = yaml_list_length(value) == field->max;

	for (size_t i = 0; fits && i < field->max; i++) {
		const char *port = yaml_text(yaml_list_item(value, i));

		fits = port && strlen(port) <= TOPOLOGY_MAX_NAME_BYTES;
	}
	if (!fits)
		return yaml_mistake(value, err, "expected the name of a port for each end");
	return keep_value(value, field, member, err);
}

static int read_coordinate(struct yaml_value value, UNUSED const struct yaml_field *field,
                           void *member, struct error *err)
{
	int rc = real_parse(yaml_shown(value), -READ_COORDINATE_MAX, READ_COORDINATE_MAX, member,
	                    err);

	return yaml_locate(value, rc, err);
}

// clang-format off
#define ENTRY(member) YAML_MEMBER(struct entry, member)
#define END_FIELDS \
	{"bandwidth", ENTRY(bandwidth), read_bandwidths}, \
	{"cost", ENTRY(cost), read_pair, .max = CONFIG_COST_MAX}, \
	{"broadcast-cost", ENTRY(broadcast_cost), read_pair, .max = CONFIG_BROADCAST_COST_MAX}, \
	{"role", ENTRY(role), read_pair, .choices = read_role_names}
#define LINK_FIELDS \
	END_FIELDS, \
	{"risks", ENTRY(risks), keep_value}, \
	{"delay", ENTRY(delay_us), yaml_read_duration, .max = READ_DELAY_MAX_US}, \
	{"mtu", ENTRY(mtu), yaml_read_uint, .min = CONFIG_MTU_MIN, .max = CONFIG_MTU_MAX}
// clang-format on

static const struct yaml_field default_fields[] = {LINK_FIELDS, {0}};
static const struct yaml_field link_fields[] = {
	{"from", ENTRY(from), keep_value, .required = true},
	{"to", ENTRY(to), keep_value, .required = true},
	{"name", ENTRY(name), yaml_read_string, .max = TOPOLOGY_MAX_NAME_BYTES},
	{"ports", ENTRY(ports), read_ports, .max = 2},
	LINK_FIELDS,
	{0},
};
static const struct yaml_field segment_fields[] = {
	{"routers", ENTRY(routers), keep_value, .required = true},
	{"name", ENTRY(name), yaml_read_string, .max = TOPOLOGY_MAX_NAME_BYTES},
	LINK_FIELDS,
	{0},
};
static const struct yaml_field attachment_fields[] = {
	{"router", ENTRY(from), keep_value, .required = true},
	{"port", ENTRY(ports), read_ports, .max = 1},
	END_FIELDS,
	{0},
};

/* Returns the new router's index. */
static int add_router(struct topology *topology, struct yaml_value value, struct error *err)
{
	const char *name;
	int rc = yaml_expect_text(value, &name, err);

	rc = rc ?: yaml_locate(value, read_check_router(topology->router_count, name, err), err);
	return rc ?: (int)topology_add_router(topology, name);
}

static int read_router(struct reader *reader, struct yaml_value value, struct error *err)
{
	struct place {
		struct yaml_value name;
		double x, y;
	} place = {.name = value, .x = NAN, .y = NAN};
	static const struct yaml_field fields[] = {
		{"name", YAML_MEMBER(struct place, name), keep_value, .required = true},
		{"x", YAML_MEMBER(struct place, x), read_coordinate},
		{"y", YAML_MEMBER(struct place, y), read_coordinate},
		{0},
	};
	int rc = yaml_is_mapping(value) ? yaml_read_fields(value, fields, &place, err) : 0;
	AUTO_FREE char *name = topology_printable(yaml_shown(place.name));
	struct topology_router *router;

	rc = rc ?: add_router(reader->topology, place.name, err);
	if (rc < 0)
		return rc;
	router = &reader->topology->routers[rc];
	if (strcmp(router->name, name) != 0)
		return yaml_mistake(value, err, "'%s' is listed twice", name);
	if (isnan(place.x) != isnan(place.y))
		return yaml_mistake(value, err, "expected both x and y, or neither");
	if (!isnan(place.x))
		*router = (struct topology_router){router->name, true, place.x, place.y};
	return 0;
}

static int make_end(struct reader *reader, const struct entry *entry, int side,
                    struct topology_end *end, struct error *err)
{
	struct yaml_value name = side == 0 ? entry->from : entry->to;
	int router = yaml_text(name) ? topology_find_router(reader->topology, yaml_text(name)) : -1;

	if (router < 0 && reader->routers.node)
		return yaml_mistake(name, err, "'%.64s' is not among the routers",
		                    yaml_shown(name));
	if (router < 0)
		router = add_router(reader->topology, name, err);
	if (router < 0)
		return router;
	if (entry->bandwidth.plain[side] &&
	    entry->bandwidth.bits[side] < READ_LEAST_PLAIN_BANDWIDTH)
		reader->doubtful_bandwidth = entry->bandwidth.bits[side];
	*end = (struct topology_end){
		.router = router,
		.bandwidth = entry->bandwidth.bits[side] ?: read_default_bandwidth(reader->options),
		.cost = entry->cost[side],
		.broadcast_cost = entry->broadcast_cost[side],
		.role = entry->role[side],
	};
	if (entry->ports.node)
		end->port = topology_keep(reader->topology,
		                          yaml_text(yaml_list_item(entry->ports, side)));
	return yaml_locate(name, read_check_link(reader->ends++ / 2, err), err);
}

/* [from, to] or [from, to, bandwidth]. */
static int read_short_link(struct yaml_value value, struct entry *entry, struct error *err)
{
	size_t length = yaml_list_length(value);

	if (length != 2 && length != 3)
		return yaml_mistake(
			value, err,
			"expected [FROM, TO], [FROM, TO, BANDWIDTH] or {from: ..., to: ...}");
	entry->from = yaml_list_item(value, 0);
	entry->to = yaml_list_item(value, 1);
	if (length == 2)
		return 0;
	return read_bandwidths(yaml_list_item(value, 2), &default_fields[0], &entry->bandwidth,
	                       err);
}

static int describe_medium(struct topology *topology, struct topology_link *link,
                           const struct entry *entry, struct error *err)
{
	int rc = 0;

	link->delay_us = entry->delay_us;
	link->mtu = entry->mtu;
	for (size_t i = 0; entry->risks.node && i < yaml_list_length(entry->risks) && rc == 0;
	     i++) {
		struct yaml_value risk = yaml_list_item(entry->risks, i);

		rc = yaml_locate(risk, topology_add_risk(topology, link, yaml_text(risk), err),
		                 err);
	}
	return rc;
}

static int add_link(struct reader *reader, struct yaml_value value, const struct entry *entry,
                    struct error *err)
{
	struct topology_end from, to;
	struct topology_link *link;
	int rc = make_end(reader, entry, 0, &from, err) ?: make_end(reader, entry, 1, &to, err);

	if (rc != 0)
		return rc;
	if (from.router == to.router)
		return yaml_mistake(value, err, "expected a link between two different routers");
	reader->without_bandwidth += entry->bandwidth.bits[0] == 0;
	link = topology_add_link(reader->topology, from, to);
	if (topology_keep(reader->topology, entry->name))
		link->name = topology_printable(entry->name);
	return describe_medium(reader->topology, link, entry, err);
}

static int read_link(struct reader *reader, struct yaml_value value, struct error *err)
{
	struct entry entry = reader->defaults;
	int rc = yaml_is_mapping(value) ? yaml_read_fields(value, link_fields, &entry, err)
	                                : read_short_link(value, &entry, err);

	rc = rc ?: add_link(reader, value, &entry, err);
	free(entry.name);
	return rc;
}

static int add_segment(struct reader *reader, const struct entry *segment, struct error *err)
{
	size_t count = yaml_list_length(segment->routers);
	AUTO_FREE struct topology_end *ends = xcalloc(count, sizeof(*ends));
	AUTO_FREE char *fallback = xasprintf("segment%u", reader->topology->link_count);
	struct topology_link *link;
	bool lacks_bandwidth = false;
	int rc = 0;

	for (size_t i = 0; i < count && rc == 0; i++) {
		struct entry entry = *segment;

		entry.from = yaml_list_item(segment->routers, i);
		if (yaml_is_mapping(entry.from))
			rc = yaml_read_fields(entry.from, attachment_fields, &entry, err);
		rc = rc ?: make_end(reader, &entry, 0, &ends[i], err);
		lacks_bandwidth |= entry.bandwidth.bits[0] == 0;
	}
	rc = rc
	             ?: yaml_locate(segment->routers,
	                            read_check_segment(reader->topology, ends, count, err), err);
	if (rc < 0)
		return rc;
	reader->without_bandwidth += lacks_bandwidth;
	link = topology_add_segment(reader->topology, segment->name ?: fallback, ends, count);
	return describe_medium(reader->topology, link, segment, err);
}

static int read_segment(struct reader *reader, struct yaml_value value, struct error *err)
{
	struct entry segment = reader->defaults;
	int rc = yaml_read_fields(value, segment_fields, &segment, err);

	rc = rc ?: add_segment(reader, &segment, err);
	free(segment.name);
	return rc;
}

static int read_demand(struct reader *reader, struct yaml_value value, struct error *err)
{
	int routers[2];
	uint64_t rate;
	int rc;

	if (yaml_list_length(value) != 3)
		return yaml_mistake(value, err, "expected [FROM, TO, RATE]");
	for (size_t i = 0; i < 2; i++) {
		const char *name = yaml_shown(yaml_list_item(value, i));

		routers[i] = topology_find_router(reader->topology, name);
		if (routers[i] < 0)
			return yaml_mistake(value, err, "'%.64s' is not among the routers", name);
	}
	if (routers[0] == routers[1])
		return yaml_mistake(value, err, "expected a demand between two different routers");
	rc = parse_direction(yaml_shown(yaml_list_item(value, 2)), &default_fields[0], &rate, err);
	if (rc == 0)
		vec_push(&reader->topology->demands,
		         (struct demand){routers[0], routers[1], (double)rate});
	return yaml_locate(value, rc, err);
}

static int read_each(struct reader *reader, struct yaml_value list,
                     int (*read)(struct reader *, struct yaml_value, struct error *),
                     struct error *err)
{
	int rc = 0;

	for (size_t i = 0; list.node && i < yaml_list_length(list) && rc == 0; i++)
		rc = read(reader, yaml_list_item(list, i), err);
	return rc;
}

static int check_size(struct yaml_value links, struct error *err)
{
	size_t count = links.node ? yaml_list_length(links) : 0;

	return count ? yaml_locate(links, read_check_link(count - 1, err), err) : 0;
}

/* It is strict, and so fills the topology itself, without an import's allowances. */
int read_yaml(struct import *import, char *text, struct error *err)
{
	static const struct yaml_field fields[] = {
		{"links", YAML_MEMBER(struct reader, links), keep_value},
		{"routers", YAML_MEMBER(struct reader, routers), keep_value},
		{"segments", YAML_MEMBER(struct reader, segments), keep_value},
		{"demands", YAML_MEMBER(struct reader, demands), keep_value},
		{"defaults", YAML_MEMBER(struct reader, defaults), yaml_read_section,
	         .fields = default_fields},
		{"name", YAML_MEMBER(struct reader, name), yaml_read_string,
	         .max = TOPOLOGY_MAX_NAME_BYTES},
		{0},
	};
	struct topology *topology = import->topology;
	const char *path = import->path;
	struct reader reader = {.topology = topology,
	                        .options = import->options,
	                        .defaults.delay_us = TOPOLOGY_DEFAULT_DELAY_US};
	struct yaml_doc doc;
	int rc = yaml_doc_parse(&doc, path, &(struct text){text, strlen(text)}, err);

	import->located = true;
	if (rc < 0)
		return rc;
	rc = yaml_read_fields(yaml_doc_root(&doc), fields, &reader, err)
		?: check_size(reader.links, err)
		?: read_each(&reader, reader.routers, read_router, err)
		?: read_each(&reader, reader.links, read_link, err)
		?: read_each(&reader, reader.segments, read_segment, err)
		?: read_each(&reader, reader.demands, read_demand, err);
	topology->name = topology_printable(reader.name ?: "");
	free(reader.name);
	read_warn_default_bandwidth(topology, path, import->options, reader.without_bandwidth,
	                            topology->link_count);
	if (reader.doubtful_bandwidth)
		topology_warn(topology,
		              "%s: a bandwidth of %" PRIu64 " is read as bit/s; add M for Mbit/s",
		              path, reader.doubtful_bandwidth);
	yaml_doc_free(&doc);
	return rc;
}
