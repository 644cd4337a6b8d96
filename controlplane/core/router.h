/*
 * The protocol core. A router is a value: frames, link events and the time go in; frames, events
 * and routes come out. It has no socket, clock, thread or global, so braid-cp and the simulator
 * run the same code and put the same bytes on the wire.
 *
 * A driver's loop is:
 *
 *	feed whatever has arrived: router_receive(), router_set_*(), router_finish_job()
 *	router_run(router, now);
 *	while ((job = router_take_job(router))) run it, here or on another thread
 *	sleep until there is input, or until router_deadline(router)
 *
 * Inputs only take note. All frames leave from router_run(), so a burst of input is answered
 * together. Callbacks may read the views (view.h) but must not feed the router.
 */
#pragma once

#include "common/addr.h"
#include "common/clock.h"
#include "common/keyring.h"
#include "controlplane/algorithms/adaptive/price.h"
#include "controlplane/algorithms/way_out.h"
#include "controlplane/core/settings.h"

#include <stddef.h>

#define ROUTER_ETHERTYPE 0x88B5
#define ROUTER_FRAME_MAX 1500 /* of a frame's payload, whatever the MTU */

struct router;
struct route_job;
struct route_cache;

/* What the protocol's traffic is for. */
enum traffic_kind {
	TRAFFIC_HELLO,
	TRAFFIC_ACK,
	TRAFFIC_UPDATE,  /* one record */
	TRAFFIC_SUMMARY, /* offers of records, and requests for them */
	TRAFFIC_PARENT,  /* NewParent and CancelParent */
	TRAFFIC_DIGEST,
	TRAFFIC_SETTLED, /* paces the installation of routes */
	TRAFFIC_VECTOR,  /* the distance-vector protocol */
	TRAFFIC_KIND_COUNT,
};

/* The payload of an Ethernet frame, valid during the callback. */
struct router_frame {
	uint16_t interface;
	struct mac_addr destination; /* the neighbour's, or broadcast */
	const uint8_t *data;
	size_t length;
	unsigned kinds; /* 1 << each enum traffic_kind that it carries */
	bool retransmission;
};

enum router_event_type {
	ROUTER_NEIGHBOR_UP,      /* start liveness probes; repeated after a restart or a new MAC */
	ROUTER_NEIGHBOR_DOWN,    /* stop them */
	ROUTER_NEIGHBOR_GRACE,   /* its control plane is away, but it still forwards */
	ROUTER_NEIGHBOR_REFUSED, /* a mismatch, or flap damping */
	ROUTER_WARNING,          /* bad frames, a limit, a duplicate id, a split broadcast graph */
	ROUTER_SYNCHRONIZED,     /* once: the first routes are all out, so sweep the stale ones */
};

#define ROUTER_NO_INTERFACE UINT16_MAX

struct router_event {
	enum router_event_type type;
	/* Of a neighbour; or the subject of a warning's `reason`, unless ROUTER_NO_INTERFACE. */
	uint16_t interface;
	uint32_t neighbor; /* this and `mac` are for ROUTER_NEIGHBOR_* only */
	struct mac_addr mac;
	const char *reason; /* a phrase for people, never NULL; valid during the callback */
};

struct router_hop {
	uint32_t neighbor;
	uint32_t weight; /* at least 1; a hop's share is its weight over the sum */
	uint32_t end;    /* as in struct route_hop; a neighbour may be a hop for several */
	uint16_t interface;
	struct mac_addr mac;
};

/*
 * A destination is a router, named by its id, or the exits of the routers that announce one prefix,
 * named by a hash with the top bit set. Names are the same after a restart, and never 0.
 */
#define DESTINATION_ANYCAST (UINT64_C(1) << 63)

struct router_route {
	uint64_t destination;
	uint32_t hop_count; /* at most 64; 0 withdraws the route */
	uint32_t alternate_count;
	const struct router_hop *hops;
	const struct router_hop *alternates; /* for use when all of `hops` are dead */
	uint32_t own_weight;                 /* of this router's own exit beside `hops`, or 0 */
	bool ends_hold; /* hops of one `end` may trade flows: each flow still ends where it did */
};

/* Where a prefix lies, and the best rank among its exits. */
struct router_lead {
	uint64_t destination; /* 0 for nowhere */
	uint32_t metric;
	bool drained;
	bool weighs_own_exit; /* this router's has that rank too, and the route allows for it */
};

/* Whether traffic should follow the lead rather than an exit that this router announces. */
static inline bool router_lead_beats(const struct router_lead *lead, uint64_t own_rank)
{
	uint64_t rank = exit_rank(lead->metric, lead->drained);

	return rank < own_rank || (rank == own_rank && lead->weighs_own_exit);
}

