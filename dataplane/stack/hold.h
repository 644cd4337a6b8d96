/* Packets that wait for a neighbour's MAC. Their number and size are limited. */
#pragma once

#include "dataplane/stack/packet.h"

#include <glib.h>

struct link;
struct stack;

/* A zeroed one is empty. */
struct hold {
	GQueue packets;
	size_t bytes;
};

/* Copies the packet. When the queue is full, its oldest makes way (RFC 4861, 7.2.2). */
void hold_add(struct stack *stack, struct hold *hold, struct span packet, uint16_t origin);

/* Each of these empties the queue. A rejected packet takes another next hop if it now has one. */
void hold_release(struct stack *stack, struct hold *hold, const struct link *link,
                  const struct mac_addr *mac);
void hold_reject(struct stack *stack, struct hold *hold);
void hold_discard(struct stack *stack, struct hold *hold);
