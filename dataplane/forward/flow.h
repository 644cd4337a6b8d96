/*
 * The flow hash of one packet, equal to what workers compute for it.
 *
 * It covers addresses, protocol and ports, and a tunnel's SPI, key, TEID or session. The IPv6 flow
 * label counts only where none of those shows, as in fragments, which all hash alike. An ICMP error
 * hashes as the reverse of the packet that it quotes, so that it reaches that packet's sender.
 *
 * The top 12 bits do not depend on the seed. The low 12 do, and are independent of those.
 */
#pragma once

#include "common/addr.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All numbers are in host order. */
struct flow {
	struct ip_addr source;
	struct ip_addr destination;
	uint32_t label;
	uint16_t source_port; /* ignored if the protocol has no ports */
	uint16_t destination_port;
	uint8_t protocol;
	uint32_t tunnel; /* 0 for none */
};

/* Whether packets of its protocol and ports have an SPI, key, TEID or session that is hashed. */
bool flow_is_tunnel(const struct flow *flow);

/* `seed` is fib_hash_seed(). */
uint32_t flow_hash(uint32_t seed, const struct flow *flow);

/* `packet` starts with a whole IPv4 or IPv6 fixed header. Reads no more than `length` bytes. */
uint32_t flow_hash_packet(uint32_t seed, const uint8_t *packet, size_t length);
