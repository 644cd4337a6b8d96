#include "controlplane/daemon/interface.h"

#include "common/config/numbering.h"

/* For a virtual device that reports no speed. */
#define FALLBACK_BANDWIDTH UINT64_C(1000000000)

static void interface_detach(struct interface *interface)
{
	interface_forget_link(interface);
	vec_free(&interface->adopted);
	interface->config = NULL;
}

void interfaces_init(struct interfaces *interfaces, const struct config *config)
{
	memset(interfaces, 0, sizeof(*interfaces));
	interfaces_arrange(interfaces, config);
}

void interfaces_free(struct interfaces *interfaces)
{
	interface_foreach(interface, interfaces)
		interface_detach(interface);
}

static void attach(struct interface *interface, const struct interface_config *config)
{
	if (!interface->remembered)
		for (enum link_setting setting = 0; setting < LINK_SETTINGS; setting++)
			interface_set(interface, setting, link_setting_configured(config, setting));
	interface->remembered = true;
	interface->number = config->number;
	interface->config = config;
}

void interfaces_arrange(struct interfaces *interfaces, const struct config *config)
{
	struct interface **tail = &interfaces->first;

	interface_foreach(interface, interfaces)
		if (!numbering_find(&config->interfaces, interface->number))
			interface_detach(interface);
	vec_foreach(configured, &config->interfaces) {
		*tail = &interfaces->items[configured->number];
		attach(*tail, configured);
		tail = &(*tail)->next;
	}
	*tail = NULL;
}

void interface_forget_link(struct interface *interface)
{
	free(interface->problem);
	interface->problem = NULL;
	vec_free(&interface->members);
	interface->link = (struct channel_link){0};
}

bool interfaces_forget_absent(struct interfaces *interfaces)
{
	bool any = false;

	for (size_t i = 0; i < ARRAY_SIZE(interfaces->items); i++) {
		struct interface *interface = &interfaces->items[i];

		if (interface->config || !interface->remembered)
			continue;
		*interface = (struct interface){0};
		any = true;
	}
	return any;
}

size_t interfaces_span(const struct interfaces *interfaces)
{
	size_t span = 0;

	interface_foreach(interface, interfaces)
		span = MAX(span, interface->number + 1U);
	return span;
}

bool interface_is_link(const struct interface *interface, const struct channel_link *link)
{
	const struct interface_config *config = interface->config;

	return link->interface == interface->number &&
	       (!link->identity ||
	        link->identity == channel_link_identity(config->device, config->vlan));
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

enum admin_state interface_admin(const struct interface *interface)
{
	return interface->admin == ADMIN_DOWN || interface->imposed == ADMIN_UP
	               ? interface->admin
	               : interface->imposed;
}

bool interface_is_up(const struct interface *interface)
{
	return interface->config && interface_admin(interface) != ADMIN_DOWN &&
	       interface->link.carrier;
}

uint64_t interface_bandwidth(const struct interface *interface)
{
	size_t all = interface->members.count, active = 0;
	uint64_t whole = interface->bandwidth ?: FALLBACK_BANDWIDTH * MAX(all, 1);

	if (!interface->bandwidth && interface->link.speed)
		return interface->link.speed;
	vec_foreach(member, &interface->members)
		active += member->active != 0;
	return active ? MAX(whole * active / all, 1) : whole;
}

const char *interface_state_name(const struct interface *interface)
{
	if (interface_admin(interface) == ADMIN_DOWN)
		return "down";
	if (!interface->link.carrier)
		return interface->problem ? "down" : "no-carrier";
	return interface_admin(interface) == ADMIN_DRAINED ? "drained" : "up";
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

	interface_foreach(interface, interfaces) {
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
	interface_foreach(interface, interfaces)
		vec_foreach(own, &interface->config->addresses)
			if (ip_addr_equal(&own->addr, address))
				return true;
	return false;
}
