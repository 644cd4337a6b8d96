#include "dataplane/stack/packet.h"

#include "dataplane/stack/extensions.h"
#include "dataplane/stack/options.h"

#include <assert.h>

#define ICMP_AT_CHECKSUM 2
#define TCP_AT_CHECKSUM 16

static uint32_t checksum_add(uint32_t sum, const uint8_t *data, size_t length)
{
	for (size_t i = 0; i + 1 < length; i += 2)
		sum += load_be16(data + i);
	return length % 2 ? sum + ((uint32_t)data[length - 1] << 8) : sum;
}

static uint16_t checksum_finish(uint32_t sum)
{
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return (uint16_t)~sum;
}

static uint16_t payload_checksum(const struct ip_addr *source, const struct ip_addr *destination,
                                 uint8_t protocol, struct span payload)
{
	uint32_t sum = checksum_add(0, payload.data, payload.length);

	if (protocol != IPPROTO_ICMP) { /* all others cover a pseudo-header */
		sum = checksum_add(sum, source->bytes, sizeof(source->bytes));
		sum = checksum_add(sum, destination->bytes, sizeof(destination->bytes));
		sum += protocol + (uint32_t)payload.length;
	}
	return checksum_finish(sum);
}

static int parse_ipv4(struct packet *packet, const uint8_t *ip, size_t available)
{
	size_t header = ip4_header_length(ip);
	size_t length = load_be16(ip + IP4_LENGTH);
	uint16_t fragment = load_be16(ip + IP4_FRAGMENT);

	if (header < IP4_HEADER || length < header || length > available)
		return -EBADMSG;
	packet->length = length;
	packet->traffic_class = ip[1];
	packet->ttl = ip[IP4_TTL];
	packet->protocol = ip[IP4_PROTOCOL];
	packet->source = ip_addr_from_bytes(IP_V4, ip + IP4_SOURCE);
	packet->destination = ip_addr_from_bytes(IP_V4, ip + IP4_DESTINATION);
	packet->fragment = (struct packet_fragment){
		.more = fragment & IP4_MORE_FRAGMENTS,
		.offset = (uint16_t)(fragment << 3),
		.id = load_be16(ip + 4),
		.head_length = header,
	};
	packet->fragment.present = packet_is_fragment(packet);
	packet->payload = (struct span){ip + header, length - header};
	packet->fault = options_check(ip);
	return 0;
}

static int parse_ipv6(struct packet *packet, const uint8_t *ip, size_t available)
{
	packet->length = IP6_HEADER + load_be16(ip + IP6_LENGTH);
	if (packet->length > available)
		return -EBADMSG;
	packet->traffic_class = (uint8_t)(load_be16(ip) >> 4);
	packet->ttl = ip[IP6_HOP_LIMIT];
	packet->source = ip_addr_from_bytes(IP_V6, ip + IP6_SOURCE);
	packet->destination = ip_addr_from_bytes(IP_V6, ip + IP6_DESTINATION);
	extensions_walk(packet);
	return 0;
}

int packet_parse(struct packet *packet, const uint8_t *ip, size_t length)
{
	*packet = (struct packet){
		.interface = packet->interface, .from = packet->from, .to = packet->to, .ip = ip};
	if (length >= IP4_HEADER && ip[0] >> 4 == 4)
		return parse_ipv4(packet, ip, length);
	if (length >= IP6_HEADER && ip[0] >> 4 == 6)
		return parse_ipv6(packet, ip, length);
	return -EBADMSG;
}

int packet_icmp_type(const struct packet *packet)
{
	if (packet->protocol != icmp_protocol(&packet->source) || packet->fragment.offset ||
	    !packet->payload.length)
		return -1;
	return packet->payload.data[0];
}

bool packet_checksum_valid(const struct packet *packet)
{
	return !payload_checksum(&packet->source, &packet->destination, packet->protocol,
	                         packet->payload);
}

void packet_seal(uint8_t *ip, size_t header_length, size_t length)
{
	if (ip[0] >> 4 == 6) {
		store_uint(ip + IP6_LENGTH, length - IP6_HEADER, 2);
		return;
	}
	ip[0] = (uint8_t)(0x40 | header_length / 4);
	store_uint(ip + IP4_LENGTH, length, 2);
	store_uint(ip + IP4_CHECKSUM, 0, 2);
	store_uint(ip + IP4_CHECKSUM, checksum_finish(checksum_add(0, ip, header_length)), 2);
}

static void write_header(struct writer *out, const struct packet_header *header)
{
	if (header->source.family == IP_V4) {
		write_u16(out, 0x4000 | header->traffic_class);
		write_u16(out, 0);
		write_u16(out, header->id);
		write_u16(out, 0);
		write_u8(out, header->ttl);
		write_u8(out, header->protocol);
		write_u16(out, 0);
	} else {
		write_u32(out, 6U << 28 | (uint32_t)header->traffic_class << 20);
		write_u16(out, 0);
		write_u8(out, header->options.length ? IPPROTO_HOPOPTS : header->protocol);
		write_u8(out, header->ttl);
	}
	write_bytes(out, header->source.bytes, ip_family_size(header->source.family));
	write_bytes(out, header->destination.bytes, ip_family_size(header->source.family));
	write_bytes(out, header->options.data, header->options.length);
}

size_t packet_build(struct writer out, const struct packet_header *header, struct span head,
                    struct span body)
{
	write_header(&out, header);

	size_t header_length = out.length;
	size_t checksum_at = header->protocol == IPPROTO_TCP ? TCP_AT_CHECKSUM : ICMP_AT_CHECKSUM;
	struct span payload = {out.data + header_length, head.length + body.length};

	write_bytes(&out, head.data, head.length);
	write_bytes(&out, body.data, body.length);
	assert(out.data && !out.failed);

	uint16_t checksum =
		payload_checksum(&header->source, &header->destination, header->protocol, payload);

	store_uint(out.data + header_length + checksum_at, checksum, 2);
	packet_seal(out.data, header_length, out.length);
	return out.length;
}

bool frame_is_vrrp(const uint8_t *frame, size_t length)
{
	const uint8_t *ip = frame + ETHER_HDR_LEN;

	if (length < ETHER_HDR_LEN + IP4_HEADER)
		return false;
	if (load_be16(frame + ETH_TYPE) == ETHERTYPE_IP)
		return ip[IP4_PROTOCOL] == PROTOCOL_VRRP && ip[IP4_TTL] == UINT8_MAX;
	return load_be16(frame + ETH_TYPE) == ETHERTYPE_IPV6 &&
	       ip[IP6_NEXT_HEADER] == PROTOCOL_VRRP && ip[IP6_HOP_LIMIT] == UINT8_MAX;
}

uint16_t packet_ether_type(const uint8_t *ip)
{
	return ip[0] >> 4 == 4 ? ETHERTYPE_IP : ETHERTYPE_IPV6;
}

void ether_write(uint8_t *out, const struct mac_addr *to, const struct mac_addr *from,
                 uint16_t type)
{
	struct writer writer = writer_over(out, ETHER_HDR_LEN);

	write_bytes(&writer, to, sizeof(*to));
	write_bytes(&writer, from, sizeof(*from));
	write_u16(&writer, type);
}
