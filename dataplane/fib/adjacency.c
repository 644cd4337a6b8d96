/*
 * Next hops: whether each is alive, and its MAC.
 *
 * A resolved neighbour also gets a host route, so that workers reach hosts on a connected subnet
 * by themselves. It has that route only while the subnet is its best match: otherwise whoever sent
 * an ARP packet could override a more specific route.
 */
#include <net/ethernet.h>

#include "common/rng.h"
#include "dataplane/fib/writer.h"

static guint hash_nexthop(gconstpointer pointer)
{
	const struct fib_nexthop *nexthop = pointer;
	uint64_t words[3] = {0};

	memcpy(words, nexthop->gateway.bytes, sizeof(nexthop->gateway.bytes));
	memcpy(&words[2], &nexthop->mac, sizeof(nexthop->mac));
	return (guint)mix64(mix64(mix64(mix64(nexthop->interface) ^ words[0]) ^ words[1]) ^
	                    words[2]);
}

static gboolean equal_nexthops(gconstpointer left, gconstpointer right)
{
	const struct fib_nexthop *a = left;
	const struct fib_nexthop *b = right;

	return a->interface == b->interface && mac_equal(&a->mac, &b->mac) &&
	       ip_addr_equal(&a->gateway, &b->gateway);
}

GHashTable *adjacency_table_new(void)
{
	return g_hash_table_new_full(hash_nexthop, equal_nexthops, NULL, free);
}

/* A next hop is named by its gateway or by its MAC, never by both. */
static struct fib_nexthop canonical(const struct fib_nexthop *nexthop)
{
	struct fib_nexthop name = {.interface = nexthop->interface};

	if (nexthop->gateway.family)
		name.gateway = nexthop->gateway;
	else
		name.mac = nexthop->mac;
	return name;
}

struct adjacency *adjacency_find(const struct fib *fib, const struct fib_nexthop *nexthop)
{
	struct fib_nexthop name = canonical(nexthop);

	return g_hash_table_lookup(fib->adjacencies, &name);
}

struct adjacency *adjacency_get(struct fib *fib, const struct fib_nexthop *nexthop)
{
	struct adjacency *adjacency = adjacency_find(fib, nexthop);

	if (!adjacency) {
		adjacency = xcalloc(1, sizeof(*adjacency));
		adjacency->nexthop = canonical(nexthop);
		adjacency->mac = adjacency->nexthop.mac;
		g_hash_table_insert(fib->adjacencies, &adjacency->nexthop, adjacency);
	}
	return adjacency;
}

void adjacency_drop_if_idle(struct fib *fib, struct adjacency *adjacency)
{
	if (!adjacency->users && !adjacency->resolved && !adjacency->dead)
		g_hash_table_remove(fib->adjacencies, &adjacency->nexthop);
}

bool adjacency_is_alive(const struct fib *fib, const struct adjacency *adjacency)
{
	return !adjacency->dead && interface_is_up(fib, adjacency->nexthop.interface);
}

struct fib_path adjacency_path(const struct fib *fib, const struct adjacency *adjacency)
{
	const struct fib_interface *link = fib_interface_get(fib, adjacency->nexthop.interface);
	bool has_mac = adjacency->resolved || !adjacency->nexthop.gateway.family;

	return (struct fib_path){
		.destination = adjacency->mac,
		.source = link->mac,
		.tag_type = htobe16(ETHERTYPE_VLAN),
		.tag = htobe16(link->vlan),
		.exit.egress = adjacency->nexthop.interface * FIB_MAX_PORTS + link->port,
		.exit.plain_length = has_mac ? MIN(link->mtu + ETHER_HDR_LEN, INT16_MAX) : 0,
		.exit.tagged = link->vlan != 0,
		.mtu = link->mtu,
		.action = has_mac ? FIB_FORWARD : FIB_RESOLVE,
	};
}

void fib_nexthop_set_alive(struct fib *fib, const struct fib_nexthop *nexthop, bool alive)
{
	if (!fib_interface_get(fib, nexthop->interface))
		return;

	struct adjacency *adjacency = adjacency_get(fib, nexthop);
	if (adjacency->dead == alive) {
		adjacency->dead = !alive;
		groups_repair_adjacency(fib, adjacency);
	}
	adjacency_drop_if_idle(fib, adjacency);
}

