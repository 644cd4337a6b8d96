/* ARP (RFC 826, 5227). We answer for a link's own addresses and for the router id. */
#pragma once

#include "dataplane/stack/link.h"

/* `frame` starts with its Ethernet header. */
void arp_input(struct stack *stack, struct link *link, struct span frame);

/* To `to`, or to everyone if that is NULL. Asking for an address of our own announces it. */
void arp_request(struct stack *stack, const struct link *link, const struct ip_addr *target,
                 const struct mac_addr *to);
