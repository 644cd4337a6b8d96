#include "controlplane/tools/sim/check.h"

uint32_t *check_islands(const struct sim *sim)
{
	uint32_t *islands = xcalloc(sim->node_count, sizeof(*islands));
	enum link_use joins = sim_is_distance_vector(sim) ? LINK_USE_DATA : LINK_USE_CONTROL;
	VEC(uint32_t) reached = {0};

	memset(islands, 0xff, sim->node_count * sizeof(*islands));
	for (uint32_t first = 0; first < sim->node_count; first++) {
		if (islands[first] != UINT32_MAX)
			continue;
		islands[first] = first;
		vec_push(&reached, first);
		while (reached.count) {
			const struct sim_node *node = &sim->nodes[reached.items[--reached.count]];

			vec_foreach(port, &node->ports) {
				sim_peer_foreach(peer, sim, *port) {
					uint32_t next = sim_node_of(sim, peer);

					if (islands[next] != UINT32_MAX ||
					    !(sim_adjacency(sim, *port, peer) & joins))
						continue;
					islands[next] = first;
					vec_push(&reached, next);
				}
			}
		}
	}
	vec_free(&reached);
	return islands;
}

static int compare_databases(const struct sim *sim, uint32_t a, uint32_t b, const uint32_t *islands,
                             struct error *err)
{
	const struct topology_router *routers = sim->topology->routers;

	for (uint32_t origin = 0; origin < sim->node_count; origin++) {
		struct origin_view at_a = {0}, at_b = {0};

		if (islands[origin] != islands[a])
			continue;
		router_origin(sim->nodes[a].router, topology_router_id(origin), &at_a);
		router_origin(sim->nodes[b].router, topology_router_id(origin), &at_b);
		if (!at_a.reachable || !at_b.reachable || at_a.sequence != at_b.sequence ||
		    at_a.prefix_sequence != at_b.prefix_sequence)
			return error_set(err, EPROTO, "%s and %s differ on the records of %s",
			                 routers[a].name, routers[b].name, routers[origin].name);
	}
	return 0;
}

int check_fingerprints(const struct sim *sim, struct error *err)
{
	AUTO_FREE uint32_t *islands = check_islands(sim);
	AUTO_FREE uint64_t *fingerprints = xcalloc(sim->node_count, sizeof(*fingerprints));

	for (uint32_t i = 0; i < sim->node_count; i++) {
		if (sim->nodes[i].router)
			fingerprints[i] = router_fingerprint(sim->nodes[i].router);
		if (fingerprints[i] != fingerprints[islands[i]])
			return error_set(err, EPROTO, "%s and %s hold different databases",
			                 sim->topology->routers[islands[i]].name,
			                 sim->topology->routers[i].name);
	}
	return 0;
}

int check_databases(const struct sim *sim, struct error *err)
{
	AUTO_FREE uint32_t *islands = check_islands(sim);
	int rc = 0;

	for (uint32_t i = 0; i < sim->node_count && rc == 0; i++)
		if (islands[i] != i)
			rc = compare_databases(sim, islands[i], i, islands, err);
	return rc < 0 ? rc : check_fingerprints(sim, err);
}
