#include "controlplane/tools/lab/expectation.h"

#include "controlplane/tools/lab/daemons.h"
#include "controlplane/tools/lab/router_config.h"

/* Two ports of one link whose routers should be neighbours. */
struct adjacency {
	const struct lab_port *a, *b;
};

struct adjacency_list VEC_OF(struct adjacency);

static bool has_role(const struct adjacency *adjacency, enum link_role role)
{
	return adjacency->a->end->role == role || adjacency->b->end->role == role;
}

static bool within_part(const struct adjacency *adjacency, const uint32_t *part)
{
	return part[adjacency->a->router] == part[adjacency->b->router];
}

static void separate_parts(uint32_t *part)
{
	for (uint32_t i = 0; i < LAB_ROUTERS_MAX; i++)
		part[i] = i;
}

static void merge_parts(uint32_t *part, const struct adjacency *adjacency)
{
	uint32_t a = part[adjacency->a->router], b = part[adjacency->b->router];

	for (uint32_t i = 0; a != b && i < LAB_ROUTERS_MAX; i++)
		if (part[i] == MAX(a, b))
			part[i] = MIN(a, b);
}

static bool port_speaks(const struct lab_port *port, const bool *running)
{
	return running[port->router] && port->state == LINK_UP && port->end->role != ROLE_EDGE;
}

static struct adjacency_list list_adjacencies(const struct lab *lab, const bool *running)
{
	const struct lab_port *ports = lab->ports.items;
	struct adjacency_list list = {0};

	for (size_t a = 0; a < lab->ports.count; a++)
		for (size_t b = a + 1; b < lab->ports.count && ports[b].link == ports[a].link; b++)
			if (port_speaks(&ports[a], running) && port_speaks(&ports[b], running))
				vec_push(&list, (struct adjacency){&ports[a], &ports[b]});
	return list;
}

/* Distance vectors go where traffic goes; link state goes everywhere but over `data` links. */
static enum link_role role_without_updates(const struct lab *lab)
{
	enum algorithm_kind algorithm = routing_defaults.algorithm;
	struct config config;

	if (config_load(lab_router_file(lab, 0, LAB_CONFIG_FILE).text, &config, NULL) == 0) {
		algorithm = config.routing.algorithm;
		config_free(&config);
	}
	return algorithm == ALGORITHM_DISTANCE_VECTOR ? ROLE_CONTROL : ROLE_DATA;
}

void expectation_work_out(const struct lab *lab, struct expectation *expected)
{
	enum link_role silent = role_without_updates(lab);
	uint32_t count = lab->topology.router_count;
	struct adjacency_list adjacencies;

	*expected = (struct expectation){0};
	for (uint32_t i = 0; i < count; i++)
		expected->running[i] = daemons_running(lab, i);
	separate_parts(expected->part);
	adjacencies = list_adjacencies(lab, expected->running);
	vec_foreach(adjacency, &adjacencies) {
		expected->neighbors[adjacency->a->router]++;
		expected->neighbors[adjacency->b->router]++;
		if (!has_role(adjacency, silent))
			merge_parts(expected->part, adjacency);
	}
	vec_free(&adjacencies);
	for (uint32_t i = 0; i < count; i++)
		for (uint32_t k = 0; k < count; k++)
			expected->reachable[i] += expected->part[i] == expected->part[k];
}

static int blame_role(const struct lab *lab, const struct adjacency *adjacency, struct error *err)
{
	bool control = has_role(adjacency, ROLE_CONTROL);

	return error_set(err, EHOSTUNREACH,
	                 "%s and %s cannot reach each other: their link has the role '%s', and no "
	                 "other path carries %s between them",
	                 lab->topology.routers[adjacency->a->router].name,
	                 lab->topology.routers[adjacency->b->router].name,
	                 link_role_names[control ? ROLE_CONTROL : ROLE_DATA],
	                 control ? "traffic" : "link state");
}

int expectation_check_roles(const struct lab *lab, struct error *err)
{
	uint32_t traffic_part[LAB_ROUTERS_MAX];
	struct adjacency_list adjacencies;
	struct expectation expected;
	int rc = 0;

	expectation_work_out(lab, &expected);
	separate_parts(traffic_part);
	adjacencies = list_adjacencies(lab, expected.running);
	vec_foreach(adjacency, &adjacencies)
		if (!has_role(adjacency, ROLE_CONTROL) && within_part(adjacency, expected.part))
			merge_parts(traffic_part, adjacency);
	vec_foreach(adjacency, &adjacencies)
		if (rc == 0 && !within_part(adjacency, traffic_part))
			rc = blame_role(lab, adjacency, err);
	vec_free(&adjacencies);
	return rc;
}
