#include "controlplane/daemon/rib/table.h"

#include "common/hash.h"

void rib_table_init(struct rib_table *table, uint64_t seed)
{
	*table = (struct rib_table){.seed = seed};
	vec_push(&table->buckets, 0);
}

void rib_table_free(struct rib_table *table)
{
	vec_free(&table->slots);
	vec_free(&table->buckets);
}

static size_t power_of_two_below(size_t count)
{
	return (size_t)1 << (63 - __builtin_clzll(count));
}

static uint32_t *bucket_of(const struct rib_table *table, const struct ip_prefix *prefix)
{
	size_t half = power_of_two_below(table->buckets.count);
	size_t bucket = hash_bytes(prefix, sizeof(*prefix), table->seed) & (2 * half - 1);

	return &table->buckets.items[bucket < table->buckets.count ? bucket : bucket - half];
}

/* The link that leads to the prefix's entry, or the zero that ends its bucket. */
static uint32_t *link_to(const struct rib_table *table, const struct ip_prefix *prefix)
{
	uint32_t *link = bucket_of(table, prefix);

	while (*link && !ip_prefix_equal(&table->slots.items[*link - 1].prefix, prefix))
		link = &table->slots.items[*link - 1].next;
	return link;
}

struct rib_entry *rib_table_find(const struct rib_table *table, const struct ip_prefix *prefix)
{
	uint32_t link = *link_to(table, prefix);

	return link ? &table->slots.items[link - 1] : NULL;
}

static void push(const struct rib_table *table, uint32_t *list, struct rib_entry *entry)
{
	entry->next = *list;
	*list = rib_table_slot(table, entry) + 1;
}

/* Adds a bucket, and shares out the entries of the one that it splits from. */
static void split_bucket(struct rib_table *table)
{
	size_t parent = table->buckets.count - power_of_two_below(table->buckets.count);
	uint32_t link = table->buckets.items[parent];

	table->buckets.items[parent] = 0;
	vec_push(&table->buckets, 0);
	while (link) {
		struct rib_entry *entry = &table->slots.items[link - 1];

		link = entry->next;
		push(table, bucket_of(table, &entry->prefix), entry);
	}
}

struct rib_entry *rib_table_add(struct rib_table *table, const struct ip_prefix *prefix)
{
	struct rib_entry *entry;

	if (table->free_slots) {
		entry = &table->slots.items[table->free_slots - 1];
		table->free_slots = entry->next;
	} else {
		entry = vec_add(&table->slots);
	}
	entry->prefix = *prefix;
	push(table, bucket_of(table, prefix), entry);
	if (++table->count > table->buckets.count)
		split_bucket(table);
	return entry;
}

void rib_table_remove(struct rib_table *table, struct rib_entry *entry)
{
	*link_to(table, &entry->prefix) = entry->next;
	*entry = (struct rib_entry){0};
	push(table, &table->free_slots, entry);
	table->count--;
}
