/* The routes that the driver has been told of. It hears of a route only when that changes. */
#pragma once

#include "controlplane/algorithms/algorithm.h"
#include "controlplane/core/neighbor/neighbor.h"

/* A route being put together. */
struct route_draft {
	uint32_t hop_count;
	uint32_t alternate_count;
	uint32_t own_weight;
	bool ends_hold;
	struct router_hop hops[ROUTE_MAX_HOPS];
	struct router_hop alternates[ROUTE_MAX_HOPS];
};

GHashTable *table_new(void);

/* Sets a route, or with no hops withdraws it. */
void table_install(struct router *router, uint64_t destination, const struct route_draft *draft);
void table_withdraw(struct router *router, uint64_t destination);

bool route_leads_to(const struct router_route *route, uint32_t neighbor);

/* Fills in the address of a hop. False if its neighbour cannot take data. */
bool table_resolve(const struct router *router, struct router_hop *hop);

/* Takes dead hops out of all routes. Where none is left, the alternates take their place. */
void table_prune(struct router *router);

/* The destinations that have a route. Free the array with free(). */
uint64_t *table_destinations(const struct router *router, size_t *count);