struct router_offer {
	struct ip_prefix prefix;
	const struct way_out *way; /* NULL for a plain one */
};

/* Only `send` is required. */
struct router_callbacks {
	void (*send)(void *context, const struct router_frame *frame);
	void (*event)(void *context, const struct router_event *event);
	/* A route has changed. Apply it before the frames that follow, which may rely on it. */
	void (*route)(void *context, const struct router_route *route);
	/*
	 * A prefix has a new lead. The route to a destination comes before its prefixes, but may be
	 * withdrawn while they still name it. A prefix that this router announces too has a lead
	 * only while some of its traffic is to go to other exits. Apply it as promptly as a route.
	 */
	void (*prefix)(void *context, const struct ip_prefix *prefix,
	               const struct router_lead *lead);
};

struct router_config {
	uint32_t id;
	const char *name; /* optional; cut to ROUTER_NAME_MAX bytes */
	uint64_t seed;    /* must differ at every start: session tokens come from it */
	/*
	 * The dataplane still forwards by the routes of an earlier run. The router then announces
	 * nothing and reports no route until it has its old neighbours and database back.
	 */
	bool restarting;
	struct router_settings settings; /* start from router_default_settings() */
	struct router_callbacks callbacks;
	void *context;
};

/* Returns -EINVAL for an unknown mode or a setting out of range. */
int router_create(const struct router_config *config, uint64_t now_us, struct router **result,
                  struct error *err);
void router_destroy(struct router *router);

/* Fails as router_create() does, or with -EPERM for a change that needs a restart. */
int router_check_settings(const struct router *router, const struct router_settings *settings,
                          struct error *err);

/* Takes settings that have passed that check. No adjacency is lost. */
void router_reconfigure(struct router *router, const struct router_settings *settings,
                        const char *name, uint64_t now_us);

/*
 * Adds or changes an interface; `index` is below ROUTER_INTERFACES_MAX. One that has LINK_USE_NONE
 * and is not enabled is removed, whatever else `config` holds: the next router_run() says goodbye
 * on it, reports its neighbours down, and forgets all about it.
 */
void router_set_interface(struct router *router, uint16_t index,
                          const struct router_interface *config, uint64_t now_us);

/* The verdict of the dataplane's probes. A neighbour gets a grace time only while it is alive. */
void router_set_liveness(struct router *router, uint16_t interface, uint32_t id, bool alive,
                         uint64_t now_us);

/* Replaces the announced prefixes. Past a limit it returns -E2BIG and keeps the old. */
int router_set_prefixes(struct router *router, const struct router_offer *offers, size_t count,
                        struct error *err);

/*
 * Under an algorithm that adapts, call this for each interface every PRICE_INTERVAL_US. The figures
 * are the means since the last call, as parts of the bandwidth, with what had to be dropped.
 */
void router_set_load(struct router *router, uint16_t interface, float sent, float received,
                     uint64_t now_us);
bool router_adapts(const struct router *router);

/* Copies the keys. See struct authenticator for the first and the last. */
void router_set_keys(struct router *router, const struct keyring *keys);

/* Takes the payload of a frame. Whatever is wrong with it is counted. */
void router_receive(struct router *router, uint16_t interface, const void *data, size_t length,
                    uint64_t now_us);

void router_run(struct router *router, uint64_t now_us);

/* When router_run() is next due: 0 if at once. */
uint64_t router_deadline(const struct router *router);

/* Whether nothing but hellos and the ageing of departed routers is left to do. */
bool router_is_idle(const struct router *router);

/*
 * Route computation. A job is a snapshot that shares nothing with the router. There is one after
 * each change, and for an algorithm that refines, a second once the first is finished. A change
 * cancels a refinement under way, so one thread that runs jobs in order delays nothing.
 * Under an algorithm that adapts, the last job comes out again for each change of prices.
 */

/* NULL if there is nothing to compute now. */
struct route_job *router_take_job(struct router *router);

/* Whether it is so small that handing it to another thread would take longer than running it. */
bool route_job_is_brief(const struct route_job *job);

/* On any thread. `cache` may be NULL. */
void route_job_run(struct route_job *job, struct route_cache *cache);

/* Takes back and frees a job that has run. */
void router_finish_job(struct router *router, struct route_job *job, uint64_t now_us);

/* Instead of router_finish_job(), once the router is destroyed. */
void route_job_free(struct route_job *job);

/* Lets routers on one thread compute each topology once between them. */
struct route_cache *route_cache_new(void);
void route_cache_free(struct route_cache *cache);
