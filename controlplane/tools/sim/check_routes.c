/* Computes routes afresh from the true links of each island, and compares the routers' own. */
#include <glib.h>

#include "controlplane/algorithms/algorithm.h"
#include "controlplane/tools/sim/check.h"

struct island {
	const struct sim *sim;
	VEC(uint32_t) members;  /* simulator nodes, by graph node */
	VEC(uint32_t) segments; /* the first live port of each */
	struct graph *graph;
	struct routes *routes;
};

static uint32_t graph_node_of(const struct island *island, uint32_t port)
{
	return graph_find_router(island->graph, topology_router_id(sim_node_of(island->sim, port)));
}

/* Returns how many routers the port exchanges data with, and finds the lowest of them all. */
static unsigned data_peers(const struct sim *sim, uint32_t port, uint32_t *lowest)
{
	unsigned count = 0;

	*lowest = port;
	sim_peer_foreach(peer, sim, port) {
		if (!(sim_adjacency(sim, port, peer) & LINK_USE_DATA))
			continue;
		count++;
		if (sim_node_of(sim, peer) < sim_node_of(sim, *lowest))
			*lowest = peer;
	}
	return count;
}

static struct graph_end end_of(const struct island *island, uint32_t number)
{
	const struct sim_port *port = &island->sim->ports.items[number];

	return (struct graph_end){graph_node_of(island, number), port->index,
	                          port->interface.bandwidth, port->interface.cost};
}

/* A segment with two routers left on it is a plain link. */
static void add_port(const struct island *island, uint32_t port)
{
	const struct sim_port *ports = island->sim->ports.items;
	struct graph_link link = {{end_of(island, port)}, ports[port].interface.drained};
	uint32_t lowest, segment = 0;
	unsigned peers = data_peers(island->sim, port, &lowest);

	if (peers > 1) {
		while (island->segments.items[segment] != lowest)
			segment++;
		link.ends[1] = (struct graph_end){.node = island->members.count + segment,
		                                  .capacity = link.ends[0].capacity};
	} else if (lowest != port && graph_node_of(island, lowest) != GRAPH_NONE) {
		link.ends[1] = end_of(island, lowest);
		link.drained |= ports[lowest].interface.drained;
	} else {
		return;
	}
	graph_add_link(island->graph, &link);
}

static void build_graph(struct island *island)
{
	const struct sim *sim = island->sim;
	AUTO_FREE uint32_t *ids = xcalloc(island->members.count, sizeof(*ids));

	for (uint32_t i = 0; i < island->members.count; i++) {
		const struct sim_node *node = &sim->nodes[island->members.items[i]];
		uint32_t lowest;

		ids[i] = topology_router_id(node->index);
		vec_foreach(port, &node->ports)
			if (data_peers(sim, *port, &lowest) > 1 && lowest == *port)
				vec_push(&island->segments, *port);
	}
	island->graph = graph_new(ids, island->members.count, island->segments.count);
	vec_foreach(member, &island->members) {
		vec_foreach(port, &sim->nodes[*member].ports)
			add_port(island, *port);
	}
	graph_finish(island->graph);
}

static const char *name_of(const struct island *island, uint32_t node)
{
	return island->sim->topology->routers[node].name;
}

/* Distance vectors split equally over the hops that spf finds, and keep other alternates. */
static void describe_hop(const struct island *island, GString *text, uint32_t neighbor,
                         uint32_t interface, uint32_t weight)
{
	g_string_append_printf(text, "%s%s@%u", text->len ? " " : "", name_of(island, neighbor),
	                       interface);
	if (!sim_is_distance_vector(island->sim))
		g_string_append_printf(text, "*%u", weight);
}

static char *describe_fresh(const struct island *island, uint32_t from, uint32_t to)
{
	GString *text = g_string_new("");
	struct route route = {0};

	if (to != GRAPH_NONE)
		route = routes_get(island->routes, from, to);
	for (const struct route_hop *hop = route.hops; route.hop_count--; hop++)
		describe_hop(island, text, island->members.items[hop->neighbor],
		             island->graph->arcs[hop->arc].label, hop->weight);
	return g_string_free(text, false);
}

