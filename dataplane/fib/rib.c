#include "dataplane/fib/rib.h"

#include "common/rng.h"
#include "dataplane/fib/region.h"

int rib_init(struct rib *rib, uint32_t max_routes)
{
	*rib = (struct rib){.capacity = max_routes + 1, .n_heads = max_routes / 2 + 1, .end = 1};
	rib->routes = region_reserve(rib->capacity * sizeof(*rib->routes), REGION_GROWING,
	                             REGION_ANY_NODE);
	rib->heads = region_reserve(rib->n_heads * sizeof(*rib->heads), REGION_SMALL_PAGES,
	                            REGION_ANY_NODE);
	return rib->routes && rib->heads ? 0 : -ENOMEM;
}

void rib_fini(struct rib *rib)
{
	region_release(rib->routes, rib->capacity * sizeof(*rib->routes));
	region_release(rib->heads, rib->n_heads * sizeof(*rib->heads));
}

static uint32_t *head_of(const struct rib *rib, struct key prefix)
{
	uint64_t hash =
		mix64(mix64((uint64_t)(prefix.bits >> 64) + prefix.length) ^ (uint64_t)prefix.bits);

	return &rib->heads[(hash >> 32) * rib->n_heads >> 32];
}

/* The link that names the prefix's route, or the one that ends its chain. */
static uint32_t *link_to(const struct rib *rib, struct key prefix)
{
	uint32_t *link = head_of(rib, prefix);

	while (*link && !key_equal(route_key(&rib->routes[*link]), prefix))
		link = &rib->routes[*link].next;
	return link;
}

struct route *rib_find(const struct rib *rib, struct key prefix)
{
	uint32_t index = *link_to(rib, prefix);

	return index ? &rib->routes[index] : NULL;
}

void rib_prefetch(const struct rib *rib, struct key prefix)
{
	__builtin_prefetch(head_of(rib, prefix));
}

struct route *rib_insert(struct rib *rib, struct key prefix)
{
	uint32_t *head = head_of(rib, prefix);
	uint32_t index = rib->free;

	if (index)
		rib->free = rib->routes[index].next;
	else if (rib->end < rib->capacity)
		index = rib->end++;
	else
		return NULL;

	rib->routes[index] = (struct route){
		.bits = prefix.bits,
		.length = prefix.length,
		.next = *head,
	};
	*head = index;
	rib->count++;
	rib->with_length[prefix.length]++;
	return &rib->routes[index];
}

void rib_remove(struct rib *rib, struct route *route)
{
	*link_to(rib, route_key(route)) = route->next;
	rib->count--;
	rib->with_length[route->length]--;
	*route = (struct route){.next = rib->free};
	rib->free = route - rib->routes;
}

const struct route *rib_match(const struct rib *rib, struct key prefix, unsigned sources)
{
	for (unsigned length = prefix.length + 1; length-- > 0;) {
		if (!rib->with_length[length])
			continue;
		uint32_t index = *link_to(rib, key_truncate(prefix, length));
		if (index && rib->routes[index].sources & sources)
			return &rib->routes[index];
	}
	return NULL;
}

size_t rib_bytes(const struct rib *rib)
{
	return rib->end * sizeof(*rib->routes) +
	       region_resident(rib->heads, rib->n_heads * sizeof(*rib->heads));
}
