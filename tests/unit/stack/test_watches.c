/* The far side is played here: it answers what the stack sends, or loses it, in steps of 10 ms. */
#include "tests/unit/stack/rig.h"

#include "common/rng.h"
#include "dataplane/stack/policer.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#define STEP_US (10 * MILLISECOND_US)
#define KEY 7

static struct world {
	const struct family *ip;
	const char *gateway_mac; /* NULL while it answers no ARP or ND */
	unsigned loss_percent;   /* of pings */
	uint16_t return_link;
	struct rng rng;
	struct channel_gateway report;
	unsigned pings;
} world;

TestSuite(watches, .init = rig_start, .fini = rig_stop);

static bool take_report(UNUSED void *context, const struct channel_gateway *report)
{
	world.report = *report;
	return true;
}

static struct span reply_to(const struct packet *request)
{
	static uint8_t reply[256];
	uint8_t head[4] = {packet_is_ipv4(request) ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY};
	struct packet_header header = {request->destination, request->source, request->protocol, 9};
	struct span body = {request->payload.data + 4, request->payload.length - 4};

	return (struct span){reply, packet_build(writer_over(reply, sizeof(reply)), &header,
	                                         (struct span){head, sizeof(head)}, body)};
}

static bool is_ping(const struct frame *frame, struct packet *packet)
{
	struct ip_addr far = address(world.ip->far);

	return packet_parse(packet, frame->bytes + ETHER_HDR_LEN, frame->length - ETHER_HDR_LEN) ==
	               0 &&
	       ip_addr_equal(&packet->destination, &far);
}

static void step(void)
{
	struct frames frames;
	bool asked;

	pass_time(STEP_US);
	asked = rig.sent.count > 0 && sent("%s", world.ip->solicitation) > 0;
	frames = rig.sent;
	rig.sent = (struct frames){0};
	if (asked && world.gateway_mac)
		hear_answer(world.ip, world.ip->gateway, world.gateway_mac);
	vec_foreach(frame, &frames) {
		struct packet packet = {0};

		if (!is_ping(frame, &packet))
			continue;
		world.pings++;
		if (rng_below(&world.rng, 100) >= world.loss_percent)
			receive(world.return_link, reply_to(&packet));
	}
	frames_free(&frames);
	stack_watches_report(rig.stack, take_report, NULL);
}

static void run_for(uint64_t duration_us)
{
	for (uint64_t i = 0; i < duration_us / STEP_US; i++)
		step();
}

static uint64_t ms_until(enum gateway_state state)
{
	uint64_t start_us = rig.now_us;

	while (world.report.state != state && rig.now_us - start_us < 100 * SECOND_US)
		step();
	cr_assert_eq(world.report.state, state);
	return (rig.now_us - start_us) / MILLISECOND_US;
}

/* With the default timers. */
static struct channel_watch settings_for(const struct family *ip, bool checked)
{
	struct channel_watch settings = {KEY,
	                                 5 * SECOND_US,
	                                 SECOND_US / 2,
	                                 2 * SECOND_US,
	                                 2 * SECOND_US,
	                                 WAN,
	                                 .gateway = address(ip->gateway)};

	if (checked)
		settings.checks[0] = address(ip->far);
	return settings;
}

static void start(const struct family *ip, bool checked)
{
	struct channel_watch settings = settings_for(ip, checked);

	world = (struct world){ip, GATEWAY_MAC, .return_link = WAN};
	cr_assert_eq(stack_watch_set(rig.stack, &settings), 0);
	cr_assert_leq(ms_until(GATEWAY_UP), 200);
}

TestBothFamilies(watches, an_idle_gateway_that_falls_silent_fails_and_returns)
{
	start(ip, false);
	world.gateway_mac = NULL;
	cr_assert_leq(ms_until(GATEWAY_FAILED), 8500);
	cr_assert_eq(world.report.fault, GATEWAY_UNRESOLVED);

	/* It hears nothing of us, and keeps asking. */
	for (int i = 0; i < 30; i++) {
		hear_question(ip, ip->gateway, GATEWAY_MAC);
		run_for(SECOND_US);
		cr_assert_eq(world.report.state, GATEWAY_FAILED);
	}
	world.gateway_mac = GATEWAY_MAC;
	cr_assert_leq(ms_until(GATEWAY_UP), 1200);
	cr_assert_eq(world.report.failures, 1);
}

TestBothFamilies(watches, a_gateway_that_changes_its_mac_is_found_before_it_fails)
{
	start(ip, false);
	pass_time(6 * SECOND_US);
	cr_assert_gt(sent("%s and ether multicast", ip->solicitation), 0);
	hear_answer(ip, ip->gateway, OTHER_MAC);
	step();
	cr_assert_eq(world.report.failures, 0);
}

TestBothFamilies(watches, a_dead_uplink_is_left_within_three_seconds_at_any_phase)
{
	start(ip, true);
	for (uint64_t phase = 0; phase < 5; phase++) {
		run_for(SECOND_US + phase * 110 * MILLISECOND_US);
		world.loss_percent = 100;
		cr_assert_leq(ms_until(GATEWAY_FAILED), 2200);
		cr_assert_eq(world.report.fault, GATEWAY_UNCHECKED);
		world.loss_percent = 0;
		ms_until(GATEWAY_UP);
	}
}

static uint64_t hold_down_s(void)
{
	world.loss_percent = 100;
	ms_until(GATEWAY_FAILED);
	world.loss_percent = 0;
	ms_until(GATEWAY_HELD);
	return (ms_until(GATEWAY_UP) + 200) / 1000;
}

