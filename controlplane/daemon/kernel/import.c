#include "controlplane/daemon/kernel/import.h"

static void set(struct rib *rib, const struct kernel_route *route,
                const struct gateway_set *gateways)
{
	struct rib_route offer = {
		.source = RIB_IMPORTED,
		.rank = route->metric,
		.group = groups_for_gateways(&rib->groups, gateways->items, gateways->count),
	};

	rib_set(rib, &route->prefix, &offer, NULL);
}

/* The kernel reports the removal of one hop of an IPv6 route as a deletion with that hop alone. */
static void subtract(struct rib *rib, const struct kernel_route *route, const struct group *held)
{
	struct gateway_set rest = {0};

	if (route->prefix.addr.family == IP_V6)
		vec_foreach(gateway, &held->gateways)
			if (!gateway_set_has(&route->gateways, gateway))
				gateway_set_add(&rest, gateway, NULL);
	if (rest.count > 0)
		set(rib, route, &rest);
	else
		rib_del(rib, &route->prefix, RIB_IMPORTED, route->metric);
}

bool importer_apply(struct importer *importer, const struct nlmsghdr *message,
                    const struct kernel_route *route)
{
	struct rib *rib = importer->rib;
	const struct rib_route *held = rib_get(rib, &route->prefix, RIB_IMPORTED, route->metric);
	bool in_dump = message->nlmsg_flags & NLM_F_MULTI;

	if (message->nlmsg_type == RTM_DELROUTE) {
		if (held)
			subtract(rib, route, held->group);
		return !importer->has_ties;
	}
	if (held && held->generation == rib->generations[RIB_IMPORTED] &&
	    route->prefix.addr.family == IP_V4 && !(message->nlmsg_flags & NLM_F_REPLACE)) {
		const struct gateway_set *gateways = &route->gateways;
		bool tie = held->group !=
		           groups_for_gateways(&rib->groups, gateways->items, gateways->count);

		importer->has_ties |= tie;
		return in_dump || !tie;
	}
	if (route->forwards)
		set(rib, route, &route->gateways);
	else if (message->nlmsg_flags & NLM_F_REPLACE)
		rib_del(rib, &route->prefix, RIB_IMPORTED, route->metric);
	return true;
}
