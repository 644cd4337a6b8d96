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
	cr_assert_eq(sent("arp src 10.2.0.1 and arp dst 10.2.0.1"), 1);
	cr_assert_eq(sent("icmp6[0] = 136 and icmp6[4] = 0xa0 and dst ff02::1"), 2);
	cr_assert_eq(sent("src fe80::ff:fe00:201 and dst ff02::16 and ip6[48] = 143"), 4);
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
	cr_assert_eq(sent("%s and src ::ffff:10.255.0.1", ipv6.ttl_expired), 1);
}
