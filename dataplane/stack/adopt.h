/*
 * Makes the router's own the addresses that Linux programs put on a twin or on its macvlans, as a
 * VRRP master does. A macvlan counts, and the workers take frames to its MAC, only while it is in
 * use: FRR's backup holds its macvlan protodown, and keepalived's leaves it without an address.
 */
#pragma once

#include "dataplane/stack/link.h"

/* Brings the link in line with the monitor's view of its twin, which may be gone. */
void adopt_update(struct stack *stack, struct link *link);

/* Follows the monitor's news on all links. */
void adopt_news(struct stack *stack);

/* Whether this is the MAC of a macvlan on the link's twin that is not in use. */
bool adopt_mac_is_idle(const struct link *link, const struct mac_addr *mac);
