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
 */
#pragma once

#include "controlplane/core/neighbor/neighbor.h"
#include "controlplane/core/routing/job.h"

struct staging {
	struct plan plan;
	uint8_t *settled;   /* one bit for each route of the plan */
	uint8_t *news;      /* of those, the ones that neighbours may be waiting to hear */
	uint8_t *progress;  /* one enum progress for each */
	GHashTable *claims; /* what each neighbour has last said, by its id */
	size_t waiting;     /* routes that are not yet both complete and settled */
	uint64_t waiting_since_us;
	uint64_t timeout_us;
	bool needs_pass;
	bool needs_telling;
};

void staging_init(struct staging *staging);
void staging_free(struct staging *staging);

/* Takes over a plan. */
void staging_begin(struct router *router, struct staging *staging, struct plan *plan);

/* Looks at every route again, and tells every neighbour again. */
void staging_links_changed(struct staging *staging);
void staging_forget(struct router *router, struct staging *staging, uint32_t neighbor);
int staging_receive(struct staging *staging, const struct neighbor *neighbor, struct reader in);

/* Returns whether routes may have changed. */
bool staging_run(struct router *router, struct staging *staging);
