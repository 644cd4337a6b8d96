/*
 * Routes from the database: a snapshot becomes a job, the job a plan, and the plan is staged.
 * One job is out at a time, so the changes that arrive meanwhile share the next.
 *
 * Under `adaptive` the last job is kept, and runs again for new prices. Its plan is then for the
 * same graph, so staging does not start over.
 */
#include "controlplane/algorithms/adaptive/steering.h"
#include "controlplane/core/database/agreement.h"
#include "controlplane/core/routing/metering.h"
#include "controlplane/core/routing/prefixes.h"
#include "controlplane/core/routing/routing.h"
#include "controlplane/core/routing/staging.h"
#include "controlplane/core/routing/table.h"

#define REWEIGH_PAUSE_US (PRICE_INTERVAL_US / 2)

struct link_state {
	struct route_job *ready;    /* for the driver to take */
	struct route_job *first;    /* taken, and to give the first routes of a new graph */
	struct route_job *refining; /* taken, and still wanted */
	struct route_job *kept;     /* finished, and can be steered */
	uint64_t reweigh_us;        /* not before this */
	uint64_t fading_us;         /* when prices next change by their age */
	uint64_t key;               /* this and `digest` are the latest snapshot's */
	uint64_t digest;
	bool needs_tidying;
	struct staging staging;
};

static struct link_state *state_of(const struct router *router)
{
	return router->routing_state;
}

static void create(struct router *router)
{
	router->routing_state = xcalloc(1, sizeof(struct link_state));
	staging_init(router, &state_of(router)->staging);
}

static void destroy(struct router *router)
{
	route_job_free(state_of(router)->ready);
	route_job_free(state_of(router)->kept);
	staging_free(&state_of(router)->staging);
	free(router->routing_state);
}

static void neighbor_changed(struct router *router, struct neighbor *neighbor)
{
	claims_forget(router, &state_of(router)->staging.claims, neighbor->id);
}

static void links_changed(struct router *router)
{
	table_prune(router);
	staging_links_changed(&state_of(router)->staging);
}

static int receive(struct router *router, struct neighbor *neighbor, const struct tlv *message)
{
	if (message->type != MESSAGE_SETTLED)
		return 0;
	return staging_receive(router, &state_of(router)->staging, neighbor, message->value);
}

static void prepare_job(struct router *router, struct link_state *state)
{
	router->database->changed_for_routes = false;
	state->needs_tidying = true;
	if (agreement_update(router)) {
		metering_stop(router);
		prefixes_review_crowds(router);
	}
	prefixes_refresh(router);

	struct snapshot snapshot = snapshot_take(router);

	if (snapshot.key == state->key && snapshot.digest == state->digest) {
		snapshot_free(&snapshot);
		return;
	}
	state->key = snapshot.key;
	state->digest = snapshot.digest;
	if (state->refining)
		atomic_store(&state->refining->cancelled, true);
	state->refining = NULL;
	route_job_free(g_steal_pointer(&state->kept));
	route_job_free(state->ready);
	state->ready = route_job_new(router, &snapshot, true);
}

static bool awaits_first_routes(const struct link_state *state)
{
	return state->first || (state->ready && state->ready->options.quick);
}

/* Once every prefix has moved, the routes to destinations that are gone can follow. */
static void tidy(struct router *router, struct link_state *state)
{
	bool final = !awaits_first_routes(state) && !state->staging.waiting &&
	             !router->database->changed_for_routes;

	prefixes_report(router, final);
	state->needs_tidying = false;
	if (state->staging.waiting || !state->staging.plan.routes.count ||
	    staging_is_behind(router, &state->staging))
		return;

	size_t count;
	AUTO_FREE uint64_t *destinations = table_destinations(router, &count);

	for (size_t i = 0; i < count; i++)
		if (!plan_find(&state->staging.plan, destinations[i]))
			table_withdraw(router, destinations[i]);
	if (final)
		output_synchronized(router);
}

static void stage(struct router *router, struct link_state *state)
{
	state->needs_tidying |= staging_run(router, &state->staging);
	if (state->needs_tidying)
		tidy(router, state);
}

