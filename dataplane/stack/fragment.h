/* Fragmentation: of any IPv4 packet that allows it, and of the IPv6 packets that we make. */
#pragma once

#include "dataplane/stack/link.h"

/* Whether a router may fragment the packet on its way. */
bool fragment_allowed(const struct packet *packet);

/* Sends a packet that exceeds the link's MTU in pieces, all to one neighbour. */
void fragment_send(struct stack *stack, const struct link *link, const struct mac_addr *to,
                   struct span whole);
