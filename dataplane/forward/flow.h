/*
 * The flow hash of one packet, equal to what workers compute for it.
 *
 * It covers addresses, protocol, ports and the IPv6 flow label. Fragments have no ports in it, so
 * all fragments of a datagram hash alike.
 */
#pragma once

#include "common/addr.h"

#include <stddef.h>
#include <stdint.h>

struct flow {
	struct ip_addr source;
	struct ip_addr destination;
	uint32_t label;
	uint16_t source_port; /* in host order; ignored if the protocol has no ports */
	uint16_t destination_port;
	uint8_t protocol;
};

/* `seed` is fib_hash_seed(). */
uint32_t flow_hash(uint32_t seed, const struct flow *flow);

/* `packet` starts with a whole IPv4 or IPv6 fixed header. Reads no more than `length` bytes. */
uint32_t flow_hash_packet(uint32_t seed, const uint8_t *packet, size_t length);
