/* Links that fail together, and the names by which an operator asks for them. */
#pragma once

#include "controlplane/algorithms/graph.h"
#include "controlplane/topology/topology.h"

enum outage_kind {
	OUTAGE_LINK, /* one, or all that run in parallel; or one router's attachment to a segment */
	OUTAGE_ROUTER,
	OUTAGE_SEGMENT,
	OUTAGE_GROUP,
};

extern const char *const outage_kind_names[];

/* A router's place on a link of the topology. A point-to-point link goes by its first end. */
struct attachment {
	uint32_t link, router;
};

struct outage {
	enum outage_kind kind;
	char *name;      /* as the reports give it; outage_find() takes it back */
	uint32_t router; /* of OUTAGE_ROUTER */
	VEC(struct attachment) attachments;
	VEC(uint32_t) links; /* of the graph, which lacks those that carry no traffic */
};

struct outages VEC_OF(struct outage);

/* Each link of the topology's graph, in order, then each shared-risk group. */
struct outages outages_list(const struct topology *topology, const struct graph *graph);
void outages_free(struct outages *outages);
bool outages_hold(const struct outages *outages, uint32_t link);

/*
 * Appends what the name stands for: a router, a segment, a group, a circuit id, A--B, A--B#2
 * or A:PORT. A kind before it, as in "group:north", settles a doubt.
 */
int outage_find(struct outages *found, const struct topology *topology, const struct graph *graph,
                const char *name, struct error *err);

/*
 * A finished copy of the graph after the outages, in which the link `doubled`, unless that is
 * GRAPH_NONE, has twice its capacity. Links keep their numbers: a failed one becomes a self-loop.
 */
struct graph *outages_apply(const struct graph *graph, const struct outage *outages, size_t count,
                            uint32_t doubled);

static inline bool outage_took(const struct graph *graph, uint32_t link)
{
	return graph->links.items[link].ends[0].node == graph->links.items[link].ends[1].node;
}
