/* Which of a prefix's routes wins. docs/routes.md gives the rules. */
#include "controlplane/daemon/rib/entry.h"

static bool is_usable(const struct rib_route *route)
{
	return !route->covered && (!route->group || route->group->usable);
}

static uint64_t rank_of(const struct rib_route *route)
{
	return exit_rank(route->metric, route->drained);
}

static bool is_tentative(const struct rib_route *route)
{
	return route->group && route->group->tentative;
}

bool rib_outranks(const struct rib_route *route, const struct rib_route *earlier)
{
	if (!earlier || earlier->source == RIB_CONNECTED)
		return !earlier;
	if (is_tentative(route) != is_tentative(earlier))
		return is_tentative(earlier);
	return rank_of(route) < rank_of(earlier);
}

static bool braid_wins(const struct rib_route *braid, const struct rib_route *own)
{
	struct router_lead lead = {.metric = braid->metric,
	                           .drained = braid->drained,
	                           .weighs_own_exit = braid->weighs_own_exit};

	if (!own || own->source == RIB_CONNECTED)
		return !own;
	if (is_tentative(own) && !own->announced)
		return true;
	if (!own->announced)
		lead.weighs_own_exit = own->source > RIB_BRAID;
	else if (own->group->gateways.count == 0)
		lead.weighs_own_exit = false;
	return router_lead_beats(&lead, rank_of(own));
}

const struct rib_route *rib_best(const struct rib_entry *entry)
{
	const struct rib_route *own = NULL, *braid = NULL;

	for (const struct rib_route *route = entry->routes; route; route = route->next) {
		if (!is_usable(route))
			continue;
		if (route->source == RIB_BRAID)
			braid = route;
		else if (rib_outranks(route, own))
			own = route;
	}
	return braid && braid_wins(braid, own) ? braid : own;
}

bool rib_is_blended(const struct rib_entry *entry, const struct rib_route *route)
{
	const struct group *wanted = rib_wanted(entry);

	return route->announced && wanted && wanted->own && wanted->own == route->group;
}

void rib_update_drains(struct rib *rib, struct rib_entry *entry)
{
	for (struct rib_route *route = entry->routes; route; route = route->next) {
		bool drained = (route->group && route->group->drained) ||
		               (rib->drained && rib_is_chosen(rib, &entry->prefix, route));

		if (route->source == RIB_BRAID)
			continue;
		rib->announced_changed |= route->announced && route->drained != drained;
		route->drained = drained;
	}
}

void rib_update_blend(struct rib *rib, struct rib_entry *entry)
{
	struct rib_route *braid = NULL;
	struct group *own = NULL, *wanted;

	for (struct rib_route *route = entry->routes; route; route = route->next) {
		if (route->source == RIB_BRAID)
			braid = route;
		else if (route->announced && route->group && route->group->gateways.count)
			own = route->group;
	}
	if (!braid)
		return;
	wanted = braid->group->onward ?: braid->group;
	if (wanted->own_weight && own)
		wanted = groups_for_blend(&rib->groups, wanted, own);
	group_hold(wanted);
	group_release(&rib->groups, braid->group);
	braid->group = wanted;
}

static bool is_covered(const struct rib *rib, const struct ip_prefix *prefix)
{
	for (int length = 0; length < prefix->length; length++) {
		struct ip_prefix wider =
			ip_prefix_network(&(struct ip_prefix){prefix->addr, length});
		const struct rib_entry *entry = rib_table_find(&rib->table, &wider);

		if (entry && entry->onward)
			return true;
	}
	return false;
}

void rib_update_covers(struct rib *rib, struct rib_entry *entry)
{
	uint8_t *longest = &rib->longest_doubtful[entry->prefix.addr.family == IP_V6];
	const struct rib_route *best;
	bool onward;

	for (struct rib_route *route = entry->routes; route; route = route->next) {
		if (!route->doubtful)
			continue;
		route->covered = is_covered(rib, &entry->prefix);
		*longest = MAX(*longest, entry->prefix.length);
	}
	best = rib_best(entry);
	onward = best && best->source == RIB_BRAID && !best->group->own;
	if (onward != entry->onward && entry->prefix.length < *longest)
		rib_rescan(rib);
	entry->onward = onward;
}
