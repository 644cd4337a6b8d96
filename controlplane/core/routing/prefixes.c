#include "controlplane/core/routing/prefixes.h"
#include "common/hash.h"
#include "controlplane/algorithms/algorithm.h"
#include "controlplane/core/database/announce.h"
#include "controlplane/core/routing/routing.h"

struct prefix_entry {
	struct ip_prefix prefix; /* first, as the key */
	bool listed;             /* in `unreported` */
	bool placed;             /* its traffic has had a way from here, so it must move in order */
	bool by_reach;           /* it last changed because an announcer was lost or found */
	bool crowded; /* this router announces it, and has had a crowd of equals since it began to
	               */
	struct exit_set *set; /* NULL once nobody announces it */
	struct router_lead reported;
};

static void set_free(void *pointer)
{
	struct exit_set *set = pointer;

	vec_free(&set->exits);
	vec_free(&set->preferred);
	free(set);
}

struct prefixes *prefixes_new(void)
{
	struct prefixes *prefixes = xcalloc(1, sizeof(*prefixes));

	prefixes->entries = prefix_table_new();
	prefixes->sets = g_hash_table_new_full(g_int64_hash, g_int64_equal, set_free, NULL);
	return prefixes;
}

void prefixes_free(struct prefixes *prefixes)
{
	g_hash_table_destroy(prefixes->entries);
	g_hash_table_destroy(prefixes->sets);
	vec_free(&prefixes->unreported);
	free(prefixes);
}

const struct exit_set *prefixes_find_anycast(const struct prefixes *prefixes, uint64_t destination)
{
	return g_hash_table_lookup(prefixes->sets, &destination);
}

/* Plain exits add nothing, so routers without FEATURE_EXITS arrive at the same. */
static uint64_t key_of(const struct exit_set *set)
{
	uint64_t key = 0;

	vec_foreach(exit, &set->exits)
		key = mix64(key + exit->router + way_out_hash(&exit->way)) | DESTINATION_ANYCAST;
	return key;
}

static void describe_set(struct exit_set *set, uint32_t self)
{
	const struct way_out *best = &set->exits.items[0].way;

	vec_foreach(exit, &set->exits)
		if (way_out_rank(&exit->way) < way_out_rank(best))
			best = &exit->way;
	set->lead =
		(struct router_lead){set->exits.count > 1 ? set->key : set->exits.items[0].router,
	                             best->metric, best->drained};
	vec_foreach(exit, &set->exits) {
		set->own |= exit->router == self;
		if (way_out_rank(&exit->way) != way_out_rank(best))
			continue;
		vec_push(&set->preferred, exit->router);
		set->lead.weighs_own_exit |= exit->router == self;
	}
}

/* The set that `old` becomes if this is a router's exit, or with NULL if it has none. */
static struct exit_set *changed_set(struct router *router, const struct exit_set *old,
                                    uint32_t origin, const struct way_out *way)
{
	struct exit_set draft = {0}, *set;
	size_t at = 0;

	for (size_t i = 0; old && i < old->exits.count; i++) {
		if (old->exits.items[i].router != origin)
			vec_push(&draft.exits, old->exits.items[i]);
		at += old->exits.items[i].router < origin;
	}
	if (way)
		vec_insert(&draft.exits, at, (struct offered_exit){origin, *way});
	draft.key = key_of(&draft);
	set = g_hash_table_lookup(router->prefixes->sets, &draft.key);
	if (set || !draft.exits.count) {
		vec_free(&draft.exits);
		return set;
	}
	set = xmemdup(&draft, sizeof(draft));
	describe_set(set, router->id);
	g_hash_table_add(router->prefixes->sets, set);
	return set;
}

static uint64_t entry_digest(const struct prefixes *prefixes, const struct prefix_entry *entry)
{
	if (!entry->set || !prefixes->has_exits)
		return 0;
	return hash_bytes(&entry->prefix, sizeof(entry->prefix), entry->set->key);
}

static void list(struct prefixes *prefixes, struct prefix_entry *entry)
{
	if (!entry->listed)
		vec_push(&prefixes->unreported, entry);
	entry->listed = true;
}

