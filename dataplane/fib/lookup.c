/* Lookups for the management thread: slower than the workers', and they say why. */
#include "dataplane/fib/buckets.h"
#include "dataplane/fib/writer.h"

static const struct mac_addr *resolved_mac(const struct adjacency *adjacency)
{
	return adjacency->resolved ? &adjacency->mac : NULL;
}

static void send_to(struct fib_result *result, const struct fib_nexthop *nexthop,
                    const struct mac_addr *resolved)
{
	bool has_mac = !nexthop->gateway.family || resolved;

	result->action = has_mac ? FIB_FORWARD : FIB_RESOLVE;
	result->interface = nexthop->interface;
	result->neighbor = nexthop->gateway;
	result->mac = resolved ? *resolved : nexthop->mac;
}

static void send_by_member(struct fib_result *result, const struct group *group, int member)
{
	const struct adjacency *adjacency = group->members[member].adjacency;

	result->member = member;
	send_to(result, &adjacency->nexthop, resolved_mac(adjacency));
}

static void send_by_group(struct fib_result *result, const struct group *group, uint32_t hash)
{
	uint8_t member = group_member_for(group, hash);

	result->group = group->key;
	result->action = group->discard;
	if (member != BUCKET_UNOWNED)
		send_by_member(result, group, member);
}

struct fib_result fib_lookup(const struct fib *fib, const struct ip_addr *destination,
                             uint32_t hash)
{
	struct fib_result result = {.action = FIB_UNREACHABLE, .member = -1};
	const struct route *route =
		ip_family_size(destination->family) ? route_for(fib, destination) : NULL;

	if (!route)
		return result;
	result.prefix = key_to_prefix(route_key(route), destination->family);
	if (route->sources & ROUTE_LOCAL) {
		result.source = FIB_SOURCE_LOCAL;
		result.action = FIB_LOCAL;
	} else if (route->sources & ROUTE_CONNECTED) {
		struct fib_nexthop host = {
			.interface = connected_interface(fib, &result.prefix),
			.gateway = *destination,
		};
		const struct adjacency *known = adjacency_find(fib, &host);
		result.source = FIB_SOURCE_CONNECTED;
		send_to(&result, &host, known ? resolved_mac(known) : NULL);
	} else {
		result.source = FIB_SOURCE_CONTROL;
		send_by_group(&result, fib->groups.items[route->target], hash);
	}
	return result;
}

/* The live gateway of a group that leads back best, or -1. `chosen` is the one that the hash names.
 */
static int gateway_back(const struct fib *fib, const struct group *group, int chosen,
                        uint16_t interface, const struct mac_addr *sender)
{
	int best = -1;

	for (int i = 0; i < (int)group->n_members; i++) {
		const struct adjacency *adjacency = group->members[i].adjacency;

		if (adjacency->nexthop.interface != interface ||
		    !adjacency->nexthop.gateway.family || !adjacency_is_alive(fib, adjacency))
			continue;
		if (adjacency->resolved && mac_equal(&adjacency->mac, sender))
			return i;
		if (best < 0 || i == chosen)
			best = i;
	}
	return best;
}

struct fib_result fib_lookup_back(const struct fib *fib, const struct ip_addr *destination,
                                  uint32_t hash, uint16_t interface, const struct mac_addr *sender)
{
	struct fib_result result = fib_lookup(fib, destination, hash);
	const struct group *group = result.member >= 0 ? group_find(fib, result.group) : NULL;
	int member = group ? gateway_back(fib, group, result.member, interface, sender) : -1;

	if (member >= 0)
		send_by_member(&result, group, member);
	return result;
}
