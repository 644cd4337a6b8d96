/*
 * Routers must have the same distribution, and be all link-state or all distance-vector. The rest
 * of a mode is each router's own affair, or is agreed through the database.
 *
 * An older release is rigid: it refuses any mode but its own. So hellos repeat that mode to it, and
 * its neighbours hold the network to its algorithm. One that runs another algorithm than the
 * network is already held to has to be refused.
 */
#include "controlplane/core/neighbor/neighbor.h"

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

static enum hold_reason reason_to_hold(const struct neighbor *neighbor)
{
	if (!neighbor_forwards(neighbor) || !neighbor->runs.algorithm)
		return HOLD_NONE;
	if (is_rigid(neighbor))
		return HOLD_RELEASE;
	return neighbor->away || neighbor->peer.flags & HELLO_RESTARTING ? HOLD_AWAY : HOLD_NONE;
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
