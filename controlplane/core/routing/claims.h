/*
 * What neighbours have said in their `settled` messages: a digest of the state that they are at,
 * and a bit for each destination of that state.
 *
 * A claim may be out of date when it is used. That is harmless while its sender has only gone on to
 * later states, but a state can come twice, as when a link flaps: two routers could then each
 * follow the other into the state that it has just left. So states are put in order by rounds. A
 * router raises its round with each change of state, and takes no claim from a lower one. If a
 * neighbour is at the same state in a higher round, it joins that round and settles anew.
 *
 * Any rise is safe. It is the size of the change, so that routers which take a change in different
 * steps still arrive in the same round, and need not settle twice.
 *
 * Older releases have no rounds. For their sake a router also forgets the claims for a state that
 * it leaves, and repeats its own to whoever returns.
 */
#pragma once

#include "controlplane/core/neighbor/neighbor.h"

#include <glib.h>

struct claims {
	GHashTable *by_neighbor;
	uint64_t told; /* the digest that this router has last claimed */
	uint64_t round;
	bool due; /* the neighbours have to be told again */
};

void claims_init(struct claims *claims);
void claims_free(struct claims *claims);

/* Goes on to a new state, which differs from the last in so many things. */
void claims_enter(struct claims *claims, uint64_t digest, uint64_t changes);

/* Takes the round of the claims that follow in this session. Returns 0 or -EBADMSG. */
int claims_receive_round(const struct router *router, struct neighbor *neighbor, struct reader in);

enum claim_news {
	CLAIM_ELSEWHERE, /* for another digest */
	CLAIM_HERE,
	CLAIM_AHEAD, /* this router has joined its round, and is settled for nothing in that */
};

/* Returns -EBADMSG or an enum claim_news. */
int claims_receive(struct claims *claims, const struct neighbor *neighbor, struct reader in,
                   uint64_t digest);

/* Call it when a session with the neighbour may have ended. */
void claims_forget(const struct router *router, struct claims *claims, uint32_t neighbor);

bool claims_has(const struct claims *claims, uint32_t neighbor, uint64_t digest, size_t index);

/* What follows the digest in a neighbour's claim; nothing if that is for another state. */
struct reader claims_read(const struct claims *claims, uint32_t neighbor, uint64_t digest);

struct own_claim {
	uint64_t digest;
	const uint8_t *bits;
	size_t size;
	/* Whether a neighbour may be waiting for it; if not, it lingers to share a frame. NULL for
	 * all. */
	bool (*is_awaited)(const struct router *router, const void *context, uint32_t neighbor);
	const void *context;
	/* Optional: writes up to `rest_size` bytes after the bits. */
	void (*write_rest)(const void *context, uint32_t neighbor, struct writer *out);
	size_t rest_size;
};

/* Tells every neighbour, if that is `due`. Returns whether it was. */
bool claims_tell(struct router *router, struct claims *claims, const struct own_claim *own);

/* Whether each neighbour with a data link has claimed all that this router has. */
bool claims_cover(const struct router *router, const struct claims *claims,
                  const struct own_claim *own);