static bool deserves_host_route(const struct fib *fib, const struct adjacency *adjacency)
{
	const struct ip_addr *address = &adjacency->nexthop.gateway;
	const struct route *route = adjacency->resolved ? route_for(fib, address) : NULL;

	if (!route || route->sources & ROUTE_LOCAL || !(route->sources & ROUTE_CONNECTED))
		return false;
	struct ip_prefix network = key_to_prefix(route_key(route), address->family);
	return connected_interface(fib, &network) == adjacency->nexthop.interface;
}

static void drop_host_route(struct fib *fib, struct adjacency *adjacency)
{
	struct ip_prefix host = ip_prefix_of_host(&adjacency->nexthop.gateway);
	const struct route *route =
		rib_find(&fib->rib[family_of(&host.addr)], key_from_prefix(&host));

	/* The same address on another interface may have taken it over. */
	if (route && route->host == adjacency->alone->target)
		route_del_source(fib, &host, ROUTE_NEIGHBOR);
	group_destroy(fib, adjacency->alone);
	adjacency->alone = NULL;
}

/* Without a host route, its packets still arrive, by way of the management thread. */
static void recheck_host_route(struct fib *fib, struct adjacency *adjacency)
{
	struct ip_prefix host = ip_prefix_of_host(&adjacency->nexthop.gateway);

	if (!deserves_host_route(fib, adjacency)) {
		if (adjacency->alone)
			drop_host_route(fib, adjacency);
		return;
	}
	if (!adjacency->alone)
		adjacency->alone = group_create_alone(fib, adjacency);
	route_add_source(fib, &host, ROUTE_NEIGHBOR, adjacency->alone->target);
}

void neighbors_recheck(struct fib *fib, const struct ip_prefix *prefix)
{
	GHashTableIter all;
	gpointer value;

	g_hash_table_iter_init(&all, fib->adjacencies);
	while (g_hash_table_iter_next(&all, NULL, &value)) {
		struct adjacency *adjacency = value;
		if (adjacency->resolved && ip_prefix_contains(prefix, &adjacency->nexthop.gateway))
			recheck_host_route(fib, adjacency);
	}
}

int fib_neighbor_set(struct fib *fib, uint16_t interface, const struct ip_addr *address,
                     const struct mac_addr *mac)
{
	struct fib_nexthop nexthop = {.interface = interface, .gateway = *address};

	if (!fib_interface_get(fib, interface))
		return -ENODEV;
	if (!ip_family_size(address->family))
		return -EINVAL;

	struct adjacency *adjacency = adjacency_get(fib, &nexthop);
	if (adjacency->resolved && mac_equal(&adjacency->mac, mac))
		return 0;
	if (!adjacency->resolved && fib->n_neighbors == FIB_MAX_NEIGHBORS) {
		adjacency_drop_if_idle(fib, adjacency);
		return -ENOSPC;
	}
	fib->n_neighbors += !adjacency->resolved;
	adjacency->resolved = true;
	adjacency->mac = *mac;
	groups_repair_adjacency(fib, adjacency);
	recheck_host_route(fib, adjacency);
	return 0;
}

void fib_neighbor_del(struct fib *fib, uint16_t interface, const struct ip_addr *address)
{
	struct fib_nexthop nexthop = {.interface = interface, .gateway = *address};
	struct adjacency *adjacency = adjacency_find(fib, &nexthop);

	if (!adjacency || !adjacency->resolved)
		return;
	fib->n_neighbors--;
	adjacency->resolved = false;
	adjacency->mac = (struct mac_addr){0};
	recheck_host_route(fib, adjacency);
	groups_repair_adjacency(fib, adjacency);
	adjacency_drop_if_idle(fib, adjacency);
}

void fib_gateway_walk(const struct fib *fib, fib_gateway_visitor *visit, void *context)
{
	GHashTableIter all;
	gpointer value;

	g_hash_table_iter_init(&all, fib->adjacencies);
	while (g_hash_table_iter_next(&all, NULL, &value)) {
		const struct adjacency *adjacency = value;
		if (adjacency->users && adjacency->nexthop.gateway.family)
			visit(context, adjacency->nexthop.interface, &adjacency->nexthop.gateway);
	}
}
