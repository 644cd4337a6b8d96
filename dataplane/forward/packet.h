/* Reshaping mbufs, chained or not, for the few packets that need it. */
#pragma once

#include <rte_mbuf.h>

/* Moves bytes into the first segment until it has `length`, or the whole packet, or is full. */
void packet_pull_up(struct rte_mbuf *packet, unsigned length);

/* Cuts the packet down to `length`, freeing the segments beyond. */
void packet_truncate(struct rte_mbuf *packet, uint32_t length);

void packet_pop_vlan(struct rte_mbuf *packet);
