#include "controlplane/core/database/exchange.h"

#define CHECK_DELAY_US SECOND_US /* lets a change finish spreading before it is judged */

struct database *database_new(void)
{
	struct database *database = xcalloc(1, sizeof(*database));

	*database = (struct database){
		.by_id = g_hash_table_new(NULL, NULL),
		.reach_is_stale = true,
		.outvoted_us = TIME_NEVER,
		.check_us = TIME_NEVER,
		.expiry_us = TIME_NEVER,
	};
	return database;
}

static void origin_free(struct database *database, struct origin *origin)
{
	for (int kind = 0; kind < RECORD_KIND_COUNT; kind++) {
		if (origin->records[kind])
			database->bytes -= origin->records[kind]->size;
		record_release(origin->records[kind]);
	}
	record_release(origin->indexed);
	free(origin);
}

void database_free(struct database *database)
{
	origin_foreach(origin, database)
		origin_free(database, origin);
	vec_free(&database->origins);
	g_hash_table_destroy(database->by_id);
	free(database);
}

static void refuse(struct router *router, uint32_t id, unsigned limit, const char *unit)
{
	router->database->may_lack_records = true;
	router->counters.over_limit++;
	output_warning(router, WARNING_LIMIT, "ignoring %s: the database is at its limit of %u %s",
	               router_id_text(id).text, limit, unit);
}

struct origin *database_origin(struct router *router, uint32_t id)
{
	struct database *database = router->database;
	struct origin *origin = database_find(database, id);

	if (origin)
		return origin;
	if (database->origins.count == ROUTER_ORIGINS_MAX) {
		refuse(router, id, ROUTER_ORIGINS_MAX, "routers");
		return NULL;
	}
	origin = xcalloc(1, sizeof(*origin));
	*origin =
		(struct origin){.id = id, .index = database->origins.count, .lost_us = TIME_NEVER};
	vec_push(&database->origins, origin);
	g_hash_table_insert(database->by_id, GUINT_TO_POINTER(id), origin);
	return origin;
}

static void note_change(struct router *router, struct origin *origin, const struct record *old,
                        const struct record *record)
{
	struct database *database = router->database;

	if (record->kind == RECORD_LOAD) {
		origin->load_heard_us = router->now_us;
		database->changed_for_weights = true;
		return;
	}
	if (!old || (record->kind == RECORD_LINKS && !record_same_shape(old, record)))
		database->reach_is_stale = true;
	if (record->kind == RECORD_LINKS)
		origin->lost_link = old && record_loses_way(old, record);
	database->changed_for_routes = database->changed_for_digest = true;
}

struct origin *database_install(struct router *router, struct record *record)
{
	struct database *database = router->database;
	struct origin *origin = database_origin(router, record->origin);
	struct record *old = origin ? origin->records[record->kind] : NULL;
	size_t bytes = database->bytes + record->size - (old ? old->size : 0);

	if (origin && bytes > ROUTER_DATABASE_BYTES_MAX && origin->id != router->id) {
		refuse(router, origin->id, ROUTER_DATABASE_BYTES_MAX >> 20, "MiB");
		origin = NULL;
	}
	if (!origin) {
		record_release(record);
		return NULL;
	}
	note_change(router, origin, old, record);
	database->bytes = bytes;
	database->buckets[origin_bucket(origin)] -= origin_fingerprint(origin);
	origin->records[record->kind] = record;
	database->buckets[origin_bucket(origin)] += origin_fingerprint(origin);
	record_release(old);
	return origin;
}

static int compare_ids(const void *a, const void *b)
{
	return COMPARE((*(struct origin *const *)a)->id, (*(struct origin *const *)b)->id);
}

struct origin **database_sorted(const struct database *database)
{
	struct origin **sorted =
		xmemdup(database->origins.items, database->origins.count * sizeof(*sorted));

	qsort(sorted, database->origins.count, sizeof(*sorted), compare_ids);
	return sorted;
}

unsigned origin_bucket(const struct origin *origin)
{
	return mix64(origin->id) % DATABASE_BUCKETS;
}

uint64_t origin_fingerprint(const struct origin *origin)
{
	uint64_t sum = 0;

	for (int kind = 0; kind < RECORD_LASTING_KINDS; kind++)
		if (origin->reachable && origin->records[kind])
			sum += mix64(
				((uint64_t)origin->id << 32 | origin->records[kind]->version.hash) ^
				mix64(origin->records[kind]->version.sequence));
	return sum;
}

