/*
 * Reassembly of datagrams addressed to the router. Overlapping fragments void their datagram
 * (RFC 5722). DPDK's ip_frag is built for at most eight fragments, and would pin mbufs.
 */
#pragma once

#include "dataplane/stack/packet.h"

struct stack;

/*
 * Takes a fragment. If it completes a datagram, describes that in `whole` and returns its memory,
 * for the caller to free. Otherwise returns NULL.
 */
void *reassembly_add(struct stack *stack, const struct packet *fragment, struct packet *whole);

void reassembly_tick(struct stack *stack);
void reassembly_flush(struct stack *stack);
