#include "tests/unit/stack/rig.h"

#include "dataplane/stack/policer.h"

TestSuite(limits, .init = rig_start, .fini = rig_stop);

static void confirm_gateway(const struct family *ip)
{
	ping(ip, ip->gateway);
	hear_answer(ip, ip->gateway, GATEWAY_MAC);
}

TestBothFamilies(limits, a_scan_displaces_nobody_and_a_real_host_gets_in)
{
	confirm_gateway(ip);
	for (uint32_t i = 1; i <= 1000; i++)
		ping(ip, address_after(ip->other, i).text);
	cr_assert_eq(counter("neighbor_entries"), 2 + 1 + 256);
	cr_assert_eq(counter("held_bytes"), 256 * 100);

	ping(ip, ip->other);
	for (uint32_t i = 1; i <= 200; i++)
		ping(ip, address_after(ip->other, i).text);
	hear_answer(ip, ip->other, OTHER_MAC);
	cr_assert_eq(sent("%s and ether dst " OTHER_MAC, ip->echo), 1);

	pass_time(4 * SECOND_US);
	cr_assert_str_eq(state_of(ip->gateway), "reachable");
	cr_assert_eq(counter("neighbor_entries"), 2 + 2);
	cr_assert_eq(counter("held_bytes"), 0);
}

TestBothFamilies(limits, forged_questions_displace_nobody_and_age_out)
{
	confirm_gateway(ip);
	for (uint32_t i = 1; i <= 2000; i++)
		hear_question(ip, address_after(ip->other, i).text, OTHER_MAC);
	cr_assert_eq(counter("neighbor_entries"), 2 + 1 + 1024);
	pass_time(9 * SECOND_US);
	cr_assert_eq(counter("neighbor_entries"), 2 + 1);
	cr_assert_str_eq(state_of(ip->gateway), "reachable");
}

Test(limits, a_full_link_still_resolves_gateways)
{
	for (uint32_t i = 1; i <= 8200; i++) {
		struct addr_text neighbor = address_after(ipv4.other, i);

		hear_question(&ipv4, neighbor.text, OTHER_MAC);
		hear_answer(&ipv4, neighbor.text, OTHER_MAC);
	}
	cr_assert_eq(counter("neighbor_entries"), 2 + 8192);
	cr_assert_eq(counter("neighbors_refused"), 8);
	route_far(&ipv4, 1);
	pass_time(SECOND_US);
	hear_answer(&ipv4, ipv4.gateway, GATEWAY_MAC);
	cr_assert_eq(look_up(ipv4.far, 0).action, FIB_FORWARD);
}

Test(limits, held_packets_are_limited_for_each_neighbor_and_in_all)
{
	for (int i = 0; i < 100; i++)
		ping(&ipv4, ipv4.other);
	cr_assert_eq(counter("drop_hold_full"), 100 - 64);

	for (uint32_t i = 1; i <= 200; i++)
		receive(LAN, echo_request(ipv4.host, address_after(ipv4.other, i).text, 9, 60000));
	cr_assert_leq(counter("held_bytes"), 8 << 20);
	cr_assert_gt(counter("held_bytes"), (8 << 20) - 60000);
}

TestBothFamilies(limits, errors_are_limited_without_silencing_others_or_too_big)
{
	confirm_gateway(ip);
	for (int i = 0; i < 2000; i++) {
		pass_time(500);
		receive(LAN, echo_request(ip->host, ip->far, 1, 100));
	}
	/* A peer's quarter of 1000 a second, after its burst of 62. */
	cr_assert_float_eq((double)sent("%s", ip->ttl_expired), 250 + 62, 1);

	receive(WAN, echo_request(ip->gateway, ip->far, 1, 100));
	cr_assert_eq(sent("%s and dst %s", ip->ttl_expired, ip->gateway), 1);

	struct span big = echo_request(ip->host, ip->gateway, DEFAULT_TTL, WAN_MTU + 1);

	if (ip == &ipv4)
		store_uint((uint8_t *)big.data + IP4_FRAGMENT, IP4_DONT_FRAGMENT, 2);
	receive(LAN, big);
	cr_assert_eq(sent("%s", ip->too_big), 1);
}

static struct policer policer;

static bool offer(uint16_t link, enum forward_exception reason, uint32_t sender, uint64_t now_us)
{
	uint8_t frame[60] = {[ETHER_HDR_LEN] = 0x45};

	store_uint(frame + ETHER_HDR_LEN + 12, sender, 4);
	return policer_admit(&policer, link, reason, frame, sizeof(frame), now_us);
}