static char *describe_installed(const struct island *island, const struct sim_route *route)
{
	GString *text = g_string_new("");

	for (unsigned i = 0; route && i < route->hop_count; i++)
		describe_hop(island, text, sim_node_of(island->sim, route->hops[i].peer),
		             island->sim->ports.items[route->hops[i].port].index,
		             route->hops[i].weight);
	return g_string_free(text, false);
}

static int compare_words(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

static GStrv sorted_words(const char *text)
{
	GStrv words = g_strsplit(text, " ", 0);

	qsort(words, g_strv_length(words), sizeof(*words), compare_words);
	return words;
}

static bool has_stale_address(const struct sim *sim, const struct sim_route *route)
{
	for (unsigned i = 0; route && i < route->hop_count + route->alternate_count; i++)
		if (!mac_equal(&route->hops[i].mac,
		               &sim->ports.items[route->hops[i].peer].interface.mac))
			return true;
	return false;
}

static int check_route(const struct island *island, uint32_t from, uint32_t to, struct error *err)
{
	uint32_t source = island->members.items[from];
	uint32_t destination = graph_find_router(island->graph, topology_router_id(to));
	g_autofree char *fresh = describe_fresh(island, from, destination);
	g_autofree char *installed = describe_installed(island, sim_route(island->sim, source, to));
	g_auto(GStrv) fresh_hops = sorted_words(fresh);
	g_auto(GStrv) installed_hops = sorted_words(installed);

	if (sim_is_looping(island->sim, to))
		return error_set(err, EPROTO, "traffic for %s loops", name_of(island, to));
	if (has_stale_address(island->sim, sim_route(island->sim, source, to)))
		return error_set(err, EPROTO, "%s routes to %s by an old MAC address",
		                 name_of(island, source), name_of(island, to));
	if (!g_strv_equal((const char *const *)fresh_hops, (const char *const *)installed_hops))
		return error_set(err, EPROTO,
		                 "%s routes to %s by [%s], and a fresh computation by [%s]",
		                 name_of(island, source), name_of(island, to), installed, fresh);
	return 0;
}

static int check_prefixes(const struct island *island, uint32_t from, uint32_t to,
                          struct error *err)
{
	for (unsigned which = 0; which < SIM_OWN_PREFIXES; which++) {
		struct ip_prefix prefix = sim_prefix(to, which);
		const struct router_lead *lead = sim_lead(&island->sim->nodes[from], &prefix);
		bool routed = sim_route(island->sim, from, to);
		bool expected = routed && island->sim->nodes[to].announced & 1U << which;

		if ((routed && lead && lead->destination == topology_router_id(to)) != expected)
			return error_set(err, EPROTO, "at %s, %s %s to %s", name_of(island, from),
			                 ip_prefix_text(&prefix).text,
			                 expected ? "does not lead" : "still leads",
			                 name_of(island, to));
	}
	return 0;
}

static int check_island(struct island *island, struct error *err)
{
	struct algorithm_view in_force =
		router_algorithm(island->sim->nodes[island->members.items[0]].router);
	int rc = 0;

	build_graph(island);
	island->routes = routes_compute(
		island->graph,
		&(struct route_options){
			.algorithm = algorithm_find(
				sim_is_distance_vector(island->sim) ? "spf" : in_force.name),
			.source = ROUTES_ALL_SOURCES,
			.hop_limit = in_force.hop_limit,
		});
	for (uint32_t from = 0; from < island->members.count; from++) {
		for (uint32_t to = 0; to < island->sim->node_count && rc == 0; to++) {
			rc = check_route(island, from, to, err);
			if (rc == 0)
				rc = check_prefixes(island, island->members.items[from], to, err);
		}
	}
	routes_free(island->routes);
	graph_free(island->graph);
	return rc;
}

int check_routes(const struct sim *sim, struct error *err)
{
	AUTO_FREE uint32_t *islands = check_islands(sim);
	int rc = 0;

	for (uint32_t first = 0; first < sim->node_count && rc == 0; first++) {
		struct island island = {.sim = sim};

		if (islands[first] != first || !sim->nodes[first].router)
			continue;
		for (uint32_t i = first; i < sim->node_count; i++)
			if (islands[i] == first)
				vec_push(&island.members, i);
		rc = check_island(&island, err);
		vec_free(&island.members);
		vec_free(&island.segments);
	}
	return rc;
}
