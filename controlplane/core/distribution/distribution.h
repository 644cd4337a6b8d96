/*
 * A distribution decides who is sent which record. Database, messages (database/exchange.h) and
 * channels are the same for all, and updates leave only over conduits (neighbor/links.c).
 */
#pragma once

#include "controlplane/core/database/database.h"

/* Only `name` and `spread` are required. */
struct distribution {
	const char *name;
	bool batches; /* by default */
	bool gossips; /* uses the probability */
	size_t state_size;

	/* Passes on a record that has just entered the database. */
	void (*spread)(struct router *router, const struct update *update);
	/* A record has arrived again. */
	void (*repeat)(struct router *router, const struct update *update);
	/* The TTL for a change of our own attributes that leaves now; by default TTL_FLOOD. */
	uint8_t (*ttl)(struct router *router);

	/* A neighbour has become a conduit, and may lack anything. */
	void (*synchronize)(struct router *router, struct neighbor *neighbor);
	void (*session_ended)(struct router *router, struct neighbor *neighbor);

	/* Takes a message of the distribution's own. Returns -EBADMSG if it is malformed. */
	int (*receive)(struct router *router, struct neighbor *neighbor, const struct tlv *message);
	/* Called from every router_run(); asks for the next with router_expect(). */
	void (*run)(struct router *router);
};

extern const struct distribution flood_distribution, flood_full_distribution, tree_distribution,
	gossip_distribution, fuzzy_distribution, scale_free_distribution;

/* flood.c, which the distributions that leave things to chance fall back on */

/* Whether a neighbour is a conduit that cannot be known to have the update. */
bool flood_reaches(const struct neighbor *neighbor, const struct update *update);
void flood_spread(struct router *router, const struct update *update);
void flood_offer_all(struct router *router, struct neighbor *neighbor);
