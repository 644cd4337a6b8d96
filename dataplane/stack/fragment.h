/* Fragmentation: of any IPv4 packet that allows it, and of the IPv6 packets that we make. */
#pragma once

#include "dataplane/stack/link.h"

/* Whether a router may fragment the packet on its way. */
bool fragment_allowed(const struct packet *packet);

/* Sends a packet that exceeds the link's MTU in pieces, all to one neighbour, if it allows that. */
void fragment_transit(struct stack *stack, const struct link *link, const struct mac_addr *to,
                      struct span whole);

/* Sends an IPv6 packet of ours, without extension headers, in pieces that fit any path. */
void fragment_own(struct stack *stack, const struct fib_result *route, struct span whole);