/* Gives the job the present prices, and returns whether it had others. */
static bool set_prices(struct router *router, struct link_state *state, struct route_job *job)
{
	const struct graph *graph = job->snapshot.graph;
	struct arc_loads loads = metering_read(router, graph, &state->fading_us);
	bool changed = !job->prices || job->fixed_hops != !router->settings.stage_us;

	job->fixed_hops = !router->settings.stage_us;
	for (uint32_t arc = 0; !changed && arc < graph->arc_count; arc++)
		changed = job->prices[arc] != loads.prices[arc];
	free(job->prices);
	job->prices = g_steal_pointer(&loads.prices);
	arc_loads_free(&loads);
	router->database->changed_for_weights = false;
	return changed;
}

static void follow_load(struct router *router, struct link_state *state)
{
	uint64_t due_us = router->database->changed_for_weights ? 0 : state->fading_us;

	metering_run(router, state->kept->snapshot.graph);
	if (router->now_us < MAX(due_us, state->reweigh_us)) {
		router_wake(router, MAX(due_us, state->reweigh_us));
	} else if (set_prices(router, state, state->kept)) {
		state->ready = g_steal_pointer(&state->kept);
		state->reweigh_us = router->now_us + REWEIGH_PAUSE_US;
	} else {
		router_wake(router, state->fading_us);
	}
}

static void run(struct router *router)
{
	struct link_state *state = state_of(router);

	if (router->settings.no_routes) {
		output_synchronized(router);
		return;
	}
	if (router->phase < PHASE_FIRST_ROUTES)
		return;
	stage(router, state);
	if (router->database->changed_for_routes && !state->first) {
		prepare_job(router, state);
		if (!awaits_first_routes(state))
			staging_follow_prefixes(router, &state->staging);
		stage(router, state);
	}
	if (state->kept)
		follow_load(router, state);
	agreement_watch(router);
	router->busy |= state->ready || state->first || state->refining;
}

struct route_job *router_take_job(struct router *router)
{
	if (router->routing != &link_state_routing || !state_of(router)->ready)
		return NULL;

	struct link_state *state = state_of(router);
	struct route_job *job = g_steal_pointer(&state->ready);

	*(job->options.quick ? &state->first : &state->refining) = job;
	if (job->options.algorithm->adapts)
		set_prices(router, state, job);
	if (job->routes)
		router->counters.reweighings++;
	else
		router->counters.route_jobs++;
	return job;
}

void router_finish_job(struct router *router, struct route_job *job, uint64_t now_us)
{
	struct link_state *state = state_of(router);

	router_note_input(router, now_us);
	if (job == state->first || job == state->refining)
		staging_begin(router, &state->staging, &job->plan);
	if (job == state->refining) {
		state->refining = NULL;
		if (routes_can_steer(job->routes))
			state->kept = g_steal_pointer(&job);
	} else if (job == state->first) {
		state->first = NULL;
		if (job->options.algorithm->refines)
			state->ready = route_job_new(router, &job->snapshot, false);
	}
	route_job_free(job);
}

static bool neighbors_agree(const struct router *router)
{
	return staging_neighbors_agree(router, &state_of(router)->staging);
}

static bool is_settled(const struct router *router, uint64_t destination)
{
	return staging_is_settled(router, &state_of(router)->staging, destination);
}

static const char *why_no_route(const struct router *router, uint64_t destination)
{
	const struct link_state *state = state_of(router);
	const struct planned_route *planned = plan_find(&state->staging.plan, destination);

	if (!planned || awaits_first_routes(state))
		return "routes are being computed";
	switch (planned->status) {
	case ROUTE_LOCAL:
		return "this router is the destination";
	case ROUTE_UNREACHABLE:
		return "no data links lead to it";
	case ROUTE_BEYOND_HOP_LIMIT:
		return "beyond the hop limit";
	default:
		return "its next hops are not ready";
	}
}

const struct routing link_state_routing = {
	.create = create,
	.destroy = destroy,
	.neighbor_changed = neighbor_changed,
	.links_changed = links_changed,
	.receive = receive,
	.run = run,
	.is_settled = is_settled,
	.neighbors_agree = neighbors_agree,
	.why_no_route = why_no_route,
};
