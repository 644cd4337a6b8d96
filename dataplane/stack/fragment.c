#include "dataplane/stack/fragment.h"

#include "dataplane/stack/options.h"
#include "dataplane/stack/output.h"
#include "dataplane/stack/state.h"

#define MAX_HEAD (IPV4_HEADER + IPV4_MAX_OPTIONS)

struct piece {
	size_t offset; /* within the payload of the packet being cut */
	size_t length;
	bool last;
};

bool fragment_allowed(const struct packet *packet)
{
	return packet_is_ipv4(packet) &&
	       !(load16(packet->ip + IPV4_AT_FRAGMENT) & IPV4_DONT_FRAGMENT);
}

/* Writes what precedes the piece at `offset`, but for its place and size. Returns the length. */
static size_t begin_head(uint8_t head[MAX_HEAD], const struct packet *packet, size_t offset)
{
	if (!packet_is_ipv4(packet)) {
		struct writer out = writer_over(head, MAX_HEAD);

		write_bytes(&out, packet->ip, IPV6_HEADER);
		head[IPV6_AT_NEXT_HEADER] = IPPROTO_FRAGMENT;
		write_u32(&out, (uint32_t)packet->protocol << 24);
		write_u32(&out, packet->fragment.id);
		return out.length;
	}
	memcpy(head, packet->ip, packet->fragment.head_length);
	if (!offset)
		return packet->fragment.head_length;
	return IPV4_HEADER +
	       options_copy(head + IPV4_HEADER, packet->ip, OPTIONS_FOR_LATER_FRAGMENT);
}

static void finish_head(uint8_t *head, size_t head_length, const struct packet *packet,
                        struct piece piece)
{
	size_t offset = packet->fragment.offset + piece.offset;
	bool more = packet->fragment.more || !piece.last;

	if (packet_is_ipv4(packet))
		store_uint(head + IPV4_AT_FRAGMENT, offset / 8 | (more ? IPV4_MORE_FRAGMENTS : 0),
		           2);
	else
		store_uint(head + IPV6_HEADER + 2, offset | more, 2);
	packet_seal(head, head_length, head_length + piece.length);
}

static bool can_cut(const struct stack *stack, const struct link *link, const struct packet *packet)
{
	if (link->mtu < MAX_HEAD + 8 ||
	    packet->fragment.offset + packet->payload.length > UINT16_MAX)
		return false;
	if (packet_is_ipv4(packet))
		return fragment_allowed(packet);
	/* Another's packet gets here if the MTU shrank while it was held. */
	return packet->protocol_at == IPV6_AT_NEXT_HEADER &&
	       links_role(stack, &packet->source) == ADDRESS_OWN;
}

void fragment_send(struct stack *stack, const struct link *link, const struct mac_addr *to,
                   struct span whole)
{
	struct packet packet = {0};

	if (packet_parse(&packet, whole.data, whole.length) < 0 || !can_cut(stack, link, &packet)) {
		stack->counters[DROP_TOO_BIG]++;
		return;
	}

	/* We keep no path MTUs, and no router will cut an IPv6 fragment further. */
	size_t mtu = packet_is_ipv4(&packet) ? link->mtu : MIN(link->mtu, IPV6_MIN_MTU);

	if (!packet_is_ipv4(&packet))
		packet.fragment.id = (uint32_t)rng_next(&stack->rng);
	for (struct piece piece = {0}; !piece.last; piece.offset += piece.length) {
		uint8_t head[MAX_HEAD];
		size_t head_length = begin_head(head, &packet, piece.offset);
		size_t left = packet.payload.length - piece.offset;

		piece.last = head_length + left <= mtu;
		piece.length = piece.last ? left : (mtu - head_length) / 8 * 8;
		finish_head(head, head_length, &packet, piece);
		output_frame(stack, link, to, packet_ether_type(head),
		             (struct span){head, head_length},
		             (struct span){packet.payload.data + piece.offset, piece.length});
		stack->counters[COUNT_FRAGMENTS_CREATED]++;
	}
}
