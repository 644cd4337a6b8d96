/*
 * What goes into the flow hash of eight packets, as flow.c would find it. It knows the usual forms
 * of the usual protocols, and says which packets it does not know.
 */
#pragma once

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "dataplane/forward/avx2/ip.h"
#include "dataplane/forward/tunnel.h"

/* Not zero where either port may be a tunnel's. */
static __rte_always_inline lanes tunnel_ports(lanes ports)
{
	return lanes_equal_halves(ports, htobe32(PORT_IPSEC << 16 | PORT_IPSEC)) |
	       lanes_equal_halves(ports, htobe32(PORT_L2TP << 16 | PORT_GTP_U));
}

/* Where the ports are all that there is to hash. */
static __rte_always_inline lane_flags is_plain(const struct findings *found)
{
	return ((found->protocol == IPPROTO_TCP) | (found->protocol == IPPROTO_UDP)) &
	       ((tunnel_ports(found->ports) | found->fragment) == 0);
}

/* What tells flows apart, besides their addresses and protocol. */
struct details {
	lane_flags known;
	lanes ports;
	lanes tunnel;
	lanes strand;
	unsigned stranded; /* a bit for each lane that has one */
};

/* `payload` has its first four words. */
static __rte_always_inline void read_udp_tunnels(struct details *details, const lanes *payload,
                                                 lanes length, lane_flags udp)
{
	lane_flags whole = udp & ((lane_flags)length >= UDP_HEADER + GTP_HEADER);
	lane_flags to_gtp = payload[0] >> 16 == htobe16(PORT_GTP_U);
	lane_flags gtp = whole & to_gtp & ((payload[2] & GTP_KIND_BITS) == GTP_U_KIND) &
	                 (lanes_be16(payload[2], 2) + (UDP_HEADER + GTP_HEADER) ==
	                  lanes_be16(payload[1], 0));
	lane_flags ipsec =
		whole & ~to_gtp &
		(lanes_equal_halves(payload[0], htobe32(PORT_IPSEC << 16 | PORT_IPSEC)) != 0);

	details->known |= gtp | ipsec;
	details->ports |= payload[0] & (lanes)(gtp | ipsec);
	details->tunnel |= payload[3] & (lanes)gtp;
	details->strand = payload[2] & (lanes)ipsec;
	details->stranded = lanes_mask(ipsec);
}

/* Where a packet has no tunnel id, its label counts. */
static __rte_always_inline void note_portless(struct details *details, const struct findings *found,
                                              lane_flags which, lanes tunnel)
{
	details->known |= which;
	details->tunnel |= (tunnel | (found->label & (lanes)(tunnel == 0))) & (lanes)which;
}

static __rte_always_inline void read_gre(struct details *details, const struct findings *found,
                                         const lanes *payload, lane_flags gre)
{
	const uint16_t other_forms = GRE_HAS_CHECKSUM | GRE_HAS_ROUTING | GRE_VERSION_BITS;
	lane_flags keyless = (payload[0] & htobe16(GRE_HAS_KEY)) == 0;

	note_portless(details, found,
	              gre & ((payload[0] & htobe16(other_forms)) == 0) &
	                      ((lane_flags)found->payload_length > 7),
	              payload[1] & ~(lanes)keyless);
}

/* An ICMP echo or its reply, or any ICMPv6 message that is no error. */
static __rte_always_inline lane_flags is_echo(const struct findings *found, enum families families)
{
	lane_flags echo = (found->protocol == IPPROTO_ICMP) &
	                  ((found->ports & (UINT8_MAX & ~ICMP_ECHO)) == 0);

	if (families == ONLY_IPV4)
		return echo;
	return echo |
	       ((found->protocol == IPPROTO_ICMPV6) & ((found->ports & ICMP6_INFOMSG_MASK) != 0));
}

static __rte_always_inline struct details
read_details(const struct octet *octet, enum families families, const struct findings *found)
{
	lane_flags plain = is_plain(found);
	lane_flags udp = (found->protocol == IPPROTO_UDP) & ~plain;
	lane_flags gre = found->protocol == IPPROTO_GRE;
	lane_flags esp = found->protocol == IPPROTO_ESP;
	struct details details = {plain, found->ports & (lanes)plain};

	note_portless(&details, found, esp | is_echo(found, families), found->ports & (lanes)esp);
	if (lanes_mask(udp | gre)) {
		struct lane_words payload = load_payloads(octet, families);

		if (lanes_mask(udp))
			read_udp_tunnels(&details, payload.word, found->payload_length, udp);
		if (lanes_mask(gre))
			read_gre(&details, found, payload.word, gre);
	}
	details.known &= found->fragment == 0;
	return details;
}
