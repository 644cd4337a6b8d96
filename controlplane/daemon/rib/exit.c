#include "controlplane/daemon/rib/exit.h"

#include <math.h>

/* So that a route which only drops draws nothing from one of the same metric that delivers. */
#define DISCARD_BANDWIDTH 1

static bool carries(const struct groups *groups, const struct channel_hop *hop)
{
	return !hop->alternate && hop_works(groups, hop);
}

static double bandwidth_of(const struct groups *groups, const struct channel_hop *hop)
{
	return (double)interface_bandwidth(&groups->interfaces->items[hop->interface]);
}

/* What the gateways can carry together before the first of their links fills. */
static uint64_t total_bandwidth(const struct groups *groups, const struct group *group)
{
	double least = INFINITY;

	vec_foreach(hop, &group->hops) {
		double share = 0;

		vec_foreach(other, &group->hops)
			if (other->interface == hop->interface && carries(groups, other))
				share += group_share(groups, group, other);
		if (share > 0)
			least = MIN(least, bandwidth_of(groups, hop) / share);
	}
	return (uint64_t)(least + 0.5);
}

/*
 * In proportion to their weights, so that all routers draw a flow's gateway as this one does; and
 * with no regard for how many share a link, so that one that goes changes nothing for the others.
 */
static void list_gateways(const struct groups *groups, const struct group *group,
                          struct way_out *way)
{
	double per_weight = INFINITY;
	size_t count = 0;

	vec_foreach(hop, &group->hops) {
		if (!carries(groups, hop))
			continue;
		per_weight = MIN(per_weight, bandwidth_of(groups, hop) / hop->weight);
		count++;
	}
	vec_foreach(hop, &group->hops)
		if (count <= WAY_OUT_GATEWAYS_MAX && carries(groups, hop))
			way->gateways[way->gateway_count++] = (struct way_out_gateway){
				(uint64_t)MAX(per_weight * hop->weight, 1), hop->end};
}

/* The least, where 0 stands for one that follows from the bandwidth. */
static uint32_t least_cost(const struct groups *groups, const struct group *group)
{
	uint32_t least = UINT32_MAX;

	vec_foreach(hop, &group->hops)
		if (carries(groups, hop))
			least = MIN(least, groups->interfaces->items[hop->interface].cost);
	return least;
}

struct way_out exit_of_route(const struct rib *rib, const struct rib_route *route)
{
	const struct groups *groups = &rib->groups;
	struct way_out way = {.metric = route->metric, .drained = route->drained};

	if (route->group && route->group->gateways.count) {
		way.bandwidth = total_bandwidth(groups, route->group);
		way.cost = least_cost(groups, route->group);
		list_gateways(groups, route->group, &way);
	} else if (route->group) {
		way.bandwidth = DISCARD_BANDWIDTH;
	} else if (route->rank != CHANNEL_NO_INTERFACE) {
		const struct interface *interface = &groups->interfaces->items[route->rank];

		way.bandwidth = interface_bandwidth(interface);
		way.cost = interface->cost;
		way.drained |= interface_admin(interface) == ADMIN_DRAINED;
	}
	return way;
}
