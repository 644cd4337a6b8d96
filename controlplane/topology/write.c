#include "controlplane/topology/write.h"

#include <inttypes.h>
#include <jansson.h>

#include "common/alloc.h"
#include "common/units.h"

/* The attributes that each end of a link has for itself. */
enum end_key {
	KEY_BANDWIDTH,
	KEY_COST,
	KEY_BROADCAST_COST,
	KEY_ROLE,
	KEY_COUNT
};

static const char *const yaml_keys[] = {"bandwidth", "cost", "broadcast-cost", "role"};
static const char *const json_keys[] = {"bandwidth", "cost", "broadcast_cost", "role"};

/* 0 is the default of each. */
static uint64_t end_value(const struct topology_end *end, enum end_key key)
{
	const uint64_t values[] = {end->bandwidth, end->cost, end->broadcast_cost, end->role};

	return values[key];
}

/* Double quotes and these two escapes mean the same in YAML and in DOT's labels. */
static void put_quoted(const char *text, FILE *out)
{
	fputc('"', out);
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			fputc('\\', out);
		fputc(*text, out);
	}
	fputc('"', out);
}

static void put_yaml_name(const char *before, const char *name, FILE *out)
{
	static const char *const reserved[] = {
		"y", "n", "yes", "no", "on", "off", "true", "false", "null", NULL,
	};
	bool plain = g_ascii_isalpha(*name) && choice_parse(name, reserved, NULL) < 0 &&
	             !name[strspn(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-_.")];

	fputs(before, out);
	if (plain)
		fputs(name, out);
	else
		put_quoted(name, out);
}

static void put_yaml_value(enum end_key key, uint64_t value, FILE *out)
{
	if (key == KEY_BANDWIDTH)
		fprintf(out, "%s%s", bandwidth_text(value).text, value < 1000 ? "bps" : "");
	else if (key == KEY_ROLE)
		fputs(link_role_names[value], out);
	else if (value == 0)
		fputs("auto", out);
	else
		fprintf(out, "%" PRIu64, value);
}

static void put_yaml_ends(const struct topology_end *there, const struct topology_end *back,
                          FILE *out)
{
	for (enum end_key key = 0; key < KEY_COUNT; key++) {
		uint64_t first = end_value(there, key), second = end_value(back, key);

		if (first == 0 && second == 0)
			continue;
		fprintf(out, ", %s: %s", yaml_keys[key], first == second ? "" : "[");
		put_yaml_value(key, first, out);
		if (first != second) {
			fputs(", ", out);
			put_yaml_value(key, second, out);
			fputc(']', out);
		}
	}
}

static void put_yaml_medium(const struct topology *topology, const struct topology_link *link,
                            const char *separator, FILE *out)
{
	if (link->risk_count > 0) {
		fprintf(out, "%srisks: ", separator);
		for (uint32_t i = 0; i < link->risk_count; i++)
			put_yaml_name(i ? ", " : "[", topology->risks[link->risks[i]], out);
		fputc(']', out);
	}
	if (link->delay_us != TOPOLOGY_DEFAULT_DELAY_US)
		fprintf(out, "%sdelay: %s", separator, duration_text(link->delay_us).text);
	if (link->mtu)
		fprintf(out, "%smtu: %u", separator, link->mtu);
}

static void put_yaml_link(const struct topology *topology, const struct topology_link *link,
                          FILE *out)
{
	put_yaml_name("  - {from: ", topology->routers[link->ends[0].router].name, out);
	put_yaml_name(", to: ", topology->routers[link->ends[1].router].name, out);
	put_yaml_ends(&link->ends[0], &link->ends[1], out);
	if (link->name)
		put_yaml_name(", name: ", link->name, out);
	if (link->ends[0].port || link->ends[1].port) {
		put_yaml_name(", ports: [", link->ends[0].port ?: "", out);
		put_yaml_name(", ", link->ends[1].port ?: "", out);
		fputc(']', out);
	}
	put_yaml_medium(topology, link, ", ", out);
	fputs("}\n", out);
}

static void put_yaml_segment(const struct topology *topology, const struct topology_link *segment,
                             FILE *out)
{
	put_yaml_name("  - name: ", *segment->name ? segment->name : "segment", out);
	put_yaml_medium(topology, segment, "\n    ", out);
	fputs("\n    routers:\n", out);
	for (uint32_t i = 0; i < segment->end_count; i++) {
		const struct topology_end *end = &segment->ends[i];

		put_yaml_name("      - {router: ", topology->routers[end->router].name, out);
		if (end->port)
			put_yaml_name(", port: ", end->port, out);
		put_yaml_ends(end, end, out);
		fputs("}\n", out);
	}
}

static void put_yaml_media(const struct topology *topology, bool shared, FILE *out)
{
	const char *heading = shared ? "segments:\n" : "links:\n";

	for (uint32_t i = 0; i < topology->link_count; i++) {
		if (topology->links[i].shared != shared)
			continue;
		fputs(heading, out);
		heading = "";
		(shared ? put_yaml_segment : put_yaml_link)(topology, &topology->links[i], out);
	}
}

static void put_yaml_demands(const struct topology *topology, FILE *out)
{
	if (topology->demands.count > 0)
		fputs("demands:\n", out);
	vec_foreach(demand, &topology->demands) {
		put_yaml_name("  - [", topology->routers[demand->from].name, out);
		put_yaml_name(", ", topology->routers[demand->to].name, out);
		fputs(", ", out);
		put_yaml_value(KEY_BANDWIDTH,
		               (uint64_t)CLAMP(demand->rate + 0.5, 1, (double)BANDWIDTH_MAX), out);
		fputs("]\n", out);
	}
}

void topology_write_yaml(const struct topology *topology, FILE *out)
{
	if (topology->name && *topology->name) {
		put_yaml_name("name: ", topology->name, out);
		fputc('\n', out);
	}
	fputs("routers:\n", out);
	for (uint32_t i = 0; i < topology->router_count; i++) {
		const struct topology_router *router = &topology->routers[i];

		put_yaml_name(router->placed ? "  - {name: " : "  - ", router->name, out);
		if (router->placed)
			fprintf(out, ", x: %.15g, y: %.15g}", router->x, router->y);
		fputc('\n', out);
	}
	put_yaml_media(topology, false, out);
	put_yaml_media(topology, true, out);
	put_yaml_demands(topology, out);
}

static json_t *json_end_value(enum end_key key, uint64_t value)
{
	if (key == KEY_ROLE)
		return json_string(link_role_names[value]);
	/* Readers take small plain numbers for Mbit/s. */
	if (key == KEY_BANDWIDTH && value < 1000000)
		return json_sprintf("%sbps", bandwidth_text(value).text);
	return value ? json_integer((json_int_t)value) : json_string("auto");
}

static void put_json_names(const struct topology *topology, const struct topology_link *link,
                           json_t *object)
{
	json_t *risks = link->risk_count ? json_array() : NULL;

	for (uint32_t i = 0; i < link->risk_count; i++)
		json_array_append_new(risks, json_string(topology->risks[link->risks[i]]));
	json_object_update_new(object,
	                       json_pack("{ss* ss* so*}", "circuit",
	                                 link->shared ? NULL : link->name, "target_port",
	                                 link->shared ? NULL : link->ends[1].port, "risks", risks));
}

static json_t *json_link(const struct topology *topology, const struct topology_link *link,
                         const struct topology_end *there, const struct topology_end *back,
                         uint32_t target)
{
	json_t *object = json_pack("{sisisI}", "source", there->router, "target", target,
	                           "delay_us", (json_int_t)link->delay_us);

	for (enum end_key key = 0; key < KEY_COUNT; key++) {
		AUTO_FREE char *reverse = xasprintf("reverse_%s", json_keys[key]);
		uint64_t first = end_value(there, key), second = end_value(back, key);

		if (first)
			json_object_set_new(object, json_keys[key], json_end_value(key, first));
		if (second != first)
			json_object_set_new(object, reverse, json_end_value(key, second));
	}
	if (link->mtu)
		json_object_set_new(object, "mtu", json_integer(link->mtu));
	if (there->port)
		json_object_set_new(object, "source_port", json_string(there->port));
	put_json_names(topology, link, object);
	return object;
}

/* A segment is a node, with a link to each router on it. */
static void add_json_medium(const struct topology *topology, const struct topology_link *link,
                            json_t *nodes, json_t *links)
{
	uint32_t node = json_array_size(nodes);
	const struct topology_end *ends = link->ends;

	if (!link->shared) {
		json_array_append_new(
			links, json_link(topology, link, &ends[0], &ends[1], ends[1].router));
		return;
	}
	json_array_append_new(
		nodes, json_pack("{sisssb}", "id", node, "name", link->name, "segment", true));
	for (uint32_t i = 0; i < link->end_count; i++)
		json_array_append_new(links, json_link(topology, link, &ends[i], &ends[i], node));
}

void topology_write_json(const struct topology *topology, FILE *out)
{
	json_t *nodes = json_array(), *links = json_array();
	json_auto_t *root =
		json_pack("{sbsbs{ss}soso}", "directed", false, "multigraph", true, "graph", "name",
	                  topology->name ?: "", "nodes", nodes, "links", links);

	for (uint32_t i = 0; i < topology->router_count; i++) {
		const struct topology_router *router = &topology->routers[i];
		json_t *position = router->placed ? json_pack("[ff]", router->x, router->y) : NULL;

		json_array_append_new(nodes, json_pack("{sissso*}", "id", i, "name", router->name,
		                                       "pos", position));
	}
	for (uint32_t i = 0; i < topology->link_count; i++)
		add_json_medium(topology, &topology->links[i], nodes, links);
	json_dumpf(root, out, JSON_INDENT(1) | JSON_REAL_PRECISION(15));
	fputc('\n', out);
}

static void put_dot_node(char kind, uint32_t index, const char *name, FILE *out)
{
	g_autoptr(GString) label = g_string_new(name);

	g_string_replace(label, "&", "&amp;", 0); /* Graphviz reads entities in labels */
	fprintf(out, "  %c%u [%slabel=", kind, index,
	        kind == 's' ? "shape=box, segment=true, " : "");
	put_quoted(label->str, out);
	fputs("];\n", out);
}

static void put_dot_attributes(const struct topology_end *there, const struct topology_end *back,
                               FILE *out)
{
	static const char *const styles[] = {
		[ROLE_BOTH] = "",
		[ROLE_DATA] = ", style=bold",
		[ROLE_CONTROL] = ", style=dashed",
		[ROLE_EDGE] = "",
	};

	fprintf(out, " [label=\"%s", bandwidth_text(there->bandwidth).text);
	if (back->bandwidth != there->bandwidth)
		fprintf(out, " / %s", bandwidth_text(back->bandwidth).text);
	fprintf(out, "\"%s", styles[MAX(there->role, back->role)]);
	for (enum end_key key = 0; key < KEY_COUNT; key++) {
		uint64_t values[] = {end_value(there, key), end_value(back, key)};

		for (int way = 0; way < 2; way++) {
			if (values[way] == (way ? values[0] : 0))
				continue;
			fprintf(out, ", %s%s=\"", way ? "reverse_" : "", json_keys[key]);
			put_yaml_value(key, values[way], out);
			fputc('"', out);
		}
	}
	fputs("];\n", out);
}

void topology_write_dot(const struct topology *topology, FILE *out)
{
	fputs("graph ", out);
	put_quoted(topology->name ?: "braid", out);
	fputs(" {\n", out);
	for (uint32_t i = 0; i < topology->router_count; i++)
		put_dot_node('r', i, topology->routers[i].name, out);
	for (uint32_t i = 0; i < topology->link_count; i++) {
		const struct topology_link *link = &topology->links[i];

		if (!link->shared) {
			fprintf(out, "  r%u -- r%u", link->ends[0].router, link->ends[1].router);
			put_dot_attributes(&link->ends[0], &link->ends[1], out);
			continue;
		}
		put_dot_node('s', i, link->name, out);
		for (uint32_t end = 0; end < link->end_count; end++) {
			fprintf(out, "  r%u -- s%u", link->ends[end].router, i);
			put_dot_attributes(&link->ends[end], &link->ends[end], out);
		}
	}
	fputs("}\n", out);
}

const char *const topology_writer_names[] = {"yaml", "json", "dot", NULL};
void (*const topology_writers[])(const struct topology *, FILE *) = {
	topology_write_yaml,
	topology_write_json,
	topology_write_dot,
};
