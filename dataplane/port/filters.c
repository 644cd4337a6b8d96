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

static const struct mac_addr lacp_group = {{0x01, 0x80, 0xc2, 0, 0, 2}};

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

static bool has_mac(const struct mac_list *list, const struct mac_addr *mac)
{
	vec_foreach(known, list)
		if (mac_equal(known, mac))
			return true;
	return false;
}

static void add_once(struct mac_list *list, struct mac_addr mac)
{
	if (!has_mac(list, &mac))
		vec_push(list, mac);
}

void filters_wish_mac(struct filter_wishes *wishes, const struct mac_addr *mac)
{
	if (!mac_is_zero(mac))
		add_once(&wishes->macs, *mac);
}

void filters_wish_groups(struct filter_wishes *wishes, const struct ip_prefix *address)
{
	struct ip_addr anycast = ip_prefix_network(address).addr;

	if (address->addr.family != IP_V6)
		return;
	add_once(&wishes->groups, solicited_group(address->addr.bytes + 13));
	add_once(&wishes->groups, solicited_group(anycast.bytes + 13));
}

void filters_wish(struct filter_wishes *wishes, uint16_t vlan, const struct mac_addr *mac,
                  const char *twin, const struct prefix_list *addresses)
{
	struct twin_name name;

	filters_wish_mac(wishes, mac);
	vec_foreach(address, addresses)
		filters_wish_groups(wishes, address);
	if (vlan)
		vec_push(&wishes->vlans, vlan);
	if (g_strlcpy(name.text, twin, sizeof(name.text)))
		vec_push(&wishes->twins, name);
}

static void wishes_free(struct filter_wishes *wishes)
{
	vec_free(&wishes->macs);
	vec_free(&wishes->groups);
	vec_free(&wishes->vlans);
	vec_free(&wishes->twins);
}

void filters_set(struct port *port, struct filter_wishes *wishes)
{
	pthread_mutex_lock(&port->lock);
	wishes_free(&port->filters.wishes);
	port->filters.wishes = *wishes;
	pthread_mutex_unlock(&port->lock);
	*wishes = (struct filter_wishes){0};
}

static struct filter_wishes copy_wishes(struct port *port)
{
	const struct filter_wishes *wishes = &port->filters.wishes;
	struct filter_wishes copy = {0};

	pthread_mutex_lock(&port->lock);
	vec_foreach(mac, &wishes->macs)
		if (!mac_equal(mac, &port->device_mac))
			vec_push(&copy.macs, *mac);
	vec_foreach(group, &wishes->groups)
		vec_push(&copy.groups, *group);
	vec_foreach(vlan, &wishes->vlans)
		vec_push(&copy.vlans, *vlan);
	vec_foreach(twin, &wishes->twins)
		vec_push(&copy.twins, *twin);
	pthread_mutex_unlock(&port->lock);
	return copy;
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
			add_once(groups, group);
	}
	if (table)
		fclose(table);
}

/* The most needed come first. */
static struct mac_list groups_needed(const struct port *port, const struct filter_wishes *wishes)
{
	struct mac_list groups = {0};

