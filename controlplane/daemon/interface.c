#include "controlplane/daemon/interface.h"

/* For a virtual device that reports no speed. */
#define FALLBACK_BANDWIDTH UINT64_C(1000000000)

void interfaces_init(struct interfaces *interfaces, const struct config *config)
{
	vec_foreach(configured, &config->interfaces) {
		struct interface interface = {
			.index = interfaces->count,
			.config = configured,
			.bandwidth = configured->bandwidth,
			.cost = configured->cost,
			.broadcast_cost = configured->broadcast_cost,
		};

		vec_push(interfaces, interface);
	}
}

uint64_t link_setting_configured(const struct interface_config *config, enum link_setting setting)
{
	const uint64_t values[LINK_SETTINGS] = {ADMIN_UP, config->bandwidth, config->cost,
	                                        config->broadcast_cost};

	return values[setting];
}

uint64_t interface_get(const struct interface *interface, enum link_setting setting)
{
	const uint64_t values[LINK_SETTINGS] = {interface->admin, interface->bandwidth,
	                                        interface->cost, interface->broadcast_cost};

	return values[setting];
}

void interface_set(struct interface *interface, enum link_setting setting, uint64_t value)
{
	if (setting == LINK_ADMIN)
		interface->admin = value;
	else if (setting == LINK_BANDWIDTH)
		interface->bandwidth = value;
	else if (setting == LINK_COST)
		interface->cost = value;
	else
		interface->broadcast_cost = value;
}

bool interface_is_up(const struct interface *interface)
{
	return interface->admin != ADMIN_DOWN && interface->link.carrier;
}

uint64_t interface_bandwidth(const struct interface *interface)
{
	if (interface->bandwidth)
		return interface->bandwidth;
	return interface->link.speed ? interface->link.speed : FALLBACK_BANDWIDTH;
}

const char *interface_state_name(const struct interface *interface)
{
	if (interface->admin == ADMIN_DOWN)
		return "down";
	if (!interface->link.carrier)
		return "no-carrier";
	return interface->admin == ADMIN_DRAINED ? "drained" : "up";
}

/* The length of the longest prefix on the link that covers `address`, or -1. */
static int match_length(const struct interface_config *config, const struct ip_addr *address)
{
	int longest = -1;

	vec_foreach(neighbor, &config->neighbors)
		if (ip_addr_equal(&neighbor->address, address))
			return ip_prefix_of_host(address).length;
	vec_foreach(own, &config->addresses) {
		struct ip_prefix subnet = ip_prefix_network(own);

		if (ip_prefix_contains(&subnet, address))
			longest = MAX(longest, subnet.length);
	}
	return longest;
}

const struct interface *interfaces_facing(const struct interfaces *interfaces,
                                          const struct ip_addr *address)
{
	const struct interface *best = NULL;
	int best_length = -1;

	vec_foreach(interface, interfaces) {
		int length = match_length(interface->config, address);

		if (length > best_length) {
			best = interface;
			best_length = length;
		}
	}
	return best;
}

bool interfaces_own(const struct interfaces *interfaces, const struct ip_addr *address)
{
	vec_foreach(interface, interfaces)
		vec_foreach(own, &interface->config->addresses)
			if (ip_addr_equal(&own->addr, address))
				return true;
	return false;
}
