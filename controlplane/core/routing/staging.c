#include "controlplane/core/routing/staging.h"

#include "controlplane/core/routing/table.h"
#include "controlplane/core/state.h"

/* Where waiting means dropping packets, it is cut to this fraction of the stage time. */
#define STRANDED_DIVISOR 10

enum progress {
	PROGRESS_RELEASED = 1, /* its wait has timed out, so any planned hop will do */
	PROGRESS_DONE = 2,
};

void staging_init(struct staging *staging)
{
	*staging = (struct staging){.timeout_us = TIME_NEVER};
	claims_init(&staging->claims);
}

void staging_free(struct staging *staging)
{
	plan_free(&staging->plan);
	free(staging->settled);
	free(staging->news);
	free(staging->progress);
	claims_free(&staging->claims);
}

static size_t bitmap_size(const struct plan *plan)
{
	return howmany(plan->routes.count, NBBY);
}

static void start_over(const struct router *router, struct staging *staging)
{
	/* After a restart the old routes are not known, and the new ones are likely the same. */
	bool at_once = !router->settings.stage_us ||
	               (router->kept_routes && router->phase != PHASE_SYNCHRONIZED);
	const struct plan *plan = &staging->plan;

	staging->prefixes = router->prefixes.digest;
	staging->digest = plan->digest + staging->prefixes;
	free(staging->settled);
	free(staging->news);
	staging->settled = xcalloc(bitmap_size(plan), 1);
	staging->news = xcalloc(bitmap_size(plan), 1);
	staging->progress = xreallocarray(staging->progress, plan->routes.count, 1);
	memset(staging->progress, at_once ? PROGRESS_RELEASED : 0, plan->routes.count);
}

void staging_begin(struct router *router, struct staging *staging, struct plan *plan)
{
	bool is_new = !staging->settled || plan->digest != staging->plan.digest;

	plan_free(&staging->plan);
	staging->plan = *plan;
	*plan = (struct plan){0};
	if (is_new || staging_is_behind(router, staging))
		start_over(router, staging);
	staging_links_changed(staging);
}

bool staging_is_behind(const struct router *router, const struct staging *staging)
{
	return staging->prefixes != router->prefixes.digest;
}

void staging_follow_prefixes(struct router *router, struct staging *staging)
{
	if (!staging_is_behind(router, staging))
		return;
	start_over(router, staging);
	staging_links_changed(staging);
}

bool staging_is_settled(const struct router *router, const struct staging *staging,
                        uint64_t destination)
{
	const struct planned_route *planned = plan_find(&staging->plan, destination);

	return planned && !staging_is_behind(router, staging) &&
	       isset(staging->settled, planned - staging->plan.routes.items);
}

void staging_links_changed(struct staging *staging)
{
	for (size_t i = 0; i < staging->plan.routes.count; i++)
		staging->progress[i] &= ~PROGRESS_DONE;
	staging->needs_pass = staging->claims.due = staging->plan.routes.count;
}

int staging_receive(struct staging *staging, const struct neighbor *neighbor, struct reader in)
{
	int rc = claims_receive(&staging->claims, neighbor, in, staging->digest);

	staging->needs_pass |= rc > 0 && staging->waiting;
	return MIN(rc, 0);
}

/* Otherwise a router is not settled as a destination yet: it may be passing its prefixes on. */
static bool prefixes_are_agreed(const struct staging *staging)
{
	return !staging->prefixes || staging->prefixes == staging->agreed_prefixes;
}

static bool is_settled(const struct staging *staging, size_t index, uint32_t neighbor)
{
	return staging->progress[index] & PROGRESS_RELEASED ||
	       (staging->plan.routes.items[index].destination == neighbor &&
	        prefixes_are_agreed(staging)) ||
	       claims_has(&staging->claims, neighbor, staging->digest, index);
}

static bool leads_to(const struct router_route *route, uint32_t neighbor)
{
	for (uint32_t i = 0; i < route->hop_count; i++)
		if (route->hops[i].neighbor == neighbor)
			return true;
	return false;
}

struct choice {
	struct route_draft draft;
	bool complete; /* no living hop is held back */
	bool settled;
};

static void choose_hops(const struct router *router, const struct staging *staging, size_t index,
                        struct choice *choice)
{
	const struct planned_route *planned = &staging->plan.routes.items[index];
	const struct router_hop *hops = staging->plan.hops.items + planned->first_hop;
	struct router_route installed = router_route(router, planned->destination);
	struct route_draft *draft = &choice->draft;

