/*
 * Graceful restart. While the dataplane forwards by the old routes, the new control plane must not
 * announce fewer links than it had, nor compute routes from half a database. Its own old record,
 * which the neighbours hand back, says which links to wait for.
 */
#include "controlplane/core/database/announce.h"

static size_t count_sessions_with(const struct router *router, uint32_t id)
{
	size_t count = 0;

	neighbor_foreach(neighbor, router)
		count += neighbor->id == id && neighbor->state == NEIGHBOR_UP;
	return count;
}

/* Whether a link of the router at the far end of `link` is on the same wire. */
static bool is_beside(const struct record_link *link, const struct record_link *hubs_link)
{
	return hubs_link->interface == link->remote_interface;
}

static const struct record *far_record(const struct router *router, const struct record_link *link)
{
	return database_record(router->database, link->neighbor, RECORD_LINKS);
}

/* Only a segment's hub has a link to each member, yet any member may be a next hop. */
static size_t count_old_sessions_with(const struct router *router, const struct record *old,
                                      uint32_t id)
{
	size_t count = record_count_links_to(old, id);

	for (const struct record_link *link = old->links; link < old->links + old->link_count;
	     link++) {
		const struct record *hub = far_record(router, link);

		for (size_t i = 0; hub && i < hub->link_count; i++)
			count += is_beside(link, &hub->links[i]) && hub->links[i].neighbor == id;
	}
	return count;
}

/* Links are matched by neighbour alone, since the interfaces may have been renumbered. */
static bool is_back(const struct router *router, const struct record *old, uint32_t id)
{
	return id == router->id ||
	       count_sessions_with(router, id) >= count_old_sessions_with(router, old, id);
}

static bool has_old_neighbors(const struct router *router)
{
	const struct record *old = database_record(router->database, router->id, RECORD_LINKS);

	for (size_t i = 0; old && i < old->link_count; i++) {
		const struct record_link *link = &old->links[i];
		const struct record *hub = far_record(router, link);

		if (!is_back(router, old, link->neighbor))
			return false;
		for (size_t j = 0; hub && j < hub->link_count; j++)
			if (is_beside(link, &hub->links[j]) &&
			    !is_back(router, old, hub->links[j].neighbor))
				return false;
	}
	return old;
}

static bool has_whole_database(struct router *router)
{
	reach_update(router);
	origin_foreach(origin, router->database)
		if (origin->reachable && origin->id != router->id &&
		    (origin_lacks(origin, RECORD_LINKS) || origin_lacks(origin, RECORD_PREFIXES)))
			return false;
	return true;
}

void restart_run(struct router *router)
{
	const struct router_settings *settings = &router->settings;
	uint64_t neighbors_by_us = router->started_us + settings->hold_us;
	uint64_t database_by_us = neighbors_by_us + settings->grace_us;

	if (router->phase >= PHASE_FIRST_ROUTES)
		return;
	/* Routers that restart together may be waiting for records that only they can make anew. */
	if (router_reached(router, neighbors_by_us))
		router->phase = PHASE_CATCHING_UP;
	if ((router->phase == PHASE_CATCHING_UP || has_old_neighbors(router)) &&
	    (has_whole_database(router) || router_reached(router, database_by_us)))
		router->phase = PHASE_FIRST_ROUTES;
}
