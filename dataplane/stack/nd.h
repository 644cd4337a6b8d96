/* Neighbour solicitations and advertisements (RFC 4861). */
#pragma once

#include "dataplane/stack/link.h"

/* Takes either message, with a valid checksum. */
void nd_input(struct stack *stack, const struct packet *packet);

/* To `to`, or to the target's multicast group if that is NULL. */
void nd_solicit(struct stack *stack, const struct link *link, const struct ip_addr *target,
                const struct mac_addr *to);

/* Tells all nodes the MAC of one of our addresses. */
void nd_announce(struct stack *stack, const struct link *link, const struct ip_addr *address);

/* The group in which an address is solicited. */
struct ip_addr nd_group(const struct ip_addr *address);

/*
 * Sets the router flag if the frame is an advertisement. Linux does not forward on a twin, so
 * keepalived leaves the flag out, and hosts would drop their default route.
 */
void nd_mark_as_router(uint8_t *frame, size_t length);
