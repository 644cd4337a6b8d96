#include "controlplane/daemon/rib/entry.h"

#define SCAN_SLICE 8192
#define FULL "the routing table is full at %d prefixes"

const char *rib_source_name(enum rib_source source)
{
	static const char *const names[] = {"connected", "static", "static", "braid", "imported"};

	return names[source];
}

void rib_init(struct rib *rib, const struct interfaces *interfaces,
              const struct announce_config *patterns, uint64_t seed)
{
	*rib = (struct rib){.patterns = patterns, .announced = g_hash_table_new(NULL, NULL)};
	rib->table.seed = seed;
	groups_init(&rib->groups, interfaces);
}

static void unlink_route(struct rib *rib, struct rib_route **link)
{
	struct rib_route *route = *link;

	*link = route->next;
	rib->route_counts[route->source]--;
	group_release(&rib->groups, route->group);
	free(route);
}

void rib_free(struct rib *rib)
{
	vec_foreach(entry, &rib->table.slots)
		while (entry->routes)
			unlink_route(rib, &entry->routes);
	rib_table_free(&rib->table);
	groups_free(&rib->groups);
	g_hash_table_destroy(rib->announced);
	vec_free(&rib->partings);
	vec_free(&rib->queue);
	vec_free(&rib->retries);
}

static void update(struct rib *rib, struct rib_entry *entry)
{
	bool was_announced = entry->announced;

	rib_update_drains(rib, entry);
	rib_update_announcement(rib, entry);
	rib_update_blend(rib, entry);
	rib_update_covers(rib, entry);
	rib_update_parting(rib, entry, was_announced);
	rib_update_queue(rib, entry);
}

static int compare_rank(const struct rib_route *route, enum rib_source source, uint32_t rank)
{
	return route->source != source ? COMPARE(route->source, source)
	                               : COMPARE(route->rank, rank);
}

/* Finds where a route of this rank belongs in the entry's list, and whether one is there. */
static bool locate(struct rib_entry *entry, enum rib_source source, uint32_t rank,
                   struct rib_route ***link)
{
	*link = &entry->routes;
	while (**link && compare_rank(**link, source, rank) < 0)
		*link = &(**link)->next;
	return **link && compare_rank(**link, source, rank) == 0;
}

int rib_set(struct rib *rib, const struct ip_prefix *prefix, const struct rib_route *route,
            struct error *err)
{
	struct rib_entry *entry = rib_table_find(&rib->table, prefix);
	struct rib_route **link, *added;
	bool replaced = false;

	if (!entry && rib->table.count >= RIB_PREFIXES_MAX) {
		if (rib->refused++ == 0)
			log_error(FULL "; further prefixes are refused", RIB_PREFIXES_MAX);
		return error_set(err, ENOSPC, FULL, RIB_PREFIXES_MAX);
	}
	if (!entry)
		entry = rib_table_add(&rib->table, prefix);

	group_hold(route->group);
	if (locate(entry, route->source, route->rank, &link)) {
		replaced = (*link)->generation == rib->generations[route->source];
		unlink_route(rib, link);
	}
	added = xmemdup(route, sizeof(*route));
	added->generation = rib->generations[route->source];
	added->next = *link;
	*link = added;
	rib->route_counts[route->source]++;
	update(rib, entry);
	return replaced;
}

bool rib_del(struct rib *rib, const struct ip_prefix *prefix, enum rib_source source, uint32_t rank)
{
	struct rib_entry *entry = rib_table_find(&rib->table, prefix);
	struct rib_route **link;

	if (!entry || !locate(entry, source, rank, &link))
		return false;
	unlink_route(rib, link);
	update(rib, entry);
	return true;
}

const struct rib_route *rib_get(const struct rib *rib, const struct ip_prefix *prefix,
                                enum rib_source source, uint32_t rank)
{
	struct rib_entry *entry = rib_table_find(&rib->table, prefix);
	struct rib_route **link;

	return entry && locate(entry, source, rank, &link) ? *link : NULL;
}

struct group *rib_wanted(const struct rib_entry *entry)
{
	const struct rib_route *best = rib_best(entry);

	if (entry->parting)
		return entry->installed;
	return best ? best->group : NULL;
}

const struct rib_entry *rib_lookup(const struct rib *rib, const struct ip_addr *address)
{
	struct ip_prefix host = ip_prefix_of_host(address);

	for (int length = host.length; length >= 0; length--) {
		struct ip_prefix prefix = ip_prefix_network(&(struct ip_prefix){*address, length});
		const struct rib_entry *entry = rib_table_find(&rib->table, &prefix);

		if (entry && rib_best(entry))
			return entry;
	}
	return NULL;
}

void rib_mark(struct rib *rib, enum rib_source source)
{
	rib->generations[source]++;
	rib->sweeping[source] = false;
}

void rib_sweep(struct rib *rib, enum rib_source source)
{
	rib->sweeping[source] = true;
	rib_rescan(rib);
}

void rib_set_drained(struct rib *rib, bool drained)
{
	rib->drained = drained;
	rib_rescan(rib);
}

/* A pass under way goes on, so that no stream of requests can starve the end of the table. */
void rib_rescan(struct rib *rib)
{
	rib->next_pass = MAX(rib->next_pass, RIB_PASS_REVIEW);
}

bool rib_is_scanning(const struct rib *rib)
{
	return rib->pass || rib->next_pass || rib->groups.unresolved ||
	       rib->groups.usability_changed;
}

static void drop_stale_routes(struct rib *rib, struct rib_entry *entry)
{
	for (struct rib_route **link = &entry->routes; *link;) {
		enum rib_source source = (*link)->source;

		if (rib->sweeping[source] && (*link)->generation != rib->generations[source])
			unlink_route(rib, link);
		else
			link = &(*link)->next;
	}
}

static void start_pass(struct rib *rib)
{
	if (rib->groups.usability_changed)
		rib_rescan(rib);
	rib->groups.usability_changed = false;
	rib->pass = rib->next_pass;
	rib->next_pass = RIB_PASS_NONE;
	rib->pass_slot = 0;
	rib->pass_end = rib->pass ? rib->table.slots.count : 0;
}

void rib_scan(struct rib *rib)
{
	rib->announced_changed |= rib->groups.unresolved; /* exits may have new bandwidths */
	groups_resolve(&rib->groups);
	if (!rib->pass)
		start_pass(rib);
	for (int i = 0; i < SCAN_SLICE && rib->pass_slot < rib->pass_end; i++) {
		struct rib_entry *entry = &rib->table.slots.items[rib->pass_slot++];

		if (entry->prefix.addr.family == IP_NONE)
			continue;
		entry->resend |= rib->pass == RIB_PASS_RESEND;
		drop_stale_routes(rib, entry);
		update(rib, entry);
	}
	if (rib->pass_slot == rib->pass_end)
		rib->pass = RIB_PASS_NONE;
}
