/*
 * This router's own records.
 *
 * Sequence numbers start at 1 in every run, and owe nothing to a clock or a file. When a record of
 * an earlier run comes back from the network, the router numbers its next one above it.
 */
#pragma once

#include "common/vec.h"
#include "controlplane/core/database/database.h"

/* A record of load goes to everyone, for certain, at least this often. */
#define LOAD_REPEAT_US (10 * SECOND_US)

struct announcement {
	bool due;            /* its content may have changed */
	bool overtaken;      /* the network holds a newer one, so it goes out even if unchanged */
	bool repeated;       /* it goes out even if unchanged, before it ages */
	uint64_t flooded_us; /* when it last went to everyone */
	uint64_t sequence;   /* the highest seen */
	uint64_t paced_us;   /* the rate limit's clock */
	uint64_t batch_us;   /* when a batched change leaves, or 0 */
};

struct announcer {
	struct announcement kinds[RECORD_KIND_COUNT];
	struct offer_list offers;
	GHashTable *crowded; /* the prefixes whose exit asks for the nearest */
	struct link_loads loads;
	bool cut_off; /* only drained links lead here, so its exits count as drained too */
	uint64_t overtaken_us;
	unsigned times_overtaken; /* in quick succession */
};

struct announcer *announcer_new(void);
void announcer_free(struct announcer *announcer);

void announce_prefixes_again(struct router *router);
/* Says whether this router's exit to a prefix has been one of a crowd since it was announced. */
void announce_crowd(struct router *router, const struct ip_prefix *prefix, bool crowded);
void announce_links_changed(struct router *router);
/* The batching interval has changed. */
void announce_rebatch(struct router *router);

/* Takes over the loads, which may be in any order. */
void announce_load(struct router *router, struct link_loads *loads);

/* Notes a record in this router's name that is newer than its own. */
void announce_overtake(struct router *router, const struct record *record);

void announce_run(struct router *router);

/* The number of whole batching intervals since the start, and when the next one ends. Without
 * batching, all that waits is due at once. */
uint64_t batch_tick(const struct router *router);
uint64_t batch_next_us(const struct router *router);

/* restart.c: ends the silence of a restarting router once it has its old state back. */
void restart_run(struct router *router);
