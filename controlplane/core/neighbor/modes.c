/*
 * Routers must have the same distribution, and be all link-state or all distance-vector. The rest
 * of a mode is each router's own affair, or is agreed through the database.
 *
 * An older release is rigid: it refuses any mode but its own. So hellos repeat that mode to it, and
 * its neighbours hold the network to its algorithm. One that runs another algorithm than the
 * network is already held to has to be refused.
 */
#include "controlplane/core/neighbor/neighbor.h"

/* Two such waits, and the way of the news, must fit in the stage time. */
#define SILENCE_DIVISOR 4

static bool is_rigid(const struct neighbor *neighbor)
{
	return !(neighbor->peer.flags & HELLO_FLEXIBLE);
}

static void set_algorithm(struct mode *mode, struct algorithm_choice choice)
{
	if (!choice.algorithm)
		return;
	g_strlcpy(mode->algorithm, choice.algorithm->name, sizeof(mode->algorithm));
	mode->hop_limit = choice.hop_limit;
}

/* The rigid neighbour on an interface that has a session; else `candidate`, or one that may. */
static const struct neighbor *find_model(const struct router *router, uint16_t interface,
                                         const struct neighbor *candidate)
{
	neighbor_foreach(neighbor, router) {
		if (neighbor->interface != interface || !is_rigid(neighbor))
			continue;
		if (neighbor_forwards(neighbor))
			return neighbor;
		if (!candidate && neighbor->state == NEIGHBOR_HEARD)
			candidate = neighbor;
	}
	return candidate;
}

/* Our mode, as near to that of `model` as it can be. */
static struct mode imitate(const struct router *router, const struct neighbor *model)
{
	struct mode mode = router->mode;

	set_algorithm(&mode, router->in_force);
	if (!model || router->settings.rigid)
		return mode;
	mode.batch_us = model->mode.batch_us;
	mode.probability_ppm = model->mode.probability_ppm;
	if (router->link_state && router->hold.reason != HOLD_RELEASE)
		set_algorithm(&mode, choice_named(model->mode.algorithm, model->mode.hop_limit));
	return mode;
}

struct mode modes_stated(const struct router *router, uint16_t interface)
{
	return imitate(router, find_model(router, interface, NULL));
}

int modes_check(const struct router *router, const struct neighbor *neighbor, struct error *err)
{
	const struct mode *theirs = &neighbor->mode;
	bool rigid = is_rigid(neighbor) || router->settings.rigid;
	struct mode ours = imitate(router, rigid ? find_model(router, neighbor->interface, neighbor)
	                                         : neighbor);

	if (!rigid && router->link_state &&
	    strcmp(theirs->algorithm, ROUTER_DISTANCE_VECTOR) != 0) {
		g_strlcpy(ours.algorithm, theirs->algorithm, sizeof(ours.algorithm));
		ours.hop_limit = theirs->hop_limit;
	}
	return mode_check(&ours, theirs, err);
}

/*
 * Staging would time out long before the hold time shows that a neighbour is away, and traffic
 * would then loop between the new routes and its old ones. But it has been sent a `settled`
 * message, so its silence shows sooner. It lasts until a hello or an acknowledgement comes.
 */
static void watch(struct router *router, struct neighbor *neighbor)
{
	uint64_t patience_us = router->settings.stage_us / SILENCE_DIVISOR;
	uint64_t quiet_us = MAX(neighbor->channel.stuck_since_us, neighbor->heard_us);
	bool was_silent = neighbor->silent_us, stood_still = neighbor->stands_still;

	if (!neighbor->channel.backoff || !patience_us ||
	    (was_silent && quiet_us >= neighbor->silent_us))
		neighbor->silent_us = 0;
	else if (!was_silent && neighbor->runs.algorithm &&
	         !choice_equal(neighbor->runs, router->in_force) &&
	         router_reached(router, quiet_us + patience_us))
		neighbor->silent_us = router->now_us;
	neighbor->stands_still =
		neighbor->silent_us && router_reached(router, neighbor->silent_us + patience_us);
	router->links_changed |=
		was_silent == !neighbor->silent_us || stood_still != neighbor->stands_still;
}

void modes_watch(struct router *router)
{
	neighbor_foreach(neighbor, router)
		watch(router, neighbor);
}

bool modes_stands_still(const struct router *router, uint32_t id)
{
	for (size_t i = neighbor_position(router, id, 0);
	     i < router->neighbors.count && router->neighbors.items[i]->id == id; i++) {
		const struct neighbor *link = router->neighbors.items[i];

		if (link->stands_still && choice_equal(link->runs, router->in_force))
			return true;
	}
	return false;
}

static enum hold_reason reason_to_hold(const struct neighbor *neighbor)
{
	if (!neighbor_forwards(neighbor) || !neighbor->runs.algorithm)
		return HOLD_NONE;
	if (is_rigid(neighbor))
		return HOLD_RELEASE;
	if (neighbor->away || neighbor->silent_us || neighbor->peer.flags & HELLO_RESTARTING)
		return HOLD_AWAY;
	return HOLD_NONE;
}

struct algorithm_hold modes_hold(const struct router *router)
{
	struct algorithm_hold strongest = {0};

	neighbor_foreach(neighbor, router) {
		struct algorithm_hold hold = {reason_to_hold(neighbor), neighbor->id,
		                              neighbor->runs};

		if (hold_compare(&hold, &strongest) < 0)
			strongest = hold;
	}
	return strongest;
}

bool modes_know_load(const struct neighbor *neighbor)
{
	return !is_rigid(neighbor) ||
	       (neighbor->runs.algorithm && neighbor->runs.algorithm->adapts);
}