	if (port->bond)
		add_once(&groups, lacp_group);
	for (size_t i = 0; i < ARRAY_SIZE(standing_groups); i++)
		add_once(&groups, standing_groups[i]);
	add_once(&groups, solicited_group(port->device_mac.bytes + 3));
	vec_foreach(mac, &wishes->macs)
		add_once(&groups, solicited_group(mac->bytes + 3));
	vec_foreach(group, &wishes->groups)
		add_once(&groups, *group);
	vec_foreach(twin, &wishes->twins)
		add_groups_of_twin(&groups, twin->text);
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

static void update_groups(struct port *port, const struct filter_wishes *wishes)
{
	struct filters *filters = &port->filters;

	if (!filters->lists_groups)
		return;

	struct mac_list groups = groups_needed(port, wishes);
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
	return port->driver->registers_vlans
	               ? info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER
	               : 0;
}

static bool has_vlan(const struct vlan_list *list, uint16_t vlan)
{
	vec_foreach(known, list)
		if (*known == vlan)
			return true;
	return false;
}

static bool register_vlan(const struct port *port, uint16_t vlan, bool on)
{
	struct rte_eth_dev_info info;

	if (rte_eth_dev_info_get(port->id, &info) < 0 || !filters_rx_offloads(port, &info))
		return true;

	int rc = rte_eth_dev_vlan_filter(port->id, vlan, on);

	if (rc < 0 && on)
		log_warning("port %s refuses VLAN %u (%s), and may hear nothing on it",
		            port->device->name, vlan, rte_strerror(-rc));
	return rc == 0;
}

/* These two take the wanted list, and leave the former one. They return whether all got in. */
static bool update_vlans(struct port *port, struct vlan_list *wanted)
{
	struct vlan_list former = port->filters.vlans;
	bool complete = true;

	vec_foreach(vlan, &former)
		if (!has_vlan(wanted, *vlan))
			register_vlan(port, *vlan, false);
	vec_foreach(vlan, wanted)
		if (!has_vlan(&former, *vlan))
			complete &= register_vlan(port, *vlan, true);
	port->filters.vlans = *wanted;
	*wanted = former;
	return complete;
}

static bool update_macs(struct port *port, struct mac_list *wanted)
{
	struct mac_list former = port->filters.macs;
	bool complete = true;

	vec_foreach(mac, &former) {
		struct rte_ether_addr address = to_dpdk(mac);

		if (!has_mac(wanted, mac))
			rte_eth_dev_mac_addr_remove(port->id, &address);
	}
	vec_foreach(mac, wanted) {
		struct rte_ether_addr address = to_dpdk(mac);

		if (!has_mac(&former, mac))
			complete &= rte_eth_dev_mac_addr_add(port->id, &address, 0) == 0;
	}
	port->filters.macs = *wanted;
	*wanted = former;
	return complete;
}

static void become_promiscuous(struct port *port)
{
	if (!port->filters.promiscuous)
		port->filters.promiscuous = rte_eth_promiscuous_enable(port->id) == 0;
}

void filters_update(struct port *port)
{
	struct filter_wishes wishes = copy_wishes(port);

	update_groups(port, &wishes);

	bool complete = update_macs(port, &wishes.macs);

	if (!update_vlans(port, &wishes.vlans) || !complete)
		become_promiscuous(port);
	wishes_free(&wishes);
}

/*
 * A virtual function draws a new MAC at each reset, unless the host has given it one. A Linux
 * interface with another MAC is another interface, and not ours to change.
 */
static void restore_mac(struct port *port)
{
	struct mac_addr present = port_read_mac(port);
	struct rte_ether_addr former = to_dpdk(&port->device_mac);

	if (!mac_equal(&present, &port->device_mac) &&
	    (mac_is_zero(&port->device_mac) || port->ifindex ||
	     rte_eth_dev_default_mac_addr_set(port->id, &former) < 0))
		port->device_mac = present;
}

static void forget_offers(struct filters *filters)
{
	vec_free(&filters->macs);
	vec_free(&filters->groups);
	vec_free(&filters->vlans);
}

void filters_open(struct port *port)
{
	struct filters *filters = &port->filters;
	bool all_multicast = rte_eth_allmulticast_enable(port->id) == 0;

	restore_mac(port);
	filters->promiscuous = false;
	if (!all_multicast)
		become_promiscuous(port);
	/* Not for all: a list turns all-multicast off on bnxt, and interrupts traffic on mlx5. */
	filters->lists_groups =
		port->driver->lists_multicast || !(all_multicast || filters->promiscuous);
	forget_offers(filters);
	filters_update(port);
}

void filters_free(struct filters *filters)
{
	wishes_free(&filters->wishes);
	forget_offers(filters);
}
