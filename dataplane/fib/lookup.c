/* Lookups for the management thread: slower than the workers', and they say why. */
#include "dataplane/fib/buckets.h"
#include "dataplane/fib/writer.h"

static void send_to(struct fib_result *result, const struct fib_nexthop *nexthop,
                    const struct adjacency *known)
{
	bool has_mac = known && (known->resolved || !nexthop->gateway.family);

	result->action = has_mac ? FIB_FORWARD : FIB_RESOLVE;
	result->interface = nexthop->interface;
	result->neighbor = nexthop->gateway;
	if (has_mac)
		result->mac = known->mac;
}

static void send_by_group(struct fib_result *result, const struct group *group, uint32_t hash)
{
	uint8_t member = group->carrier[hash & (group->n_buckets - 1)];

	result->group = group->key;
	if (member != BUCKET_UNOWNED) {
		const struct adjacency *adjacency = group->members[member].adjacency;
		result->member = member;
		send_to(result, &adjacency->nexthop, adjacency);
	}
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
		result.source = FIB_SOURCE_CONNECTED;
		send_to(&result, &host, adjacency_find(fib, &host));
	} else {
		result.source = FIB_SOURCE_CONTROL;
		send_by_group(&result, fib->groups.items[route->target], hash);
	}
	return result;
}
