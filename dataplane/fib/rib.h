/*
 * The writer's record of the prefixes of one family. The trie forgets what a longer prefix hides;
 * this remembers it, and who asked for each prefix.
 *
 * It is a chained hash table whose routes never move, so an index makes a cursor. It rehashes
 * once, while still small, from a few heads to enough for the largest size. Each head also has a
 * tiny Bloom filter of its chain, so that looking for an absent prefix seldom leaves the head.
 */
#pragma once

#include "dataplane/fib/key.h"

#define RIB_INDEX_BITS 25
#define RIB_FIRST_HEADS 4096

/* Several may ask for one prefix. The highest wins. */
enum route_source {
	ROUTE_CONTROL = 1,
	ROUTE_CONNECTED = 2,
	ROUTE_NEIGHBOR = 4,
	ROUTE_LOCAL = 8,
	ROUTE_ANY = 15,
};

struct route {
	unsigned __int128 bits;
	uint32_t next;           /* in its chain or among the free */
	uint32_t target;         /* of the control plane's group */
	uint32_t host : 22;      /* the neighbour's target */
	uint32_t interface : 10; /* that serves the connected subnet */
	uint16_t epoch;          /* in which the control plane last set it */
	uint8_t length;
	uint8_t sources;
};

struct rib_head {
	uint32_t first : RIB_INDEX_BITS;
	uint32_t filter : 32 - RIB_INDEX_BITS;
};

struct rib {
	struct route *routes;   /* index 0 ends a chain */
	struct rib_head *heads; /* first_heads, and then all_heads */
	struct rib_head *all_heads;
	uint32_t n_heads;
	uint32_t count;
	uint32_t capacity;
	uint32_t end; /* of the routes that were ever used */
	uint32_t free;
	uint32_t with_length[129];
	struct rib_head first_heads[RIB_FIRST_HEADS];
};

/* Returns 0 or -ENOMEM; call rib_fini() either way. */
int rib_init(struct rib *rib, uint32_t max_routes);
void rib_fini(struct rib *rib);
struct route *rib_find(const struct rib *rib, struct key prefix);
void rib_prefetch(const struct rib *rib, struct key prefix);

/* Adds an absent prefix, with no sources yet. NULL if full. */
struct route *rib_insert(struct rib *rib, struct key prefix);
void rib_remove(struct rib *rib, struct route *route);

/* The longest route that contains `prefix`, or is it, and has one of `sources`; or NULL. */
const struct route *rib_match(const struct rib *rib, struct key prefix, unsigned sources);

size_t rib_bytes(const struct rib *rib);

static inline struct key route_key(const struct route *route)
{
	return (struct key){route->bits, route->length};
}
