/* The table of neighbours, their transitions and their timers. */
#include <stdio.h>

#include "common/units.h"
#include "controlplane/core/neighbor/neighbor.h"

/* A fallen neighbour is remembered for its reason and its flap penalty. */
#define FORGET_AFTER_US (300 * SECOND_US)

size_t neighbor_position(const struct router *router, uint32_t id, uint16_t interface)
{
	size_t low = 0, high = router->neighbors.count;

	while (low < high) {
		size_t middle = (low + high) / 2;
		const struct neighbor *other = router->neighbors.items[middle];

		if (other->id < id || (other->id == id && other->interface < interface))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct neighbor *neighbor_find(const struct router *router, uint32_t id, uint16_t interface)
{
	size_t at = neighbor_position(router, id, interface);

	if (at == router->neighbors.count)
		return NULL;

	struct neighbor *neighbor = router->neighbors.items[at];

	return neighbor->id == id && neighbor->interface == interface ? neighbor : NULL;
}

static uint64_t draw_token(struct router *router)
{
	return rng_next(&router->rng) | 1; /* 0 stands for none */
}

struct neighbor *neighbor_add(struct router *router, uint32_t id, uint16_t interface)
{
	if (router->neighbors.count == ROUTER_NEIGHBORS_MAX) {
		router->counters.over_limit++;
		output_warning(router, WARNING_LIMIT, "ignoring %s: the limit is %u neighbours",
		               router_id_text(id).text, ROUTER_NEIGHBORS_MAX);
		return NULL;
	}

	struct neighbor *neighbor = xcalloc(1, sizeof(*neighbor));

	neighbor->id = id;
	neighbor->interface = interface;
	neighbor->token = draw_token(router);
	vec_insert(&router->neighbors, neighbor_position(router, id, interface), neighbor);
	return neighbor;
}

void neighbor_free(struct neighbor *neighbor)
{
	channel_reset(&neighbor->channel);
	free(neighbor);
}

static void end_session(struct router *router, struct neighbor *neighbor)
{
	channel_reset(&neighbor->channel);
	neighbor->token = draw_token(router);
	neighbor->frames_sent = 0;
	neighbor->round_told = neighbor->round_heard = 0;
	neighbor->replay = (struct replay_window){0};
	neighbor->conduit = neighbor->needs_sync = false;
	router->neighbor_events->session_ended(router, neighbor);
}

static void report(struct router *router, enum router_event_type type,
                   const struct neighbor *neighbor, const char *reason)
{
	output_event(router, (struct router_event){.type = type,
	                                           .interface = neighbor->interface,
	                                           .neighbor = neighbor->id,
	                                           .mac = neighbor->peer.mac,
	                                           .reason = reason});
}

static void report_transition(struct router *router, const struct neighbor *neighbor,
                              bool forwarded, const char *reason)
{
	if (forwarded && !neighbor_forwards(neighbor)) {
		router->counters.adjacencies_lost++;
		report(router, ROUTER_NEIGHBOR_DOWN, neighbor, reason);
	}
	if (neighbor->state == NEIGHBOR_UP)
		report(router, ROUTER_NEIGHBOR_UP, neighbor, reason);
	else if (neighbor->state == NEIGHBOR_GRACE)
		report(router, ROUTER_NEIGHBOR_GRACE, neighbor, reason);
	else if (neighbor->state == NEIGHBOR_REFUSED)
		report(router, ROUTER_NEIGHBOR_REFUSED, neighbor, reason);
}

void neighbor_enter(struct router *router, struct neighbor *neighbor, enum neighbor_state state,
                    const char *reason)
{
	bool had_session = neighbor->state == NEIGHBOR_UP, forwarded = neighbor_forwards(neighbor);

	neighbor->state = state;
	neighbor->since_us = router->now_us;
	neighbor->away = false;
	neighbor->alive &= neighbor_forwards(neighbor);
	if (!neighbor_forwards(neighbor))
		neighbor->runs = (struct algorithm_choice){0};
	if (state == NEIGHBOR_DOWN)
		neighbor->expires_us = router->now_us + FORGET_AFTER_US;
	if (state != NEIGHBOR_UP && state != NEIGHBOR_HEARD)
		snprintf(neighbor->reason, sizeof(neighbor->reason), "%s", reason);
	if (had_session)
		end_session(router, neighbor);
	if (forwarded || state == NEIGHBOR_UP) {
		router->links_changed = true;
		router->neighbor_events->changed(router, neighbor);
	}
	report_transition(router, neighbor, forwarded, reason);
}

void neighbor_fail(struct router *router, struct neighbor *neighbor, const char *reason)
{
	bool flapped = neighbor_forwards(neighbor);

	neighbor_enter(router, neighbor, NEIGHBOR_DOWN, reason);
	if (!flapped)
		return;
	damping_note_fall(&neighbor->damping, router->settings.damping_us, router->now_us);
	if (router->now_us >= neighbor->damping.held_until_us)
		return;

	AUTO_FREE char *why = xasprintf("the link flaps (%s), so it is held down for %s", reason,
	                                duration_text(router->settings.damping_us).text);

	neighbor_enter(router, neighbor, NEIGHBOR_REFUSED, why);
	neighbor->expires_us = neighbor->damping.held_until_us;
}

void neighbor_moved(struct router *router, const struct neighbor *neighbor)
{
	report(router, ROUTER_NEIGHBOR_UP, neighbor, "it has a new MAC address");
}

void neighbors_end_damping(struct router *router)
{
	neighbor_foreach(neighbor, router) {
		if (router->now_us < neighbor->damping.held_until_us)
			neighbor->expires_us = neighbor->damping.held_until_us = router->now_us;
		neighbor->damping.penalty = 0;
	}
}

static void expire_session(struct router *router, struct neighbor *neighbor)
{
	if (neighbor->away) {
		neighbor_fail(router, neighbor, "it did not return within the grace time");
	} else if (neighbor->alive && router->settings.grace_us) {
		neighbor_enter(router, neighbor, NEIGHBOR_GRACE,
		               "its hellos have stopped, but it still forwards");
		neighbor->away = true;
		neighbor->expires_us = router->now_us + router->settings.grace_us;
	} else {
		neighbor_fail(router, neighbor, "no hello within the hold time");
	}
}

static void expire(struct router *router, struct neighbor *neighbor)
{
	if (neighbor_forwards(neighbor)) {
		expire_session(router, neighbor);
	} else if (neighbor->expires_us == neighbor->damping.held_until_us) {
		neighbor_enter(router, neighbor, NEIGHBOR_DOWN, "the link flapped");
		neighbor->answer_due = true;
	} else {
		neighbor_enter(router, neighbor, NEIGHBOR_DOWN, "no hello within the hold time");
	}
}

void neighbors_run_timers(struct router *router)
{
	for (size_t i = router->neighbors.count; i-- > 0;) {
		struct neighbor *neighbor = router->neighbors.items[i];

		if (router->now_us >= neighbor->expires_us && neighbor->state == NEIGHBOR_DOWN) {
			vec_remove(&router->neighbors, i);
			neighbor_free(neighbor);
			continue;
		}
		if (router->now_us >= neighbor->expires_us)
			expire(router, neighbor);
		if (router->now_us < neighbor->damping.held_until_us)
			router_expect(router, neighbor->damping.held_until_us);
		router->busy |= neighbor->state == NEIGHBOR_GRACE;
		router_wake(router, neighbor->expires_us);
	}
}
