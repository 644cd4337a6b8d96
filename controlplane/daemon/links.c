#include "controlplane/daemon/links.h"

static void add_connected(struct links *links, const struct ip_prefix *subnet, uint16_t interface)
{
	struct rib_route route = {.source = RIB_CONNECTED, .rank = interface, .announce = true};

	rib_set(links->rib, subnet, &route, NULL);
}

static void set_subnets(struct links *links, const struct interface *interface, bool present)
{
	vec_foreach(address, &interface->config->addresses) {
		struct ip_prefix subnet = ip_prefix_network(address);

		if (present)
			add_connected(links, &subnet, interface->number);
		else
			rib_del(links->rib, &subnet, RIB_CONNECTED, interface->number);
	}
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
