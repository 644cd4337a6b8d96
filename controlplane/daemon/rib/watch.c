#include "controlplane/daemon/rib/watch.h"

#include "common/hash.h"

void watches_init(struct watches *watches)
{
	*watches = (struct watches){
		.by_key = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, free),
	};
}

void watches_free(struct watches *watches)
{
	g_hash_table_destroy(watches->by_key);
	vec_free(&watches->queue);
}

struct watch *watches_find(const struct watches *watches, uint64_t key)
{
	return g_hash_table_lookup(watches->by_key, &key);
}

static void enqueue(struct watches *watches, struct watch *watch)
{
	if (!watch->queued)
		vec_push(&watches->queue, watch);
	watch->queued = true;
}

uint64_t watches_add(struct watches *watches, const struct gateway *gateway, uint16_t interface)
{
	struct gateway name = {0, interface, gateway->address, 0, gateway->check};
	uint64_t key = hash_bytes(&name, sizeof(name), 0) | 1;
	struct watch *watch;

	if (watches_find(watches, key))
		return key;
	watch = xmemdup(&(struct watch){key, interface, name.address, name.check}, sizeof(*watch));
	g_hash_table_insert(watches->by_key, &watch->key, watch);
	watches->unreported++;
	enqueue(watches, watch);
	return key;
}

void watches_hold(struct watches *watches, uint64_t key)
{
	if (key)
		watches_find(watches, key)->references++;
}

void watches_release(struct watches *watches, uint64_t key)
{
	struct watch *watch = watches_find(watches, key);

	if (watch && --watch->references == 0)
		enqueue(watches, watch);
}

void watches_take_report(struct watches *watches, struct watch *watch,
                         const struct channel_gateway *report, uint64_t now_us)
{
	watches->unreported -= !watch->reported_us;
	watch->report = *report;
	watch->reported_us = now_us;
}

struct watch *watches_next_change(const struct watches *watches)
{
	return watches->queue.count ? watches->queue.items[watches->queue.count - 1] : NULL;
}

void watches_commit_change(struct watches *watches)
{
	struct watch *watch = watches->queue.items[--watches->queue.count];

	watch->queued = false;
	watch->sent = true;
	if (watch->references > 0)
		return;
	watches->unreported -= !watch->reported_us;
	g_hash_table_remove(watches->by_key, &watch->key);
}

void watches_resend(struct watches *watches)
{
	GHashTableIter iterator;
	void *watch;

	g_hash_table_iter_init(&iterator, watches->by_key);
	while (g_hash_table_iter_next(&iterator, NULL, &watch))
		enqueue(watches, watch);
}

static int compare(const void *left, const void *right)
{
	const struct watch *a = *(const struct watch *const *)left;
	const struct watch *b = *(const struct watch *const *)right;

	return COMPARE(a->interface, b->interface)
	               ?: memcmp(&a->address, &b->address, sizeof(a->address))
	               ?: memcmp(&a->check, &b->check, sizeof(a->check));
}

const struct watch **watches_sorted(const struct watches *watches, size_t *count)
{
	VEC(const struct watch *) list = {0};
	GHashTableIter iterator;
	void *watch;

	g_hash_table_iter_init(&iterator, watches->by_key);
	while (g_hash_table_iter_next(&iterator, NULL, &watch))
		if (((const struct watch *)watch)->references > 0)
			vec_push(&list, watch);
	vec_sort(&list, compare);
	*count = list.count;
	return list.items;
}
