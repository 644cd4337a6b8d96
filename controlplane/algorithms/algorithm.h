/*
 * Route computation: a graph goes in, weighted next hops come out.
 *
 * routes_compute() is pure. The same graph and options give the same routes, bit for bit, on any
 * CPU, and one router's routes are exactly its row of the routes for all.
 */
#pragma once

#include "controlplane/algorithms/graph.h"

#include <stdatomic.h>

#define ROUTES_ALL_SOURCES GRAPH_NONE
#define ROUTE_MAX_HOPS 64           /* the heaviest are kept; as many alternates again */
#define ROUTE_MAX_WEIGHT (1U << 24) /* of each route's heaviest hop; the least weight is 1 */

struct method;

struct algorithm {
	const char *name;
	uint8_t number; /* names it on the wire; from 1 to 31 */
	/*
	 * Routes come in two steps: quick ones, and then better weights on the same loop-free set
	 * of links. Routers that are at different steps form no loop.
	 */
	bool refines;
	bool multipath; /* it splits by capacity; the others go by cost */
	bool adapts;    /* its routes are steered by the load (adaptive/steering.h) */
	bool limits_hops;
	const struct method *method;
};

/* spf, lbra, mara, balanced, hop-limited and adaptive, then NULL. */
extern const struct algorithm *const algorithms[];

/* NULL if there is none of this name. */
const struct algorithm *algorithm_find(const char *name);

struct route_options {
	const struct algorithm *algorithm;
	uint32_t source;           /* the router whose routes are wanted, or ROUTES_ALL_SOURCES */
	uint32_t hop_limit;        /* for hop-limited; 0 is auto, the hop diameter */
	bool quick;                /* stop after the first step of an algorithm that refines */
	bool alternates;           /* also find loop-free alternates */
	const atomic_bool *cancel; /* optional: another thread sets it to abandon the work */
};

/* Always leads to a router: a segment is crossed in one hop. */
struct route_hop {
	uint32_t neighbor;
	uint32_t arc;      /* leaves the source; its label names the interface */
	uint32_t last_arc; /* reaches the neighbour; differs from `arc` across a segment */
	uint32_t weight;   /* a hop's share is its weight over the route's sum of weights */
	uint32_t end; /* of a destination with several exits, which one it is for (ends.h); or 0 */
	uint32_t level; /* in steered routes, the neighbour's (adaptive/terrain.h) */
};

enum route_status {
	ROUTE_FOUND,
	ROUTE_LOCAL, /* the source is the destination, or uses only its own exit to it */
	ROUTE_UNREACHABLE,
	ROUTE_BEYOND_HOP_LIMIT,
};

/* A view into struct routes. Hops are in order of end, arc and last_arc. */
struct route {
	enum route_status status;
	uint32_t hop_count;
	uint32_t alternate_count;
	uint32_t own_weight; /* of the source's own exit, where it splits between that and hops */
	bool ends_hold;      /* a flow ends in the same place by any hop of the same `end` */
	uint16_t level;      /* in steered routes to a router, the source's; else 0 */
	uint16_t lift;       /* how much higher it has to be, to be above all of `hops` */
	const struct route_hop *hops;
	const struct route_hop *alternates; /* for use when all of `hops` are dead */
};

struct route_column;

/* Holds no pointer to the graph, but its arc and node numbers are the graph's. */
struct routes {
	uint32_t first_source;
	uint32_t source_count;
	uint32_t destination_count;
	uint32_t hop_limit; /* the one in force under hop-limited, else 0 */
	uint32_t references;
	struct route_column *columns;
	struct terrain *terrains; /* by destination, if they can be steered; else NULL */
};

/* Returns NULL only if it was cancelled. */
struct routes *routes_compute(const struct graph *graph, const struct route_options *options);

/* Makes routes last until one more routes_free(), on the same thread. */
struct routes *routes_hold(struct routes *routes);
void routes_free(struct routes *routes);

struct route routes_get(const struct routes *routes, uint32_t source, uint32_t destination);

/* The fraction of the route's traffic that hops[index] carries. */
double route_share(const struct route *route, uint32_t index);
