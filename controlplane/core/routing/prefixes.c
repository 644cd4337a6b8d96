#include "common/hash.h"
#include "controlplane/core/state.h"

struct prefix_entry {
	struct ip_prefix prefix; /* first, as the key */
	bool listed;             /* in `unreported` */
	bool own;
	uint64_t destination; /* 0 once nobody announces it */
	uint64_t reported;
};

static guint hash_prefix(const void *prefix)
{
	return (guint)hash_bytes(prefix, sizeof(struct ip_prefix), 0);
}

static gboolean same_prefix(const void *a, const void *b)
{
	return ip_prefix_equal(a, b);
}

static void anycast_free(void *anycast)
{
	vec_free(&((struct anycast *)anycast)->routers);
	free(anycast);
}

void prefixes_init(struct prefixes *prefixes)
{
	prefixes->entries = g_hash_table_new_full(hash_prefix, same_prefix, free, NULL);
	prefixes->anycasts = g_hash_table_new_full(g_int64_hash, g_int64_equal, anycast_free, NULL);
}

void prefixes_free(struct prefixes *prefixes)
{
	g_hash_table_destroy(prefixes->entries);
	g_hash_table_destroy(prefixes->anycasts);
	vec_free(&prefixes->unreported);
}

const struct anycast *prefixes_find_anycast(const struct prefixes *prefixes, uint64_t destination)
{
	return g_hash_table_lookup(prefixes->anycasts, &destination);
}

/* Takes a prefix away from its destination, and gives the routers of that. */
static struct id_set leave(struct prefixes *prefixes, uint64_t destination)
{
	struct anycast *anycast = g_hash_table_lookup(prefixes->anycasts, &destination);
	struct id_set routers = {0};

	if (!anycast) {
		if (destination)
			vec_push(&routers, (uint32_t)destination);
		return routers;
	}
	vec_foreach(id, &anycast->routers)
		vec_push(&routers, *id);
	if (!--anycast->prefix_count)
		g_hash_table_remove(prefixes->anycasts, &destination);
	return routers;
}

/* Adds a prefix to the destination that these routers make up, and names that. */
static uint64_t join(struct prefixes *prefixes, const struct id_set *routers)
{
	uint64_t destination = 0;

	if (routers->count < 2)
		return routers->count ? routers->items[0] : 0;
	vec_foreach(id, routers)
		destination = mix64(destination + *id) | DESTINATION_ANYCAST;

	struct anycast *anycast = g_hash_table_lookup(prefixes->anycasts, &destination);

	if (!anycast) {
		anycast = xcalloc(1, sizeof(*anycast));
		anycast->destination = destination;
		vec_foreach(id, routers)
			vec_push(&anycast->routers, *id);
		g_hash_table_add(prefixes->anycasts, anycast);
	}
	anycast->prefix_count++;
	return destination;
}

/* Adds the origin to those of the prefix, or takes it away if it is among them. */
static void toggle(struct router *router, const struct ip_prefix *prefix, uint32_t origin)
{
	struct prefixes *prefixes = &router->prefixes;
	struct prefix_entry *entry = g_hash_table_lookup(prefixes->entries, prefix);
	size_t at = 0;

	if (!entry) {
		entry = xcalloc(1, sizeof(*entry));
		entry->prefix = *prefix;
		g_hash_table_add(prefixes->entries, entry);
	}

	struct id_set routers = leave(prefixes, entry->destination);

	while (at < routers.count && routers.items[at] < origin)
		at++;
	if (at < routers.count && routers.items[at] == origin)
		vec_remove(&routers, at);
	else
		vec_insert(&routers, at, origin);
	entry->destination = join(prefixes, &routers);
	entry->own ^= origin == router->id;
	vec_free(&routers);
	if (!entry->listed)
		vec_push(&prefixes->unreported, entry);
	entry->listed = true;
}

void prefixes_reindex(struct router *router, struct origin *origin, struct record *record)
{
	struct record *old = origin->indexed;
	size_t old_count = old ? old->prefix_count : 0,
	       new_count = record ? record->prefix_count : 0;

	if (old == record)
		return;
	for (size_t i = 0, j = 0; i < old_count || j < new_count;) {
		int order = i == old_count ? 1
		            : j == new_count
		                    ? -1
		                    : ip_prefix_compare(&old->prefixes[i], &record->prefixes[j]);

		if (order)
			toggle(router, order < 0 ? &old->prefixes[i] : &record->prefixes[j],
			       origin->id);
		i += order <= 0;
		j += order >= 0;
	}
	origin->indexed = record_hold(record);
	record_release(old);
}

void prefixes_refresh(struct router *router)
{
	reach_update(router);
	origin_foreach(origin, &router->database) {
		bool counts = origin->reachable && origin->records[RECORD_LINKS];

		prefixes_reindex(router, origin, counts ? origin->records[RECORD_PREFIXES] : NULL);
	}
}

/* Returns whether the driver now knows all there is to know of the prefix. */
static bool report(struct router *router, struct prefix_entry *entry, bool final)
{
	uint64_t wanted = entry->own ? 0 : entry->destination;
	uint64_t usable = wanted && router_route(router, wanted).hop_count ? wanted : 0;

	if (entry->reported != usable && entry->reported != wanted &&
	    (usable || entry->own || final)) {
		entry->reported = usable;
		if (router->callbacks.prefix)
			router->callbacks.prefix(router->context, &entry->prefix, usable);
	}
	return entry->reported == wanted;
}

void prefixes_report(struct router *router, bool final)
{
	struct prefixes *prefixes = &router->prefixes;
	size_t kept = 0;

	for (size_t i = 0; i < prefixes->unreported.count; i++) {
		struct prefix_entry *entry = prefixes->unreported.items[i];

		entry->listed = !report(router, entry, final);
		if (entry->listed)
			prefixes->unreported.items[kept++] = entry;
		else if (!entry->destination)
			g_hash_table_remove(prefixes->entries, entry);
	}
	prefixes->unreported.count = kept;
}

static int compare_anycasts(const void *a, const void *b)
{
	return COMPARE((*(struct anycast *const *)a)->destination,
	               (*(struct anycast *const *)b)->destination);
}

const struct anycast **prefixes_anycasts(const struct prefixes *prefixes, size_t *count)
{
	const struct anycast **sorted =
		xcalloc(g_hash_table_size(prefixes->anycasts) + 1, sizeof(*sorted));
	GHashTableIter iterator;
	void *anycast;

	*count = 0;
	g_hash_table_iter_init(&iterator, prefixes->anycasts);
	while (g_hash_table_iter_next(&iterator, &anycast, NULL))
		sorted[(*count)++] = anycast;
	qsort(sorted, *count, sizeof(*sorted), compare_anycasts);
	return sorted;
}
