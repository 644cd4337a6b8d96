/* `show topology`. The daemon answers in node-link JSON, and the other forms are made from that. */
#include <unistd.h>

#include "common/units.h"
#include "common/vec.h"
#include "controlplane/ctl/columns.h"
#include "controlplane/ctl/ctl.h"
#include "controlplane/topology/write.h"

/* The daemon gives a value for the way back only where it differs. */
static json_t *end_member(const json_t *link, const char *key, bool back)
{
	AUTO_FREE char *reverse = xasprintf("reverse_%s", key);

	return (back ? json_object_get(link, reverse) : NULL) ?: json_object_get(link, key);
}

static struct topology_end take_end(const json_t *link, const json_t *routers, bool back)
{
	const json_t *bandwidth = end_member(link, "bandwidth", back);
	const char *id = member_text(link, back ? "target" : "source");
	int role = choice_parse(json_string_value(end_member(link, "role", back)) ?: "",
	                        link_role_names, NULL);
	struct topology_end end = {
		.router = json_integer_value(json_object_get(routers, id)),
		.bandwidth = (uint64_t)json_integer_value(bandwidth) ?: TOPOLOGY_DEFAULT_BANDWIDTH,
		.cost = json_integer_value(end_member(link, "cost", back)),
		.broadcast_cost = json_integer_value(end_member(link, "broadcast_cost", back)),
		.role = role < 0 || role == ROLE_EDGE ? ROLE_BOTH : role,
	};

	if (json_is_string(bandwidth))
		bandwidth_parse(json_string_value(bandwidth), &end.bandwidth, NULL);
	return end;
}

static void take_segment(struct topology *topology, const json_t *node, const json_t *links,
                         const json_t *routers)
{
	VEC(struct topology_end) ends = {0};
	json_t *link;
	size_t i;

	json_array_foreach(links, i, link)
		if (json_equal(json_object_get(link, "target"), json_object_get(node, "id")))
			vec_push(&ends, take_end(link, routers, false));
	if (ends.count > 0)
		topology_add_segment(topology, member_text(node, "name"), ends.items, ends.count);
	vec_free(&ends);
}

static struct topology take_topology(const json_t *result)
{
	const json_t *nodes = json_object_get(result, "nodes");
	const json_t *links = json_object_get(result, "links");
	json_auto_t *routers = json_object(); /* id to index */
	struct topology topology = {
		.name = topology_printable(member_text(json_object_get(result, "graph"), "name")),
	};
	json_t *item;
	size_t i;

	json_array_foreach(nodes, i, item) {
		const char *id = member_text(item, "id");
		const char *name = json_string_value(json_object_get(item, "name")) ?: id;

		if (!json_is_true(json_object_get(item, "segment")))
			json_object_set_new(routers, id,
			                    json_integer(topology_add_router(&topology, name)));
	}
	json_array_foreach(links, i, item)
		if (json_object_get(routers, member_text(item, "target")))
			topology_add_link(&topology, take_end(item, routers, false),
			                  take_end(item, routers, true));
	json_array_foreach(nodes, i, item)
		if (json_is_true(json_object_get(item, "segment")))
			take_segment(&topology, item, links, routers);
	return topology;
}

static void add_direction(struct columns *table, const struct topology *topology,
                          const struct topology_link *link, uint32_t from)
{
	const struct topology_end *end = &link->ends[from];

	columns_add(table, "%s", topology->routers[end->router].name);
	columns_add(table, "%s",
	            link->shared ? link->name : topology->routers[link->ends[!from].router].name);
	columns_add(table, "%s", link_role_names[end->role]);
	columns_add(table, "%s",
	            end->role == ROLE_CONTROL ? "-" : bandwidth_text(end->bandwidth).text);
	columns_take(table, end->cost ? xasprintf("%u", end->cost) : xstrdup("-"));
	columns_add(table, "%u", end->broadcast_cost);
}

static void print_table(const struct topology *topology)
{
	struct columns table = columns_new("FROM|TO|ROLE|>BANDWIDTH|>COST|>BROADCAST-COST");

	for (uint32_t i = 0; i < topology->link_count; i++)
		for (uint32_t end = 0; end < topology->links[i].end_count; end++)
			add_direction(&table, topology, &topology->links[i], end);
	columns_print(&table);
	printf("routers: %u, links: %u\n", topology->router_count, topology->link_count);
}

static int print_topology(const json_t *result, enum output_format format)
{
	struct topology topology = take_topology(result);

	if (format == OUTPUT_DOT)
		topology_write_dot(&topology, stdout);
	else if (format == OUTPUT_YAML || !isatty(STDOUT_FILENO))
		topology_write_yaml(&topology, stdout);
	else
		print_table(&topology);
	topology_free(&topology);
	return EXIT_SUCCESS;
}

int show_topology(struct ctl *ctl)
{
	json_auto_t *result = NULL;
	int status = ctl_call(ctl, client_command("show topology"), &result);

	if (status != EXIT_SUCCESS)
		return status;
	if (strcmp(member_text(json_object_get(result, "graph"), "algorithm"), "distance-vector") ==
	    0)
		cli_warn("under distance-vector, routers do not learn the network's links");
	if (ctl->format != OUTPUT_JSON)
		return print_topology(result, ctl->format);
	ctl_print_json(result);
	return EXIT_SUCCESS;
}
