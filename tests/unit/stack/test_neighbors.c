#include "tests/unit/stack/rig.h"

#include "common/rng.h"

TestSuite(neighbors, .init = rig_start, .fini = rig_stop);

static void wait_for_state(const char *neighbor, const char *state)
{
	for (int i = 0; i < 600 && strcmp(state_of(neighbor), state) != 0; i++)
		pass_time(100 * MILLISECOND_US);
	cr_assert_str_eq(state_of(neighbor), state);
}

TestBothFamilies(neighbors, packets_wait_for_the_answer)
{
	for (int i = 0; i < 3; i++)
		ping(ip, ip->other);
	cr_assert_eq(sent("%s and ether multicast", ip->solicitation), 1);
	cr_assert_eq(sent("%s", ip->echo), 0);

	hear_answer(ip, ip->other, OTHER_MAC);
	cr_assert_eq(sent("%s and ether dst " OTHER_MAC, ip->echo), 3);
	cr_assert_eq(look_up(ip->other, 0).action, FIB_FORWARD);
	cr_assert_eq(counter("held_bytes"), 0);
}

TestBothFamilies(neighbors, silence_is_reported_after_three_tries)
{
	ping(ip, ip->other);
	pass_time(2900 * MILLISECOND_US);
	cr_assert_eq(sent("%s", ip->no_neighbor), 0);
	pass_time(10 * SECOND_US);
	cr_assert_eq(sent("%s", ip->solicitation), 3);
	cr_assert_eq(sent("%s and src %s and dst %s", ip->no_neighbor, ip->lan, ip->host), 1);
	cr_assert_str_eq(state_of(ip->other), "none");
}

TestBothFamilies(neighbors, an_entry_forwards_while_probed_and_goes_when_silent)
{
	hear_question(ip, ip->other, OTHER_MAC);
	cr_assert_str_eq(state_of(ip->other), "delay");
	for (unsigned cycle = 1; cycle <= 3; cycle++) {
		wait_for_state(ip->other, "probe");
		cr_assert_eq(sent("%s and ether dst " OTHER_MAC, ip->solicitation), cycle);
		cr_assert_eq(look_up(ip->other, 0).action, FIB_FORWARD);
		hear_answer(ip, ip->other, OTHER_MAC);
		pass_time(14 * SECOND_US);
		cr_assert_str_eq(state_of(ip->other), "reachable");
	}
	wait_for_state(ip->other, "none");
	cr_assert_eq(sent("%s", ip->solicitation), 6);
	cr_assert_eq(look_up(ip->other, 0).action, FIB_RESOLVE);
}

TestBothFamilies(neighbors, a_new_mac_takes_over)
{
	hear_question(ip, ip->other, OTHER_MAC);
	hear_question(ip, ip->other, GATEWAY_MAC);
	cr_assert_arr_eq(look_up(ip->other, 0).mac.bytes, mac(GATEWAY_MAC).bytes, 6);
}

TestBothFamilies(neighbors, strangers_and_unasked_answers_make_no_entry)
{
	hear_answer(ip, ip->other, OTHER_MAC);
	hear_question(ip, ip->far, OTHER_MAC);
	hear_question(ip, ip->gateway, "01:00:5e:00:00:01");
	cr_assert_eq(counter("neighbor_entries"), 2, "only the host's static ones");
}

TestBothFamilies(neighbors, a_static_entry_outlasts_time_news_and_carrier)
{
	struct stack_neighbor fixed[] = {{address(ip->other), mac(OTHER_MAC)},
	                                 {address(ip->gateway), mac(GATEWAY_MAC)}};

	ping(ip, ip->other);
	cr_assert_eq(stack_neighbors_set(rig.stack, WAN, fixed, 2, NULL), 0);
	cr_assert_eq(sent("%s and ether dst " OTHER_MAC, ip->echo), 1);

	hear_answer(ip, ip->other, GATEWAY_MAC);
	set_link(WAN, WAN_MTU, false);
	set_link(WAN, WAN_MTU, true);
	pass_time(100 * SECOND_US);
	cr_assert_arr_eq(look_up(ip->other, 0).mac.bytes, mac(OTHER_MAC).bytes, 6);

	cr_assert_eq(stack_neighbors_set(rig.stack, WAN, fixed + 1, 1, NULL), 0);
	cr_assert_eq(look_up(ip->other, 0).action, FIB_RESOLVE);
	cr_assert_str_eq(state_of(ip->gateway), "static");
}

