#include "controlplane/core/routing/table.h"

struct table_entry {
	uint64_t destination; /* first, as the key */
	uint32_t hop_count;
	uint32_t alternate_count;
	uint32_t own_weight;
	bool ends_hold;
	struct router_hop hops[]; /* and then the alternates */
};

GHashTable *table_new(void)
{
	return g_hash_table_new_full(g_int64_hash, g_int64_equal, free, NULL);
}

struct router_route router_route(const struct router *router, uint64_t destination)
{
	const struct table_entry *entry = g_hash_table_lookup(router->routes, &destination);

	if (!entry)
		return (struct router_route){.destination = destination};
	return (struct router_route){destination,
	                             entry->hop_count,
	                             entry->alternate_count,
	                             entry->hops,
	                             entry->hops + entry->hop_count,
	                             entry->own_weight,
	                             entry->ends_hold};
}

static bool is_installed(const struct router_route *route, const struct route_draft *draft)
{
	size_t size = sizeof(struct router_hop);

	return route->hops && route->hop_count == draft->hop_count &&
	       route->alternate_count == draft->alternate_count &&
	       route->own_weight == draft->own_weight && route->ends_hold == draft->ends_hold &&
	       memcmp(route->hops, draft->hops, draft->hop_count * size) == 0 &&
	       memcmp(route->alternates, draft->alternates, draft->alternate_count * size) == 0;
}

static void report(struct router *router, uint64_t destination)
{
	struct router_route route = router_route(router, destination);

	if (router->callbacks.route)
		router->callbacks.route(router->context, &route);
}

void table_withdraw(struct router *router, uint64_t destination)
{
	if (g_hash_table_remove(router->routes, &destination))
		report(router, destination);
}

void table_install(struct router *router, uint64_t destination, const struct route_draft *draft)
{
	struct router_route installed = router_route(router, destination);
	size_t size = sizeof(struct router_hop);

	if (!draft->hop_count) {
		table_withdraw(router, destination);
		return;
	}
	if (is_installed(&installed, draft))
		return;

	struct table_entry *entry =
		xcalloc(1, sizeof(*entry) + (draft->hop_count + draft->alternate_count) * size);

	*entry = (struct table_entry){destination, draft->hop_count, draft->alternate_count,
	                              draft->own_weight, draft->ends_hold};
	memcpy(entry->hops, draft->hops, draft->hop_count * size);
	memcpy(entry->hops + entry->hop_count, draft->alternates, draft->alternate_count * size);
	g_hash_table_add(router->routes, entry);
	report(router, destination);
}

bool route_leads_to(const struct router_route *route, uint32_t neighbor)
{
	for (uint32_t i = 0; i < route->hop_count; i++)
		if (route->hops[i].neighbor == neighbor)
			return true;
	return false;
}

bool table_resolve(const struct router *router, struct router_hop *hop)
{
	const struct neighbor *neighbor = neighbor_find(router, hop->neighbor, hop->interface);

	if (!neighbor || !neighbor_forwards(neighbor) ||
	    !(link_use(router, neighbor) & LINK_USE_DATA))
		return false;
	hop->mac = neighbor->peer.mac;
	return true;
}

static uint32_t copy_living(const struct router *router, const struct router_hop *hops,
                            uint32_t count, struct router_hop *living)
{
	uint32_t kept = 0;

	for (uint32_t i = 0; i < count; i++) {
		living[kept] = hops[i];
		kept += table_resolve(router, &living[kept]);
	}
	return kept;
}

void table_prune(struct router *router)
{
	size_t count;
	AUTO_FREE uint64_t *destinations = table_destinations(router, &count);
	struct route_draft draft;

	for (size_t i = 0; i < count; i++) {
		struct router_route route = router_route(router, destinations[i]);

		draft.own_weight = route.own_weight;
		draft.ends_hold = route.ends_hold;
		draft.hop_count = copy_living(router, route.hops, route.hop_count, draft.hops);
		draft.alternate_count =
			copy_living(router, route.alternates, route.alternate_count,
		                    draft.hop_count ? draft.alternates : draft.hops);
		if (!draft.hop_count) {
			draft.hop_count = draft.alternate_count;
			draft.alternate_count = 0;
		}
		table_install(router, destinations[i], &draft);
	}
}

uint64_t *table_destinations(const struct router *router, size_t *count)
{
	uint64_t *destinations = xcalloc(g_hash_table_size(router->routes) + 1, sizeof(uint64_t));
	GHashTableIter iterator;
	void *key;

	*count = 0;
	g_hash_table_iter_init(&iterator, router->routes);
	while (g_hash_table_iter_next(&iterator, &key, NULL))
		destinations[(*count)++] = *(const uint64_t *)key;
	return destinations;
}