Test(policer, one_sender_gets_a_quarter_and_starves_no_other)
{
	unsigned flooder = 0, other = 0;

	for (uint64_t now_us = 0; now_us < SECOND_US; now_us += 10) {
		flooder += offer(LAN, FORWARD_UNRESOLVED, 1, now_us);
		if (now_us % 10000 == 0)
			other += offer(LAN, FORWARD_UNRESOLVED, 2, now_us);
	}
	cr_assert_float_eq((double)flooder, 500 + 128, 1);
	cr_assert_eq(other, 100);
	cr_assert_eq(policer.drops[POLICER_UNRESOLVED], 100000 - flooder);
}

Test(policer, forged_senders_starve_no_other_class_or_link)
{
	unsigned flood = 0, others = 0;

	for (uint32_t now_us = 0; now_us < SECOND_US; now_us += 10) {
		flood += offer(LAN, FORWARD_TTL_EXPIRED, now_us, now_us);
		if (now_us % 10000 == 0)
			others += offer(WAN, FORWARD_TTL_EXPIRED, 1, now_us) +
			          offer(LAN, FORWARD_TOO_BIG, 1, now_us) +
			          offer(LAN, FORWARD_ARP, 1, now_us);
	}
	cr_assert_float_eq((double)flood, 2000 + 128, 1);
	cr_assert_eq(others, 300);
}

static bool offer_local(unsigned version, uint8_t protocol, uint64_t now_us)
{
	uint8_t frame[80] = {[ETHER_HDR_LEN] = (uint8_t)(version << 4)};

	frame[ETHER_HDR_LEN + (version == 4 ? IP4_PROTOCOL : IP6_NEXT_HEADER)] = protocol;
	return policer_admit(&policer, LAN, FORWARD_LOCAL, frame, sizeof(frame), now_us);
}

Test(policer, a_bulk_transfer_leaves_room_for_the_same_senders_datagrams)
{
	for (unsigned version = 4; version <= 6; version += 2) {
		uint64_t start_us = version * SECOND_US;
		unsigned segments = 0, datagrams = 0;

		for (uint64_t now_us = start_us; now_us < start_us + SECOND_US; now_us += 10) {
			segments += offer_local(version, IPPROTO_TCP, now_us);
			for (int i = 0; i < 20 && now_us % 10000 == 0; i++)
				datagrams += offer_local(version, IPPROTO_UDP, now_us);
		}
		cr_assert_float_eq((double)segments, 12500 + 256, 1);
		cr_assert_eq(datagrams, 100 * 20);
	}
}

TestBothFamilies(limits, errors_that_have_no_way_back_use_no_allowance)
{
	for (uint32_t i = 0; i < 1000; i++)
		receive(WAN, echo_request(address_after(ip->far, i).text, ip->host, 1, 100));
	receive(LAN, echo_request(ip->host, ip->gateway, 1, 100));
	cr_assert_eq(counter("drop_no_return_route"), 1000);
	cr_assert_eq(sent("%s", ip->ttl_expired), 1);
}

Test(policer, vrrp_passes_a_flood_of_broadcasts_from_its_own_address)
{
	uint8_t frame[60] = {[ETH_TYPE] = 8, [ETHER_HDR_LEN] = 0x45};
	unsigned advertisements = 0;

	frame[ETHER_HDR_LEN + IP4_PROTOCOL] = PROTOCOL_VRRP;
	cr_assert_not(policer_is_urgent(frame, sizeof(frame)), "it is from beyond the link");
	frame[ETHER_HDR_LEN + IP4_TTL] = UINT8_MAX;
	cr_assert(policer_is_urgent(frame, sizeof(frame)));
	for (uint64_t now_us = 0; now_us < SECOND_US; now_us += 10) {
		offer(LAN, FORWARD_MULTICAST, 0, now_us);
		offer(LAN, FORWARD_OTHER_TYPE, 0, now_us);
		if (now_us % 10000 == 0)
			advertisements += policer_admit(&policer, LAN, FORWARD_MULTICAST, frame,
			                                sizeof(frame), now_us);
	}
	cr_assert_eq(advertisements, 100);
	cr_assert_gt(policer.drops[POLICER_OTHER_TYPE], 99000);
}
