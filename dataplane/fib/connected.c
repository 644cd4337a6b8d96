/*
 * The subnets of the router's own interfaces. Each is a route only while its interface is up, so
 * that a route learned from others can reach the subnet by another way.
 */
#include "dataplane/fib/writer.h"

int connected_interface(const struct fib *fib, const struct ip_prefix *network)
{
	vec_foreach(subnet, &fib->connected)
		if (ip_prefix_equal(&subnet->prefix, network) &&
		    interface_is_up(fib, subnet->interface))
			return subnet->interface;
	return -1;
}

bool connected_contains(const struct fib *fib, const struct ip_prefix *prefix)
{
	vec_foreach(subnet, &fib->connected)
		if (subnet->prefix.length <= prefix->length &&
		    ip_prefix_contains(&subnet->prefix, &prefix->addr))
			return true;
	return false;
}

static int update_route(struct fib *fib, const struct ip_prefix *network)
{
	int interface = connected_interface(fib, network);
	int rc = 0;

	if (interface >= 0)
		rc = route_add_source(fib, network, ROUTE_CONNECTED, interface);
	else
		route_del_source(fib, network, ROUTE_CONNECTED);
	neighbors_recheck(fib, network);
	return rc;
}

static struct connected *find(const struct fib *fib, const struct connected *wanted)
{
	vec_foreach(subnet, &fib->connected)
		if (subnet->interface == wanted->interface &&
		    ip_prefix_equal(&subnet->prefix, &wanted->prefix))
			return subnet;
	return NULL;
}

int connected_add(struct fib *fib, const struct connected *subnet)
{
	if (!find(fib, subnet)) {
		vec_push(&fib->connected, *subnet);
		groups_follow_subnet(fib, &subnet->prefix);
	}
	return update_route(fib, &subnet->prefix);
}

void connected_del(struct fib *fib, const struct connected *subnet)
{
	const struct connected *found = find(fib, subnet);

	if (found) {
		vec_remove(&fib->connected, (size_t)(found - fib->connected.items));
		groups_follow_subnet(fib, &subnet->prefix);
		update_route(fib, &subnet->prefix);
	}
}

void connected_follow_interface(struct fib *fib, uint16_t interface)
{
	vec_foreach(subnet, &fib->connected)
		if (subnet->interface == interface)
			update_route(fib, &subnet->prefix);
}
