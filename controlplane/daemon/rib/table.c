#include "controlplane/daemon/rib/table.h"

#include "common/rng.h"

#define FIRST_CELLS 8
#define LENGTH_SPREAD UINT64_C(0x9e3779b97f4a7c15)

void rib_table_free(struct rib_table *table)
{
	vec_free(&table->slots);
	vec_free(&table->free_slots);
	for (size_t i = 0; i < RIB_SHARDS; i++)
		free(table->shards[i].cells);
}

static uint32_t hash_of(const struct rib_table *table, const struct ip_prefix *prefix)
{
	uint64_t half[2];

	memcpy(half, prefix->addr.bytes, sizeof(half));
	return mix64(mix64(half[0] ^ (table->seed + prefix->length * LENGTH_SPREAD)) ^ half[1]);
}

static uint32_t home_of(const struct rib_shard *shard, uint32_t hash)
{
	return hash / RIB_SHARDS & (shard->size - 1);
}

static uint32_t after(const struct rib_shard *shard, uint32_t at)
{
	return (at + 1) & (shard->size - 1);
}

static struct rib_cell *find_cell(const struct rib_table *table, const struct ip_prefix *prefix)
{
	uint32_t hash = hash_of(table, prefix);
	const struct rib_shard *shard = &table->shards[hash % RIB_SHARDS];

	if (shard->size == 0)
		return NULL;
	for (uint32_t at = home_of(shard, hash); shard->cells[at].slot; at = after(shard, at)) {
		struct rib_cell *cell = &shard->cells[at];

		if (cell->hash == hash &&
		    ip_prefix_equal(&table->slots.items[cell->slot - 1].prefix, prefix))
			return cell;
	}
	return NULL;
}

struct rib_entry *rib_table_find(const struct rib_table *table, const struct ip_prefix *prefix)
{
	const struct rib_cell *cell = find_cell(table, prefix);

	return cell ? &table->slots.items[cell->slot - 1] : NULL;
}

void rib_table_prefetch(const struct rib_table *table, const struct ip_prefix *prefix)
{
	uint32_t hash = hash_of(table, prefix);
	const struct rib_shard *shard = &table->shards[hash % RIB_SHARDS];

	if (shard->size > 0)
		__builtin_prefetch(&shard->cells[home_of(shard, hash)]);
}

static void place(struct rib_shard *shard, struct rib_cell cell)
{
	uint32_t at = home_of(shard, cell.hash);

	while (shard->cells[at].slot)
		at = after(shard, at);
	shard->cells[at] = cell;
}

static void grow(struct rib_shard *shard)
{
	struct rib_shard old = *shard;

	shard->size = MAX(2 * old.size, FIRST_CELLS);
	shard->cells = xcalloc(shard->size, sizeof(*shard->cells));
	for (uint32_t at = 0; at < old.size; at++)
		if (old.cells[at].slot)
			place(shard, old.cells[at]);
	free(old.cells);
}

struct rib_entry *rib_table_add(struct rib_table *table, const struct ip_prefix *prefix)
{
	uint32_t hash = hash_of(table, prefix);
	struct rib_shard *shard = &table->shards[hash % RIB_SHARDS];
	struct rib_entry *entry;

	if (table->free_slots.count > 0)
		entry = &table->slots.items[table->free_slots.items[--table->free_slots.count]];
	else
		entry = vec_add(&table->slots);
	entry->prefix = *prefix;
	table->count++;
	if (++shard->count > shard->size / 4 * 3)
		grow(shard);
	place(shard, (struct rib_cell){hash, rib_table_slot(table, entry) + 1});
	return entry;
}

void rib_table_remove(struct rib_table *table, struct rib_entry *entry)
{
	struct rib_cell *cell = find_cell(table, &entry->prefix);
	struct rib_shard *shard = &table->shards[cell->hash % RIB_SHARDS];

	/* The cells that follow may have passed over this one, so each is placed again. */
	cell->slot = 0;
	for (uint32_t at = after(shard, cell - shard->cells); shard->cells[at].slot;
	     at = after(shard, at)) {
		struct rib_cell moved = shard->cells[at];

		shard->cells[at].slot = 0;
		place(shard, moved);
	}
	shard->count--;
	table->count--;
	*entry = (struct rib_entry){0};
	vec_push(&table->free_slots, rib_table_slot(table, entry));
}
