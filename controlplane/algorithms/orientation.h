/*
 * A direction for each link towards one destination, and the feasible bandwidth that follows:
 * what lbra and mara have in common.
 *
 * In the LBRA paper's terms a node's next hops are S, the nodes its traffic may pass are P (a
 * bitset here), and its feasible bandwidth is b.
 */
#pragma once

#include "controlplane/algorithms/graph.h"

#define ORIENTATION_INFINITE UINT64_MAX

/* All usable arcs from one node to one neighbour, as one of their summed capacity. */
struct bundle {
	uint32_t from;
	uint32_t to;
	uint32_t reverse;
	uint32_t first_arc;
	uint64_t capacity;
	bool chosen; /* `to` is a next hop of `from` */
};

struct orientation_node {
	uint64_t bandwidth;
	uint64_t *passes;
	const struct bundle **next; /* the chosen bundles, in no order */
	uint32_t next_count;
	uint32_t first_bundle;
	bool is_origin;
};

struct orientation {
	const struct graph *graph;
	struct bundle *bundles; /* sorted by from, to */
	uint32_t bundle_count;
	struct orientation_node *nodes; /* and one more, where the bundles end */
	uint32_t words;                 /* of a bitset */
	uint64_t *bitsets;
	const struct bundle **next_lists;
};

#define orientation_for_each_bundle(dag, node, it)                                                 \
	for (struct bundle * (it) = &(dag)->bundles[(dag)->nodes[node].first_bundle];              \
	     (it) < &(dag)->bundles[(dag)->nodes[(node) + 1].first_bundle]; (it)++)

void orientation_init(struct orientation *dag, const struct graph *graph);
void orientation_free(struct orientation *dag);

/* No link has a direction, and only the origins have bandwidth. */
void orientation_start(struct orientation *dag, uint32_t destination);

/* These two leave b and P stale, at the bundle's near end and upstream of it. */
void orientation_choose(struct orientation *dag, struct bundle *bundle);
void orientation_drop(struct orientation *dag, struct bundle *bundle);

/* CALCBW: the b that a node would have with these next hops, which must not lead back to it. */
uint64_t orientation_bandwidth(const struct orientation *dag, const struct bundle *const *next,
                               uint32_t count);

/* UPDATE: renews the b and P of a node, but no origin, from those of its next hops. */
void orientation_update(struct orientation *dag, uint32_t node);

/* Splits by what each next hop can take, and within a bundle by capacity. */
void orientation_weigh(const struct orientation *dag, double *weights);

static inline bool orientation_passes(const struct orientation *dag, uint32_t from, uint32_t node)
{
	return dag->nodes[from].passes[node / 64] >> (node % 64) & 1;
}
