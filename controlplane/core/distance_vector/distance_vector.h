/*
 * The distance-vector protocol: triggered updates only, and no loop at any instant.
 *
 * It finds routes to router ids. Neighbours, reliable delivery and the prefixes behind each router
 * come from the rest of the core. As there, inputs only take note, and everything leaves from
 * dv_run(): first the routes, then the messages that rely on them.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DV_UNREACHABLE UINT64_MAX
#define DV_MESSAGE_MAX 1300
#define DV_HOPS_MAX 64 /* and as many alternates again */

struct dv;
struct dv_peer;

/* One adjacency that carries data. */
struct dv_adjacency {
	uint32_t neighbor;
	uint16_t interface;
	uint64_t cost; /* of the direction towards the neighbour */
	void *owner;   /* the caller's name for it, handed back in callbacks */
};

/* Hops are the owners of adjacencies, by interface and neighbour. Traffic splits equally. */
struct dv_route {
	uint32_t destination;
	uint64_t distance;
	uint64_t feasible;  /* falls at every hop, at every instant; unreachable once all is lost */
	uint32_t hop_count; /* 0 withdraws the route */
	uint32_t alternate_count;
	void *hops[DV_HOPS_MAX];
	void *alternates[DV_HOPS_MAX];
};

struct dv_config {
	uint32_t id;
	uint32_t destinations_max;
	bool no_virtual_node;
	/*
	 * No route is used before this time, by which every neighbour must have noticed that the
	 * router has started, or be known to be away: until then they may trust the offers of its
	 * previous run.
	 */
	uint64_t start_us;
	bool restarting; /* the routes of the previous run are still in use */

	/* Must deliver reliably and in order while the adjacency lasts. */
	void (*send)(void *context, void *owner, const uint8_t *data, size_t length);
	/* The hops or either distance of a route have changed. */
	void (*route)(void *context, const struct dv_route *route);
	void *context;
};

struct dv_counters {
	uint64_t entries_received;
	uint64_t paths_examined; /* the measure of work: a path is one neighbour's offer */
	uint64_t freezes;
};

struct dv *dv_create(const struct dv_config *config);
void dv_destroy(struct dv *dv);

struct dv_peer *dv_peer_up(struct dv *dv, const struct dv_adjacency *adjacency);
void dv_peer_set_cost(struct dv *dv, struct dv_peer *peer, uint64_t cost);

/* The neighbour forwards without its control plane. Each offer is stale until it is renewed. */
void dv_peer_away(struct dv *dv, struct dv_peer *peer);

/* The neighbour has lost its state and messages in flight, but has gone on forwarding. */
void dv_peer_restarted(struct dv *dv, struct dv_peer *peer);

/*
 * Ends the handle. `aware_us` is when the neighbour will have dropped the adjacency too, or be
 * known to be away. Only destinations for which it may be sending traffic this way wait for that.
 */
void dv_peer_down(struct dv *dv, struct dv_peer *peer, uint64_t aware_us);

/* Returns -EBADMSG, or -E2BIG if it had to leave out destinations beyond the limit. */
int dv_receive(struct dv *dv, struct dv_peer *peer, const void *data, size_t length);

void dv_run(struct dv *dv, uint64_t now_us);

/* When dv_run() is next due: 0 if at once, TIME_NEVER if only input can change anything. */
uint64_t dv_deadline(const struct dv *dv);

/* Whether `start_us` has passed and the first routes are out. */
bool dv_is_started(const struct dv *dv);
bool dv_is_idle(const struct dv *dv);

/* Whether the destination waits for replies to bad news. */
bool dv_is_frozen(const struct dv *dv, uint32_t id);

const struct dv_counters *dv_counters(const struct dv *dv);
