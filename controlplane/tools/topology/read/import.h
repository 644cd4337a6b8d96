/*
 * Turns the nodes and edges of a foreign file into a topology, by the same rules for every format.
 *
 * A reader hands over records as it meets them. Edges wait until the end: they may come before
 * their nodes, and units, costs and directions can only be judged over the whole file.
 */
#pragma once

#include "common/vec.h"
#include "controlplane/tools/topology/read/record.h"
#include "controlplane/topology/topology.h"

struct import_node {
	bool is_segment;
	uint32_t router;                   /* unless it is a segment */
	char *name;                        /* of a segment */
	VEC(struct topology_end) attached; /* to a segment */
	uint64_t delay_us;
	uint32_t mtu;
};

struct import_direction {
	struct quantity bandwidth; /* its number is 0 if none is given */
	double cost;               /* likewise */
	uint32_t broadcast_cost;
	enum link_role role;
};

struct import_edge {
	const char *ids[2];
	uint32_t nodes[2];
	struct import_direction directions[2]; /* leaving each node */
	uint64_t delay_us;
	uint32_t mtu;
	unsigned line;
	bool directed;
};

struct import {
	struct topology *topology;
	const char *path;
	unsigned line; /* the reader keeps it at the current record or mistake; 0 if unknown */
	bool directed; /* whether the edges to come run one way only */
	bool guess_directed; /* take all edges as directed if each has an opposite */
	VEC(struct import_node) nodes;
	VEC(struct import_edge) edges;
	GHashTable *node_by_id;
	GStringChunk *ids;
	unsigned renamed, unknown_roles;
};

void import_start(struct import *import, struct topology *topology, const char *path);
int import_node(struct import *import, const struct record *record, struct error *err);
int import_edge(struct import *import, const struct record *record, struct error *err);
/* Adds the links to the topology. */
int import_finish(struct import *import, struct error *err);
void import_free(struct import *import);

/* Gives the topology its name, unless the text is unfit for one. */
void import_title(struct import *import, const char *title);
