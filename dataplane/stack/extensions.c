#include "dataplane/stack/extensions.h"

#include <netinet/ip6.h>

#define ROUTING_AT_TYPE 2
#define ROUTING_AT_SEGMENTS_LEFT 3

static void note_fault(struct packet *packet, enum fault_kind kind, size_t at)
{
	/* What follows a fragment header is judged once the datagram is whole. */
	if (!packet->fault.kind && !packet_is_fragment(packet))
		packet->fault = (struct fault){kind, (uint32_t)at};
}

/* We implement no option that may not be skipped; the top bits of a type say what to do then. */
static enum fault_kind option_fault(const struct packet *packet, uint8_t type)
{
	switch (IP6OPT_TYPE(type)) {
	case IP6OPT_TYPE_SKIP:
		return FAULT_NONE;
	case IP6OPT_TYPE_FORCEICMP:
		return FAULT_UNKNOWN_OPTION;
	case IP6OPT_TYPE_ICMP:
		return ip_addr_is_unicast(&packet->destination) ? FAULT_UNKNOWN_OPTION
		                                                : FAULT_SILENT;
	default:
		return FAULT_SILENT;
	}
}

static void check_options(struct packet *packet, size_t at, size_t end)
{
	struct reader in = reader_over(packet->ip + at, end - at);

	while (in.left) {
		size_t option_at = end - in.left;
		uint8_t type = read_u8(&in);

		if (type != IP6OPT_PAD1)
			read_span(&in, read_u8(&in));
		note_fault(packet, in.failed ? FAULT_SILENT : option_fault(packet, type),
		           option_at);
	}
}

static void read_fragment(struct packet *packet, size_t at)
{
	const uint8_t *header = packet->ip + at;

	if (packet->fragment.present) {
		note_fault(packet, FAULT_SILENT, at);
		return;
	}
	packet->fragment = (struct packet_fragment){
		.present = true,
		.more = header[3] & 1,
		.offset = load_be16(header + 2) & ~7,
		.id = load_be32(header + 4),
		.head_length = at,
		.announced_at = packet->protocol_at,
	};
}

static bool is_extension(uint8_t protocol)
{
	return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
	       protocol == IPPROTO_FRAGMENT || protocol == IPPROTO_DSTOPTS;
}

/* Takes in the header at `at`. Returns its length, or 0 if the packet ends inside it. */
static size_t read_extension(struct packet *packet, size_t at)
{
	const uint8_t *header = packet->ip + at;
	size_t left = packet->length - at;
	size_t length = 8;

	if (left >= length && packet->protocol != IPPROTO_FRAGMENT)
		length += (size_t)header[1] * 8;
	if (length > left) {
		note_fault(packet, FAULT_SILENT, at);
		return 0;
	}
	if (packet->protocol == IPPROTO_FRAGMENT)
		read_fragment(packet, at);
	else if (packet->protocol == IPPROTO_HOPOPTS && at != IP6_HEADER)
		note_fault(packet, FAULT_NO_PROTOCOL, packet->protocol_at);
	else if (packet->protocol != IPPROTO_ROUTING)
		check_options(packet, at + 2, at + length);
	else if (header[ROUTING_AT_SEGMENTS_LEFT])
		note_fault(packet, FAULT_BAD_FIELD, at + ROUTING_AT_TYPE);
	return length;
}

void extensions_walk(struct packet *packet)
{
	size_t at = IP6_HEADER;

	packet->protocol_at = IP6_NEXT_HEADER;
	packet->protocol = packet->ip[IP6_NEXT_HEADER];
	while (is_extension(packet->protocol) && !packet->fragment.offset) {
		size_t length = read_extension(packet, at);

		if (!length)
			break;
		packet->protocol_at = at;
		packet->protocol = packet->ip[at];
		at += length;
	}
	packet->payload = (struct span){packet->ip + at, packet->length - at};
}
