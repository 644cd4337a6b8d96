#include "dataplane/forward/tunnel.h"

enum {
	GRE_PPTP = 1, /* a version */

	L2TP_IS_CONTROL = 0x8000,
	L2TP_HAS_LENGTH = 0x4000,
	L2TP_VERSION_BITS = 0x000f,
};

static uint32_t word_at(const uint8_t *payload, size_t length, size_t offset)
{
	return offset + sizeof(uint32_t) <= length ? load_word(payload + offset) : 0;
}

/* NVGRE's key is taken whole, with its flow id. Half of PPTP's is the length of each packet. */
static uint32_t read_gre(const uint8_t *gre, size_t length)
{
	uint16_t flags = be32toh(word_at(gre, length, 0)) >> 16;
	uint32_t key = word_at(gre, length, flags & (GRE_HAS_CHECKSUM | GRE_HAS_ROUTING) ? 8 : 4);

	if (!(flags & GRE_HAS_KEY))
		return 0;
	return (flags & GRE_VERSION_BITS) == GRE_PPTP ? key & htobe32(UINT16_MAX) : key;
}

/*
 * Any host may draw this port for something else, so the header must add up. An end marker has its
 * tunnel's TEID, and so stays behind the data. Other signalling has none.
 */
static uint32_t read_gtp_u(const uint8_t *udp, size_t length)
{
	const unsigned headers = UDP_HEADER + GTP_HEADER;

	if (length < headers || (udp[UDP_HEADER] & GTP_KIND_BITS) != GTP_U_KIND ||
	    load_be16(udp + UDP_HEADER + 2) + headers != load_be16(udp + UDP_LENGTH))
		return 0;
	return load_word(udp + UDP_HEADER + 4);
}

/* Version 3 has a session of 32 bits. Version 2 has one of 16, behind a tunnel id. */
static uint32_t read_l2tp_in_udp(const uint8_t *udp, size_t length)
{
	uint16_t flags = be32toh(word_at(udp, length, UDP_HEADER)) >> 16;

	switch (flags & (L2TP_IS_CONTROL | L2TP_VERSION_BITS)) {
	case 3:
		return word_at(udp, length, UDP_HEADER + 4);
	case 2:
		return word_at(udp, length, UDP_HEADER + (flags & L2TP_HAS_LENGTH ? 4 : 2)) &
		       htobe32(UINT16_MAX);
	default:
		return 0;
	}
}

uint32_t tunnel_read(enum tunnel_kind kind, const uint8_t *payload, size_t length)
{
	switch (kind) {
	case TUNNEL_ESP:
	case TUNNEL_L2TP:
		return word_at(payload, length, 0);
	case TUNNEL_AH:
		return word_at(payload, length, 4);
	case TUNNEL_GRE:
		return read_gre(payload, length);
	case TUNNEL_GTP_U:
		return read_gtp_u(payload, length);
	case TUNNEL_ESP_IN_UDP: /* IKE has zeros here, and a keepalive is one byte (RFC 3948) */
		return word_at(payload, length, UDP_HEADER);
	case TUNNEL_L2TP_IN_UDP:
		return read_l2tp_in_udp(payload, length);
	default:
		return 0;
	}
}
