#include "controlplane/core/distribution/forecast.h"

#include "controlplane/algorithms/heap.h"

struct forecast {
	const struct database *database;
	uint64_t *distances; /* 0 while there is no way, so the root is at 1 */
	uint32_t *parents;
	struct heap heap;
};

static void offer_parent(struct forecast *forecast, const struct origin *child, uint32_t parent,
                         uint64_t distance)
{
	uint64_t known = forecast->distances[child->index];

	if (known &&
	    (known < distance || (known == distance && forecast->parents[child->index] < parent)))
		return;
	forecast->distances[child->index] = distance;
	forecast->parents[child->index] = parent;
	heap_offer(&forecast->heap, (struct heap_entry){.key = distance, .node = child->index});
}

static void offer_neighbors(struct forecast *forecast, const struct origin *parent)
{
	const struct record *record = parent->records[RECORD_LINKS];

	for (size_t i = 0; record && i < record->link_count; i++) {
		const struct record_link *link = &record->links[i];
		const struct origin *child = database_find(forecast->database, link->neighbor);

		if (child && link->broadcast_cost)
			offer_parent(forecast, child, parent->id,
			             forecast->distances[parent->index] + link->broadcast_cost);
	}
}

uint32_t *forecast_parents(const struct database *database, const struct origin *root)
{
	size_t count = database->origins.count;
	AUTO_FREE uint64_t *distances = xcalloc(count, sizeof(*distances));
	struct forecast forecast = {database, distances, xcalloc(count, sizeof(uint32_t))};

	heap_init(&forecast.heap, count);
	offer_parent(&forecast, root, 0, 1);
	while (forecast.heap.count)
		offer_neighbors(&forecast, database->origins.items[heap_pop(&forecast.heap).node]);
	heap_free(&forecast.heap);
	return forecast.parents;
}