/* A crowd matters only to a multipath algorithm. */
static bool has_own_crowd(const struct router *router, const struct exit_set *set)
{
	const struct way_out *own = NULL;
	unsigned count = 0;

	vec_foreach(exit, &set->exits)
		if (exit->router == router->id)
			own = &exit->way;
	vec_foreach(exit, &set->exits)
		count += own && own->bandwidth && exit->way.metric == own->metric;
	return count >= EXIT_CROWD && router->link_state && router->in_force.algorithm->multipath;
}

static void note_crowd(struct router *router, struct prefix_entry *entry)
{
	bool crowded = entry->set && entry->set->own &&
	               (entry->crowded || has_own_crowd(router, entry->set));

	if (crowded != entry->crowded)
		announce_crowd(router, &entry->prefix, crowded);
	entry->crowded = crowded;
}

void prefixes_review_crowds(struct router *router)
{
	GHashTableIter iterator;
	void *entry;

	g_hash_table_iter_init(&iterator, router->prefixes->entries);
	while (g_hash_table_iter_next(&iterator, &entry, NULL))
		note_crowd(router, entry);
}

bool router_hears_of_prefix(const struct router *router, const struct ip_prefix *prefix)
{
	const struct prefix_entry *entry = g_hash_table_lookup(router->prefixes->entries, prefix);

	return entry && entry->set && (entry->set->exits.count > 1 || !entry->set->own);
}

static void set_exit(struct router *router, const struct ip_prefix *prefix,
                     const struct origin *origin, const struct way_out *way)
{
	struct prefixes *prefixes = router->prefixes;
	struct prefix_entry *entry = g_hash_table_lookup(prefixes->entries, prefix);

	if (!entry) {
		entry = xcalloc(1, sizeof(*entry));
		entry->prefix = *prefix;
		g_hash_table_add(prefixes->entries, entry);
	}

	struct exit_set *old = entry->set;

	prefixes->digest -= entry_digest(prefixes, entry);
	entry->set = changed_set(router, old, origin->id, way);
	prefixes->digest += entry_digest(prefixes, entry);
	prefixes->changes += prefixes->has_exits;
	entry->placed |= origin->id == router->id;
	entry->by_reach = origin->reachable != origin->indexed_reachable;
	if (entry->set)
		entry->set->prefix_count++;
	if (old && !--old->prefix_count)
		g_hash_table_remove(prefixes->sets, old);
	note_crowd(router, entry);
	list(prefixes, entry);
}

static const struct way_out *way_in_force(const struct prefixes *prefixes,
                                          const struct record *record, size_t index)
{
	static const struct way_out plain;

	return prefixes->has_exits && record->way_count ? &record->ways[record->way_of[index]]
	                                                : &plain;
}

void prefixes_reindex(struct router *router, struct origin *origin, struct record *record)
{
	const struct prefixes *prefixes = router->prefixes;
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

		if (order < 0)
			set_exit(router, &old->prefixes[i], origin, NULL);
		else if (order > 0 || way_out_hash(way_in_force(prefixes, old, i)) !=
		                              way_out_hash(way_in_force(prefixes, record, j)))
			set_exit(router, &record->prefixes[j], origin,
			         way_in_force(prefixes, record, j));
		i += order <= 0;
		j += order >= 0;
	}
	origin->indexed = record_hold(record);
	record_release(old);
}

void prefixes_refresh(struct router *router)
{
	bool has_exits = reach_features(router) & FEATURE_EXITS;

	origin_foreach(origin, router->database)
		if (has_exits != router->prefixes->has_exits)
			prefixes_reindex(router, origin, NULL);
	router->prefixes->has_exits = has_exits;
	origin_foreach(origin, router->database) {
		bool counts = origin->reachable && origin->records[RECORD_LINKS];

		prefixes_reindex(router, origin, counts ? origin->records[RECORD_PREFIXES] : NULL);
		origin->indexed_reachable = origin->reachable;
	}
}

