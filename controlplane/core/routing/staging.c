#include "controlplane/core/routing/staging.h"

#include "controlplane/core/routing/prefixes.h"
#include "controlplane/core/routing/safe_hops.h"

/* Where waiting means dropping packets, it is cut to this fraction of the stage time. */
#define STRANDED_DIVISOR 10

void staging_init(const struct router *router, struct staging *staging)
{
	*staging = (struct staging){.timeout_us = TIME_NEVER};
	claims_init(&staging->claims);
	levels_init(&staging->levels, router->instance);
}

void staging_free(struct staging *staging)
{
	plan_free(&staging->plan);
	free(staging->settled);
	free(staging->news);
	free(staging->progress);
	claims_free(&staging->claims);
	levels_free(&staging->levels);
}

static size_t bitmap_size(const struct plan *plan)
{
	return howmany(plan->routes.count, NBBY);
}

static void unsettle(const struct router *router, struct staging *staging)
{
	const struct plan *plan = &staging->plan;
	/* After a restart the new routes are likely the old ones, unless links have been turned. */
	bool at_once = has_unknown_routes(router) && !plan->has_levels;

	free(staging->settled);
	free(staging->news);
	staging->settled = xcalloc(bitmap_size(plan), 1);
	staging->news = xcalloc(bitmap_size(plan), 1);
	staging->progress = xreallocarray(staging->progress, plan->routes.count, 1);
	memset(staging->progress, at_once ? PROGRESS_RELEASED : 0, plan->routes.count);
}

static void start_over(const struct router *router, struct staging *staging, uint32_t arc_changes)
{
	const struct prefixes *prefixes = router->prefixes;

	staging->prefixes_in_doubt |= staging_is_behind(router, staging);
	staging->prefixes = prefixes->digest;
	staging->digest = staging->plan.digest + staging->prefixes;
	claims_enter(&staging->claims, staging->digest,
	             arc_changes + prefixes->changes - staging->prefix_changes);
	staging->prefix_changes = prefixes->changes;
	unsettle(router, staging);
}

static void look_again(struct staging *staging)
{
	for (size_t i = 0; i < staging->plan.routes.count; i++)
		staging->progress[i] &= ~PROGRESS_DONE;
	staging->needs_pass = staging->plan.routes.count;
}

void staging_begin(struct router *router, struct staging *staging, struct plan *plan)
{
	bool is_new = !staging->settled || plan->key != staging->plan.key ||
	              plan->digest != staging->plan.digest;
	uint32_t arc_changes = abs((int)plan->arc_count - (int)staging->plan.arc_count);

	if (is_new)
		levels_begin(&staging->levels, &staging->plan, plan);
	plan_free(&staging->plan);
	staging->plan = *plan;
	*plan = (struct plan){0};
	if (is_new || staging_is_behind(router, staging))
		start_over(router, staging, arc_changes);
	look_again(staging);
}

bool staging_is_behind(const struct router *router, const struct staging *staging)
{
	return staging->prefixes != router->prefixes->digest;
}

void staging_follow_prefixes(struct router *router, struct staging *staging)
{
	if (!staging_is_behind(router, staging))
		return;
	start_over(router, staging, 0);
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
	look_again(staging);
	staging->claims.due = staging->plan.routes.count;
}

int staging_receive(const struct router *router, struct staging *staging,
                    const struct neighbor *neighbor, struct reader in)
{
	int rc = claims_receive(&staging->claims, neighbor, in, staging->digest);

	if (rc == CLAIM_AHEAD) {
		staging->prefixes_in_doubt = true; /* in the states that this router has missed */
		staging->joined_us = router->now_us;
		unsettle(router, staging);
		look_again(staging);
	}
	staging->needs_pass |= rc == CLAIM_HERE && (staging->waiting || staging->plan.has_levels);
	return MIN(rc, 0);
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
	bool can_wait = has_route || has_unknown_routes(router) ||
	                (planned->destination & DESTINATION_ANYCAST && !router->prefixes->stranded);
	struct safe_hops choice;

	safe_hops_choose(router, staging, index, &choice);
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

/* To join a round is to begin again, so that prolongs a wait, though at most to twice its length.
 */
static uint64_t end_of_wait(const struct staging *staging, uint64_t patience_us)
{
	uint64_t since_us = staging->waiting_since_us;

	return CLAMP(staging->joined_us, since_us, since_us + patience_us) + patience_us;
}

static void pass(struct router *router, struct staging *staging)
{
	if (!staging->waiting)
		staging->waiting_since_us = router->now_us;
	staging->waiting = 0;
	staging->timeout_us = TIME_NEVER;
	for (size_t i = 0; i < staging->plan.routes.count; i++) {
		if (!router->settings.stage_us)
			staging->progress[i] |= PROGRESS_RELEASED;

		uint64_t patience_us =
			staging->progress[i] & PROGRESS_DONE ? 0 : advance(router, staging, i);

		if (patience_us && router->now_us >= end_of_wait(staging, patience_us)) {
			router->counters.stage_timeouts++;
			staging->progress[i] |= PROGRESS_RELEASED;
			patience_us = advance(router, staging, i);
		}
		if (!patience_us) {
			staging->progress[i] |= PROGRESS_DONE;
			continue;
		}
		staging->waiting++;
		staging->timeout_us = MIN(staging->timeout_us, end_of_wait(staging, patience_us));
	}
}

static bool plans_on(const struct plan *plan, const struct planned_route *route, uint32_t neighbor)
{
	for (uint32_t i = 0; i < route->hop_count; i++)
		if (plan->hops.items[route->first_hop + i].hop.neighbor == neighbor)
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

static void write_levels(const void *context, uint32_t neighbor, struct writer *out)
{
	levels_write(&((const struct staging *)context)->levels, neighbor, out);
}

static struct own_claim own_claim(const struct staging *staging)
{
	bool may_linger = prefixes_are_agreed(staging) && !staging->levels.news;

	return (struct own_claim){staging->digest,
	                          staging->settled,
	                          bitmap_size(&staging->plan),
	                          may_linger ? may_await_news : NULL,
	                          staging,
	                          write_levels,
	                          levels_size_max(&staging->levels)};
}

static void tell_neighbors(struct router *router, struct staging *staging)
{
	struct own_claim own = own_claim(staging);

	staging->claims.due |= staging->levels.news;
	staging->levels.news = false;
	if (claims_tell(router, &staging->claims, &own))
		memset(staging->news, 0, own.size);
}

static bool review_levels(const struct router *router, struct staging *staging)
{
	struct own_claim own = own_claim(staging);
	bool changed =
		levels_review(router, &staging->levels, &staging->plan, &staging->claims, &own);

	if (changed)
		look_again(staging);
	return changed;
}

/*
 * Levels follow from the hops in use, and permit others in turn. They come first, as after a
 * restart the neighbours are already lifted.
 */
static void pass_until_stable(struct router *router, struct staging *staging)
{
	review_levels(router, staging);
	do
		pass(router, staging);
	while (review_levels(router, staging));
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
		pass_until_stable(router, staging);
	staging->needs_pass = false;
	router_expect(router, staging->timeout_us);
	/* While it is behind, the prefixes do not move, and so it cannot vouch for them. */
	if (staging_is_behind(router, staging))
		return passes;
	tell_neighbors(router, staging);
	if (!staging->waiting)
		staging->prefixes_in_doubt = false;
	return passes;
}
