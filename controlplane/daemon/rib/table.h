/*
 * The RIB's entries, found by prefix.
 *
 * Entries keep their slot for life, so a walk can pause and resume while the table changes. The
 * index is many small open-addressed tables that grow one by one: a single table that doubled
 * would stall the event loop in proportion to its size.
 */
#pragma once

#include "common/addr.h"
#include "common/vec.h"

#define RIB_SHARDS 256

struct rib_entry {
	struct ip_prefix prefix; /* of family IP_NONE in a free slot */
	uint8_t error;           /* the errno with which braid-dp refused it, or 0 */
	bool queued : 1;
	bool resend : 1; /* braid-dp may lack what `installed` says */
	bool announced : 1;
	bool onward : 1;          /* all its traffic goes to other routers */
	bool parting : 1;         /* see parting.c */
	bool over_limit : 1;      /* it would be announced if there were room */
	struct rib_route *routes; /* the most preferred first */
	struct group *installed;  /* as last sent to braid-dp */
};

struct rib_cell {
	uint32_t hash;
	uint32_t slot; /* plus one; 0 in an empty cell */
};

struct rib_shard {
	struct rib_cell *cells;
	uint32_t size; /* a power of two, or 0 */
	uint32_t count;
};

/* A zeroed one is empty. */
struct rib_table {
	VEC(struct rib_entry) slots;
	VEC(uint32_t) free_slots;
	struct rib_shard shards[RIB_SHARDS];
	size_t count;
	uint64_t seed;
};

void rib_table_free(struct rib_table *table);

/* A pointer to an entry lasts until the next rib_table_add(). */
struct rib_entry *rib_table_find(const struct rib_table *table, const struct ip_prefix *prefix);
struct rib_entry *rib_table_add(struct rib_table *table, const struct ip_prefix *prefix);
void rib_table_remove(struct rib_table *table, struct rib_entry *entry);

/* Starts to fetch what finding or adding the prefix will need. */
void rib_table_prefetch(const struct rib_table *table, const struct ip_prefix *prefix);

static inline uint32_t rib_table_slot(const struct rib_table *table, const struct rib_entry *entry)
{
	return entry - table->slots.items;
}
