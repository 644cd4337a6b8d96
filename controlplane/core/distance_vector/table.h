/*
 * The protocol's state: destinations, peers, and a path wherever the two have something to do with
 * each other. Paths are sparse, so a segment of n routers costs each of them O(n), not O(n^2).
 */
#pragma once

#include <glib.h>
#include <sys/queue.h>

#include "common/vec.h"
#include "controlplane/core/distance_vector/distance_vector.h"

enum dv_entry_kind {
	DV_OFFER = 1,  /* good news: a shorter distance */
	DV_QUERY = 2,  /* bad news: a longer one, which must be answered */
	DV_REPLY = 3,  /* "I no longer rely on what you offered before your query" */
	DV_RECALL = 4, /* "before you restarted, you offered me this" */
};

struct dv_entry {
	uint8_t kind;
	uint32_t destination;
	uint64_t distance;
	bool stale; /* the sender's route is */
};

enum dv_role {
	DV_UNUSED,
	DV_PRIMARY,
	DV_ALTERNATE,
};

struct dv_path {
	struct dv_destination *destination;
	struct dv_peer *peer;
	LIST_ENTRY(dv_path) of_peer;
	uint64_t offer; /* the peer's distance */
	uint64_t floor; /* its least offer since our last reply: its `feasible` is no greater */
	uint64_t told;  /* our last offer to it */
	bool awaiting;  /* it owes us a reply */
	bool owed;      /* we owe it one */
	uint8_t role;   /* enum dv_role */
	bool stale;     /* it leads through a router whose control plane is away */
	bool told_stale;
};

struct dv_destination {
	uint32_t id;
	bool dirty;
	bool frozen;
	bool route_changed;
	bool stale;                  /* a primary or alternate path is */
	uint64_t distance;           /* by the primary paths */
	uint64_t feasible;           /* no neighbour relies on an offer of ours below this */
	VEC(struct dv_path *) paths; /* by interface, then neighbour */
};

/* The peers on one interface. Without virtual nodes, each peer has one of its own. */
struct dv_virtual_node {
	uint16_t interface;
	bool is_parent; /* of the destination being announced */
	VEC(struct dv_peer *) peers;
};

struct dv_peer {
	struct dv_adjacency adjacency;
	struct dv_virtual_node *node; /* NULL once it is down */
	uint64_t aware_us;            /* once it is down: when it is forgotten */
	LIST_HEAD(, dv_path) paths;
	VEC(struct dv_entry) outbox;
};

struct dv {
	struct dv_config config;
	struct dv_counters counters;
	bool started;
	bool all_dirty;
	uint32_t frozen_count;
	GHashTable *destinations; /* by id */
	VEC(struct dv_destination *) dirty;
	VEC(struct dv_virtual_node *) nodes;
	VEC(struct dv_peer *) departed;
};

/* Finds or adds. Returns NULL if the table is full. */
struct dv_destination *dv_destination_get(struct dv *dv, uint32_t id);
void dv_destination_mark(struct dv *dv, struct dv_destination *destination);
/* Drops the paths that say nothing, and then the destination if it has none left. */
void dv_destination_prune(struct dv *dv, struct dv_destination *destination);
void dv_destination_free(void *pointer);

/* Finds or adds. */
struct dv_path *dv_path_get(struct dv_destination *destination, struct dv_peer *peer);
void dv_path_remove(struct dv_path *path);
void dv_path_send(struct dv_path *path, enum dv_entry_kind kind, uint64_t distance);

/* decide.c: brings a destination's route, offers and replies up to date. */
void dv_decide(struct dv *dv, struct dv_destination *destination);
/* message.c */
void dv_peer_flush(struct dv *dv, struct dv_peer *peer);
/* peer.c: forgets the departed peers whose time has come. */
void dv_forget_peers(struct dv *dv, uint64_t now_us);