Test(watches, flapping_doubles_the_hold_down_and_calm_forgives_it)
{
	static const uint64_t expected[] = {2, 4, 8, 16, 32, 32};

	start(&ipv4, true);
	for (size_t i = 0; i < ARRAY_SIZE(expected); i++)
		cr_assert_eq(hold_down_s(), expected[i], "flap %zu", i);
	run_for(300 * SECOND_US);
	cr_assert_eq(hold_down_s(), 2);
}

Test(watches, a_fifth_of_the_pings_lost_and_the_rest_back_by_another_link_is_no_failure)
{
	start(&ipv6, true);
	world.pings = 0;
	run_for(10 * SECOND_US);
	cr_assert(world.pings >= 19 && world.pings <= 21, "%u", world.pings);
	world.loss_percent = 20;
	world.return_link = LAN;
	run_for(600 * SECOND_US);
	cr_assert_eq(world.report.failures, 0);
}

Test(watches, a_stall_of_the_dataplane_is_no_failure)
{
	start(&ipv4, true);
	rig.now_us += 10 * SECOND_US;
	run_for(SECOND_US);
	cr_assert_eq(world.report.failures, 0);
}

Test(watches, an_overflowing_queue_excuses_silence_for_a_while)
{
	start(&ipv4, true);
	rig.overflowing = true;
	world.loss_percent = 100;
	world.gateway_mac = NULL;
	cr_assert_eq((ms_until(GATEWAY_FAILED) + 500) / 1000, 20);
}

Test(watches, a_link_that_returns_must_pass_its_check_again)
{
	start(&ipv4, true);
	set_link(WAN, WAN_MTU, false);
	world.loss_percent = 100;
	set_link(WAN, WAN_MTU, true);
	step();
	cr_assert_eq(world.report.state, GATEWAY_FAILED);
	run_for(10 * SECOND_US);
	cr_assert_eq(world.report.state, GATEWAY_FAILED);
	world.loss_percent = 0;
	cr_assert_geq(ms_until(GATEWAY_UP), 2000);
}

Test(watches, a_static_neighbor_fails_only_by_its_check)
{
	struct stack_neighbor fixed = {address(ipv4.gateway), mac(GATEWAY_MAC)};
	struct channel_watch checked = settings_for(&ipv4, true);

	stack_neighbors_set(rig.stack, WAN, &fixed, 1, NULL);
	start(&ipv4, false);
	world.gateway_mac = NULL;
	run_for(60 * SECOND_US);
	cr_assert_eq(world.report.failures, 0);

	stack_watch_del(rig.stack, KEY);
	stack_watch_set(rig.stack, &checked);
	run_for(SECOND_US);
	cr_assert_eq(world.report.state, GATEWAY_UP);
	world.loss_percent = 100;
	ms_until(GATEWAY_FAILED);
}

/* Sends a ping without answering it, and returns the reply that it would have. */
static struct span next_reply(void)
{
	struct packet packet = {0};

	forget_sent();
	while (rig.sent.count == 0 || !is_ping(&rig.sent.items[rig.sent.count - 1], &packet))
		pass_time(STEP_US);
	return reply_to(&packet);
}

Test(watches, a_late_or_altered_reply_does_not_count)
{
	uint8_t bytes[256];
	uint32_t secret;
	struct span reply;

	start(&ipv4, true);
	world.loss_percent = 100;
	ms_until(GATEWAY_FAILED);
	reply = next_reply();
	reply.data = memcpy(bytes, reply.data, reply.length);

	/* Two words of the secret change places, which the checksum does not see. */
	secret = load_be32(bytes + IP4_HEADER + 24);
	store_uint(bytes + IP4_HEADER + 24, secret << 16 | secret >> 16, 4);
	receive(WAN, reply);
	run_for(100 * MILLISECOND_US);
	cr_assert_eq(world.report.state, GATEWAY_FAILED);

	reply = next_reply();
	run_for(3 * SECOND_US);
	receive(WAN, reply);
	run_for(100 * MILLISECOND_US);
	cr_assert_eq(world.report.state, GATEWAY_FAILED);

	receive(WAN, next_reply());
	cr_assert_leq(ms_until(GATEWAY_HELD), 100);
}

TestBothFamilies(watches, replies_pass_a_policer_that_a_flood_has_used_up)
{
	static struct policer policer;
	uint8_t flood[100] = {[ETHER_HDR_LEN] = 0x45}, frame[256] = {0};
	struct span reply;

	start(ip, true);
	reply = next_reply();
	memcpy(frame + ETHER_HDR_LEN, reply.data, reply.length);
	for (uint32_t i = 0; i < 10000; i++) {
		store_uint(flood + ETHER_HDR_LEN + IP4_SOURCE, i, 4);
		policer_admit(&policer, WAN, FORWARD_LOCAL, flood, sizeof(flood), rig.now_us);
	}
	cr_assert_gt(policer.drops[POLICER_LOCAL], 9000);
	cr_assert(policer_admit(&policer, WAN, FORWARD_LOCAL, frame, ETHER_HDR_LEN + reply.length,
	                        rig.now_us));
}

Test(watches, one_that_is_swept_frees_its_hops_and_one_set_again_keeps_its_verdict)
{
	struct channel_watch settings = settings_for(&ipv4, true);
	struct fib_hop hop = {{WAN, .gateway = settings.gateway}, 1, .watch = KEY};
	struct fib_member members[FIB_MAX_MEMBERS];

	start(&ipv4, true);
	fib_group_set(rig.fib, 1, &hop, 1);
	world.loss_percent = 100;
	ms_until(GATEWAY_FAILED);
	for (int set_again = 1; set_again >= 0; set_again--) {
		stack_watches_mark(rig.stack);
		if (set_again)
			stack_watch_set(rig.stack, &settings);
		stack_watches_sweep(rig.stack);
		fib_group_members(rig.fib, 1, members);
		cr_assert_eq(members[0].alive, !set_again);
	}
}
