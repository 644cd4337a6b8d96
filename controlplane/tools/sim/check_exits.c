/* Follows the traffic of the prefixes that any router may announce, to see where it leaves. */
#include "controlplane/tools/sim/check.h"

#define NO_EXIT (UINT64_MAX - 1) /* no metric gives this rank */

static bool is_cut_off(const struct sim *sim, const struct sim_node *node)
{
	bool has_drained = false;

	vec_foreach(port, &node->ports) {
		sim_peer_foreach(peer, sim, *port) {
			if (!(sim_adjacency(sim, *port, peer) & LINK_USE_DATA))
				continue;
			if (!sim->ports.items[*port].interface.drained &&
			    !sim->ports.items[peer].interface.drained)
				return false;
			has_drained = true;
		}
	}
	return has_drained;
}

static bool has_exits(const struct sim *sim, const uint32_t *islands, uint32_t node)
{
	for (uint32_t other = 0; other < sim->node_count; other++)
		if (islands[other] == islands[node] &&
		    sim->nodes[other].release == SIM_WITHOUT_FEATURES)
			return false;
	return true;
}

static uint64_t rank_of(const struct sim *sim, const uint32_t *islands, uint32_t index,
                        unsigned which)
{
	const struct sim_node *node = &sim->nodes[index];

	if (!node->router || !(node->announced & 1U << which))
		return NO_EXIT;
	if (!has_exits(sim, islands, index))
		return 0;
	return exit_rank(node->exit.metric, node->exit.drained || is_cut_off(sim, node));
}

/* The best rank among the exits that `from` has a route to, its own included. */
static uint64_t best_rank(const struct sim *sim, const uint64_t *ranks, uint32_t from)
{
	uint64_t best = ranks[from];

	for (uint32_t to = 0; to < sim->node_count; to++)
		if (sim_route(sim, from, to))
			best = MIN(best, ranks[to]);
	return best;
}

/* What is wrong at one router, or NULL. Next hops are judged in their own turn. */
static const char *fault_at(const struct sim *sim, const uint64_t *ranks, uint32_t from,
                            unsigned which)
{
	const struct sim_node *node = &sim->nodes[from];
	uint32_t shared = sim->node_count + which - SIM_OWN_PREFIXES;
	const struct sim_route *route = sim_route(sim, from, shared);
	uint64_t best = best_rank(sim, ranks, from);
	/* A better exit may lie beyond the hop limit, and then takes the place of those within it.
	 */
	bool sees_all = !router_algorithm(node->router).hop_limit;
	bool leaves = ranks[from] != NO_EXIT && (!route || route->leaves_too);

	if (sim_is_looping(sim, shared))
		return "loops";
	if (route && best == NO_EXIT && sees_all)
		return "has a route, but no exit";
	if (!route && !leaves && best != NO_EXIT && sees_all)
		return "has no route";
	if (leaves && ranks[from] > best && sees_all &&
	    !(is_cut_off(sim, node) && way_out_rank(&node->exit) <= best))
		return "leaves by a worse exit than there is";
	for (unsigned i = 0; route && i < route->hop_count; i++) {
		uint32_t next = sim_node_of(sim, route->hops[i].peer);

		if (!sim_passes(sim, route->hops[i].port, route->hops[i].peer) ||
		    (ranks[next] == NO_EXIT && !sim_route(sim, next, shared)))
			return "has a next hop that leads nowhere";
	}
	return NULL;
}

int check_exits(const struct sim *sim, struct error *err)
{
	AUTO_FREE uint32_t *islands = check_islands(sim);
	AUTO_FREE uint64_t *ranks = xcalloc(sim->node_count, sizeof(*ranks));

	for (unsigned which = SIM_OWN_PREFIXES; which < SIM_PREFIXES; which++) {
		struct ip_prefix prefix = sim_prefix(0, which);

		for (uint32_t node = 0; node < sim->node_count; node++)
			ranks[node] = rank_of(sim, islands, node, which);
		for (uint32_t node = 0; node < sim->node_count; node++) {
			const char *fault =
				sim->nodes[node].router ? fault_at(sim, ranks, node, which) : NULL;

			if (fault)
				return error_set(err, EPROTO, "at %s, %s %s",
				                 sim->topology->routers[node].name,
				                 ip_prefix_text(&prefix).text, fault);
		}
	}
	return 0;
}
