/*
 * Which prefixes the router announces into the Braid network. A route need not be the winner to be
 * announced, or the second of two border routers would never offer its own way out.
 */
#include "common/hash.h"
#include "controlplane/daemon/rib/entry.h"
#include "controlplane/daemon/rib/exit.h"

bool rib_is_chosen(const struct rib *rib, const struct ip_prefix *prefix,
                   const struct rib_route *route)
{
	if (route->source == RIB_FILE)
		return pattern_list_matches(&rib->patterns->statics, prefix);
	/* It could only draw traffic from a shorter prefix that another router delivers. */
	if (route->source == RIB_IMPORTED && route->metric == METRIC_LAST_RESORT)
		return false;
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
	const struct rib_route *best = NULL;

	if (ip_addr_is_link_local(&entry->prefix.addr))
		return NULL;
	for (const struct rib_route *route = entry->routes; route; route = route->next)
		if (is_proven(entry, route) && rib_outranks(route, best) &&
		    rib_is_chosen(rib, &entry->prefix, route))
			best = route;
	return best;
}

static void mark_exit(struct rib *rib, struct rib_entry *entry, const struct rib_route *exit)
{
	for (struct rib_route *route = entry->routes; route; route = route->next) {
		rib->announced_changed |= route->announced != (route == exit);
		route->announced = route == exit;
	}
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
	mark_exit(rib, entry, announce ? route : NULL);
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

/* What an exit follows from; many prefixes share one. */
struct way_key {
	const struct group *group;
	uint32_t interface;
	uint32_t metric;
	uint32_t drained;
	uint32_t scope;
};

struct shared_way {
	struct way_key key; /* first */
	struct way_out way;
};

static guint hash_key(const void *key)
{
	return (guint)hash_bytes(key, sizeof(struct way_key), 0);
}

static gboolean same_key(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct way_key)) == 0;
}

/* A single address is a service, whose sessions must stay with their server. */
static enum exit_scope scope_of(const struct rib *rib, const struct ip_prefix *prefix)
{
	if (pattern_list_matches(&rib->patterns->all_exits, prefix))
		return SCOPE_ALL;
	if (pattern_list_matches(&rib->patterns->nearest_exits, prefix) ||
	    prefix->length == 8 * ip_family_size(prefix->addr.family))
		return SCOPE_NEAREST;
	return SCOPE_AUTO;
}

static const struct way_out *way_of(const struct rib *rib, GHashTable *ways,
                                    const struct rib_entry *entry, const struct rib_route *route)
{
	struct way_key key = {route->group, route->group ? 0 : route->rank, route->metric,
	                      route->drained, scope_of(rib, &entry->prefix)};
	struct shared_way *shared = g_hash_table_lookup(ways, &key);

	if (!shared) {
		shared = xmemdup(&(struct shared_way){key, exit_of_route(rib, route)},
		                 sizeof(*shared));
		shared->way.scope = key.scope;
		g_hash_table_add(ways, shared);
	}
	return &shared->way;
}

struct rib_offers rib_announced(const struct rib *rib)
{
	struct rib_offers offers = {
		.items = xcalloc(g_hash_table_size(rib->announced), sizeof(*offers.items)),
		.ways = g_hash_table_new_full(hash_key, same_key, free, NULL),
	};
	GHashTableIter iterator;
	void *slot;

	g_hash_table_iter_init(&iterator, rib->announced);
	while (g_hash_table_iter_next(&iterator, &slot, NULL)) {
		const struct rib_entry *entry = &rib->table.slots.items[GPOINTER_TO_UINT(slot)];
		/* Chosen afresh, since the scan may have yet to hear of a gateway that has failed.
		 */
		const struct rib_route *route = route_to_announce(rib, entry);

		if (route)
			offers.items[offers.count++] = (struct router_offer){
				entry->prefix, way_of(rib, offers.ways, entry, route)};
	}
	return offers;
}

void rib_offers_free(struct rib_offers *offers)
{
	free(offers->items);
	g_hash_table_destroy(offers->ways);
}
