/*
 * Has a port let in the frames of all its interfaces: their MACs, VLAN tags and multicast groups.
 *
 * Most NICs take all tags and all multicast when asked to. The others are given lists. The list of
 * groups follows the interfaces' IPv6 addresses, and what Linux has joined on their twins.
 */
#pragma once

#include "common/config/config.h"

#include <net/if.h>
#include <rte_ethdev.h>

struct port;

struct mac_list VEC_OF(struct mac_addr);

struct vlan_list VEC_OF(uint16_t);

struct twin_name {
	char text[IFNAMSIZ];
};

/* What a port's interfaces must hear. A zeroed one is empty. */
struct filter_wishes {
	struct mac_list macs;
	struct mac_list groups;
	struct vlan_list vlans;
	VEC(struct twin_name) twins;
};

struct filters {
	struct filter_wishes wishes; /* under the port's `lock` */
	bool promiscuous;
	bool lists_groups;
	/* As last offered to the driver: */
	struct mac_list macs;
	struct mac_list groups;
	struct vlan_list vlans;
};

/* Adds an interface's. A zero `vlan` or `mac` and an empty `twin` ask for nothing. */
void filters_wish(struct filter_wishes *wishes, uint16_t vlan, const struct mac_addr *mac,
                  const char *twin, const struct prefix_list *addresses);
void filters_wish_mac(struct filter_wishes *wishes, const struct mac_addr *mac);
void filters_wish_groups(struct filter_wishes *wishes, const struct ip_prefix *address);

/* From any thread. It takes the wishes over, and the keeper applies them. */
void filters_set(struct port *port, struct filter_wishes *wishes);

/* The rest is the keeper's. */

/* What the port must be configured with. */
uint64_t filters_rx_offloads(const struct port *port, const struct rte_eth_dev_info *info);

/* Call after each start. It also gives the port its former MAC again, if the driver allows. */
void filters_open(struct port *port);
void filters_update(struct port *port);
void filters_free(struct filters *filters);
