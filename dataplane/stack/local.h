/*
 * Packets for the router itself. The stack keeps neighbour discovery and echo, which must work
 * without the kernel. The rest goes to a Linux twin or, without one, is refused as a host with no
 * open port would refuse it.
 */
#pragma once

#include "dataplane/stack/packet.h"

struct stack;

/* Takes a packet to a local route, a link-local address, a group or everyone. */
void local_input(struct stack *stack, const struct packet *packet);
