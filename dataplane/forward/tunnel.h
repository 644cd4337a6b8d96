/* The tunnels whose packets say which of several, between the same two hosts, they belong to. */
#pragma once

#include <stdbool.h>

#include "dataplane/forward/headers.h"

enum {
	PROTOCOL_L2TP = 115,

	UDP_LENGTH = 4,
	UDP_HEADER = 8,

	PORT_L2TP = 1701,
	PORT_GTP_U = 2152,
	PORT_IPSEC = 4500,

	GRE_HAS_CHECKSUM = 0x8000,
	GRE_HAS_ROUTING = 0x4000,
	GRE_HAS_KEY = 0x2000,
	GRE_VERSION_BITS = 0x0007,

	GTP_HEADER = 8,
	GTP_KIND_BITS = 0xf0, /* of its first byte: the version and the protocol type */
	GTP_U_KIND = 0x30,
};

enum tunnel_kind {
	TUNNEL_NONE,
	TUNNEL_ESP,
	TUNNEL_AH,
	TUNNEL_GRE,
	TUNNEL_L2TP,
	TUNNEL_GTP_U,
	TUNNEL_ESP_IN_UDP,
	TUNNEL_L2TP_IN_UDP,
};

/* `ports` is as its bytes lie. */
static inline enum tunnel_kind tunnel_kind(uint8_t protocol, uint32_t ports)
{
	uint16_t source = be32toh(ports) >> 16;
	uint16_t destination = be32toh(ports);

	switch (protocol) {
	case IPPROTO_ESP:
		return TUNNEL_ESP;
	case IPPROTO_AH:
		return TUNNEL_AH;
	case IPPROTO_GRE:
		return TUNNEL_GRE;
	case PROTOCOL_L2TP:
		return TUNNEL_L2TP;
	case IPPROTO_UDP:
		if (destination == PORT_GTP_U)
			return TUNNEL_GTP_U;
		if (source == PORT_IPSEC || destination == PORT_IPSEC)
			return TUNNEL_ESP_IN_UDP;
		return source == PORT_L2TP && destination == PORT_L2TP ? TUNNEL_L2TP_IN_UDP
		                                                       : TUNNEL_NONE;
	default:
		return TUNNEL_NONE;
	}
}

/*
 * A strand shares one UDP connection with its signalling and keepalives. It may take a path of its
 * own, but must end at the same server or NAT as they do.
 */
static inline bool tunnel_is_strand(enum tunnel_kind kind)
{
	return kind == TUNNEL_ESP_IN_UDP || kind == TUNNEL_L2TP_IN_UDP;
}

/*
 * The SPI, key, TEID or session in what follows the IP headers, as a big-endian word. 0 if the
 * packet has none, or is cut off before it.
 */
uint32_t tunnel_read(enum tunnel_kind kind, const uint8_t *payload, size_t length);
