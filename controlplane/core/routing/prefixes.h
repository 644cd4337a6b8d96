/*
 * Which reachable routers announce each prefix. A prefix with one origin lies at that router. One
 * with several lies at an anycast destination, which gets a route of its own.
 *
 * The table follows the records by their differences, so a link failure costs nothing here.
 */
#pragma once

#include "controlplane/core/database/database.h"

struct id_set VEC_OF(uint32_t); /* in rising order */

struct anycast {
	uint64_t destination; /* first, as the key */
	struct id_set routers;
	size_t prefix_count;
};

struct prefixes {
	GHashTable *entries;
	GHashTable *anycasts;
	VEC(struct prefix_entry *) unreported;
};

void prefixes_init(struct prefixes *prefixes);
void prefixes_free(struct prefixes *prefixes);

/* Makes the table reflect `record`, which may be NULL, as all that an origin announces. */
void prefixes_reindex(struct router *router, struct origin *origin, struct record *record);

/* Brings the whole table up to date with the database. */
void prefixes_refresh(struct router *router);

/*
 * Tells the driver of the prefixes whose new destination has a route. The others stay where they
 * were until the routes are `final`, and are then withdrawn.
 */
void prefixes_report(struct router *router, bool final);

/* By rising destination. Free the array with free(). */
const struct anycast **prefixes_anycasts(const struct prefixes *prefixes, size_t *count);
const struct anycast *prefixes_find_anycast(const struct prefixes *prefixes, uint64_t destination);
