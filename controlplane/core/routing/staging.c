#include "controlplane/core/routing/staging.h"

#include "controlplane/core/routing/table.h"
#include "controlplane/core/state.h"

/* Where waiting means dropping packets, it is cut to this fraction of the stage time. */
#define STRANDED_DIVISOR 10
#define CLAIM_SIZE_MAX (64U << 10)

enum progress {
	PROGRESS_RELEASED = 1, /* its wait has timed out, so any planned hop will do */
	PROGRESS_DONE = 2,
};

struct claim {
	uint64_t digest;
	size_t length;
	uint8_t settled[];
};

void staging_init(struct staging *staging)
{
	*staging = (struct staging){.claims = g_hash_table_new_full(NULL, NULL, NULL, free),
	                            .timeout_us = TIME_NEVER};
}

void staging_free(struct staging *staging)
{
	plan_free(&staging->plan);
	free(staging->settled);
	free(staging->news);
	free(staging->progress);
	g_hash_table_destroy(staging->claims);
}

static size_t bitmap_size(const struct plan *plan)
{
	return howmany(plan->routes.count, NBBY);
}

void staging_begin(struct router *router, struct staging *staging, struct plan *plan)
{
	/* After a restart the old routes are not known, and the new ones are likely the same. */
	bool at_once = !router->settings.stage_us ||
	               (router->kept_routes && router->phase != PHASE_SYNCHRONIZED);

	if (!staging->settled || plan->digest != staging->plan.digest) {
		free(staging->settled);
		free(staging->news);
		staging->settled = xcalloc(bitmap_size(plan), 1);
		staging->news = xcalloc(bitmap_size(plan), 1);
		staging->progress = xreallocarray(staging->progress, plan->routes.count, 1);
		memset(staging->progress, at_once ? PROGRESS_RELEASED : 0, plan->routes.count);
	}
	plan_free(&staging->plan);
	staging->plan = *plan;
	*plan = (struct plan){0};
	staging_links_changed(staging);
}

void staging_links_changed(struct staging *staging)
{
	for (size_t i = 0; i < staging->plan.routes.count; i++)
		staging->progress[i] &= ~PROGRESS_DONE;
	staging->needs_pass = staging->needs_telling = staging->plan.routes.count;
}

/* The link to a neighbour that its claims take: the conduit, or else any that has a session. */
static struct neighbor *session_with(const struct router *router, uint32_t id)
{
	struct neighbor *chosen = NULL;

	for (size_t i = neighbor_position(router, id, 0);
	     i < router->neighbors.count && router->neighbors.items[i]->id == id; i++) {
		struct neighbor *link = router->neighbors.items[i];

		if (link->conduit || (!chosen && link->state == NEIGHBOR_UP))
			chosen = link;
	}
	return chosen && chosen->state == NEIGHBOR_UP ? chosen : NULL;
}

void staging_forget(struct router *router, struct staging *staging, uint32_t neighbor)
{
	if (!session_with(router, neighbor))
		g_hash_table_remove(staging->claims, GUINT_TO_POINTER(neighbor));
}

int staging_receive(struct staging *staging, const struct neighbor *neighbor, struct reader in)
{
	uint64_t digest = read_u64(&in);

	if (in.failed || in.left > CLAIM_SIZE_MAX)
		return -EBADMSG;

	struct claim *claim = xcalloc(1, sizeof(*claim) + in.left);

	*claim = (struct claim){digest, in.left};
	read_bytes(&in, claim->settled, claim->length);
	g_hash_table_insert(staging->claims, GUINT_TO_POINTER(neighbor->id), claim);
	staging->needs_pass |= staging->waiting && digest == staging->plan.digest;
	return 0;
}

static bool is_settled(const struct staging *staging, size_t index, uint32_t neighbor)
{
	if (staging->progress[index] & PROGRESS_RELEASED ||
	    staging->plan.routes.items[index].destination == neighbor)
		return true;

	const struct claim *claim =
		g_hash_table_lookup(staging->claims, GUINT_TO_POINTER(neighbor));

	return claim && claim->digest == staging->plan.digest && index / NBBY < claim->length &&
	       isset(claim->settled, index);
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
	struct choice choice;

	choose_hops(router, staging, index, &choice);
	if (!choice.draft.hop_count && planned->status != ROUTE_LOCAL &&
	    !(staging->progress[index] & PROGRESS_RELEASED)) {
		if (has_route && !choice.complete)
			return stage_us;
		return has_route || !choice.complete ? MAX(stage_us / STRANDED_DIVISOR, 1) : 0;
	}
	table_install(router, planned->destination, &choice.draft);
	if (choice.settled && isclr(staging->settled, index)) {
		setbit(staging->settled, index);
		setbit(staging->news, index);
		staging->needs_telling = true;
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
static bool may_await_news(const struct router *router, const struct staging *staging,
                           uint32_t neighbor)
{
	for (size_t i = 0; i < staging->plan.routes.count; i++) {
		const struct planned_route *route = &staging->plan.routes.items[i];

		if (isset(staging->news, i) && route->destination != router->id &&
		    route->destination != neighbor && !plans_on(&staging->plan, route, neighbor))
			return true;
	}
	return false;
}

static void tell_neighbors(struct router *router, struct staging *staging)
{
	size_t size = bitmap_size(&staging->plan), length = sizeof(staging->plan.digest) + size;

	neighbor_foreach(neighbor, router) {
		if (neighbor != session_with(router, neighbor->id))
			continue;

		struct writer out =
			may_await_news(router, staging, neighbor->id)
				? session_message(router, neighbor, MESSAGE_SETTLED, length)
				: session_lingering_message(router, neighbor, MESSAGE_SETTLED,
		                                            length);

		write_u64(&out, staging->plan.digest);
		write_bytes(&out, staging->settled, size);
	}
	memset(staging->news, 0, size);
}

bool staging_run(struct router *router, struct staging *staging)
{
	bool passes = staging->needs_pass || router->now_us >= staging->timeout_us;

	if (passes)
		pass(router, staging);
	if (staging->needs_telling && router->settings.stage_us)
		tell_neighbors(router, staging);
	staging->needs_pass = staging->needs_telling = false;
	router_expect(router, staging->timeout_us);
	return passes;
}
