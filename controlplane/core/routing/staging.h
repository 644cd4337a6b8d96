/*
 * Installs a plan without forming a loop on the way.
 *
 * A router is settled for a destination once it forwards only to neighbours that the plan names
 * and that are settled themselves; the destination is settled from the start. Routers tell their
 * neighbours where they are settled, and take a new next hop into use only when it is. Settled
 * routers thus forward among themselves by the new routes, and the rest by what remains of the old
 * ones or to a settled router. Neither part has a cycle, and no packet returns to the second.
 *
 * Word travels outwards from each destination as fast as frames do, so nothing waits for a timer
 * unless a neighbour is silent or sees another graph.
 *
 * The word also covers the table of prefixes: a settled router has moved to the destination all
 * prefixes that lie there. So a prefix changes its destination in the same order as a route its
 * hops.
 *
 * Under `adaptive`, levels.h narrows which of a plan's hops may be used.
 */
#pragma once

#include "controlplane/core/routing/levels.h"

struct staging {
	struct plan plan;
	uint64_t prefixes;       /* the digest of their table */
	uint64_t prefix_changes; /* its count of them */
	uint64_t digest;         /* of the plan and that together */
	bool prefixes_in_doubt;  /* they may have changed since nothing was last left to wait for */
	uint8_t *settled;        /* one bit for each route of the plan */
	uint8_t *news;           /* of those, the ones that neighbours may be waiting to hear */
	uint8_t *progress;       /* one enum progress for each */
	struct claims claims;
	struct levels levels;
	size_t waiting; /* routes that are not yet both complete and settled */
	uint64_t waiting_since_us;
	uint64_t joined_us; /* when it last joined a neighbour's round */
	uint64_t timeout_us;
	bool needs_pass;
};

void staging_init(const struct router *router, struct staging *staging);
void staging_free(struct staging *staging);

/* Takes over a plan. */
void staging_begin(struct router *router, struct staging *staging, struct plan *plan);

/* Starts again if the table of prefixes has changed, and the plan still holds. */
void staging_follow_prefixes(struct router *router, struct staging *staging);

/* Whether the table of prefixes has run ahead of the plan. */
bool staging_is_behind(const struct router *router, const struct staging *staging);
bool staging_is_settled(const struct router *router, const struct staging *staging,
                        uint64_t destination);

bool staging_neighbors_agree(const struct router *router, const struct staging *staging);

/* Looks at every route again, and tells every neighbour again. */
void staging_links_changed(struct staging *staging);
int staging_receive(const struct router *router, struct staging *staging,
                    const struct neighbor *neighbor, struct reader in);

/* Returns whether routes may have changed. */
bool staging_run(struct router *router, struct staging *staging);
