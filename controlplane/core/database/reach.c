/*
 * The cheapest ways, by broadcast cost, from this router to all others.
 *
 * A link counts as soon as the router at its near end announces it. Waiting for the far end would
 * deadlock `tree`, where the far end's record comes only once a way to it is known. It is safe too:
 * the way to a router depends only on routers that are nearer, so correct knowledge spreads
 * outwards, and stale records behind a failure are never reached.
 */
#include "controlplane/algorithms/heap.h"
#include "controlplane/core/database/database.h"

struct label {
	uint64_t distance; /* 0 while there is no way */
	uint32_t first;    /* the position of the first hop among the neighbours; breaks ties */
	uint32_t hops;
};

struct search {
	struct router *router;
	struct label *labels; /* by the origin's index */
	struct heap heap;
};

static void relax(struct search *search, uint32_t id, struct label label)
{
	struct origin *origin = database_origin(search->router, id);

	if (!origin || origin->reachable)
		return;

	struct label *known = &search->labels[origin->index];

	if (known->distance && (known->distance < label.distance ||
	                        (known->distance == label.distance && known->first <= label.first)))
		return;
	*known = label;
	heap_offer(&search->heap, (struct heap_entry){label.distance, label.first, origin->index});
}

static void visit(struct search *search, struct origin *origin)
{
	struct router *router = search->router;
	struct label label = search->labels[origin->index];
	struct neighbor *first = router->neighbors.items[label.first];
	const struct record *record = origin->records[RECORD_LINKS];

	origin->reachable = true;
	origin->lost_us = TIME_NEVER;
	origin->via = first->conduit ? first : NULL;
	router->database->depth = MAX(router->database->depth, label.hops);
	for (size_t i = 0; record && i < record->link_count; i++) {
		const struct record_link *link = &record->links[i];

		if (link->broadcast_cost)
			relax(search, link->neighbor,
			      (struct label){label.distance + link->broadcast_cost, label.first,
			                     label.hops + 1});
	}
}

/* Our own links are taken as they are now, since our record may lag or be an earlier run's. */
static void relax_own_links(struct search *search)
{
	struct router *router = search->router;

	for (uint32_t i = 0; i < router->neighbors.count; i++) {
		const struct neighbor *neighbor = router->neighbors.items[i];
		uint32_t cost = link_broadcast_cost(router, neighbor);

		if (neighbor->conduit)
			relax(search, neighbor->id, (struct label){cost, i, 1});
		else if (neighbor->announced && neighbor->state == NEIGHBOR_GRACE && cost)
			relax(search, neighbor->id, (struct label){cost + UINT64_C(1), i, 1});
	}
}

static void search_links(struct router *router)
{
	struct database *database = router->database;
	/* Each link may name a router that is new. */
	size_t most = MIN(ROUTER_ORIGINS_MAX, database->origins.count + router->neighbors.count +
	                                              database->bytes / sizeof(struct record_link));
	struct search search = {router, xcalloc(most, sizeof(struct label))};

	heap_init(&search.heap, most);
	relax_own_links(&search);
	while (search.heap.count)
		visit(&search, database->origins.items[heap_pop(&search.heap).node]);
	heap_free(&search.heap);
	free(search.labels);
}

void reach_update(struct router *router)
{
	struct database *database = router->database;
	bool by_links = router->link_state;

	if (!database->reach_is_stale)
		return;
	database->reach_is_stale = false;
	database->reach_updates++;
	database->depth = 0;
	origin_foreach(origin, database) {
		origin->via = NULL;
		origin->reachable =
			origin->id == router->id ||
			(!by_links &&
		         g_hash_table_contains(database->routed, GUINT_TO_POINTER(origin->id)));
		if (origin->reachable)
			origin->lost_us = TIME_NEVER;
	}
	if (by_links)
		search_links(router);
	memset(database->buckets, 0, sizeof(database->buckets));
	origin_foreach(origin, database)
		database->buckets[origin_bucket(origin)] += origin_fingerprint(origin);
}

uint64_t reach_fingerprint(struct router *router)
{
	uint64_t sum = 0;

	reach_update(router);
	for (size_t i = 0; i < DATABASE_BUCKETS; i++)
		sum += router->database->buckets[i];
	return sum;
}

uint32_t reach_features(struct router *router)
{
	uint32_t features = FEATURES_ALL & ~router->settings.no_features;

	reach_update(router);
	origin_foreach(origin, router->database)
		if (origin->reachable && origin->records[RECORD_LINKS])
			features &= origin->records[RECORD_LINKS]->features;
	return features;
}

uint32_t reach_find_cut_off(struct router *router)
{
	reach_update(router);
	origin_foreach(origin, router->database) {
		const struct record *record = origin->records[RECORD_LINKS];

		for (size_t i = 0; origin->reachable && record && i < record->link_count; i++) {
			const struct record_link *link = &record->links[i];

			if (link->broadcast_cost)
				continue;

			const struct origin *end = database_find(router->database, link->neighbor);

			if (!end || !end->reachable)
				return link->neighbor;
		}
	}
	return 0;
}

static size_t count_links_with(const struct router *router, uint32_t id)
{
	size_t count = 0;

	for (size_t i = neighbor_position(router, id, 0);
	     i < router->neighbors.count && router->neighbors.items[i]->id == id; i++)
		count += neighbor_forwards(router->neighbors.items[i]);
	return count;
}

uint32_t reach_find_claimant(struct router *router)
{
	reach_update(router);
	origin_foreach(origin, router->database) {
		const struct record *record = origin->records[RECORD_LINKS];
		size_t claimed =
			origin->reachable && record ? record_count_links_to(record, router->id) : 0;

		if (claimed && claimed > count_links_with(router, origin->id))
			return origin->id;
	}
	return 0;
}
