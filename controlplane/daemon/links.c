#include "controlplane/daemon/links.h"

static void add_connected(struct links *links, const struct ip_prefix *subnet, uint16_t interface)
{
	struct rib_route route = {.source = RIB_CONNECTED, .rank = interface, .announce = true};

	rib_set(links->rib, subnet, &route, NULL);
}

static void set_subnet(struct links *links, const struct interface *interface,
                       const struct ip_prefix *address, bool present)
{
	struct ip_prefix subnet = ip_prefix_network(address);

	if (present)
		add_connected(links, &subnet, interface->number);
	else
		rib_del(links->rib, &subnet, RIB_CONNECTED, interface->number);
}

/* So a VRRP address in a configured subnet moves between routers without a word to the others. */
static bool needs_own_route(const struct interface *interface, const struct ip_prefix *adopted)
{
	vec_foreach(own, &interface->config->addresses)
		if (own->length <= adopted->length && ip_prefix_contains(own, &adopted->addr))
			return false;
	return !ip_addr_is_link_local(&adopted->addr);
}

static void set_adopted_subnets(struct links *links, const struct interface *interface,
                                bool present)
{
	vec_foreach(adopted, &interface->adopted)
		if (needs_own_route(interface, &adopted->address))
			set_subnet(links, interface, &adopted->address, present);
}

static void set_subnets(struct links *links, const struct interface *interface, bool present)
{
	vec_foreach(address, &interface->config->addresses)
		set_subnet(links, interface, address, present);
	set_adopted_subnets(links, interface, present);
}

void links_adopt(struct links *links, struct interface *interface,
                 const struct channel_adopted_address *addresses, size_t count)
{
	set_adopted_subnets(links, interface, false);
	interface->adopted.count = 0;
	for (size_t i = 0; i < count; i++)
		vec_push(&interface->adopted, addresses[i]);
	set_adopted_subnets(links, interface, interface_is_up(interface));
}

void links_drop_subnets(struct links *links, const struct interface *interface)
{
	set_subnets(links, interface, false);
}

void links_changed(struct links *links, const struct interface *interface)
{
	set_subnets(links, interface, interface_is_up(interface));
	links->rib->groups.unresolved = true;
	protocol_set_interface(links->protocol, interface);
}

void links_add_router_id(struct links *links, uint32_t router_id)
{
	struct ip_addr id = ip_addr_from_u32(router_id);
	struct ip_prefix own = ip_prefix_of_host(&id);

	if (ip_addr_is_unicast(&id))
		add_connected(links, &own, CHANNEL_NO_INTERFACE);
}
