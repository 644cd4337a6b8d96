/*
 * Which prefixes the router announces into the Braid network. A route need not be the winner to be
 * announced, or the second of two border routers would never offer its own way out.
 */
#include "controlplane/daemon/rib/entry.h"

static bool is_chosen(const struct rib *rib, const struct ip_prefix *prefix,
                      const struct rib_route *route)
{
	if (route->source == RIB_FILE)
		return pattern_list_matches(&rib->patterns->statics, prefix);
	if (route->source == RIB_IMPORTED)
		return pattern_list_matches(&rib->patterns->imported, prefix);
	return route->announce;
}

/* A gateway draws traffic only once it has answered; but a change of gateway withdraws nothing. */
static bool is_proven(const struct rib_entry *entry, const struct rib_route *route)
{
	return !route->group ||
	       (route->group->usable && (!route->group->tentative || entry->announced));
}

static const struct rib_route *route_to_announce(const struct rib *rib,
                                                 const struct rib_entry *entry)
{
	if (ip_addr_is_link_local(&entry->prefix.addr))
		return NULL;
	for (const struct rib_route *route = entry->routes; route; route = route->next)
		if (is_proven(entry, route) && is_chosen(rib, &entry->prefix, route))
			return route;
	return NULL;
}

void rib_update_announcement(struct rib *rib, struct rib_entry *entry)
{
	const struct rib_route *route = route_to_announce(rib, entry);
	void *slot = GUINT_TO_POINTER(rib_table_slot(&rib->table, entry));
	bool announce = route && (entry->announced || route->source == RIB_CONNECTED ||
	                          g_hash_table_size(rib->announced) < RIB_ANNOUNCED_MAX);

	if (route && !announce && rib->over_limit == 0)
		log_warning("%s is not announced: a router announces at most %d prefixes",
		            ip_prefix_text(&entry->prefix).text, RIB_ANNOUNCED_MAX);
	rib->over_limit -= entry->over_limit;
	entry->over_limit = route && !announce;
	rib->over_limit += entry->over_limit;
	if (announce == entry->announced)
		return;

	entry->announced = announce;
	rib->announced_changed = true;
	if (announce)
		g_hash_table_add(rib->announced, slot);
	else
		g_hash_table_remove(rib->announced, slot);
	if (!announce && rib->over_limit > 0)
		rib_rescan(rib);
}

struct ip_prefix *rib_announced(const struct rib *rib, size_t *count)
{
	struct ip_prefix *prefixes = xcalloc(g_hash_table_size(rib->announced), sizeof(*prefixes));
	GHashTableIter iterator;
	void *slot;

	*count = 0;
	g_hash_table_iter_init(&iterator, rib->announced);
	while (g_hash_table_iter_next(&iterator, &slot, NULL))
		prefixes[(*count)++] = rib->table.slots.items[GPOINTER_TO_UINT(slot)].prefix;
	return prefixes;
}
