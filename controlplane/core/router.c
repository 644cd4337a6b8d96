/* The router's inputs, and the order in which one run does its work. */
#include "controlplane/core/database/announce.h"
#include "controlplane/core/distribution/distribution.h"
#include "controlplane/core/routing/metering.h"
#include "controlplane/core/routing/prefixes.h"
#include "controlplane/core/routing/routing.h"
#include "controlplane/core/routing/table.h"
#include "controlplane/core/top.h"

int router_create(const struct router_config *config, uint64_t now_us, struct router **result,
                  struct error *err)
{
	AUTO_FREE struct router *router = xcalloc(1, sizeof(*router));

	*router = (struct router){
		.id = config->id,
		.callbacks = config->callbacks,
		.context = config->context,
		.rng = {mix64(config->seed) ^ mix64(~(uint64_t)config->id)},
		.kept_routes = config->restarting,
		.started_us = now_us,
		.now_us = now_us,
		.busy = true,
		.links_changed = true,
		.neighbor_events = &neighbor_events,
		.database_events = &database_events,
	};
	if (!config->id)
		return error_set(err, EINVAL, "the router id must not be 0");

	int rc = settings_apply(router, &config->settings, err);

	if (rc < 0)
		return rc;
	router->in_force = router_own_choice(router);
	router->phase =
		config->restarting && router->link_state ? PHASE_RESTARTING : PHASE_FIRST_ROUTES;
	g_strlcpy(router->name, config->name ? config->name : "", sizeof(router->name));
	router->instance = rng_next(&router->rng) | 1;
	router->distribution_state = xcalloc(1, router->distribution->state_size + 1);
	router->routes = table_new();
	router->prefixes = prefixes_new();
	router->metering = xcalloc(1, sizeof(*router->metering));
	router->database = database_new();
	router->announcer = announcer_new();
	database_origin(router, router->id);
	router->routing->create(router);
	*result = g_steal_pointer(&router);
	return 0;
}

void router_destroy(struct router *router)
{
	if (!router)
		return;
	router->routing->destroy(router);
	neighbor_foreach(neighbor, router) {
		neighbor_events.session_ended(router, neighbor);
		neighbor_free(neighbor);
	}
	vec_free(&router->neighbors);
	vec_free(&router->interfaces);
	announcer_free(router->announcer);
	metering_free(router->metering);
	database_free(router->database);
	prefixes_free(router->prefixes);
	g_hash_table_destroy(router->routes);
	free(router->distribution_state);
	explicit_bzero(&router->keys, sizeof(router->keys));
	free(router);
}

static bool is_open(const struct router_interface *config)
{
	return config->enabled && config->carrier && config->use != LINK_USE_NONE;
}

/* Whether neighbours have to hear of a change before the next periodic hello. */
static bool shows_in_hellos(const struct router_interface *a, const struct router_interface *b)
{
	return a->use != b->use || a->drained != b->drained || a->mtu != b->mtu ||
	       a->broadcast_cost != b->broadcast_cost || !mac_equal(&a->mac, &b->mac);
}

void router_set_interface(struct router *router, uint16_t index,
                          const struct router_interface *config, uint64_t now_us)
{
	g_assert(index < ROUTER_INTERFACES_MAX);
	router_note_input(router, now_us);
	while (router->interfaces.count <= index)
		vec_push(&router->interfaces, (struct interface){0});

	struct interface *interface = router_interface(router, index);

	if (config->use == LINK_USE_NONE && !config->enabled) {
		interface->removed = true;
		interface->config.enabled = false; /* the rest is needed for the goodbye */
		return;
	}
	if (!interface->speaking || shows_in_hellos(&interface->config, config))
		interface->next_hello_us = 0;
	interface->config = *config;
	interface->speaking = is_open(config) || (interface->speaking && config->carrier);
	router->links_changed = true;
	neighbor_foreach(neighbor, router)
		if (!config->carrier && neighbor->interface == index &&
		    neighbor->state != NEIGHBOR_DOWN &&
		    router->now_us >= neighbor->damping.held_until_us)
			neighbor_fail(router, neighbor, "the carrier was lost");
}

void router_set_liveness(struct router *router, uint16_t interface, uint32_t id, bool alive,
                         uint64_t now_us)
{
	struct neighbor *neighbor = neighbor_find(router, id, interface);

	router_note_input(router, now_us);
	if (!neighbor || !neighbor_forwards(neighbor))
		return;
	neighbor->alive = alive;
	if (!alive)
		neighbor_fail(router, neighbor, "liveness probes went unanswered");
}

