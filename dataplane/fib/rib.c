#include "dataplane/fib/rib.h"

#include "common/rng.h"
#include "dataplane/fib/region.h"

struct place {
	struct rib_head *head;
	unsigned mark; /* in its filter */
};

static uint32_t most_heads(const struct rib *rib)
{
	return MAX(rib->capacity / 2, RIB_FIRST_HEADS);
}

int rib_init(struct rib *rib, uint32_t max_routes)
{
	*rib = (struct rib){
		.heads = rib->first_heads,
		.n_heads = RIB_FIRST_HEADS,
		.capacity = MIN(max_routes + 1, 1U << RIB_INDEX_BITS),
		.end = 1,
	};
	rib->routes = region_reserve(rib->capacity * sizeof(*rib->routes), REGION_GROWING,
	                             REGION_ANY_NODE);
	rib->all_heads = region_reserve(most_heads(rib) * sizeof(*rib->heads), REGION_HUGE_PAGES,
	                                REGION_ANY_NODE);
	return rib->routes && rib->all_heads ? 0 : -ENOMEM;
}

void rib_fini(struct rib *rib)
{
	region_release(rib->routes, rib->capacity * sizeof(*rib->routes));
	region_release(rib->all_heads, most_heads(rib) * sizeof(*rib->heads));
}

static inline struct place place_of(const struct rib *rib, struct key prefix)
{
	uint64_t hash =
		mix64(mix64((uint64_t)(prefix.bits >> 64) + prefix.length) ^ (uint64_t)prefix.bits);

	return (struct place){&rib->heads[(hash >> 32) * rib->n_heads >> 32],
	                      1U << ((uint16_t)hash * (32 - RIB_INDEX_BITS) >> 16)};
}

struct route *rib_find(const struct rib *rib, struct key prefix)
{
	struct place place = place_of(rib, prefix);
	uint32_t index = place.head->filter & place.mark ? place.head->first : 0;

	while (index && !key_equal(route_key(&rib->routes[index]), prefix))
		index = rib->routes[index].next;
	return index ? &rib->routes[index] : NULL;
}

void rib_prefetch(const struct rib *rib, struct key prefix)
{
	__builtin_prefetch(place_of(rib, prefix).head);
}

static void link_route(struct rib *rib, uint32_t index)
{
	struct place place = place_of(rib, route_key(&rib->routes[index]));

	rib->routes[index].next = place.head->first;
	*place.head = (struct rib_head){index, place.head->filter | place.mark};
}

/* No route is free when the table first grows this large. */
static void use_all_heads(struct rib *rib)
{
	rib->heads = rib->all_heads;
	rib->n_heads = most_heads(rib);
	for (uint32_t index = 1; index < rib->end; index++)
		link_route(rib, index);
}

struct route *rib_insert(struct rib *rib, struct key prefix)
{
	uint32_t index = rib->free;

	if (rib->count == RIB_FIRST_HEADS && rib->heads == rib->first_heads)
		use_all_heads(rib);
	if (index)
		rib->free = rib->routes[index].next;
	else if (rib->end < rib->capacity)
		index = rib->end++;
	else
		return NULL;

	rib->routes[index] = (struct route){.bits = prefix.bits, .length = prefix.length};
	link_route(rib, index);
	rib->count++;
	rib->with_length[prefix.length]++;
	return &rib->routes[index];
}

/* The chain is built anew, and its filter with it. */
void rib_remove(struct rib *rib, struct route *route)
{
	struct rib_head *head = place_of(rib, route_key(route)).head;
	uint32_t next = head->first;

	*head = (struct rib_head){0};
	while (next) {
		uint32_t index = next;

		next = rib->routes[index].next;
		if (&rib->routes[index] != route)
			link_route(rib, index);
	}
	rib->count--;
	rib->with_length[route->length]--;
	*route = (struct route){.next = rib->free};
	rib->free = route - rib->routes;
}

const struct route *rib_match(const struct rib *rib, struct key prefix, unsigned sources)
{
	for (unsigned length = prefix.length + 1; length-- > 0;) {
		const struct route *route = rib->with_length[length]
		                                    ? rib_find(rib, key_truncate(prefix, length))
		                                    : NULL;

		if (route && route->sources & sources)
			return route;
	}
	return NULL;
}

size_t rib_bytes(const struct rib *rib)
{
	return rib->end * sizeof(*rib->routes) +
	       region_resident(rib->all_heads, most_heads(rib) * sizeof(*rib->heads));
}