TestBothFamilies(neighbors, a_gateway_is_resolved_before_any_packet)
{
	route_far(ip, 1);
	pass_time(600 * MILLISECOND_US);
	cr_assert_eq(sent("%s", ip->solicitation), 1);
	hear_answer(ip, ip->gateway, GATEWAY_MAC);
	cr_assert_eq(look_up(ip->far, 0).action, FIB_FORWARD);
}

TestBothFamilies(neighbors, every_order_of_address_route_and_neighbor_forwards)
{
	static const char *const orders[] = {"arn", "anr", "ran", "rna", "nar", "nra"};

	for (size_t i = 0; i < ARRAY_SIZE(orders); i++) {
		rig_stop();
		rig_start();
		set_addresses(WAN, NULL, NULL);
		for (const char *step = orders[i]; *step; step++) {
			if (*step == 'a')
				set_addresses(WAN, "10.2.0.1/16", "2001:db8:2::1/64");
			else if (*step == 'r')
				route_far(ip, 1);
			else
				hear_question(ip, ip->gateway, GATEWAY_MAC);
			pass_time(4 * SECOND_US);
		}
		ping(ip, ip->far);
		hear_answer(ip, ip->gateway, GATEWAY_MAC);
		cr_assert_eq(sent("%s and ether dst " GATEWAY_MAC, ip->echo), 1, "%s", orders[i]);
		cr_assert_eq(look_up(ip->far, 0).action, FIB_FORWARD, "%s", orders[i]);
	}
}

TestBothFamilies(neighbors, a_gateway_silent_past_all_timers_works_when_it_returns)
{
	route_far(ip, 1);
	pass_time(SECOND_US);
	hear_answer(ip, ip->gateway, GATEWAY_MAC);
	pass_time(3600 * SECOND_US);
	cr_assert_str_eq(state_of(ip->gateway), "failed");

	/* Wherever in the round of solicitations a packet comes, it gets a whole one. */
	for (unsigned phase = 0; phase < 3; phase++) {
		forget_sent();
		ping(ip, ip->far);
		pass_time(2900 * MILLISECOND_US);
		cr_assert_eq(sent("%s and ether multicast", ip->solicitation), 3);
		cr_assert_eq(sent("%s", ip->no_neighbor), 0);
		pass_time((1 + phase) * SECOND_US);
		cr_assert_eq(sent("%s", ip->no_neighbor), 1);
	}

	ping(ip, ip->far);
	hear_answer(ip, ip->gateway, OTHER_MAC);
	cr_assert_eq(sent("%s and ether dst " OTHER_MAC, ip->echo), 1);
	cr_assert_eq(look_up(ip->far, 0).action, FIB_FORWARD);
}

static unsigned flows_of_1000_to(const struct family *ip, const char *gateway_mac)
{
	struct mac_addr wanted = mac(gateway_mac);
	unsigned count = 0;

	for (unsigned flow = 0; flow < 1000; flow++) {
		struct fib_result route = look_up(ip->far, (uint32_t)mix64(flow));

		count += route.action == FIB_FORWARD && mac_equal(&route.mac, &wanted);
	}
	return count;
}

TestBothFamilies(neighbors, flows_leave_a_silent_gateway_and_come_back)
{
	route_far(ip, 2);
	pass_time(SECOND_US);
	hear_answer(ip, ip->gateway, GATEWAY_MAC);

	unsigned share = flows_of_1000_to(ip, GATEWAY_MAC);

	cr_assert(share > 400 && share < 600);
	wait_for_state(ip->other, "failed");
	cr_assert_eq(flows_of_1000_to(ip, GATEWAY_MAC), 1000);
	hear_answer(ip, ip->other, OTHER_MAC);
	cr_assert_eq(flows_of_1000_to(ip, OTHER_MAC), 1000 - share);
}

TestBothFamilies(neighbors, a_failed_gateway_is_forgotten_with_its_routes)
{
	route_far(ip, 1);
	wait_for_state(ip->gateway, "failed");
	fib_group_del(rig.fib, 1);
	wait_for_state(ip->gateway, "none");
	route_far(ip, 1);
	cr_assert_eq(look_up(ip->far, 0).action, FIB_RESOLVE);
}

TestBothFamilies(neighbors, packets_held_for_a_gateway_that_fails_take_the_other)
{
	route_far(ip, 2);
	wait_for_state(ip->gateway, "incomplete");
	hear_answer(ip, ip->gateway, GATEWAY_MAC);
	for (uint32_t i = 0; i < 40; i++)
		ping(ip, address_after(ip->far, i).text);
	cr_assert_gt(counter("held_bytes"), 0);
	wait_for_state(ip->other, "failed");
	cr_assert_eq(sent("%s and ether dst " GATEWAY_MAC, ip->echo), 40);
	cr_assert_eq(sent("%s", ip->no_neighbor), 0);
}
