#include "tests/unit/stack/rig.h"

#include "common/rng.h"
#include "dataplane/stack/reassembly.h"

TestSuite(fragments, .init = rig_start, .fini = rig_stop);

/* Receives bytes `start` to `end` of the payload of a packet without options, as a fragment. */
static void receive_piece(struct span whole, uint16_t id, size_t start, size_t end)
{
	bool is_ipv4 = packet_ether_type(whole.data) == ETHERTYPE_IP;
	size_t header = is_ipv4 ? IP4_HEADER : IP6_HEADER;
	bool more = header + end < whole.length;
	static uint8_t piece[PACKET_MAX];
	struct writer out = writer_over(piece, sizeof(piece));

	write_bytes(&out, whole.data, header);
	if (is_ipv4) {
		store_uint(piece + 4, id, 2);
		store_uint(piece + IP4_FRAGMENT, start / 8 | (more ? IP4_MORE_FRAGMENTS : 0), 2);
	} else {
		piece[IP6_NEXT_HEADER] = IPPROTO_FRAGMENT;
		write_u32(&out, IPPROTO_ICMPV6 << 24 | start | more);
		write_u32(&out, id);
	}
	write_bytes(&out, whole.data + header + start, end - start);
	packet_seal(piece, header, out.length);
	receive(LAN, (struct span){piece, out.length});
}

static struct span echo_of(const struct family *ip, size_t payload)
{
	return echo_request(ip->host, ip->lan, DEFAULT_TTL,
	                    payload + (ip == &ipv4 ? IP4_HEADER : IP6_HEADER));
}

/* Puts the recorded frames together again, and compares all but the ICMP type and checksum. */
static void check_sent_payload(struct span expected)
{
	struct packet packet = {0}, whole = {0};
	AUTO_FREE void *memory = NULL;

	vec_foreach(frame, &rig.sent) {
		cr_assert_null(memory);
		cr_assert_eq(packet_parse(&packet, frame->bytes + ETHER_HDR_LEN,
		                          frame->length - ETHER_HDR_LEN),
		             0);
		if (packet_is_fragment(&packet))
			memory = reassembly_add(rig.stack, &packet, &whole);
		else
			whole = packet;
	}
	cr_assert_eq(whole.payload.length, expected.length);
	cr_assert(packet_checksum_valid(&whole));
	cr_assert_arr_eq(whole.payload.data + 4, expected.data + 4, expected.length - 4);
	forget_sent();
}

TestBothFamilies(fragments, any_cut_in_any_order_is_echoed)
{
	size_t largest = ip == &ipv4 ? UINT16_MAX - IP4_HEADER : UINT16_MAX;
	struct rng rng = {1};

	for (uint16_t round = 0; round < 30; round++) {
		size_t length = round ? 1000 + rng_below(&rng, largest - 1000) : largest;
		size_t step = 8 * (1 + rng_below(&rng, 120)), count = howmany(length, step);
		size_t first = rng_below(&rng, count);
		struct span request = echo_of(ip, length);

		for (size_t i = 0; i < count; i++) {
			size_t start = (round % 2 ? first + i : first + count - i) % count * step;

			receive_piece(request, round, start, MIN(start + step, length));
		}
		check_sent_payload((struct span){request.data + request.length - length, length});
	}
	cr_assert_eq(counter("reassemblies"), 0);
}

Test(fragments, a_fragment_in_transit_is_cut_again)
{
	hear_question(&ipv4, ipv4.other, OTHER_MAC);
	forget_sent();

	struct span request = echo_request(ipv4.host, ipv4.other, 9, IP4_HEADER + 8001);

	receive_piece(request, 1, 0, 4000);
	receive_piece(request, 1, 4000, 8001);
	cr_assert_eq(sent("ip[8] = 8"), 6);
	check_sent_payload((struct span){request.data + IP4_HEADER, 8001});
}

Test(fragments, an_ipv6_reply_beyond_the_link_fits_any_path)
{
	route_far(&ipv6, 1);
	receive(WAN, echo_request(ipv6.far, ipv6.wan, DEFAULT_TTL, WAN_MTU));
	hear_answer(&ipv6, ipv6.gateway, GATEWAY_MAC);
	cr_assert_eq(sent("dst %s", ipv6.far), 2);
	cr_assert_eq(sent("dst %s and len <= 14 + 1280", ipv6.far), 2);
}

TestBothFamilies(fragments, a_repeat_is_ignored_but_an_overlap_voids_the_datagram)
{
	struct span request = echo_of(ip, 300);

	receive_piece(request, 1, 0, 160);
	receive_piece(request, 1, 0, 160);
	receive_piece(request, 1, 160, 300);
	cr_assert_eq(sent("%s", ip->echo_reply), 1);

	receive_piece(request, 2, 0, 160);
	receive_piece(request, 2, 152, 300);
	receive_piece(request, 2, 160, 300);
	cr_assert_eq(sent("%s", ip->echo_reply), 1);
	cr_assert_eq(counter("drop_bad_fragment"), 1);
}

TestBothFamilies(fragments, a_time_out_is_reported_if_the_first_came)
{
	receive_piece(echo_of(ip, 300), 1, 0, 160);
	receive_piece(echo_of(ip, 300), 2, 160, 300);
	pass_time(59 * SECOND_US);
	cr_assert_eq(counter("reassemblies"), 2);
	pass_time(2 * SECOND_US);
	cr_assert_eq(counter("reassemblies"), 0);
	cr_assert_eq(sent("%s", ip->reassembly_expired), 1);
}

TestBothFamilies(fragments, unfinished_datagrams_make_way)
{
	struct span request = echo_of(ip, 300);

	for (uint16_t id = 1; id <= 200; id++)
		receive_piece(request, id, 0, 160);
	cr_assert_eq(counter("reassemblies"), 64);
	receive_piece(request, 200, 160, 300);
	cr_assert_eq(sent("%s", ip->echo_reply), 1);
}
