/*
 * The distance-vector protocol alone, on channels that deliver one message at a time in any order
 * that keeps each channel's own. Forwarding is checked for loops after every step.
 */
#pragma once

#include "common/rng.h"
#include "common/vec.h"
#include "controlplane/core/distance_vector/distance_vector.h"

#define MESH_MAX 8
#define MESH_AWARE_US 1000 /* how long the far end of a cut may take to notice it */

struct mesh_message {
	size_t length;
	uint8_t data[DV_MESSAGE_MAX];
};

/* One direction between two routers. */
struct mesh_arc {
	unsigned from, to;
	uint64_t cost;
	struct dv_peer *peer; /* NULL while `from` has no adjacency */
	VEC(struct mesh_message) in_flight;
};

struct mesh_router {
	struct dv *dv;
	struct dv_route routes[MESH_MAX];
};

struct mesh {
	unsigned size;
	uint64_t now_us;
	struct rng rng;
	struct mesh_router routers[MESH_MAX];
	struct mesh_arc arcs[MESH_MAX][MESH_MAX];
	unsigned messages;
};

/* Router i has the id i + 1. */
struct mesh *mesh_new(unsigned size, uint64_t seed);
void mesh_free(struct mesh *mesh);

/* Joins two routers, or changes the cost from the first to the second. */
void mesh_link(struct mesh *mesh, unsigned a, unsigned b, uint64_t cost);
/* Only `a` drops the adjacency; `b` goes on forwarding to it. */
void mesh_drop(struct mesh *mesh, unsigned a, unsigned b);
void mesh_cut(struct mesh *mesh, unsigned a, unsigned b);
/* Both keep their state, but take it that the other has restarted. */
void mesh_reset_channel(struct mesh *mesh, unsigned a, unsigned b);
/* The router loses its state and keeps its routes. */
void mesh_restart(struct mesh *mesh, unsigned router);
/* Lets the time pass in which every cut is noticed and every restart is over. */
void mesh_wait(struct mesh *mesh);

/* Delivers one message; returns false if there is none. */
bool mesh_step(struct mesh *mesh);
void mesh_drain(struct mesh *mesh);

/* The next hops, as a bit for each router. */
unsigned mesh_hops(const struct mesh *mesh, unsigned from, unsigned to);
unsigned mesh_alternates(const struct mesh *mesh, unsigned from, unsigned to);
