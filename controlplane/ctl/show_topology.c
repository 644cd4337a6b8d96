/* `show topology`. Every form but JSON goes through the reader that braid-sim uses. */
#include <unistd.h>

#include "common/units.h"
#include "controlplane/ctl/columns.h"
#include "controlplane/ctl/ctl.h"
#include "controlplane/tools/topology/write.h"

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
	AUTO_FREE char *text = json_dumps(result, JSON_COMPACT);
	struct topology topology = {0};
	struct error err;

	if (topology_parse(&topology, "the topology", text, strlen(text), &err) < 0)
		return cli_fail(&err);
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
