#include "controlplane/tools/lab/status.h"

#include <jansson.h>

#include "controlplane/ctl/columns.h"
#include "controlplane/tools/lab/convergence.h"
#include "controlplane/tools/lab/daemons.h"
#include "controlplane/tools/lab/expectation.h"
#include "controlplane/tools/lab/router_config.h"

static struct addr_text host_address(uint32_t router, enum ip_family family)
{
	struct ip_prefix address = lab_address(router, LAN_HOST, family);

	return ip_addr_text(&address.addr);
}

static json_t *describe_pid(const struct lab *lab, uint32_t router, enum daemon daemon)
{
	pid_t pid = daemon_pid(lab, router, daemon);

	return pid ? json_integer(pid) : json_null();
}

static json_t *describe_router(const struct lab *lab, uint32_t router)
{
	// clang-format off
	return json_pack("{ss ss ss ss ss ss ss ss so so}",
		"name", lab->topology.routers[router].name,
		"id", router_id_text(topology_router_id(router)).text,
		"namespace", lab_router_namespace(lab, router).text,
		"host_namespace", lab_host_namespace(lab, router).text,
		"host_ipv4", host_address(router, IP_V4).text,
		"host_ipv6", host_address(router, IP_V6).text,
		"socket", lab_socket(lab, router).text,
		"config", lab_router_file(lab, router, LAB_CONFIG_FILE).text,
		"dp_pid", describe_pid(lab, router, DAEMON_DP),
		"cp_pid", describe_pid(lab, router, DAEMON_CP));
	// clang-format on
}

static json_t *describe_end(const struct lab *lab, const struct lab_port *port)
{
	// clang-format off
	return json_pack("{ss ss so so sI ss}",
		"router", lab->topology.routers[port->router].name,
		"interface", port->interface,
		"device", json_sprintf("eth%u", port->device),
		"wire_device", json_sprintf("p%u", port->index),
		"bandwidth", (json_int_t)port->end->bandwidth,
		"state", lab_link_state_names[port->state]);
	// clang-format on
}

static json_t *describe_link(const struct lab *lab, uint32_t index)
{
	const struct topology_link *link = &lab->topology.links[index];
	const struct lab_port *ports = lab_first_port(lab, index);
	json_t *ends = json_array();

	for (uint32_t i = 0; i < link->end_count; i++)
		json_array_append_new(ends, describe_end(lab, &ports[i]));
	return json_pack("{ss* so}", "segment", link->shared ? link->name : NULL, "ends", ends);
}

static void print_json(const struct lab *lab)
{
	json_t *routers = json_array(), *links = json_array(), *status;
	struct error problem;

	for (uint32_t i = 0; i < lab->topology.router_count; i++)
		json_array_append_new(routers, describe_router(lab, i));
	for (uint32_t i = 0; i < lab->topology.link_count; i++)
		json_array_append_new(links, describe_link(lab, i));
	status = json_pack("{ss ss ss sb ss? so so}", "name", lab->name, "folder", lab->folder,
	                   "wire_namespace", lab_wire_namespace(lab).text, "converged",
	                   convergence_check(lab, NULL) == 0, "problem",
	                   expectation_check_roles(lab, &problem) < 0 ? problem.text : NULL,
	                   "routers", routers, "links", links);
	json_dumpf(status, stdout, JSON_INDENT(2));
	putchar('\n');
	json_decref(status);
}

static const char *running_daemons(const struct lab *lab, uint32_t router)
{
	static const char *const names[2][2] = {{"none", "cp"}, {"dp", "dp cp"}};

	return names[daemon_pid(lab, router, DAEMON_DP) != 0]
		    [daemon_pid(lab, router, DAEMON_CP) != 0];
}

static void print_routers(const struct lab *lab)
{
	struct columns table = columns_new("ROUTER|HOST IPV4|HOST IPV6|RUNNING|SOCKET");

	for (uint32_t i = 0; i < lab->topology.router_count; i++) {
		columns_add(&table, "%s", lab->topology.routers[i].name);
		columns_add(&table, "%s", host_address(i, IP_V4).text);
		columns_add(&table, "%s", host_address(i, IP_V6).text);
		columns_add(&table, "%s", running_daemons(lab, i));
		columns_add(&table, "%s", lab_socket(lab, i).text);
	}
	columns_print(&table);
}

static uint32_t count_stopped(const struct lab *lab)
{
	uint32_t count = 0;

	for (uint32_t i = 0; i < lab->topology.router_count; i++)
		count += !daemons_running(lab, i);
	return count;
}

static void print_table(const struct lab *lab)
{
	struct error err;

	print_routers(lab);
	putchar('\n');
	vec_foreach(port, &lab->ports)
		if (port->state != LINK_UP)
			printf("%s, %s: %s\n", lab->topology.routers[port->router].name,
			       port->interface, lab_link_state_names[port->state]);
	if (convergence_check(lab, &err) < 0)
		printf("Not converged: %s.\n", err.text);
	else if (expectation_check_roles(lab, &err) < 0)
		printf("Settled, but %s.\n", err.text);
	else if (count_stopped(lab))
		printf("Converged without the routers that are stopped: %u of %u.\n",
		       count_stopped(lab), lab->topology.router_count);
	else
		puts("Converged.");
}

void status_print(const struct lab *lab, bool as_json)
{
	if (as_json)
		print_json(lab);
	else
		print_table(lab);
}
