#include "dataplane/stack/fragment.h"

#include "dataplane/stack/options.h"
#include "dataplane/stack/output.h"
#include "dataplane/stack/state.h"

#define IP4_MAX_HEADER (IP4_HEADER + IP4_MAX_OPTIONS)

bool fragment_allowed(const struct packet *packet)
{
	return packet_is_ipv4(packet) &&
	       !(load_be16(packet->ip + IP4_FRAGMENT) & IP4_DONT_FRAGMENT);
}

/* Takes from the front of `rest` what fits in `room`: all, or a multiple of eight bytes. */
static struct span take_piece(struct reader *rest, size_t room)
{
	size_t length = rest->left <= room ? rest->left : room / 8 * 8;

	return (struct span){read_span(rest, length), length};
}

void fragment_transit(struct stack *stack, const struct link *link, const struct mac_addr *to,
                      struct span whole)
{
	struct packet packet = {0};

	if (packet_parse(&packet, whole.data, whole.length) < 0 || !fragment_allowed(&packet) ||
	    packet.fragment.offset + packet.payload.length > UINT16_MAX ||
	    link->mtu < IP4_MAX_HEADER + 8) {
		stack->counters[DROP_TOO_BIG]++;
		return;
	}

	struct reader rest = reader_over(packet.payload.data, packet.payload.length);
	size_t head_length = packet.fragment.head_length;
	uint8_t head[IP4_MAX_HEADER];

	memcpy(head, packet.ip, head_length);
	for (size_t offset = packet.fragment.offset; rest.left;) {
		struct span piece = take_piece(&rest, link->mtu - head_length);
		unsigned more = rest.left || packet.fragment.more ? IP4_MORE_FRAGMENTS : 0;

		store_uint(head + IP4_FRAGMENT, offset / 8 | more, 2);
		packet_seal(head, head_length, head_length + piece.length);
		output_frame(stack, link, to, ETHERTYPE_IP, (struct span){head, head_length},
		             piece);
		stack->counters[COUNT_FRAGMENTS_CREATED]++;
		offset += piece.length;
		head_length = IP4_HEADER + options_copy(head + IP4_HEADER, packet.ip,
		                                        OPTIONS_FOR_LATER_FRAGMENT);
	}
}

void fragment_own(struct stack *stack, const struct fib_result *route, struct span whole)
{
	struct reader rest = reader_over(whole.data + IP6_HEADER, whole.length - IP6_HEADER);
	uint32_t id = (uint32_t)rng_next(&stack->rng);

	for (size_t offset = 0; rest.left;) {
		uint8_t ip[IP6_MIN_MTU];
		struct writer out = writer_over(ip, sizeof(ip));
		struct span piece =
			take_piece(&rest, sizeof(ip) - IP6_HEADER - IP6_FRAGMENT_HEADER);

		write_bytes(&out, whole.data, IP6_HEADER);
		write_u16(&out, whole.data[IP6_NEXT_HEADER] << 8);
		write_u16(&out, offset | (rest.left > 0));
		write_u32(&out, id);
		write_bytes(&out, piece.data, piece.length);
		ip[IP6_NEXT_HEADER] = IPPROTO_FRAGMENT;
		packet_seal(ip, IP6_HEADER, out.length);
		output_via(stack, route, (struct span){ip, out.length}, route->interface);
		stack->counters[COUNT_FRAGMENTS_CREATED]++;
		offset += piece.length;
	}
}
