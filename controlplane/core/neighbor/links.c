/*
 * Decides which adjacencies are announced, and which of them carry updates.
 *
 * On each interface the router with the lowest id is the hub. It announces a link to every other,
 * and they announce only their link to it. With two routers that is an ordinary link; with more it
 * is a star of n - 1 links, which updates follow and which routing reads as one pseudo-node. So a
 * shared segment needs no setting, election or record of its own.
 */
#include "controlplane/core/neighbor/neighbor.h"

/* Keeps trees from passing through a router that forwards data but relays no updates. */
#define BROADCAST_COST_AWAY UINT32_MAX

enum link_use link_use(const struct router *router, const struct neighbor *neighbor)
{
	return router_interface(router, neighbor->interface)->config.use & neighbor->peer.use;
}

bool link_is_drained(const struct router *router, const struct neighbor *neighbor)
{
	return router_interface(router, neighbor->interface)->config.drained ||
	       neighbor->peer.flags & HELLO_DRAINED;
}

uint32_t link_broadcast_cost(const struct router *router, const struct neighbor *neighbor)
{
	uint32_t ours = router_interface(router, neighbor->interface)->config.broadcast_cost;
	enum link_use use = link_use(router, neighbor);

	if (!(use & LINK_USE_CONTROL))
		return 0;
	if (neighbor->away)
		return BROADCAST_COST_AWAY;
	return use == LINK_USE_CONTROL ? 1 : MAX(1, MAX(ours, neighbor->peer.broadcast_cost));
}

static void choose_announced(struct router *router)
{
	AUTO_FREE bool *has_hub = xcalloc(router->interfaces.count + 1, sizeof(*has_hub));

	neighbor_foreach(neighbor, router) {
		neighbor->announced = false;
		if (!neighbor_forwards(neighbor) || has_hub[neighbor->interface])
			continue;
		has_hub[neighbor->interface] = neighbor->id < router->id;
		neighbor->announced = link_use(router, neighbor) != LINK_USE_NONE;
	}
}

/* Lower is better, and UINT64_MAX is unfit. A control link wins a tie. */
static uint64_t conduit_rank(const struct router *router, const struct neighbor *neighbor)
{
	enum link_use use = link_use(router, neighbor);

	if (!neighbor->announced || neighbor->state != NEIGHBOR_UP)
		return UINT64_MAX;
	/* Distance-vector speaks on data links anyway, and prefixes must go where its routes do. */
	if (use == LINK_USE_DATA)
		return router->link_state ? UINT64_MAX : UINT64_MAX - 1;
	return use == LINK_USE_CONTROL ? 0 : link_broadcast_cost(router, neighbor);
}

/* Picks one of the `count` parallel links to a router. */
static void choose_conduit(const struct router *router, struct neighbor **links, size_t count)
{
	const struct neighbor *best = NULL;
	uint64_t best_rank = UINT64_MAX;

	for (size_t i = 0; i < count; i++) {
		if (conduit_rank(router, links[i]) < best_rank) {
			best = links[i];
			best_rank = conduit_rank(router, best);
		}
	}
	for (size_t i = 0; i < count; i++) {
		links[i]->needs_sync = links[i] == best && !links[i]->conduit;
		links[i]->conduit = links[i] == best;
	}
}

static uint64_t hash_broadcast_links(const struct router *router)
{
	uint64_t hash = 0;

	neighbor_foreach(neighbor, router) {
		if (!neighbor->announced)
			continue;
		hash = mix64(hash + ((uint64_t)neighbor->id << 32 | neighbor->interface << 1 |
		                     neighbor->conduit));
		hash = mix64(hash + link_broadcast_cost(router, neighbor));
	}
	return hash;
}

bool links_review(struct router *router)
{
	struct neighbor **all = router->neighbors.items;

	/* Bandwidths and costs change often, and leave the ways of updates as they are. */
	uint64_t before = router->broadcast_links;

	choose_announced(router);
	for (size_t first = 0, end = 0; first < router->neighbors.count; first = end) {
		while (end < router->neighbors.count && all[end]->id == all[first]->id)
			end++;
		choose_conduit(router, all + first, end - first);
	}
	router->broadcast_links = hash_broadcast_links(router);
	return router->broadcast_links != before;
}
