/*
 * Walking the control plane's routes, and mark and sweep. Marking starts a new epoch; whatever is
 * set takes the current one; the sweep removes the rest, a little at a time.
 */
#include "dataplane/fib/writer.h"

#define STEP_BUDGET 16384 /* in entries passed over */
#define REMOVAL_COST 96

/* The next slot of either family, used or not; NULL at the end. */
static const struct route *next_slot(const struct fib *fib, uint64_t *cursor)
{
	for (; *cursor >> 32 < FIB_FAMILIES; *cursor = (*cursor | UINT32_MAX) + 1) {
		const struct rib *rib = &fib->rib[*cursor >> 32];
		if ((uint32_t)*cursor < rib->end)
			return &rib->routes[(uint32_t)(*cursor)++];
	}
	return NULL;
}

static struct ip_prefix prefix_at(const struct route *route, uint64_t cursor)
{
	return key_to_prefix(route_key(route), cursor >> 32 == FIB_IPV6 ? IP_V6 : IP_V4);
}

bool fib_route_next(const struct fib *fib, uint64_t *cursor, struct ip_prefix *prefix,
                    uint64_t *group)
{
	for (const struct route *route; (route = next_slot(fib, cursor));) {
		if (route->sources & ROUTE_CONTROL) {
			*prefix = prefix_at(route, *cursor);
			*group = fib->groups.items[route->target]->key;
			return true;
		}
	}
	return false;
}

void fib_mark(struct fib *fib)
{
	fib->epoch++;
	fib->sweep.running = false;
}

void fib_sweep_start(struct fib *fib)
{
	fib->sweep.running = true;
	fib->sweep.route_cursor = 0;
	fib->sweep.group_cursor = 0;
}

/* These two return the cost of looking at one entry, or 0 when none is left. */
static int sweep_route(struct fib *fib)
{
	const struct route *route = next_slot(fib, &fib->sweep.route_cursor);

	if (!route)
		return 0;
	if (!(route->sources & ROUTE_CONTROL) || route->epoch == fib->epoch)
		return 1;

	struct ip_prefix prefix = prefix_at(route, fib->sweep.route_cursor);
	fib_route_del(fib, &prefix);
	return REMOVAL_COST;
}

static int sweep_group(struct fib *fib)
{
	uint64_t key;

	if (!fib_group_next(fib, &fib->sweep.group_cursor, &key))
		return 0;

	const struct group *group = group_find(fib, key);
	if (group->epoch != fib->epoch && !group->routes)
		fib_group_del(fib, key);
	return REMOVAL_COST;
}

bool fib_sweep_step(struct fib *fib)
{
	for (int spent = 0; fib->sweep.running && spent < STEP_BUDGET;) {
		int cost = sweep_route(fib) ?: sweep_group(fib);
		fib->sweep.running = cost > 0;
		spent += cost;
	}
	return fib->sweep.running;
}
