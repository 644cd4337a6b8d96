/*
 * The link-state database: the newest records of each router, or origin.
 *
 * Records of links and prefixes carry no age and are never refreshed. What counts is whether their
 * origin can be reached over links that carry updates: if not, they may be stale, so they are
 * ignored, and after a time dropped.
 */
#pragma once

#include <glib.h>

#include "common/vec.h"
#include "controlplane/core/database/record.h"
#include "controlplane/core/neighbor/neighbor.h"

/* There is one for each router that has a record, or that a reachable router links to. */
struct origin {
	uint32_t id;
	uint32_t index; /* in `origins` */
	struct record *records[RECORD_KIND_COUNT];
	bool reachable;
	bool indexed_reachable;  /* as it was when the table of prefixes was last refreshed */
	bool lost_link;          /* its latest record of links lacks one that carried updates */
	uint8_t best_ttl;        /* the highest with which its record of links has arrived */
	struct neighbor *via;    /* our conduit on the cheapest way there; see reach_update() */
	struct neighbor *parent; /* under tree */
	struct record *indexed;  /* the record that the table of prefixes reflects */
	uint64_t lost_us;        /* when it was first found unreachable, or TIME_NEVER */
	uint64_t load_heard_us;  /* when its record of load came */
};

#define DATABASE_BUCKETS 64

struct database {
	GHashTable *by_id;
	VEC(struct origin *) origins;
	size_t bytes;

	GHashTable
		*routed; /* under distance-vector, has the ids of the reachable routers as keys */
	bool reach_is_stale;
	uint64_t reach_updates; /* counts them, so that users can tell when to look again */
	uint32_t depth;         /* the hops on the longest of the cheapest ways */

	/* Hashes of the versions of the reachable origins. Sums of these compare databases. */
	uint64_t buckets[DATABASE_BUCKETS];

	/* Set at every change; each is cleared by the module that it is for. */
	bool changed_for_routes;
	bool changed_for_digest;
	bool changed_for_weights; /* the only one that a record of load sets */

	bool may_lack_records; /* it has dropped or refused one at some time */
	bool held_back;        /* by an older release, when it was last checked */
	uint64_t outvoted_us;  /* since when another algorithm is in force, or TIME_NEVER */
	bool outvoted_told;
	uint64_t swept_updates;
	uint64_t check_us;
	uint64_t expiry_us;
	uint32_t claimant; /* the latest that reach_find_claimant() found, and since when */
	uint64_t claimed_us;
};

struct update {
	struct origin *origin;
	const struct record *record;
	const struct neighbor *from; /* NULL for our own */
	uint8_t ttl;                 /* with which it arrived, or is to leave */
};

struct database_events {
	/* Our own record has entered it. One that is not urgent may be left to chance. */
	void (*originated)(struct router *router, struct update update, bool urgent);
	/* Another router's has. */
	void (*received)(struct router *router, const struct update *update);
	/* A record has arrived again. */
	void (*repeated)(struct router *router, const struct update *update);
	/* The origin is about to be freed. */
	void (*dropped)(struct router *router, struct origin *origin);
};

/* Declares `origin`, each of the database's in turn. The loop must not add any. */
#define origin_foreach(origin, database)                                                           \
	pointer_foreach(struct origin, origin, &(database)->origins)

struct database *database_new(void);
void database_free(struct database *database);

static inline struct origin *database_find(const struct database *database, uint32_t id)
{
	return g_hash_table_lookup(database->by_id, GUINT_TO_POINTER(id));
}

static inline struct record *database_record(const struct database *database, uint32_t id,
                                             enum record_kind kind)
{
	const struct origin *origin = database_find(database, id);

	return origin ? origin->records[kind] : NULL;
}

/* Whether the origin has announced a record of this kind that is not here. */
static inline bool origin_lacks(const struct origin *origin, enum record_kind kind)
{
	const struct record *links = origin->records[RECORD_LINKS];

	return !origin->records[kind] &&
	       (kind == RECORD_LINKS || (kind == RECORD_PREFIXES && links && links->has_prefixes));
}

/* Finds or adds an origin. NULL at the limit. */
struct origin *database_origin(struct router *router, uint32_t id);

/* Takes over a record and returns its origin. At a limit it frees the record and returns NULL. */
struct origin *database_install(struct router *router, struct record *record);

/* Origins by rising id. Free the array with free(). */
struct origin **database_sorted(const struct database *database);

unsigned origin_bucket(const struct origin *origin);

/* What an origin adds to its bucket: 0 unless it is reachable. */
uint64_t origin_fingerprint(const struct origin *origin);

/* Drops departed routers, and asks again for records that were dropped too soon. */
void database_sweep(struct router *router);

/* reach.c */

/* Brings `reachable`, `via`, `depth` and `buckets` up to date. */
void reach_update(struct router *router);

/* The sum of the buckets. */
uint64_t reach_fingerprint(struct router *router);

/* The features that every reachable router has. */
uint32_t reach_features(struct router *router);

/* A router at the end of a data link that updates cannot reach, or 0. */
uint32_t reach_find_cut_off(struct router *router);

/* A router that announces more links to this one than the two have, or 0. */
uint32_t reach_find_claimant(struct router *router);
