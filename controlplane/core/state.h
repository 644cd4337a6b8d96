/*
 * The inside of a router, shared by the core's modules and by nothing else.
 *
 * The core has layers. Each includes and calls only those before it:
 *
 *	wire/              frames and their encodings
 *	state.h            what all share, with output.c, the way out to the driver
 *	neighbor/          adjacencies, and a reliable channel on each
 *	database/          the records of all routers
 *	distribution/      who is sent which record
 *	distance_vector/   that protocol alone; it includes no other layer
 *	routing/           routes, and the order of their installation
 *	router.c, settings.c, view.c and events.c drive them all
 *
 * News goes the other way as events: a layer declares a table of them, or sets a flag that a higher
 * one clears, and events.c says who hears what. A layer's state is opaque here, so those before it
 * cannot reach it.
 */
#pragma once

#include <glib.h>

#include "common/rng.h"
#include "common/vec.h"
#include "controlplane/core/view.h"
#include "controlplane/core/wire/choice.h"
#include "controlplane/core/wire/hello.h"

/* Declares `item`, each pointer of a vector in turn. */
/* NOLINTBEGIN(bugprone-macro-parentheses): these are declarations */
#define pointer_foreach(type, item, vec)                                                           \
	for (type * item, **item##_at = (vec)->items;                                              \
	     item##_at && item##_at < (vec)->items + (vec)->count && (item = *item##_at);          \
	     item##_at++)
/* NOLINTEND(bugprone-macro-parentheses) */

struct interface {
	struct router_interface config;
	bool speaking; /* hellos go out; stays set until the goodbye has been said */
	bool removed;  /* all that is known of it is about to be forgotten */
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
	WARNING_OUTVOTED,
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
	struct mode mode;                 /* as configured */
	bool link_state;                  /* if not, records hold only names and prefixes */
	struct algorithm_choice in_force; /* see database/agreement.h */
	struct algorithm_hold hold;       /* that has decided it, if any */
	struct router_callbacks callbacks;
	void *context;
	struct authenticator keys;
	struct rng rng;
	uint64_t instance;
	bool kept_routes; /* the dataplane forwards by the routes of an earlier run */
	enum phase phase;

	uint64_t started_us;
	uint64_t now_us;
	uint64_t deadline_us;
	bool busy;

	VEC(struct interface) interfaces;

	const struct neighbor_events *neighbor_events;
	VEC(struct neighbor *) neighbors; /* by id, then interface */
	uint64_t hellos_sent;
	uint64_t old_hello_us; /* the interval that goes with a hold time stated earlier */
	uint64_t old_hello_until_us;
	bool links_changed;
	uint64_t broadcast_links; /* a hash of them, to tell when they have changed */

	const struct database_events *database_events;
	struct database *database;
	struct announcer *announcer;

	const struct distribution *distribution;
	void *distribution_state;

	const struct routing *routing;
	void *routing_state;
	GHashTable *routes; /* see routing/table.h */
	struct prefixes *prefixes;
	struct metering *metering;

	struct router_counters counters;
	uint64_t quiet_until_us[WARNING_COUNT];
};

static inline struct interface *router_interface(const struct router *router, uint16_t index)
{
	return &router->interfaces.items[index];
}

static inline struct algorithm_choice router_own_choice(const struct router *router)
{
	return choice_named(router->mode.algorithm, router->mode.hop_limit);
}

/* Has every interface send a hello at the end of this run, or of the next. */
static inline void router_greet(struct router *router)
{
	vec_foreach(interface, &router->interfaces)
		interface->next_hello_us = 0;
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
void output_event(struct router *router, struct router_event event);
/* `format` makes a phrase whose subject is the interface, such as "hears itself". */
void output_interface_warning(struct router *router, enum warning warning, uint16_t interface,
                              const char *format, ...) PRINTF_LIKE(4);
#define output_warning(router, warning, ...)                                                       \
	output_interface_warning(router, warning, ROUTER_NO_INTERFACE, __VA_ARGS__)
/* Says, the first time, that the first routes are all out. */
void output_synchronized(struct router *router);
