/*
 * Has a port let in the frames of all its interfaces: their MACs, VLAN tags and multicast groups.
 *
 * Most NICs take all tags and all multicast when asked to. The others are given lists. The list of
 * groups follows the interfaces' IPv6 addresses, and what Linux has joined on their twins.
 */
#pragma once

#include "common/addr.h"
#include "common/vec.h"

#include <rte_ethdev.h>

struct port;

struct mac_list VEC_OF(struct mac_addr);

/* A multicast group that an address of one interface needs. */
struct membership {
	uint16_t interface;
	struct mac_addr group;
};

struct filters {
	VEC(struct membership) memberships; /* under the port's `lock` */
	bool lists_groups;
	struct mac_list groups; /* as last offered to the driver */
};

/* From any thread. The keeper applies it. */
void filters_set_addresses(struct port *port, uint16_t interface, const struct ip_prefix *addresses,
                           size_t count);

/* The rest is the keeper's. */

/* What the port must be configured with. */
uint64_t filters_rx_offloads(const struct port *port, const struct rte_eth_dev_info *info);

/* Call after each start. It also gives the port its former MAC again, if the driver allows. */
void filters_open(struct port *port);
void filters_update_groups(struct port *port);
void filters_free(struct filters *filters);
