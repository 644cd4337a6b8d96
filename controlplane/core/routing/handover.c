#include "controlplane/core/routing/handover.h"

#include "controlplane/core/routing/prefixes.h"

void handover_init(struct handover *handover, handover_test *leaves_here)
{
	*handover = (struct handover){.leaves_here = leaves_here};
	claims_init(&handover->claims);
}

void handover_free(struct handover *handover)
{
	vec_free(&handover->destinations);
	free(handover->settled);
	claims_free(&handover->claims);
}

static size_t bitmap_size(const struct handover *handover)
{
	return howmany(handover->destinations.count, NBBY);
}

static void unsettle(const struct router *router, struct handover *handover)
{
	free(handover->settled);
	handover->settled = xcalloc(bitmap_size(handover) + 1, 1);
	handover->timeout_us = router->now_us + router->settings.stage_us;
}

int handover_receive(const struct router *router, struct handover *handover,
                     const struct neighbor *neighbor, struct reader in)
{
	int rc = claims_receive(&handover->claims, neighbor, in, handover->digest);

	if (rc == CLAIM_AHEAD)
		unsettle(router, handover);
	handover->needs_pass |= rc == CLAIM_AHEAD || (rc == CLAIM_HERE && handover->waiting);
	return MIN(rc, 0);
}

static int compare_destinations(const void *a, const void *b)
{
	return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

bool handover_is_settled(const struct handover *handover, uint64_t destination)
{
	const uint64_t *first = handover->destinations.items;
	const uint64_t *found = first ? bsearch(&destination, first, handover->destinations.count,
	                                        sizeof(*first), compare_destinations)
	                              : NULL;

	return found && isset(handover->settled, found - first);
}

bool handover_neighbors_agree(const struct router *router, const struct handover *handover)
{
	return claims_cover(
		router, &handover->claims,
		&(struct own_claim){handover->digest, handover->settled, bitmap_size(handover)});
}

static void begin(struct router *router, struct handover *handover)
{
	size_t count;
	AUTO_FREE const struct exit_set **sets = prefixes_sets(router->prefixes, 1, &count);

	handover->digest = router->prefixes->digest;
	handover->destinations.count = 0;
	for (size_t i = 0; handover->digest && i < count; i++)
		if (!i || sets[i]->lead.destination != sets[i - 1]->lead.destination)
			vec_push(&handover->destinations, sets[i]->lead.destination);
	claims_enter(&handover->claims, handover->digest,
	             router->prefixes->changes - handover->changes);
	handover->changes = router->prefixes->changes;
	unsettle(router, handover);
}

/* With no next hop, it waits for a route, unless the traffic may leave here. */
static bool hops_are_settled(const struct router *router, const struct handover *handover,
                             size_t index)
{
	uint64_t destination = handover->destinations.items[index];
	struct router_route route = router_route(router, destination);

	for (uint32_t i = 0; i < route.hop_count; i++)
		if (!claims_has(&handover->claims, route.hops[i].neighbor, handover->digest, index))
			return false;
	return route.hop_count || handover->leaves_here(router, destination);
}

static void pass(struct router *router, struct handover *handover)
{
	bool timed_out = router->now_us >= handover->timeout_us;

	handover->waiting = 0;
	for (size_t i = 0; i < handover->destinations.count; i++) {
		if (isset(handover->settled, i))
			continue;
		if (timed_out || hops_are_settled(router, handover, i)) {
			router->counters.stage_timeouts += timed_out && router->settings.stage_us;
			setbit(handover->settled, i);
			handover->claims.due = true;
		} else {
			handover->waiting++;
		}
	}
}

bool handover_run(struct router *router, struct handover *handover)
{
	bool passes = handover->needs_pass ||
	              (handover->waiting && router->now_us >= handover->timeout_us);

	if (handover->digest != router->prefixes->digest)
		begin(router, handover);
	if (passes)
		pass(router, handover);
	if (handover->digest)
		claims_tell(router, &handover->claims,
		            &(struct own_claim){handover->digest, handover->settled,
		                                bitmap_size(handover)});
	handover->needs_pass = false;
	if (handover->waiting)
		router_expect(router, handover->timeout_us);
	return passes;
}
