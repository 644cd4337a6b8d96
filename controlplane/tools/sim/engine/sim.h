/*
 * The simulator: a network of the daemon's own protocol cores, in virtual time.
 *
 * It stands in for everything around the core: links with delay, loss and reordering, carrier,
 * liveness probes, and a FIB that repairs locally and outlives its control plane. All that happens
 * follows from the topology, the options and the actions applied, so any run can be replayed.
 */
#pragma once

#include <stdio.h>

#include "common/rng.h"
#include "controlplane/core/view.h"
#include "controlplane/tools/sim/engine/queue.h"
#include "controlplane/topology/topology.h"

/*
 * Routers can announce an IPv4 and an IPv6 prefix of their own, and two that all have in common.
 * The second of those is split among all its exits, however many.
 */
#define SIM_OWN_PREFIXES 2
#define SIM_SHARED_PREFIXES 2
#define SIM_PREFIXES (SIM_OWN_PREFIXES + SIM_SHARED_PREFIXES)

struct sim_options {
	struct router_settings settings;
	uint64_t seed;
	double loss;         /* the chance that a frame is lost */
	uint64_t jitter_us;  /* the most that a frame is late, which reorders frames */
	double noise;        /* the relative standard deviation of a measurement of load */
	uint64_t compute_us; /* computing routes takes between half and one and a half times this */
	uint64_t detect_us;  /* for liveness probes to notice a change; 0 leaves it to hellos */
	uint64_t limit_us;   /* how long sim_settle() waits */
	bool progress;
	FILE *trace; /* where to log adjacencies, warnings and loops, or NULL */
};

/* The core's defaults on perfect links, without route computation or flap damping. */
struct sim_options sim_default_options(void);

/* A liveness session. */
struct sim_probe {
	uint32_t peer; /* port */
	enum {
		SIM_UNANSWERED,
		SIM_ALIVE,
		SIM_DEAD
	} verdict;
};

/* One end of a link. */
struct sim_port {
	uint32_t node;
	uint32_t link;
	uint16_t index; /* among the router's interfaces */
	bool unplugged;
	bool removed;
	bool muted; /* it has carrier, but passes nothing */
	struct router_interface interface;
	VEC(struct sim_probe) probes;
};

struct sim_link {
	uint32_t first_port; /* the ends follow in the topology's order */
	uint32_t port_count;
	/* Without hellos, acknowledgements and the pacing of routes. */
	uint64_t frames;
	uint64_t bytes;
};

struct sim_hop {
	uint32_t port;
	uint32_t peer; /* port */
	uint32_t weight;
	struct mac_addr mac;
};

struct sim_route {
	uint8_t hop_count;
	uint8_t alternate_count;
	bool stale;
	bool leaves_too;       /* part of the traffic takes the router's own exit */
	struct sim_hop hops[]; /* then the alternates */
};

struct sim_prefix {
	struct ip_prefix prefix;
	struct router_lead lead;
};

struct sim_anycast {
	uint64_t destination;
	struct sim_route *route;
};

/* Both older ones are rigid, and run by the simulation's own settings. */
enum sim_release {
	SIM_CURRENT,
	SIM_WITHOUT_FEATURES,
	SIM_WITH_EXITS,
};

struct sim_node {
	struct sim *sim;
	uint32_t index;
	struct router *router; /* NULL while the control plane is down */
	bool powered;          /* so the dataplane forwards */
	bool due;
	bool busy;
	uint32_t starts;
	uint64_t stage_timeouts; /* of its core, as last seen */
	uint64_t wake_us;
	uint64_t computing_until_us;
	VEC(uint32_t) ports;
	struct sim_route **fib;         /* by destination router; NULL until there is a route */
	unsigned announced;             /* a bit for each of its sim_prefix()es */
	VEC(struct sim_prefix) learned; /* other routers' prefixes */
	VEC(struct sim_anycast) anycasts;
	struct way_out exit;                  /* to all its prefixes */
	uint64_t shared[SIM_SHARED_PREFIXES]; /* the destinations of those in the FIB, or 0 */
	bool keeps_prefixes;                  /* until a new control plane has caught up */
	struct router_settings settings;      /* as configured */
	enum sim_release release;
	enum sim_release next_release;
	bool blind;               /* it gets no measurements of load */
	uint32_t traffic_percent; /* of its demands, that it sends */
};