static bool is_routed(const struct router *router, uint64_t destination)
{
	return destination && router_route(router, destination).hop_count;
}

static bool may_move(const struct router *router, const struct prefix_entry *entry, bool routed)
{
	const struct exit_set *set = entry->set;

	/* Distance vectors lose and find routers in a loop-free order of their own. */
	if (entry->by_reach && !router->link_state)
		return true;
	if (!set || !(routed || set->own))
		return false;
	return !entry->placed || set->lead.destination == router->id ||
	       router->routing->is_settled(router, set->lead.destination);
}

static void tell(struct router *router, struct prefix_entry *entry, struct router_lead lead)
{
	const struct router_lead *old = &entry->reported;

	if (lead.destination == old->destination && lead.metric == old->metric &&
	    lead.drained == old->drained && lead.weighs_own_exit == old->weighs_own_exit)
		return;
	entry->reported = lead;
	entry->placed = true;
	if (router->callbacks.prefix)
		router->callbacks.prefix(router->context, &entry->prefix, &lead);
}

/* Returns whether the driver now knows all there is to know of the prefix. */
static bool report(struct router *router, struct prefix_entry *entry, bool final)
{
	static const struct router_lead nowhere;
	const struct exit_set *set = entry->set;
	bool own = set && set->own, routed = set && is_routed(router, set->lead.destination);

	if (set && !own && set->lead.destination == entry->reported.destination) {
		tell(router, entry, set->lead);
		return true;
	}
	if (!final && !may_move(router, entry, routed)) {
		router->prefixes->stranded |=
			!own && !is_routed(router, entry->reported.destination);
		return false;
	}
	tell(router, entry, routed ? set->lead : nowhere);
	return routed || own || !set;
}

/* Whether a router passes on the traffic of a prefix of its own can change with any link. */
static void list_own_rerouted(struct router *router)
{
	struct prefixes *prefixes = router->prefixes;
	GHashTableIter iterator;
	bool any = false;
	void *item;

	g_hash_table_iter_init(&iterator, prefixes->sets);
	while (g_hash_table_iter_next(&iterator, &item, NULL)) {
		struct exit_set *set = item;
		bool routed = set->own && is_routed(router, set->lead.destination);

		any |= routed != set->routed;
		set->routed = routed;
	}
	g_hash_table_iter_init(&iterator, prefixes->entries);
	while (any && g_hash_table_iter_next(&iterator, &item, NULL)) {
		struct prefix_entry *entry = item;

		if (entry->set && entry->set->own &&
		    entry->set->routed == !entry->reported.destination)
			list(prefixes, entry);
	}
}

void prefixes_report(struct router *router, bool final)
{
	struct prefixes *prefixes = router->prefixes;
	size_t kept = 0;

	list_own_rerouted(router);
	prefixes->stranded = false;
	for (size_t i = 0; i < prefixes->unreported.count; i++) {
		struct prefix_entry *entry = prefixes->unreported.items[i];

		entry->listed = !report(router, entry, final);
		if (entry->listed)
			prefixes->unreported.items[kept++] = entry;
		else if (!entry->set)
			g_hash_table_remove(prefixes->entries, entry);
	}
	prefixes->unreported.count = kept;
}

static int compare_sets(const void *a, const void *b)
{
	return COMPARE((*(struct exit_set *const *)a)->lead.destination,
	               (*(struct exit_set *const *)b)->lead.destination);
}

const struct exit_set **prefixes_sets(const struct prefixes *prefixes, size_t least, size_t *count)
{
	const struct exit_set **sorted =
		xcalloc(g_hash_table_size(prefixes->sets) + 1, sizeof(*sorted));
	GHashTableIter iterator;
	void *set;

	*count = 0;
	g_hash_table_iter_init(&iterator, prefixes->sets);
	while (g_hash_table_iter_next(&iterator, &set, NULL))
		if (((struct exit_set *)set)->exits.count >= least)
			sorted[(*count)++] = set;
	qsort(sorted, *count, sizeof(*sorted), compare_sets);
	return sorted;
}
