#include "dataplane/port/filters.h"

#include "common/log.h"
#include "dataplane/port/port.h"

#include <glib.h>
#include <rte_errno.h>

#define GROUPS_MAX 64 /* no virtual function takes more */

static const struct mac_addr standing_groups[] = {
	{{0x33, 0x33, 0, 0, 0, 1}},    /* all nodes */
	{{0x33, 0x33, 0, 0, 0, 2}},    /* all routers */
	{{0x01, 0x00, 0x5e, 0, 0, 1}}, /* all IPv4 hosts */
};

static struct rte_ether_addr to_dpdk(const struct mac_addr *mac)
{
	struct rte_ether_addr address;

	memcpy(&address, mac, sizeof(address));
	return address;
}

/* Takes the last three bytes of an IPv6 address, or of the MAC that it is made from. */
static struct mac_addr solicited_group(const uint8_t tail[3])
{
	return (struct mac_addr){{0x33, 0x33, 0xff, tail[0], tail[1], tail[2]}};
}

void filters_set_addresses(struct port *port, uint16_t interface, const struct ip_prefix *addresses,
                           size_t count)
{
	struct filters *filters = &port->filters;
	size_t kept = 0;

	pthread_mutex_lock(&port->lock);
	vec_foreach(membership, &filters->memberships)
		if (membership->interface != interface)
			filters->memberships.items[kept++] = *membership;
	filters->memberships.count = kept;
	for (size_t i = 0; i < count; i++) {
		struct ip_addr own_and_anycast[] = {addresses[i].addr,
		                                    ip_prefix_network(&addresses[i]).addr};

		for (size_t j = 0; j < 2 && addresses[i].addr.family == IP_V6; j++)
			vec_push(
				&filters->memberships,
				(struct membership){
					interface, solicited_group(own_and_anycast[j].bytes + 13)});
	}
	pthread_mutex_unlock(&port->lock);
}

static void add_group(struct mac_list *groups, struct mac_addr group)
{
	vec_foreach(known, groups)
		if (mac_equal(known, &group))
			return;
	vec_push(groups, group);
}

/* A line of the table has an index, a name, two counts and the address in hex. */
static void add_groups_of_twin(struct mac_list *groups, const char *twin)
{
	FILE *table = fopen("/proc/self/net/dev_mcast", "re");
	char name[32], hex[16];

	while (table && fscanf(table, "%*s %31s %*s %*s %15s%*[^\n]", name, hex) == 2) {
		uint64_t value = GUINT64_TO_BE(g_ascii_strtoull(hex, NULL, 16) << 16);
		struct mac_addr group;

		memcpy(&group, &value, sizeof(group));
		if (strcmp(name, twin) == 0)
			add_group(groups, group);
	}
	if (table)
		fclose(table);
}

/* The most needed come first. */
static struct mac_list groups_needed(struct port *port)
{
	struct mac_list groups = {0};

	for (size_t i = 0; i < ARRAY_SIZE(standing_groups); i++)
		add_group(&groups, standing_groups[i]);
	vec_foreach(interface, &port->config->interfaces) {
		const struct mac_addr *mac =
			mac_is_zero(&interface->mac) ? &port->device_mac : &interface->mac;

		if (device_serves(port->device, interface))
			add_group(&groups, solicited_group(mac->bytes + 3));
	}
	pthread_mutex_lock(&port->lock);
	vec_foreach(membership, &port->filters.memberships)
		add_group(&groups, membership->group);
	pthread_mutex_unlock(&port->lock);
	vec_foreach(interface, &port->config->interfaces)
		if (interface->twin && device_serves(port->device, interface))
			add_groups_of_twin(&groups, interface->twin);
	return groups;
}

