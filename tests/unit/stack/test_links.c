#include "tests/unit/stack/rig.h"

TestSuite(links, .init = rig_start, .fini = rig_stop);

Test(links, routes_follow_the_addresses)
{
	cr_assert_eq(look_up("10.255.0.1", 0).action, FIB_LOCAL);
	cr_assert_eq(look_up("10.2.255.255", 0).action, FIB_LOCAL);
	cr_assert_eq(look_up("2001:db8:2::", 0).action, FIB_LOCAL);

	set_addresses(WAN, "10.2.0.7/16", "10.3.0.0/31");
	cr_assert_eq(look_up("10.2.0.7", 0).action, FIB_LOCAL);
	cr_assert_eq(look_up("10.2.255.255", 0).action, FIB_LOCAL);
	cr_assert_eq(look_up("10.2.0.1", 0).action, FIB_RESOLVE);
	cr_assert_eq(look_up("10.3.0.1", 0).action, FIB_RESOLVE, "a /31 has no broadcast");
	cr_assert_eq(look_up("2001:db8:2::1", 0).action, FIB_UNREACHABLE);
	cr_assert_eq(look_up("2001:db8:2::", 0).action, FIB_UNREACHABLE);
}

Test(links, an_address_stays_local_while_anything_has_it)
{
	set_addresses(CORE, "10.255.0.1/32", "10.1.0.1/32");
	set_addresses(CORE, NULL, NULL);
	cr_assert_eq(look_up("10.255.0.1", 0).action, FIB_LOCAL);
	cr_assert_eq(look_up("10.1.0.1", 0).action, FIB_LOCAL);
}

Test(links, a_removed_link_leaves_nothing_behind)
{
	hear_answer(&ipv4, ipv4.gateway, OTHER_MAC);
	hear_question(&ipv4, ipv4.other, OTHER_MAC);
	route_far(&ipv4, 1);
	fib_interface_del(rig.fib, WAN);
	stack_link_remove(rig.stack, WAN);
	cr_assert_eq(look_up(ipv4.far, 0).action, FIB_UNREACHABLE);
	cr_assert_eq(look_up(ipv4.wan, 0).action, FIB_UNREACHABLE);
	cr_assert_eq(look_up(ipv4.lan, 0).action, FIB_LOCAL);

	set_link(WAN, WAN_MTU, true);
	cr_assert_str_eq(state_of(ipv4.other), "none");
	cr_assert_eq(look_up(ipv4.other, 0).action, FIB_UNREACHABLE);
}

Test(links, numbers_may_have_gaps)
{
	set_link(40, WAN_MTU, true);
	set_addresses(40, "10.40.0.1/24", NULL);
	pass_time(SECOND_US);
	cr_assert_eq(look_up("10.40.0.2", 0).interface, 40);
	cr_assert_gt(sent("arp src 10.40.0.1"), 0);
}

Test(links, a_bad_address_changes_nothing)
{
	struct ip_prefix addresses[] = {{address("10.3.0.1"), 24}, {address("224.0.0.5"), 24}};
	struct error err;

	cr_assert_eq(stack_addresses_set(rig.stack, WAN, addresses, 2, &err), -EINVAL);
	cr_assert_str_eq(err.text, "224.0.0.5/24 cannot be an interface's address");
	cr_assert_eq(look_up("10.2.0.1", 0).action, FIB_LOCAL);
	cr_assert_eq(look_up("10.3.0.1", 0).action, FIB_UNREACHABLE);
}

Test(links, a_link_that_returns_announces_itself_once)
{
	hear_question(&ipv4, ipv4.other, OTHER_MAC);
	set_link(WAN, WAN_MTU, false);
	cr_assert_str_eq(state_of(ipv4.other), "none");
	forget_sent();
	pass_time(SECOND_US);
	cr_assert_eq(rig.sent.count, 0);

	set_link(WAN, WAN_MTU, true);
	pass_time(10 * SECOND_US);
	cr_assert_eq(sent("arp src 10.2.0.1 and arp dst 10.2.0.1"), 3);
	cr_assert_eq(sent("icmp6[0] = 136 and icmp6[4] = 0xa0 and dst ff02::1"), 3 * 2);
	cr_assert_eq(
		sent("src fe80::ff:fe00:201 and dst ff02::16 and ip6[48] = 143 and ip6[56] = 4"),
		3 * 4);
}

