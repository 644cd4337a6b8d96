/* The inside of a router, shared by the core's modules and by nothing else. */
#pragma once

#include "common/rng.h"
#include "controlplane/core/database/announce.h"
#include "controlplane/core/database/database.h"
#include "controlplane/core/distribution/distribution.h"
#include "controlplane/core/neighbor/neighbor.h"
#include "controlplane/core/routing/metering.h"
#include "controlplane/core/routing/prefixes.h"
#include "controlplane/core/routing/routing.h"

struct interface {
	struct router_interface config;
	bool speaking; /* hellos go out; stays set until the goodbye has been said */
	uint64_t next_hello_us;
};

/* Each is reported at most once in ten seconds. */
enum warning {
	WARNING_MALFORMED,
	WARNING_UNAUTHENTICATED,
	WARNING_OWN_HELLO,
	WARNING_DUPLICATE_ID,
	WARNING_LIMIT,
	WARNING_NOT_SPANNING,
	WARNING_HELD_BACK,
	WARNING_COUNT,
};

enum phase {
	PHASE_RESTARTING,  /* gathering its old neighbours and database in silence */
	PHASE_CATCHING_UP, /* announcing, but still short of the records to compute routes from */
	PHASE_FIRST_ROUTES,
	PHASE_SYNCHRONIZED,
};

struct router {
	uint32_t id;
	char name[ROUTER_NAME_MAX + 1];
	struct router_settings settings;
	struct mode mode;
	struct router_callbacks callbacks;
	void *context;
	struct keyring keys;
	struct rng rng;
	uint64_t instance;
	bool kept_routes; /* the dataplane forwards by the routes of an earlier run */
	enum phase phase;

	uint64_t started_us;
	uint64_t now_us;
	uint64_t deadline_us;
	bool busy;

	VEC(struct interface) interfaces;
	VEC(struct neighbor *) neighbors; /* by id, then interface */
	uint64_t hellos_sent;
	bool links_changed;
	uint64_t broadcast_links; /* a hash of them, to tell when they have changed */

	struct database database;
	struct announcer announcer;
	const struct distribution *distribution;
	void *distribution_state;
	const struct routing *routing;
	void *routing_state;
	GHashTable *routes; /* see routing/table.h */
	struct prefixes prefixes;
	struct metering metering;

	struct router_counters counters;
	uint64_t quiet_until_us[WARNING_COUNT];
};

/* Declares `neighbor`, each of the router's in turn. */
#define neighbor_foreach(neighbor, router)                                                         \
	pointer_foreach(struct neighbor, neighbor, &(router)->neighbors)

static inline struct interface *router_interface(const struct router *router, uint16_t index)
{
	return &router->interfaces.items[index];
}

/* Every input makes a run due. */
static inline void router_note_input(struct router *router, uint64_t now_us)
{
	router->now_us = MAX(router->now_us, now_us);
	router->deadline_us = 0;
}

/* Asks for a router_run() by `when_us`. The request lasts until the next one, whenever that is. */
static inline void router_wake(struct router *router, uint64_t when_us)
{
	router->deadline_us = MIN(router->deadline_us, when_us);
}

/* The same, for work that keeps the router from being idle. */
static inline void router_expect(struct router *router, uint64_t when_us)
{
	router->busy |= when_us != TIME_NEVER;
	router_wake(router, when_us);
}

/* Whether the time has come; if not, expects it. */
static inline bool router_reached(struct router *router, uint64_t when_us)
{
	if (router->now_us < when_us)
		router_expect(router, when_us);
	return router->now_us >= when_us;
}

/* output.c */

struct writer output_begin_frame(const struct router *router, uint8_t buffer[ROUTER_FRAME_MAX],
                                 uint16_t interface, enum frame_type type, uint64_t counter);
/* Seals what `out` holds and sends it as `frame` describes. */
void output_frame(struct router *router, struct writer *out, struct router_frame frame);
void output_neighbor_event(struct router *router, enum router_event_type type,
                           const struct neighbor *neighbor, const char *reason);
/* `format` makes a phrase whose subject is the interface, such as "hears itself". */
void output_interface_warning(struct router *router, enum warning warning, uint16_t interface,
                              const char *format, ...) PRINTF_LIKE(4);
#define output_warning(router, warning, ...)                                                       \
	output_interface_warning(router, warning, ROUTER_NO_INTERFACE, __VA_ARGS__)
/* Says, the first time, that the first routes are all out. */
void output_synchronized(struct router *router);

/* settings.c */

/* Checks `router->settings`, and derives the mode, the distribution and the routing from them. */
int settings_apply(struct router *router, struct error *err);