/* No driver tells how many it takes. */
static void offer_groups(struct port *port)
{
	const struct mac_list *groups = &port->filters.groups;
	struct rte_ether_addr addresses[GROUPS_MAX];
	uint32_t count = (uint32_t)MIN(groups->count, GROUPS_MAX);
	int rc;

	for (uint32_t i = 0; i < count; i++)
		addresses[i] = to_dpdk(&groups->items[i]);
	while ((rc = rte_eth_dev_set_mc_addr_list(port->id, addresses, count)) < 0 &&
	       rc != -ENOTSUP && count && !port->troubles)
		count--;
	if (rc == -ENOTSUP) /* then it has no such filter at all */
		port->filters.lists_groups = false;
	else if (count < groups->count)
		log_warning(
			"port %s takes %u of its %zu multicast groups, so it may not hear %s; on "
			"the host, try: ip link set PF vf N trust on",
			port->device->name, count, groups->count,
			mac_text(&groups->items[count]).text);
}

void filters_update_groups(struct port *port)
{
	struct filters *filters = &port->filters;

	if (!filters->lists_groups)
		return;

	struct mac_list groups = groups_needed(port);
	bool same = groups.count == filters->groups.count &&
	            memcmp(groups.items, filters->groups.items,
	                   groups.count * sizeof(*groups.items)) == 0;

	vec_free(&filters->groups);
	filters->groups = groups;
	if (!same)
		offer_groups(port);
}

/* Elsewhere the filter stays off: with it, mlx5 would stop taking untagged frames. */
uint64_t filters_rx_offloads(const struct port *port, const struct rte_eth_dev_info *info)
{
	vec_foreach(interface, &port->config->interfaces)
		if (port->driver->registers_vlans && interface->vlan &&
		    device_serves(port->device, interface))
			return info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	return 0;
}

static bool register_vlan(const struct port *port, const struct interface_config *interface)
{
	struct rte_eth_dev_info info;

	if (!interface->vlan || rte_eth_dev_info_get(port->id, &info) < 0 ||
	    !filters_rx_offloads(port, &info))
		return true;

	int rc = rte_eth_dev_vlan_filter(port->id, interface->vlan, true);

	if (rc < 0)
		log_warning("interface %s may hear nothing: port %s refuses VLAN %u (%s)",
		            interface->name, port->device->name, interface->vlan,
		            rte_strerror(-rc));
	return rc == 0;
}

static bool add_mac(const struct port *port, const struct mac_addr *mac)
{
	struct rte_ether_addr address = to_dpdk(mac);

	return mac_is_zero(mac) || mac_equal(mac, &port->device_mac) ||
	       rte_eth_dev_mac_addr_add(port->id, &address, 0) == 0;
}

/* A virtual function draws a new MAC at each reset, unless the host has given it one. */
static void restore_mac(struct port *port)
{
	struct mac_addr present = port_read_mac(port);
	struct rte_ether_addr former = to_dpdk(&port->device_mac);

	if (!mac_equal(&present, &port->device_mac) &&
	    (mac_is_zero(&port->device_mac) ||
	     rte_eth_dev_default_mac_addr_set(port->id, &former) < 0))
		port->device_mac = present;
}

void filters_open(struct port *port)
{
	bool all_multicast = rte_eth_allmulticast_enable(port->id) == 0;
	bool complete = all_multicast;

	restore_mac(port);
	vec_foreach(interface, &port->config->interfaces)
		if (device_serves(port->device, interface)) {
			complete &= add_mac(port, &interface->mac);
			complete &= register_vlan(port, interface);
		}
	if (!complete)
		all_multicast |= rte_eth_promiscuous_enable(port->id) == 0;
	/* Not for all: a list turns all-multicast off on bnxt, and interrupts traffic on mlx5. */
	port->filters.lists_groups = port->driver->lists_multicast || !all_multicast;
	vec_free(&port->filters.groups);
	filters_update_groups(port);
}

void filters_free(struct filters *filters)
{
	vec_free(&filters->memberships);
	vec_free(&filters->groups);
}