int router_set_prefixes(struct router *router, const struct router_offer *offers, size_t count,
                        struct error *err)
{
	router_note_input(router, router->now_us);
	announce_prefixes_again(router);
	return offer_list_set(&router->announcer->offers, offers, count, err);
}

void router_set_keys(struct router *router, const struct keyring *keys)
{
	bool had_keys = router->keys.ring.count;

	if (authenticator_set(&router->keys, keys, router->now_us)) {
		neighbor_foreach(neighbor, router)
			neighbor->excused = neighbor_forwards(neighbor);
	}
	if (had_keys == !keys->count) {
		router_greet(router);
		router_note_input(router, router->now_us);
	}
}

static int take_frame(struct router *router, uint16_t interface, const void *data, size_t length,
                      struct error *err)
{
	struct frame frame;
	int rc = frame_open(data, length, &router->keys.ring, &frame, err);
	const struct neighbor *sender =
		rc == -ENOKEY ? neighbor_find(router, frame.sender, interface) : NULL;

	if (sender && neighbor_is_excused(router, sender))
		rc = 0;
	if (rc < 0)
		return rc == -ENOKEY ? -EACCES : rc;
	if (frame.type == FRAME_HELLO)
		rc = handshake_receive(router, interface, &frame);
	else if (frame.type == FRAME_SEGMENT)
		rc = session_receive(router, interface, &frame);
	else
		router->counters.unexpected++;
	if (rc < 0)
		return error_set(err, EBADMSG, "what %s sent is malformed",
		                 router_id_text(frame.sender).text);
	return 0;
}

void router_receive(struct router *router, uint16_t interface, const void *data, size_t length,
                    uint64_t now_us)
{
	struct error err;

	router_note_input(router, now_us);
	router->counters.frames_received++;
	if (interface >= router->interfaces.count ||
	    !is_open(&router_interface(router, interface)->config)) {
		router->counters.unexpected++;
		return;
	}

	int rc = take_frame(router, interface, data, length, &err);

	if (rc == 0)
		return;
	router->counters.unauthenticated += rc == -EACCES;
	router->counters.malformed += rc != -EACCES;
	output_interface_warning(router,
	                         rc == -EACCES ? WARNING_UNAUTHENTICATED : WARNING_MALFORMED,
	                         interface, "dropped a frame: %s", err.text);
}

static void close_interface(struct router *router, uint16_t index)
{
	struct interface *interface = router_interface(router, index);

	if (interface->speaking)
		handshake_say_goodbye(router, index);
	neighbor_foreach(neighbor, router) {
		if (neighbor->interface != index)
			continue;
		if (neighbor->state != NEIGHBOR_DOWN)
			neighbor_enter(router, neighbor, NEIGHBOR_DOWN, "the interface was closed");
		if (interface->removed)
			neighbor->expires_us = router->now_us;
	}
	if (interface->removed)
		metering_forget(router, index);
	/* Another may have taken its number already. */
	*interface = (struct interface){interface->config, .speaking = is_open(&interface->config)};
}

static void close_interfaces(struct router *router)
{
	vec_foreach(interface, &router->interfaces)
		if (interface->removed || (interface->speaking && !is_open(&interface->config)))
			close_interface(router, interface - router->interfaces.items);
}

static void review_links(struct router *router)
{
	if (!router->links_changed)
		return;
	router->links_changed = false;
	router->database->reach_is_stale |= links_review(router);
	announce_links_changed(router);
	router->routing->links_changed(router);
}

static void distribute(struct router *router)
{
	const struct distribution *distribution = router->distribution;

	neighbor_foreach(neighbor, router) {
		if (neighbor->needs_sync && distribution->synchronize)
			distribution->synchronize(router, neighbor);
		neighbor->needs_sync = false;
	}
	if (distribution->run)
		distribution->run(router);
}

void router_run(struct router *router, uint64_t now_us)
{
	router->now_us = MAX(router->now_us, now_us);
	router->deadline_us = TIME_NEVER;
	router->busy = false;

	close_interfaces(router);
	sessions_check(router);
	neighbors_run_timers(router);
	modes_watch(router);
	review_links(router);
	restart_run(router);
	announce_run(router);
	distribute(router);
	router->routing->run(router);
	database_sweep(router);
	handshake_send(router);
	sessions_send(router);
}

uint64_t router_deadline(const struct router *router)
{
	return router->deadline_us;
}

bool router_is_idle(const struct router *router)
{
	return !router->busy && router->deadline_us;
}