enum sim_count {
	SIM_UPDATES,
	SIM_MESSAGES, /* updates, summaries, parent messages, digests and distance vectors */
	SIM_BYTES,    /* of those messages */
	SIM_DUPLICATES,
	SIM_PARENT_CHANGES,
	SIM_DIGESTS,
	SIM_DIGEST_BYTES,
	SIM_FRAMES, /* all of them, with hellos and acknowledgements */
	SIM_FRAME_BYTES,
	SIM_RETRANSMISSIONS,
	SIM_LOOPS,        /* times that traffic for a destination began to go round */
	SIM_LOOP_US,      /* how long those lasted, together */
	SIM_PREFIX_LOOPS, /* those of SIM_LOOPS that were of a prefix in common */
	SIM_STAGED_LOOPS, /* those that did not follow a time-out of staging */
	SIM_COUNT_KINDS,
};

struct sim_counts {
	uint64_t of[SIM_COUNT_KINDS];
};

struct sim {
	const struct topology *topology;
	struct sim_options options;
	uint64_t now_us;
	uint64_t active_us; /* when news last arrived or a route last changed */
	struct sim_node *nodes;
	uint32_t node_count;
	struct sim_link *links;
	VEC(struct sim_port) ports;

	struct rng rng;
	struct sim_queue queue;
	VEC(uint32_t) due;
	uint64_t pending; /* busy routers, and events to come other than hellos and timers */
	uint32_t last_unsettled;
	struct route_cache *route_cache;
	struct sim_loops *loops;
	struct sim_traffic *traffic; /* NULL until there is some */
	struct sim_counts retired;   /* of control planes that have stopped */
};

/* Starts all routers, at time 0. The topology must outlive the simulation. */
int sim_create(const struct topology *topology, const struct sim_options *options,
               struct sim **result, struct error *err);
void sim_destroy(struct sim *sim);

void sim_run_for(struct sim *sim, uint64_t duration_us);

/*
 * Runs until each router's neighbours are those that it can really reach, and only hellos are left
 * to send. Returns false if that takes longer than the limit.
 */
bool sim_settle(struct sim *sim);

/* Since the start. */
struct sim_counts sim_counts(const struct sim *sim);

/* NULL if there is none. Past the routers, `to` numbers the prefixes in common. */
const struct sim_route *sim_route(const struct sim *sim, uint32_t from, uint32_t to);
bool sim_is_looping(const struct sim *sim, uint32_t to);

/* Whether a frame would get from one port to another of the same link. */
bool sim_passes(const struct sim *sim, uint32_t from, uint32_t to);

/* What the adjacency between two ports of a link should carry now: nothing if there is none. */
enum link_use sim_adjacency(const struct sim *sim, uint32_t from, uint32_t to);

/* Declares `peer`, each other port on the link of `port`. */
#define sim_peer_foreach(peer, sim, port)                                                          \
	for (uint32_t peer = sim_next_peer(sim, port, UINT32_MAX); (peer) != UINT32_MAX;           \
	     (peer) = sim_next_peer(sim, port, peer))

static inline uint32_t sim_next_peer(const struct sim *sim, uint32_t port, uint32_t last)
{
	const struct sim_link *link = &sim->links[sim->ports.items[port].link];
	uint32_t next = last == UINT32_MAX ? link->first_port : last + 1;

	next += next == port;
	return next < link->first_port + link->port_count ? next : UINT32_MAX;
}

static inline uint32_t sim_node_of(const struct sim *sim, uint32_t port)
{
	return sim->ports.items[port].node;
}

static inline bool sim_is_distance_vector(const struct sim *sim)
{
	return strcmp(sim->options.settings.algorithm, ROUTER_DISTANCE_VECTOR) == 0;
}

struct ip_prefix sim_prefix(uint32_t node, unsigned which);

/* What the core has last said of another router's prefix, or NULL. */
const struct router_lead *sim_lead(const struct sim_node *node, const struct ip_prefix *prefix);
