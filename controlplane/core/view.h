/* Read-only views of a router, for `show` commands, tests and the simulator. */
#pragma once

#include "controlplane/core/router.h"

struct router_counters {
	uint64_t frames_sent;
	uint64_t bytes_sent;
	uint64_t frames_received;
	uint64_t retransmissions; /* frames */
	/* Each message counts once, however many frames or tries it takes. */
	uint64_t messages[TRAFFIC_KIND_COUNT];
	uint64_t message_bytes[TRAFFIC_KIND_COUNT];
	uint64_t updates_received;
	uint64_t duplicates; /* updates that brought nothing new */
	uint64_t records_originated;
	uint64_t records_expired;
	uint64_t parent_changes; /* from one working parent to another */
	uint64_t route_jobs;
	uint64_t reweighings; /* under adaptive: times that the weights have followed new prices */
	uint64_t stage_timeouts; /* routes installed without word from their next hops */
	uint64_t vector_work;    /* under distance-vector: entries received and paths examined */
	uint64_t adjacencies_lost;
	/* What was refused. */
	uint64_t malformed;
	uint64_t unauthenticated;
	uint64_t replayed;
	uint64_t unexpected; /* on an edge or disabled port, or outside any session */
	uint64_t over_limit;
};

const struct router_counters *router_counters(const struct router *router);
const char *traffic_kind_name(enum traffic_kind kind);

enum neighbor_state {
	NEIGHBOR_DOWN,
	NEIGHBOR_HEARD, /* it has yet to show that it hears this router */
	NEIGHBOR_REFUSED,
	NEIGHBOR_UP,
	NEIGHBOR_GRACE,
};

const char *neighbor_state_name(enum neighbor_state state);

struct neighbor_view {
	uint32_t id;
	uint16_t interface;
	uint16_t remote_interface;
	struct mac_addr mac;
	enum neighbor_state state;
	enum link_use use;
	bool carries_updates; /* the one link to this neighbour that does */
	bool restarting;      /* as its last hello said */
	bool excused;         /* it may still send frames that are not signed */
	uint64_t since_us;    /* when it entered the state */
	uint64_t round_trip_us;
	const char *reason; /* why it is refused or last fell, or "" */
	uint64_t updates_sent;
};

/* Returns false past the last one. Like all views, it is valid until the router is next fed. */
bool router_neighbor(const struct router *router, size_t index, struct neighbor_view *view);

/*
 * One direction of a link, as the router at its start announces it. On a shared segment the
 * router with the lowest id announces a link to each of the others, and they one to it.
 */
struct record_link {
	uint64_t bandwidth; /* 0 on a control link */
	uint32_t neighbor;
	uint32_t cost;
	uint32_t broadcast_cost; /* 0 on a data link */
	uint16_t interface;
	uint16_t remote_interface;
	uint8_t use; /* enum link_use */
	bool drained;
};

/* What the database holds about one router. */
struct origin_view {
	uint32_t id;
	const char *name; /* printable ASCII or valid UTF-8; may be "" */
	uint64_t sequence;
	uint64_t prefix_sequence;
	const struct record_link
		*links; /* by interface, then neighbour; none under distance-vector */
	size_t link_count;
	const struct ip_prefix *prefixes;
	size_t prefix_count;
	uint32_t features;
	const char *algorithm; /* that it is configured for; NULL if it does not say */
	bool rigid;            /* it cannot change its link-state algorithm */
	bool reachable;        /* over links that carry updates */
	uint32_t parent;       /* under tree, the neighbour that delivers its updates; else 0 */
	uint16_t parent_interface;
};

/* How many links from `first` on share its interface. Several are a segment, at its hub. */
static inline size_t origin_links_on_interface(const struct origin_view *origin, size_t first)
{
	size_t end = first + 1;

	while (end < origin->link_count &&
	       origin->links[end].interface == origin->links[first].interface)
		end++;
	return end - first;
}

/* All routers in the database, this one too, by rising id. Free the array with free(). */
struct origin_view *router_origins(struct router *router, size_t *count);
bool router_origin(struct router *router, uint32_t id, struct origin_view *view);

/* Under adaptive, one direction of a router's interface. Only a segment's has an inbound one. */
struct link_load {
	uint16_t interface;
	bool inbound;
	float utilisation;
	float price;
};

/* As far as it still counts. Returns false, and gives zeros, if that router has told of none. */
bool router_link_load(const struct router *router, uint32_t id, uint16_t interface, bool inbound,
                      struct link_load *load);

/* Whether this router passes the updates of `origin` to the neighbour at `index`, under tree. */
bool router_has_child(const struct router *router, size_t index, uint32_t origin);

/* Equal at two routers just when they hold the same records of the routers they can reach,
 * those of load aside. */
uint64_t router_fingerprint(struct router *router);

/* False if some data link leads to a router that updates cannot reach. */
bool router_broadcast_spans(struct router *router);

/* Whether every neighbour has said that it has its routes in for the state that this router is at.
 */
bool router_neighbors_agree(const struct router *router);

/* Those in force: that every reachable router has. */
uint32_t router_features(struct router *router);
const char *feature_name(enum feature feature);

struct algorithm_view {
	const char *name; /* of the one in force */
	uint32_t hop_limit;
	uint32_t held_by;          /* a router that cannot follow a change, or 0 */
	bool held_by_release;      /* for its release, rather than for a restart */
	uint64_t differs_since_us; /* from the configured one; or TIME_NEVER */
};

struct algorithm_view router_algorithm(const struct router *router);

/* A change from no key to some, or back, that neighbours have yet to follow. */
struct key_change_view {
	unsigned excused; /* neighbours */
	bool still_signs; /* with the key that it has given up */
	uint64_t ends_us; /* either of those */
};

struct key_change_view router_key_change(const struct router *router);

bool router_is_synchronized(const struct router *router);

/* The route last reported for a destination; it has no hops if there is none. */
struct router_route router_route(const struct router *router, uint64_t destination);

/* The routers of a destination that have its best rank, by rising id; none if it is not known. */
size_t router_destination_routers(const struct router *router, uint64_t destination,
                                  const uint32_t **ids);

/* Whether another router that can be reached announces this very prefix. */
bool router_hears_of_prefix(const struct router *router, const struct ip_prefix *prefix);

/* A phrase such as "beyond the hop limit", or NULL if the destination has a route. */
const char *router_why_no_route(struct router *router, uint64_t destination);

/* The same for an address that no route covers; NULL if no other router announces it. */
const char *router_why_no_route_to(struct router *router, const struct ip_addr *address);
