#include "dataplane/forward/flow.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <sys/param.h>

#include "dataplane/forward/hash.h"
#include "dataplane/forward/tunnel.h"

#define ICMP_HEADER 8

/* What is hashed. The words are as their bytes lie, and 0 where a packet shows none. */
struct identity {
	const uint8_t *source;
	const uint8_t *destination;
	bool ipv6;
	bool has_ports;
	uint8_t protocol;
	uint32_t ports;
	uint32_t label;
	uint32_t tunnel;
	enum tunnel_kind kind;
};

/* What follows a packet's IP headers. */
struct payload {
	const uint8_t *data;
	size_t length;
};

static bool protocol_has_ports(uint8_t protocol)
{
	return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP ||
	       protocol == IPPROTO_DCCP || protocol == IPPROTO_UDPLITE;
}

static inline uint32_t sum_addresses(const struct identity *identity, size_t word)
{
	return hash_term(HASH_SOURCE + word, load_word(identity->source + 4 * word)) +
	       hash_term(HASH_DESTINATION + word, load_word(identity->destination + 4 * word));
}

static uint32_t hash_identity(uint32_t seed, const struct identity *identity)
{
	bool is_strand = tunnel_is_strand(identity->kind);
	uint32_t tunnel = is_strand ? 0 : identity->tunnel;
	uint32_t sum =
		identity->protocol + hash_term(HASH_PORTS, identity->ports) +
		hash_term(HASH_TUNNEL, tunnel || identity->has_ports ? tunnel : identity->label);

	sum += sum_addresses(identity, 0);
	if (identity->ipv6)
		sum += sum_addresses(identity, 1) + sum_addresses(identity, 2) +
		       sum_addresses(identity, 3);

	uint32_t end = HASH_MIX(sum);
	uint32_t path = is_strand ? end ^ HASH_MIX(le32toh(identity->tunnel)) : end;

	return HASH_JOIN(end, path, seed, hash_seed_multiplier(seed));
}

static struct payload payload_at(const uint8_t *ip, size_t offset, size_t length)
{
	return offset < length ? (struct payload){ip + offset, length - offset}
	                       : (struct payload){ip, 0};
}

/*
 * A fragment shows no payload, because the others of its datagram cannot. A first fragment that is
 * `quoted` does: the flow that the error is to follow is most likely not fragmented.
 */
static struct payload read_ipv4(struct identity *identity, const uint8_t *ip, size_t length,
                                bool quoted)
{
	bool hidden = load_be16(ip + IP4_FRAGMENT) & (quoted ? IP4_OFFSET_BITS : IP4_FRAGMENT_BITS);

	*identity = (struct identity){
		.source = ip + IP4_SOURCE,
		.destination = ip + IP4_DESTINATION,
		.protocol = ip[IP4_PROTOCOL],
	};
	return payload_at(ip, ip4_header_length(ip), hidden ? 0 : length);
}

/* Returns 0 for what is no extension header, or one that the walk must not pass. */
static size_t extension_length(uint8_t protocol, const uint8_t *header, bool quoted)
{
	if (protocol == IPPROTO_FRAGMENT)
		return load_be16(header + 2) & (quoted ? IP6_OFFSET_BITS : IP6_FRAGMENT_BITS) ? 0
		                                                                              : 8;
	if (protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
	    protocol == IPPROTO_DSTOPTS)
		return 8 + 8 * (size_t)header[1];
	return 0;
}

/* The walk ends at a fragment header, which all fragments reach by the same headers. */
static struct payload read_ipv6(struct identity *identity, const uint8_t *ip, size_t length,
                                bool quoted)
{
	uint8_t protocol = ip[IP6_NEXT_HEADER];
	size_t offset = IP6_HEADER;
	size_t step;

	while (offset + 4 <= length && (step = extension_length(protocol, ip + offset, quoted))) {
		protocol = ip[offset];
		offset += step;
	}
	*identity = (struct identity){
		.source = ip + IP6_SOURCE,
		.destination = ip + IP6_DESTINATION,
		.ipv6 = true,
		.protocol = protocol,
		.label = load_word(ip) & htobe32(IP6_LABEL_BITS),
	};
	return payload_at(ip, offset, length);
}

static struct payload read_packet(struct identity *identity, const uint8_t *ip, size_t length,
                                  bool quoted)
{
	struct payload payload = ip[0] >> 4 == 6 ? read_ipv6(identity, ip, length, quoted)
	                                         : read_ipv4(identity, ip, length, quoted);

	identity->has_ports = protocol_has_ports(identity->protocol) && payload.length >= 4;
	if (identity->has_ports)
		identity->ports = load_word(payload.data);
	identity->kind = tunnel_kind(identity->protocol, identity->ports);
	if (identity->kind != TUNNEL_NONE)
		identity->tunnel = tunnel_read(identity->kind, payload.data, payload.length);
	return payload;
}

static bool is_icmp4_error(uint8_t type)
{
	return type == ICMP_DEST_UNREACH || type == ICMP_SOURCE_QUENCH || type == ICMP_REDIRECT ||
	       type == ICMP_TIME_EXCEEDED || type == ICMP_PARAMETERPROB;
}

/* Whether it is an ICMP error with at least the fixed header of a packet of its own family. */
static bool quotes_packet(const struct identity *identity, struct payload icmp)
{
	if (identity->ipv6)
		return identity->protocol == IPPROTO_ICMPV6 &&
		       icmp.length >= ICMP_HEADER + IP6_HEADER &&
		       !(icmp.data[0] & ICMP6_INFOMSG_MASK) && icmp.data[ICMP_HEADER] >> 4 == 6;
	return identity->protocol == IPPROTO_ICMP && icmp.length >= ICMP_HEADER + IP4_HEADER &&
	       is_icmp4_error(icmp.data[0]) && icmp.data[ICMP_HEADER] >> 4 == 4;
}

static void reverse(struct identity *identity)
{
	const uint8_t *source = identity->source;

	identity->source = identity->destination;
	identity->destination = source;
	identity->ports = identity->ports << 16 | identity->ports >> 16;
}

uint32_t flow_hash_packet(uint32_t seed, const uint8_t *packet, size_t length)
{
	struct identity identity;
	struct payload payload = read_packet(&identity, packet, MIN(length, HASH_MAX_DEPTH), false);

	if (quotes_packet(&identity, payload)) {
		read_packet(&identity, payload.data + ICMP_HEADER, payload.length - ICMP_HEADER,
		            true);
		reverse(&identity);
	}
	return hash_identity(seed, &identity);
}

static uint32_t ports_of(const struct flow *flow)
{
	return protocol_has_ports(flow->protocol)
	               ? htobe32((uint32_t)flow->source_port << 16 | flow->destination_port)
	               : 0;
}

bool flow_is_tunnel(const struct flow *flow)
{
	return tunnel_kind(flow->protocol, ports_of(flow)) != TUNNEL_NONE;
}

uint32_t flow_hash(uint32_t seed, const struct flow *flow)
{
	bool ipv6 = flow->destination.family == IP_V6;
	struct identity identity = {
		.source = flow->source.bytes,
		.destination = flow->destination.bytes,
		.ipv6 = ipv6,
		.has_ports = protocol_has_ports(flow->protocol),
		.protocol = flow->protocol,
		.ports = ports_of(flow),
		.label = ipv6 ? htobe32(flow->label & IP6_LABEL_BITS) : 0,
		.tunnel = flow_is_tunnel(flow) ? htobe32(flow->tunnel) : 0,
		.kind = tunnel_kind(flow->protocol, ports_of(flow)),
	};

	return hash_identity(seed, &identity);
}