	draft->hop_count = draft->alternate_count = 0;
	draft->own_weight = planned->own_weight;
	draft->ends_hold = planned->ends_hold;
	choice->complete = choice->settled = true;
	for (uint32_t i = 0; i < planned->hop_count + planned->alternate_count; i++) {
		struct router_hop hop = hops[i];

		if (!table_resolve(router, &hop))
			continue;
		if (i >= planned->hop_count) {
			if (choice->complete)
				draft->alternates[draft->alternate_count++] = hop;
		} else if (is_settled(staging, index, hop.neighbor)) {
			draft->hops[draft->hop_count++] = hop;
		} else if (leads_to(&installed, hop.neighbor)) {
			draft->hops[draft->hop_count++] = hop;
			choice->settled = false;
		} else {
			choice->complete = false;
		}
	}
}

/*
 * Moves one route as far as is safe, and returns how long it may wait for more: 0 if it is done.
 * With nothing safe to move to, the old route stays. So it does briefly when the plan has none,
 * which bridges the moment in which a segment changes its hub.
 */
static uint64_t advance(struct router *router, struct staging *staging, size_t index)
{
	const struct planned_route *planned = &staging->plan.routes.items[index];
	uint64_t stage_us = router->settings.stage_us;
	bool has_route = router_route(router, planned->destination).hop_count;
	bool has_exit = planned->status == ROUTE_LOCAL || planned->own_weight;
	/* A new anycast destination needs no route for as long as its prefixes have their old ones.
	 */
	bool can_wait = has_route ||
	                (planned->destination & DESTINATION_ANYCAST && !router->prefixes.stranded);
	struct choice choice;

	choose_hops(router, staging, index, &choice);
	if (!choice.draft.hop_count && !has_exit &&
	    !(staging->progress[index] & PROGRESS_RELEASED)) {
		if (can_wait && !choice.complete)
			return stage_us;
		return has_route || !choice.complete ? MAX(stage_us / STRANDED_DIVISOR, 1) : 0;
	}
	table_install(router, planned->destination, &choice.draft);
	if (choice.settled && isclr(staging->settled, index)) {
		setbit(staging->settled, index);
		setbit(staging->news, index);
		staging->claims.due = true;
	}
	return choice.settled && choice.complete ? 0 : stage_us;
}

static void pass(struct router *router, struct staging *staging)
{
	if (!staging->waiting)
		staging->waiting_since_us = router->now_us;
	staging->waiting = 0;
	staging->timeout_us = TIME_NEVER;
	for (size_t i = 0; i < staging->plan.routes.count; i++) {
		uint64_t patience_us =
			staging->progress[i] & PROGRESS_DONE ? 0 : advance(router, staging, i);

		if (patience_us && router->now_us >= staging->waiting_since_us + patience_us) {
			router->counters.stage_timeouts++;
			staging->progress[i] |= PROGRESS_RELEASED;
			patience_us = advance(router, staging, i);
		}
		if (!patience_us) {
			staging->progress[i] |= PROGRESS_DONE;
			continue;
		}
		staging->waiting++;
		staging->timeout_us =
			MIN(staging->timeout_us, staging->waiting_since_us + patience_us);
	}
}

static bool plans_on(const struct plan *plan, const struct planned_route *route, uint32_t neighbor)
{
	for (uint32_t i = 0; i < route->hop_count; i++)
		if (plan->hops.items[route->first_hop + i].neighbor == neighbor)
			return true;
	return false;
}

/* Our own next hops do not forward to us, and everyone knows that a destination is settled. */
static bool may_await_news(const struct router *router, const void *context, uint32_t neighbor)
{
	const struct staging *staging = context;

	for (size_t i = 0; i < staging->plan.routes.count; i++) {
		const struct planned_route *route = &staging->plan.routes.items[i];

		if (isset(staging->news, i) && route->destination != router->id &&
		    route->destination != neighbor && !plans_on(&staging->plan, route, neighbor))
			return true;
	}
	return false;
}

static struct own_claim own_claim(const struct staging *staging)
{
	return (struct own_claim){staging->digest, staging->settled, bitmap_size(&staging->plan),
	                          prefixes_are_agreed(staging) ? may_await_news : NULL, staging};
}

static void tell_neighbors(struct router *router, struct staging *staging)
{
	struct own_claim own = own_claim(staging);

	if (claims_tell(router, &staging->claims, &own))
		memset(staging->news, 0, own.size);
}

bool staging_neighbors_agree(const struct router *router, const struct staging *staging)
{
	struct own_claim own = own_claim(staging);

	return claims_cover(router, &staging->claims, &own);
}

bool staging_run(struct router *router, struct staging *staging)
{
	bool passes = staging->needs_pass || router->now_us >= staging->timeout_us;

	if (passes)
		pass(router, staging);
	staging->needs_pass = false;
	router_expect(router, staging->timeout_us);
	/* While it is behind, the prefixes do not move, and so it cannot vouch for them. */
	if (staging_is_behind(router, staging))
		return passes;
	tell_neighbors(router, staging);
	if (!staging->waiting)
		staging->agreed_prefixes = staging->prefixes;
	return passes;
}
