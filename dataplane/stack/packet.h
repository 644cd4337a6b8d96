/* Reading and building IP packets of both families. Packets may lie at any alignment. */
#pragma once

#include "common/addr.h"
#include "common/bytes.h"
#include "dataplane/forward/headers.h"

#include <netinet/in.h>

#define IP4_MAX_OPTIONS 40
#define IP4_DONT_FRAGMENT 0x4000
#define IP4_MORE_FRAGMENTS 0x2000
#define IP6_FRAGMENT_HEADER 8
#define IP6_MIN_MTU 1280
#define PACKET_MAX (IP6_HEADER + UINT16_MAX)
#define DEFAULT_TTL 64
#define PROTOCOL_VRRP 112

/* What can be wrong with a packet, in the terms of ICMP. */
enum fault_kind {
	FAULT_NONE,
	FAULT_SILENT, /* not to be reported */
	FAULT_NO_ROUTE,
	FAULT_BLACKHOLE,
	FAULT_PROHIBITED,
	FAULT_UNREACHABLE_ROUTE,
	FAULT_NO_NEIGHBOR,
	FAULT_NO_PROTOCOL,
	FAULT_NO_PORT,
	FAULT_BEYOND_SCOPE,
	FAULT_SOURCE_ROUTE,
	FAULT_TOO_BIG,
	FAULT_TTL_EXPIRED,
	FAULT_REASSEMBLY_TIMEOUT,
	FAULT_BAD_FIELD,
	FAULT_UNKNOWN_OPTION,
	FAULT_KINDS,
};

struct fault {
	enum fault_kind kind;
	uint32_t value; /* the MTU, or the offset of the offending byte */
};

struct span {
	const uint8_t *data;
	size_t length;
};

struct packet_fragment {
	bool present; /* IPv6 may have the header without being in pieces */
	bool more;
	uint16_t offset; /* in bytes */
	uint32_t id;
	size_t head_length;  /* of the headers that precede the fragmented part */
	size_t announced_at; /* IPv6: the Next Header field that names the fragment header */
};

struct packet {
	uint16_t interface; /* on which it arrived */
	struct mac_addr from;
	struct mac_addr to;

	const uint8_t *ip;
	size_t length;
	struct ip_addr source;
	struct ip_addr destination;
	uint8_t ttl;
	uint8_t traffic_class;
	struct packet_fragment fragment;
	uint8_t protocol;   /* after any IPv6 extension headers */
	size_t protocol_at; /* the field that names it */
	struct span payload;
	struct fault fault; /* in IPv4's options, or in IPv6's headers for their destination */
};

/* For packet_build(). */
struct packet_header {
	struct ip_addr source;
	struct ip_addr destination;
	uint8_t protocol;
	uint8_t ttl;
	uint8_t traffic_class;
	uint16_t id;         /* IPv4 */
	struct span options; /* padded IPv4 options, or a whole hop-by-hop header */
};

static inline bool packet_is_ipv4(const struct packet *packet)
{
	return packet->source.family == IP_V4;
}

static inline bool packet_is_fragment(const struct packet *packet)
{
	return packet->fragment.more || packet->fragment.offset;
}

static inline uint8_t icmp_protocol(const struct ip_addr *address)
{
	return address->family == IP_V4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
}

/* The ICMP or ICMPv6 type, or -1 if the packet shows none. */
int packet_icmp_type(const struct packet *packet);

/* Fills in all from `ip` on, leaving out any padding. -EBADMSG if the fixed header is wrong. */
int packet_parse(struct packet *packet, const uint8_t *ip, size_t length);

/* Checks the ICMP, UDP or TCP checksum of a whole datagram. */
bool packet_checksum_valid(const struct packet *packet);

/* Writes an ICMP or TCP packet whose payload is `head` and then `body`. Returns its length. */
size_t packet_build(struct writer out, const struct packet_header *header, struct span head,
                    struct span body);

/* Sets the length in a header and, for IPv4, the header's own length and checksum. */
void packet_seal(uint8_t *ip, size_t header_length, size_t length);

/* Whether it is a VRRP advertisement that was sent on this link. */
bool frame_is_vrrp(const uint8_t *frame, size_t length);

/* The EtherType that goes with a packet. */
uint16_t packet_ether_type(const uint8_t *ip);

void ether_write(uint8_t *out, const struct mac_addr *to, const struct mac_addr *from,
                 uint16_t type);
