/*
 * Digests make up for what gossip and TTLs leave out. Some time after its database has changed, a
 * router sends each neighbour a hash of it. One that differs answers with the hashes of 64 buckets,
 * and is offered the records in those that differ. Taking one is a change too, so this goes on
 * until all agree, and then stops. Departed routers are left out, or neighbours would hand them
 * back to each other for ever.
 */
#pragma once

#include "controlplane/core/database/database.h"

struct digest_timer {
	bool running; /* there is a change to tell of */
	uint64_t since_us;
};

void digest_run(struct router *router, struct digest_timer *timer);
int digest_receive(struct router *router, struct neighbor *neighbor, const struct tlv *message);
