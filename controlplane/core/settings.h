/* What a driver chooses about a router and its interfaces, and the limits on what it holds. */
#pragma once

#include "common/addr.h"

#define ROUTER_NAME_MAX 63
#define ROUTER_MTU_MIN 256
#define ROUTER_INTERFACES_MAX 4096
#define ROUTER_NEIGHBORS_MAX 4096 /* on all interfaces together */
#define ROUTER_PREFIXES_MAX 65536 /* that one router announces */
#define ROUTER_WAYS_MAX 16384     /* different exits that they have */
#define ROUTER_ORIGINS_MAX 16384  /* routers in the database */
#define ROUTER_DATABASE_BYTES_MAX (64U << 20)

#define ROUTER_DISTANCE_VECTOR "distance-vector"

/* In `batch_us`: one second under fuzzy and scale-free, and no batching otherwise. */
#define ROUTER_BATCH_DEFAULT UINT64_MAX

/*
 * What changes the routes that all must compute alike. Each router's record says which of these it
 * has, and one is in force while every reachable router has it.
 */
enum feature {
	FEATURE_EXITS = 1, /* metrics, bandwidths and drains of exits; prefixes move in order */
	FEATURES_ALL = FEATURE_EXITS,
};

struct router_settings {
	/* Neighbours must agree on the distribution, and on distance-vector or link state. */
	const char *algorithm;    /* one of algorithms[], or ROUTER_DISTANCE_VECTOR */
	const char *distribution; /* tree, flood, scale-free, flood-full, gossip or fuzzy */
	uint32_t hop_limit;       /* 0 is auto */
	double probability;       /* of forwarding on a link, under gossip and scale-free */
	uint64_t batch_us;        /* attribute changes leave at multiples of this; 0 is at once */

	uint64_t hello_us;
	uint64_t hold_us;    /* how long neighbours should wait for this router's next hello */
	uint64_t grace_us;   /* how much longer a neighbour that still forwards is used; 0 is off */
	uint64_t digest_us;  /* between comparisons of databases, where delivery is not assured */
	uint64_t retain_us;  /* how long the records of an unreachable router are kept */
	uint64_t stage_us;   /* the longest that a new next hop is held back; 0 turns staging off */
	uint64_t damping_us; /* the half-life of a flap's penalty; 0 is off */

	uint32_t no_features; /* acts as a release that lacks these: for simulating upgrades */
	bool rigid;           /* likewise, as one that runs only its own algorithm */
	bool no_routes;       /* compute no routes: for measuring distribution alone */
	bool no_virtual_node; /* for comparison: distance-vector ignores shared segments */
};

struct router_settings router_default_settings(void);

/* What a link carries. Between two routers that differ, it carries what both allow. */
enum link_use {
	LINK_USE_NONE = 0, /* an edge port: no protocol frames in or out */
	LINK_USE_DATA = 1,
	LINK_USE_CONTROL = 2,
	LINK_USE_BOTH = LINK_USE_DATA | LINK_USE_CONTROL,
};

struct router_interface {
	enum link_use use;
	bool enabled; /* the operator's wish; clearing it says goodbye to the neighbours */
	bool carrier;
	bool drained; /* keeps its neighbours, but carries data only if nothing else can */
	struct mac_addr mac;
	uint16_t mtu;
	uint64_t bandwidth;
	uint32_t cost;           /* 0 for inverse capacity */
	uint32_t broadcast_cost; /* 0 counts as 1; the greater of the two ends' applies */
};

/*
 * Under distance-vector, how long a router reckons with a neighbour that it has lost or forgotten.
 * That neighbour's control plane may stop before it notices. Others find so one hold time later,
 * and their news of stale paths has to arrive.
 */
static inline uint64_t router_caution_us(const struct router_settings *settings)
{
	return 2 * settings->hold_us;
}
