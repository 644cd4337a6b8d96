/*
 * Multicast listener reports (MLDv2, RFC 3810). Without them, a switch that snoops would keep
 * neighbour solicitations from us.
 */
#pragma once

#include "dataplane/stack/link.h"

extern const struct ip_addr all_nodes;
extern const struct ip_addr all_routers;

/* Reports the routers' group and the groups in which the link's addresses are solicited. */
void mld_report(struct stack *stack, const struct link *link);