static void remove_origin(struct router *router, struct origin *origin)
{
	struct database *database = router->database;
	struct origin *last = database->origins.items[--database->origins.count];

	/* The next search may now find room for a router that was refused. */
	database->reach_is_stale |= database->origins.count == ROUTER_ORIGINS_MAX - 1;
	last->index = origin->index;
	database->origins.items[last->index] = last;
	for (int kind = 0; kind < RECORD_KIND_COUNT; kind++) {
		router->counters.records_expired += origin->records[kind] != NULL;
		database->may_lack_records |= origin->records[kind] != NULL;
	}
	router->database_events->dropped(router, origin);
	g_hash_table_remove(database->by_id, GUINT_TO_POINTER(origin->id));
	origin_free(database, origin);
}

/* Under distance-vector, nobody can be reached during the wait that follows a start. */
static uint64_t retained_until(const struct router *router, const struct origin *origin)
{
	uint64_t wait_us = router->link_state ? 0 : router_caution_us(&router->settings);

	return MAX(origin->lost_us, router->started_us + wait_us) + router->settings.retain_us;
}

static void drop_departed(struct router *router)
{
	struct database *database = router->database;

	database->expiry_us = TIME_NEVER;
	for (size_t i = database->origins.count; i-- > 0;) {
		struct origin *origin = database->origins.items[i];

		if (origin->reachable)
			continue;
		origin->lost_us = MIN(origin->lost_us, router->now_us);

		/* A parent must be told first, which is a matter of milliseconds. */
		uint64_t expiry_us = origin->parent ? router->now_us + CHECK_DELAY_US
		                                    : retained_until(router, origin);

		if (router->now_us >= expiry_us)
			remove_origin(router, origin);
		else
			database->expiry_us = MIN(database->expiry_us, expiry_us);
	}
}

/*
 * Routers drop a departed router at different times. If it returns in between, those that still
 * have its records see nothing new to pass on, so the others must ask.
 */
static bool request_lacking(struct router *router)
{
	bool asked = false;

	origin_foreach(origin, router->database) {
		for (int kind = 0; kind < RECORD_KIND_COUNT && origin->reachable; kind++) {
			if (!origin_lacks(origin, kind))
				continue;
			asked = true;
			neighbor_foreach(neighbor, router)
				if (neighbor->conduit)
					exchange_request(router, neighbor, origin->id, kind,
					                 TTL_FLOOD);
		}
	}
	return asked;
}

/*
 * Under `tree`, two routers with one id never get each other's records. The other's neighbours give
 * it away, with links that outlast any failure's detection. Returns when to look again.
 */
static uint64_t look_for_namesake(struct router *router)
{
	struct database *database = router->database;
	uint32_t claimant = reach_find_claimant(router);

	if (claimant != database->claimant)
		database->claimed_us = router->now_us;
	database->claimant = claimant;

	uint64_t sure_us = database->claimed_us + 2 * router->settings.hold_us;

	if (claimant && router->now_us < sure_us)
		return sure_us;
	if (claimant)
		output_warning(
			router, WARNING_DUPLICATE_ID,
			"%s has a link to %s that does not end here: does another router have this id?",
			router_id_text(claimant).text, router_id_text(router->id).text);
	return TIME_NEVER;
}

static void warn_of_old_release(struct router *router)
{
	struct database *database = router->database;
	bool was_held_back = database->held_back;

	database->held_back = false;
	origin_foreach(origin, database) {
		const struct record *links = origin->records[RECORD_LINKS];

		if (!origin->reachable || !links || links->features & FEATURE_EXITS)
			continue;
		if (!was_held_back)
			output_warning(
				router, WARNING_HELD_BACK,
				"%s runs an older release, so the metrics, bandwidths and drains of exits do not count between routers",
				router_id_text(origin->id).text);
		database->held_back = true;
	}
}

static void check(struct router *router)
{
	struct database *database = router->database;
	uint32_t cut_off = reach_find_cut_off(router);

	if (cut_off)
		output_warning(
			router, WARNING_NOT_SPANNING,
			"the broadcast graph does not span the routing graph: only data links lead to %s, so it is not used",
			router_id_text(cut_off).text);
	warn_of_old_release(router);
	database->swept_updates = database->reach_updates;
	drop_departed(router);
	database->check_us = look_for_namesake(router);
	if (database->may_lack_records && request_lacking(router))
		database->check_us = router->now_us + CHECK_DELAY_US;
}

void database_sweep(struct router *router)
{
	struct database *database = router->database;

	if (router->now_us >= MIN(database->check_us, database->expiry_us))
		check(router);
	if (database->reach_is_stale || database->swept_updates != database->reach_updates)
		database->check_us = MIN(database->check_us, router->now_us + CHECK_DELAY_US);
	if (database->may_lack_records)
		router_expect(router, database->check_us);
	router_wake(router, MIN(database->check_us, database->expiry_us));
}