TestBothFamilies(links, a_claim_to_our_address_is_counted_and_ignored)
{
	hear_answer(ip, ip->wan, OTHER_MAC);
	cr_assert_eq(counter("address_conflicts"), 1);
	cr_assert_str_eq(state_of(ip->wan), "none");
}

static void expire_on_core(const struct family *ip)
{
	struct fib_hop hop = {.nexthop = {.interface = CORE, .mac = mac(OTHER_MAC)}, .weight = 1};

	route_far(ip, 1);
	cr_assert_eq(fib_group_set(rig.fib, 1, &hop, 1), 0);
	receive(CORE, echo_request(ip->far, ip->host, 1, 100));
}

Test(links, errors_on_an_unnumbered_link_have_a_routable_source)
{
	expire_on_core(&ipv4);
	cr_assert_eq(sent("%s and src 10.255.0.1", ipv4.ttl_expired), 1);
	expire_on_core(&ipv6);
	cr_assert_eq(sent("%s and src %s", ipv6.ttl_expired, ipv6.lan), 1);

	set_addresses(LAN, NULL, NULL);
	set_addresses(WAN, "fe80::1/64", NULL);
	expire_on_core(&ipv6);
	cr_assert_eq(sent("%s and src fd3b:9c51:e7a4:0:10:255:0:1", ipv6.ttl_expired), 1);
}

Test(links, errors_avoid_the_address_of_a_link_that_is_down)
{
	set_link(LAN, 9000, false);
	route_far(&ipv6, 1);
	cr_assert_eq(fib_group_set(rig.fib, 1, &(struct fib_hop){{CORE, mac(OTHER_MAC)}, 1}, 1), 0);
	receive(CORE, echo_request(ipv6.far, ipv6.gateway, 1, 100));
	cr_assert_eq(sent("%s and src %s", ipv6.ttl_expired, ipv6.wan), 1);
}

static void hear_mld_query(size_t length, const char *group)
{
	uint8_t packet[128], query[28] = {130};
	struct packet_header header = {address("fe80::9"), address("ff02::1"), IPPROTO_ICMPV6, 1};

	memcpy(query + 8, address(group).bytes, 16);
	forget_sent();
	receive(WAN, (struct span){packet,
	                           packet_build(writer_over(packet, sizeof(packet)), &header,
	                                        (struct span){query, length}, (struct span){0})});
	pass_time(SECOND_US);
}

#define MLD1_REPORT "ip6[48] = 131"
#define MLD2_REPORT "ip6[48] = 143"

Test(links, reports_are_of_version_1_while_such_a_querier_is_present)
{
	hear_mld_query(24, "::");
	cr_assert_eq(sent(MLD1_REPORT), 4);
	pass_time(250 * SECOND_US);
	hear_mld_query(28, "::");
	cr_assert_eq(sent(MLD1_REPORT), 4);
	set_link(WAN, WAN_MTU, false);
	set_link(WAN, WAN_MTU, true);
	pass_time(10 * SECOND_US);
	cr_assert_eq(sent(MLD1_REPORT), 4 + 3 * 4);
	cr_assert_eq(sent(MLD2_REPORT), 0);

	hear_mld_query(28, "::");
	cr_assert_eq(sent(MLD1_REPORT), 0);
	cr_assert_eq(sent(MLD2_REPORT " and ip6[56] = 2"), 4);
}

Test(links, a_query_of_no_version_or_for_another_group_gets_no_report)
{
	hear_mld_query(26, "::");
	cr_assert_eq(rig.sent.count, 0);
	hear_mld_query(28, "ff02::1:ff00:9");
	cr_assert_eq(rig.sent.count, 0);
	hear_mld_query(28, "ff02::1:ff00:1");
	cr_assert_eq(sent(MLD2_REPORT " and ip6[72:4] = 0xff000001"), 1);
}

TestBothFamilies(links, a_packet_that_meets_a_new_blackhole_is_dropped_in_silence)
{
	route_far(ip, 1);
	cr_assert_eq(fib_group_set_discard(rig.fib, 1, FIB_BLACKHOLE), 0);
	receive(LAN, echo_request(ip->host, ip->far, 1, 100));
	cr_assert_eq(counter("drop_late_blackhole"), 1);
	cr_assert_eq(rig.sent.count, 0);
}
