/*
 * Multicast listener reports (RFC 3810, and RFC 2710 for an older querier). Without them, a switch
 * that snoops would keep neighbour solicitations from us. IPv4 needs none: ARP is broadcast, and
 * switches flood 224.0.0.0/24.
 */
#pragma once

#include "dataplane/stack/link.h"

extern const struct ip_addr all_nodes;
extern const struct ip_addr all_routers;

/* Tells the link, unasked, of the routers' group and those in which its addresses are solicited. */
void mld_announce(struct stack *stack, const struct link *link);

/* Notes a valid query. Its answer waits for mld_answer(), so that a flood of them gets few. */
void mld_query(struct stack *stack, const struct packet *packet);
void mld_answer(struct stack *stack, struct link *link);
