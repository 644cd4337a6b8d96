/* Works out from the routers' true settings which algorithm each island should run. */
#include "controlplane/algorithms/algorithm.h"
#include "controlplane/tools/sim/check.h"

static uint32_t limit_of(const struct router_settings *settings)
{
	return algorithm_find(settings->algorithm)->limits_hops ? settings->hop_limit : 0;
}

static bool meets_old_release(const struct sim *sim, const struct sim_node *node)
{
	vec_foreach(port, &node->ports) {
		sim_peer_foreach(peer, sim, *port)
			if (sim_adjacency(sim, *port, peer) &&
			    sim->nodes[sim_node_of(sim, peer)].release != SIM_CURRENT)
				return true;
	}
	return node->release != SIM_CURRENT;
}

/* How well a router's settings do in its island: by votes, then by the tie-breaks. */
static uint64_t standing(const struct sim *sim, const uint32_t *islands, uint32_t node)
{
	const struct router_settings *own = &sim->nodes[node].settings;
	uint64_t same_algorithm = 0, same_limit = 0;

	for (uint32_t other = 0; other < sim->node_count; other++) {
		const struct router_settings *settings = &sim->nodes[other].settings;

		if (islands[other] != islands[node] ||
		    strcmp(settings->algorithm, own->algorithm) != 0)
			continue;
		same_algorithm++;
		same_limit += limit_of(settings) == limit_of(own);
	}
	return same_algorithm << 48 |
	       (uint64_t)(UINT8_MAX - algorithm_find(own->algorithm)->number) << 40 |
	       same_limit << 16 | (UINT16_MAX - limit_of(own));
}

static const struct router_settings *expected_at(const struct sim *sim, const uint32_t *islands,
                                                 uint32_t node)
{
	uint32_t best = node;

	for (uint32_t other = 0; other < sim->node_count; other++) {
		if (islands[other] != islands[node])
			continue;
		if (meets_old_release(sim, &sim->nodes[other]))
			return &sim->options.settings;
		if (standing(sim, islands, other) > standing(sim, islands, best))
			best = other;
	}
	return &sim->nodes[best].settings;
}

int check_algorithms(const struct sim *sim, struct error *err)
{
	AUTO_FREE uint32_t *islands = check_islands(sim);

	for (uint32_t node = 0; node < sim->node_count && !sim_is_distance_vector(sim); node++) {
		if (!sim->nodes[node].router)
			continue;

		const struct router_settings *expected = expected_at(sim, islands, node);
		struct algorithm_view found = router_algorithm(sim->nodes[node].router);

		if (strcmp(found.name, expected->algorithm) != 0 ||
		    found.hop_limit != limit_of(expected))
			return error_set(err, EPROTO,
			                 "%s runs %s with hop limit %u, not %s with %u",
			                 sim->topology->routers[node].name, found.name,
			                 found.hop_limit, expected->algorithm, limit_of(expected));
	}
	return 0;
}
