#include "controlplane/daemon/reload/routes_copy.h"

#define SLICE_SLOTS 16384

static uint32_t add_way(struct routes_file *file, const struct rib_route *route)
{
	struct file_way *way = vec_add(&file->ways);

	way->first_gateway = file->gateways.count;
	way->gateway_count = route->group->gateways.count;
	way->metric = route->metric;
	way->discard = route->group->discard;
	vec_foreach(gateway, &route->group->gateways)
		vec_push(&file->gateways, *gateway);
	return file->ways.count - 1;
}

/* `latest` gives each group's last way. A group may go between slices, so it lasts for one. */
static void add_route(struct routes_file *file, const struct ip_prefix *prefix,
                      const struct rib_route *route, GHashTable *latest)
{
	void *known;
	uint32_t way;

	if (g_hash_table_lookup_extended(latest, route->group, NULL, &known) &&
	    file->ways.items[GPOINTER_TO_UINT(known)].metric == route->metric) {
		way = GPOINTER_TO_UINT(known);
	} else {
		way = add_way(file, route);
		g_hash_table_insert(latest, route->group, GUINT_TO_POINTER(way));
	}
	vec_push(&file->routes, (struct file_route){*prefix, way});
}

bool routes_copy_run(struct routes_copy *copy, const struct rib *rib)
{
	size_t end = MIN(copy->slot + SLICE_SLOTS, rib->table.slots.count);
	g_autoptr(GHashTable) latest = g_hash_table_new(NULL, NULL);

	for (; copy->slot < end; copy->slot++) {
		const struct rib_entry *entry = &rib->table.slots.items[copy->slot];

		for (const struct rib_route *route = entry->routes; route; route = route->next)
			if (route->source == RIB_FILE &&
			    route->generation == rib->generations[RIB_FILE])
				add_route(&copy->file, &entry->prefix, route, latest);
	}
	return end == rib->table.slots.count;
}
