#include "controlplane/core/routing/safe_hops.h"

static bool is_settled(const struct router *router, const struct staging *staging, size_t index,
                       uint32_t neighbor)
{
	return staging->progress[index] & PROGRESS_RELEASED ||
	       (staging->plan.routes.items[index].destination == neighbor &&
	        prefixes_are_agreed(staging)) ||
	       claims_has(&staging->claims, neighbor, staging->digest, index) ||
	       modes_stands_still(router, neighbor);
}

/* Some of a route's planned hops, with their addresses. */
struct hop_set {
	uint32_t count;
	struct router_hop hops[ROUTE_MAX_HOPS];
};

/* Finds those of the hops, or of the alternates, that live and that the levels permit. */
static void find_usable(const struct router *router, const struct staging *staging, size_t index,
                        bool alternates, bool any_level, struct hop_set *set)
{
	const struct planned_route *planned = &staging->plan.routes.items[index];
	const struct planned_hop *hop = staging->plan.hops.items + planned->first_hop;
	uint32_t count = alternates ? planned->alternate_count : planned->hop_count;

	set->count = 0;
	for (hop += alternates ? planned->hop_count : 0; count--; hop++) {
		set->hops[set->count] = hop->hop;
		set->count +=
			table_resolve(router, &set->hops[set->count]) &&
			(any_level || levels_permit(&staging->levels, &staging->plan, index, hop));
	}
}

/* After a restart the dataplane still has the lifted route, which a lower one would only disturb.
 */
static bool awaits_old_lift(const struct router *router, const struct staging *staging,
                            size_t index)
{
	uint16_t lift = staging->plan.routes.items[index].lift;

	return lift && staging->levels.lifts[index].held < lift && has_unknown_routes(router) &&
	       !(staging->progress[index] & PROGRESS_RELEASED);
}

/*
 * Where the levels permit none of the hops yet, the lower neighbours serve meanwhile. Without any,
 * it returns false: the route waits, and in the end takes the hops as they are.
 */
static bool find_candidates(const struct router *router, const struct staging *staging,
                            size_t index, struct hop_set *hops, struct hop_set *alternates)
{
	hops->count = alternates->count = 0;
	if (awaits_old_lift(router, staging, index))
		return false;
	find_usable(router, staging, index, false, false, hops);
	find_usable(router, staging, index, true, false, alternates);
	if (hops->count || !staging->plan.routes.items[index].level)
		return true;
	*hops = *alternates;
	alternates->count = 0;
	if (hops->count)
		return true;
	find_usable(router, staging, index, false, true, hops);
	if (!hops->count || staging->progress[index] & PROGRESS_RELEASED)
		return true;
	hops->count = 0;
	return false;
}

void safe_hops_choose(const struct router *router, const struct staging *staging, size_t index,
                      struct safe_hops *choice)
{
	const struct planned_route *planned = &staging->plan.routes.items[index];
	struct router_route installed = router_route(router, planned->destination);
	struct route_draft *draft = &choice->draft;
	struct hop_set hops, alternates;

	draft->hop_count = draft->alternate_count = 0;
	draft->own_weight = planned->own_weight;
	draft->ends_hold = planned->ends_hold;
	choice->settled = true;
	choice->complete = find_candidates(router, staging, index, &hops, &alternates);
	for (const struct router_hop *hop = hops.hops; hop < hops.hops + hops.count; hop++) {
		if (is_settled(router, staging, index, hop->neighbor)) {
			draft->hops[draft->hop_count++] = *hop;
		} else if (route_leads_to(&installed, hop->neighbor)) {
			draft->hops[draft->hop_count++] = *hop;
			choice->settled = false;
		} else {
			choice->complete = false;
		}
	}
	for (uint32_t i = 0; choice->complete && i < alternates.count; i++)
		draft->alternates[draft->alternate_count++] = alternates.hops[i];
}
