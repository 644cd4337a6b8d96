/*
 * Which reachable routers announce each prefix, and by what exits. A prefix with one announcer lies
 * at that router. One with several lies at an anycast destination, which gets a route of its own.
 *
 * The table follows the records by their differences, so a link failure costs nothing here.
 */
#pragma once

#include "controlplane/core/database/database.h"

struct offered_exit {
	uint32_t router;
	struct way_out way;
};

/* The exits that some prefixes have in common. */
struct exit_set {
	uint64_t key;                   /* first; an anycast destination's name */
	struct router_lead lead;        /* where those prefixes lie */
	VEC(struct offered_exit) exits; /* by rising router */
	VEC(uint32_t) preferred;        /* the routers of the lowest rank */
	bool own;                       /* this router is among them */
	bool routed;                    /* it had next hops when the prefixes were last reported */
	size_t prefix_count;
};

struct prefixes {
	GHashTable *entries;
	GHashTable *sets;
	VEC(struct prefix_entry *) unreported;
	bool has_exits;   /* FEATURE_EXITS is in force; otherwise all exits count as plain */
	uint64_t digest;  /* of the whole table; 0 without that feature */
	uint64_t changes; /* how often an exit of a prefix has changed that */
	bool stranded;    /* a prefix that waits to move has no way meanwhile */
};

struct prefixes *prefixes_new(void);
void prefixes_free(struct prefixes *prefixes);

/* Makes the table reflect `record`, which may be NULL, as all that an origin announces. */
void prefixes_reindex(struct router *router, struct origin *origin, struct record *record);

/* Brings the whole table up to date with the database. */
void prefixes_refresh(struct router *router);

/*
 * Tells the driver of the prefixes whose new destination is settled. The others stay where they
 * were until the routes are `final`, and are withdrawn then if it has no route.
 */
void prefixes_report(struct router *router, bool final);

/* The algorithm has changed, and with it whether a crowd of exits matters. */
void prefixes_review_crowds(struct router *router);

/* The sets of at least `least` exits, by rising destination. Free the array with free(). */
const struct exit_set **prefixes_sets(const struct prefixes *prefixes, size_t least, size_t *count);
const struct exit_set *prefixes_find_anycast(const struct prefixes *prefixes, uint64_t destination);
