/*
 * The network as the route algorithms see it.
 *
 * Routers compute apart and must agree, so a finished graph is canonical: it does not depend on
 * the order in which links were added. Nodes are numbered routers first, by rising router id,
 * then shared segments. A segment is a pseudo-node with one link to each router on it.
 *
 * Destinations are numbered too: router i is destination i, and each set of routers that announce
 * one prefix (an anycast destination) follows. Picking the nearest of them instead would loop
 * wherever paths are not shortest paths. An exit joins each of them to the destination, as a link
 * would. Those at which an algorithm lets traffic leave are its origins.
 *
 * Build with graph_new(), graph_add_*() and graph_finish(). After that a graph never changes, and
 * any number of threads may read it.
 */
#pragma once

#include "common/vec.h"
#include "controlplane/algorithms/way_out.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define GRAPH_NONE UINT32_MAX

/*
 * Arc costs are fixed point, so that they tell 400G from 800G and still reach down to kbit/s. A
 * configured cost of 1 is GRAPH_COST_UNIT, as is the default cost at the reference bandwidth. The
 * unit is a multiple of 1 to 16, so that four 10G hops tie exactly with one of 2.5G.
 */
#define GRAPH_COST_UNIT UINT64_C(720720)
#define GRAPH_COST_MAX 100000000 /* a higher configured cost counts as this */
#define GRAPH_REFERENCE_BANDWIDTH UINT64_C(100000000000)

/* An exit or a link is narrow beside one of this many times its capacity. */
#define GRAPH_NARROW_RATIO 16

/* One end of a link, and the direction that leaves it. */
struct graph_end {
	uint32_t node;
	uint32_t label;    /* the caller's name for this end, such as an interface index */
	uint64_t capacity; /* bit/s */
	uint32_t cost;     /* as configured; 0 for inverse capacity. Leaving a segment is free */
};

struct graph_link {
	struct graph_end ends[2];
	bool drained; /* used only where the network would otherwise fall apart */
};

struct graph_arc {
	uint32_t from;
	uint32_t to;
	uint32_t reverse; /* the same link's other arc */
	uint32_t label;   /* of the end at `from` */
	uint32_t link;    /* counts the calls of graph_add_link() */
	bool usable;      /* false on a drained link that can be spared */
	uint64_t capacity;
	uint64_t cost;
};

enum exit_use {
	EXIT_ACTIVE,
	EXIT_NARROW,  /* of the best rank, but not worth a share under a multipath algorithm */
	EXIT_STANDBY, /* one of a better rank can be reached */
};

struct graph_exit {
	uint32_t router;
	struct way_out way;

	/* The graph fills in the rest. */
	uint64_t capacity; /* UINT64_MAX for no limit */
	uint64_t cost;
	enum exit_use use;
};

struct graph {
	uint32_t router_count;
	uint32_t node_count;
	uint32_t arc_count;
	uint32_t destination_count;
	uint32_t *ids;          /* of the routers */
	struct graph_arc *arcs; /* sorted by from, to, cost, capacity, label */
	uint32_t *first_arc;    /* node v's arcs end where those of v + 1 begin */
	uint32_t *parts;        /* per node: one node that stands for all that a path joins it to */
	VEC(struct graph_exit) exits;
	VEC(uint32_t) first_exit;     /* by destination, like first_arc */
	VEC(struct graph_link) links; /* as they were added */
};

#define graph_for_each_arc(graph, node, arc)                                                       \
	for (uint32_t(arc) = (graph)->first_arc[node]; (arc) < (graph)->first_arc[(node) + 1];     \
	     (arc)++)

/* NOLINTBEGIN(bugprone-macro-parentheses): `exit` is being declared */
#define graph_for_each_exit(graph, destination, exit)                                              \
	for (struct graph_exit *exit =                                                             \
	             &(graph)->exits.items[(graph)->first_exit.items[destination]];                \
	     (exit) < &(graph)->exits.items[(graph)->first_exit.items[(destination) + 1]];         \
	     (exit)++)
/* NOLINTEND(bugprone-macro-parentheses) */

/*
 * `ids` must rise; NULL numbers the routers from 1. Segment j is node router_count + j, and all
 * routers must list the segments in one order.
 */
struct graph *graph_new(const uint32_t *ids, uint32_t router_count, uint32_t segment_count);

/* One end at least is a router. Give both ends of an attachment its capacity. Loops are ignored. */
void graph_add_link(struct graph *graph, const struct graph_link *link);

/* Adds the destination "any one of these exits" (by rising router), and returns its number. */
uint32_t graph_add_anycast(struct graph *graph, const struct graph_exit *exits, uint32_t count);

void graph_finish(struct graph *graph);
void graph_free(struct graph *graph);

/* A finished copy in which `link` has failed. Arcs are numbered anew; links keep their numbers. */
struct graph *graph_without_link(const struct graph *graph, uint32_t link);

/* Whether two finished graphs give the same routes, arc numbers included: for caches. */
bool graph_equal(const struct graph *a, const struct graph *b);

/* The node of the router with this id, or GRAPH_NONE. */
uint32_t graph_find_router(const struct graph *graph, uint32_t id);

/* The arc cost that a link of this capacity and configured cost (0 for none) gets. */
uint64_t graph_cost(uint64_t capacity, uint32_t configured_cost);

/* The same for an exit; a plain one is free. */
uint64_t graph_exit_cost(const struct way_out *way);

/* The router's exit to the destination, in use or not; or NULL. */
const struct graph_exit *graph_find_exit(const struct graph *graph, uint32_t destination,
                                         uint32_t router);

/* Whether a multipath algorithm is to split only among its nearest exits. */
bool graph_wants_nearest(const struct graph *graph, uint32_t destination);

static inline bool graph_is_segment(const struct graph *graph, uint32_t node)
{
	return node >= graph->router_count;
}

static inline bool graph_is_anycast(const struct graph *graph, uint32_t destination)
{
	return destination >= graph->router_count;
}
