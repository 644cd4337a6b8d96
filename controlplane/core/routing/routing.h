/*
 * How routes come about: computed from the database (link_state.c), or learned from the neighbours
 * (vector.c). Either way they go out through the table (table.h).
 */
#pragma once

#include "controlplane/core/neighbor/neighbor.h"

struct routing {
	void (*create)(struct router *router);
	void (*destroy)(struct router *router);
	/* A neighbour has entered or left NEIGHBOR_UP or NEIGHBOR_GRACE. */
	void (*neighbor_changed)(struct router *router, struct neighbor *neighbor);
	/* Before run(): anything about the adjacencies may have changed. */
	void (*links_changed)(struct router *router);
	/* Returns -EBADMSG if the message is malformed. */
	int (*receive)(struct router *router, struct neighbor *neighbor, const struct tlv *message);
	/* Called from every router_run(); asks for the next with router_expect(). */
	void (*run)(struct router *router);
	/* Whether prefixes can move to the destination now without forming a loop. */
	bool (*is_settled)(const struct router *router, uint64_t destination);
	bool (*neighbors_agree)(const struct router *router);
	/* For a destination whose records are at hand, but which has no route. */
	const char *(*why_no_route)(const struct router *router, uint64_t destination);
};

extern const struct routing link_state_routing, vector_routing;
