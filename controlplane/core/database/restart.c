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

/* Only a segment's hub has a link to each member, yet any member may be a next hop. */
static bool has_segment_members(const struct router *router, const struct record_link *link)
{
	const struct record *hub = database_record(router->database, link->neighbor, RECORD_LINKS);

	for (size_t i = 0; hub && i < hub->link_count; i++) {
		const struct record_link *member = &hub->links[i];

		if (member->interface == link->remote_interface && member->neighbor != router->id &&
		    !count_sessions_with(router, member->neighbor))
			return false;
	}
	return true;
}

/* Links are matched by neighbour alone, since the interfaces may have been renumbered. */
static bool has_old_neighbors(const struct router *router)
{
	const struct record *old = database_record(router->database, router->id, RECORD_LINKS);

	for (size_t i = 0; old && i < old->link_count; i++) {
		uint32_t id = old->links[i].neighbor;

		if (count_sessions_with(router, id) < record_count_links_to(old, id) ||
		    !has_segment_members(router, &old->links[i]))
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
