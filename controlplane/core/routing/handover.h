/*
 * Under distance-vector, orders the moves of prefixes between destinations, as staging does under
 * the link-state algorithms: a router moves its prefixes to a destination once its next hops there
 * have moved theirs, for the same table of prefixes.
 */
#pragma once

#include "controlplane/core/routing/claims.h"

typedef bool handover_test(const struct router *router, uint64_t destination);

struct handover {
	handover_test *leaves_here; /* whether the router's own exit is its way there */
	uint64_t digest;            /* of the table of prefixes */
	uint64_t changes;           /* its count of them */
	VEC(uint64_t) destinations; /* that have prefixes, in rising order */
	uint8_t *settled;           /* a bit for each */
	size_t waiting;
	uint64_t timeout_us;
	struct claims claims;
	bool needs_pass;
};

void handover_init(struct handover *handover, handover_test *leaves_here);
void handover_free(struct handover *handover);

int handover_receive(const struct router *router, struct handover *handover,
                     const struct neighbor *neighbor, struct reader in);
bool handover_is_settled(const struct handover *handover, uint64_t destination);
bool handover_neighbors_agree(const struct router *router, const struct handover *handover);

/* Set `needs_pass` first if routes or prefixes have changed. Returns whether prefixes may move. */
bool handover_run(struct router *router, struct handover *handover);
