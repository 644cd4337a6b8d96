/*
 * Turns the nodes and edges of a foreign file into a topology, by the same rules for every format.
 *
 * A reader hands over records as it meets them. Edges wait until the end: they may come before
 * their nodes, and units, costs and directions can only be judged over the whole file.
 */
#pragma once

#include "common/vec.h"
#include "controlplane/tools/topology/options.h"
#include "controlplane/tools/topology/read/record.h"
#include "controlplane/topology/topology.h"

struct import_node {
	bool is_segment;
	uint32_t router;  /* unless it is a segment */
	char *name;       /* of a segment */
	uint32_t same_as; /* the segment that this one is bridged to, or itself */
	VEC(const struct import_edge *) attached; /* to a segment */
};

struct import_direction {
	struct quantity bandwidth; /* its number is 0 if none is given */
	double cost;               /* likewise */
	bool zero_cost;            /* the file says 0 */
	uint32_t broadcast_cost;
	enum link_role role;
	const char *port; /* that it leaves by, or NULL */
};

struct import_edge {
	const char *ids[2];
	uint32_t nodes[2];
	struct import_direction directions[2]; /* leaving each node */
	const char *circuit, *name, *risks[2]; /* or NULL; each row's risks, a line each */
	uint64_t delay_us;
	uint32_t mtu;
	unsigned line;
	bool directed;
};

struct import_demand {
	const char *ids[2];
	struct quantity rate;
	unsigned line;
};

/* Something that is said once, however often it is met. */
struct import_tally {
	const char *what, *example;
	unsigned count;
};

struct import {
	struct topology *topology;
	const struct read_options *options;
	const char *path;
	unsigned line; /* the reader keeps it at the current record or mistake; 0 if unknown */
	bool located;  /* the reader's error has its path and line already */
	bool directed; /* whether the edges to come run one way only */
	bool guess_directed; /* take all edges as directed if each has an opposite */
	bool exact;          /* each edge is a link, whatever its ports say */
	bool for_demands;    /* the links are of no interest */
	double unit;         /* of plain capacities, if the format has one */
	VEC(struct import_node) nodes;
	VEC(struct import_edge) edges;
	VEC(struct import_demand) demands;
	VEC(struct import_tally) tallies;
	GHashTable *node_by_id, *node_by_alias;
	GStringChunk *ids;
};

void import_start(struct import *import, struct topology *topology, const char *path,
                  const struct read_options *options);
int import_node(struct import *import, const struct record *record, struct error *err);
/* Lets edges name the latest node in another way. */
void import_alias(struct import *import, const char *alias);
int import_edge(struct import *import, const struct record *record, struct error *err);
int import_demand(struct import *import, const struct record *record, struct error *err);
/* Adds the links and the demands to the topology. */
int import_finish(struct import *import, struct error *err);
void import_free(struct import *import);

/* Gives the topology its name, unless the text is unfit for one. */
void import_title(struct import *import, const char *title);
void import_place(struct topology_router *router, const struct record *record);
/* Whether the edge is out of service or no network cable, which is then tallied. */
bool import_leaves_out(struct import *import, const struct record *record);

/* Says what was assumed or left out, after the file's name. */
#define import_note(import, format, ...)                                                           \
	topology_warn((import)->topology, "%s: " format, (import)->path, ##__VA_ARGS__)
/* Counts a case of `what`, a constant. The note gives the count, and the first example if any. */
void import_tally(struct import *import, const char *what, const char *example);

/* The steps of import_finish() that have files of their own. */
void import_pair_edges(struct import *import);
void import_gather_segments(struct import *import);
