/* What an interface lets in: source checks, virtual MACs and other EtherTypes. */
#include <criterion/criterion.h>

#include "common/config/config.h"
#include "common/rng.h"
#include "tests/unit/forward/rig.h"

#define SPARE_GROUP 9

static struct rig rig;
static const struct mac_addr virtual[] = {{{0, 0, 0x5e, 0, 1, 7}}, {{0, 0, 0x5e, 0, 2, 7}}};

static void start(void)
{
	rig_start(&rig);
}

static void stop(void)
{
	rig_stop(&rig);
}

TestSuite(ingress, .init = start, .fini = stop);

#define CHANGE(interface, member, value)                                                           \
	do {                                                                                       \
		struct fib_interface settings = *fib_interface_get(rig.fib, interface);            \
		settings.member = (value);                                                         \
		cr_assert_eq(fib_interface_set(rig.fib, interface, &settings), 0);                 \
	} while (0)

static struct frame arriving(struct frame frame, uint16_t interface, struct mac_addr to)
{
	memcpy(frame.bytes, &to, sizeof(to));
	return interface == 2 ? frame_tagged(frame, RIG_VLAN) : frame;
}

static enum fate fate_of(uint16_t interface, struct frame frame)
{
	struct outcome outcome;

	rig_send(&rig, interface > 0, &frame, 1, FRAME_MAX, &outcome);
	return outcome.fate;
}

static uint64_t drops(enum forward_drop reason)
{
	static struct forward_counters counters;

	read_counters(rig.worker[0], &counters);
	return counters.drops[reason];
}

static bool passes_to(uint16_t interface, const char *source, const char *destination)
{
	uint64_t before = drops(FORWARD_DROP_SOURCE_CHECK);
	enum fate fate = fate_of(interface, arriving(frame_udp(source, destination, 26), interface,
	                                             ROUTER_MAC(interface)));

	cr_assert_eq(drops(FORWARD_DROP_SOURCE_CHECK) - before, fate == DROPPED);
	return fate != DROPPED;
}

/* The interfaces on which a source passes, such as "0-2". */
static const char *passes_on(const char *source)
{
	static char digits[4];

	for (uint16_t i = 0; i < 3; i++)
		digits[i] =
			passes_to(i, source, strchr(source, ':') ? "2001:db8:40::1" : "40.0.0.1")
				? "012"[i]
				: '-';
	return digits;
}

static void check_all(enum source_check check)
{
	for (uint16_t i = 0; i < 3; i++)
		CHANGE(i, source_check, check);
}

static void route_spare(const char *text)
{
	struct ip_prefix prefix;

	cr_assert_eq(ip_prefix_parse(text, &prefix, NULL), 0);
	cr_assert_eq(fib_route_add(rig.fib, &prefix, SPARE_GROUP), 0);
}

Test(ingress, each_mode_lets_in_its_own_sources)
{
	static const struct {
		const char *source, *strict, *loose;
	} cases[] = {
		{"10.0.0.7", "0--", "012"},       {"10.0.0.8", "0--", "012"},
		{"2001:db8::8", "0--", "012"},    {"20.1.1.1", "-1-", "012"},
		{"2001:db8:20::1", "-1-", "012"}, {"30.1.1.1", "--2", "012"},
		{"2001:db8:30::1", "--2", "012"}, {"40.1.1.1", "012", "012"},
		{"2001:db8:40::9", "012", "012"}, {"99.1.1.1", "---", "---"},
		{"2001:db8:99::1", "---", "---"}, {"10.0.0.1", "---", "---"},
		{"2001:db8::1", "---", "---"},    {"fe80::9", "012", "012"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		check_all(SOURCE_CHECK_STRICT);
		cr_assert_str_eq(passes_on(cases[i].source), cases[i].strict, "%s",
		                 cases[i].source);
		check_all(SOURCE_CHECK_LOOSE);
		cr_assert_str_eq(passes_on(cases[i].source), cases[i].loose, "%s", cases[i].source);
		check_all(SOURCE_CHECK_OFF);
		cr_assert_str_eq(passes_on(cases[i].source), "012", "%s", cases[i].source);
	}
}

Test(ingress, a_check_leaves_the_other_vlans_of_its_port_alone)
{
	CHANGE(2, source_check, SOURCE_CHECK_STRICT);
	cr_assert_str_eq(passes_on("99.1.1.1"), "01-");
}

Test(ingress, strict_takes_alternates_dead_hops_and_hops_without_a_bucket)
{
	struct fib_hop hops[] = {rig_hop(0, 1000000), rig_hop(2, 1)};

	check_all(SOURCE_CHECK_STRICT);
	cr_assert_eq(fib_group_set(rig.fib, SPARE_GROUP, hops, 2), 0);
	route_spare("99.0.0.0/8");
	cr_assert_str_eq(passes_on("99.1.1.1"), "0-2");
	hops[1].alternate = true;
	cr_assert_eq(fib_group_set_pinned(rig.fib, SPARE_GROUP, hops, 2), 0);
	cr_assert_str_eq(passes_on("99.1.1.1"), "0-2");
	fib_nexthop_set_alive(rig.fib, &hops[1].nexthop, false);
	cr_assert_str_eq(passes_on("99.1.1.1"), "0-2");

	CHANGE(0, carrier, false);
	cr_assert_eq(fate_of(2, arriving(frame_udp("30.0.0.1", "99.1.1.1", 26), 2, ROUTER_MAC(2))),
	             HANDED_OVER, "no hop is usable now");
	cr_assert_str_eq(passes_on("99.1.1.1"), "0-2");
}

Test(ingress, the_default_route_counts_but_no_route_that_discards)
{
	static const enum fib_action discards[] = {FIB_BLACKHOLE, FIB_PROHIBIT, FIB_REJECT};
	struct ip_prefix banned = {parsed_address("99.9.9.9"), 32};
	struct fib_hop uplink = rig_hop(1, 1);

	cr_assert_eq(fib_group_set(rig.fib, SPARE_GROUP, &uplink, 1), 0);
	route_spare("0.0.0.0/0");
	route_spare("::/0");
	check_all(SOURCE_CHECK_STRICT);
	cr_assert_str_eq(passes_on("99.9.9.9"), "-1-");
	cr_assert_str_eq(passes_on("2001:db8:99::1"), "-1-");
	cr_assert_str_eq(passes_on("10.0.0.8"), "0--");
	check_all(SOURCE_CHECK_LOOSE);
	cr_assert_str_eq(passes_on("99.9.9.9"), "012");
	for (size_t i = 0; i < ARRAY_SIZE(discards); i++) {
		cr_assert_eq(fib_group_set_discard(rig.fib, SPARE_GROUP + 1, discards[i]), 0);
		cr_assert_eq(fib_route_add(rig.fib, &banned, SPARE_GROUP + 1), 0);
		cr_assert_str_eq(passes_on("99.9.9.9"), "---");
	}
}

Test(ingress, a_subnet_passes_on_the_interface_that_serves_it_now)
{
	struct ip_prefix subnet = {parsed_address("10.0.0.0"), 24};

	check_all(SOURCE_CHECK_STRICT);
	cr_assert_eq(fib_connected_add(rig.fib, &subnet, 2), 0);
	cr_assert_str_eq(passes_on("10.0.0.8"), "0--");
	CHANGE(0, carrier, false);
	cr_assert_str_eq(passes_on("10.0.0.8"), "--2");
	cr_assert_str_eq(passes_on("10.0.0.7"), "--2");
}

Test(ingress, packets_for_the_router_are_checked_loosely_and_those_for_the_link_not_at_all)
{
	check_all(SOURCE_CHECK_STRICT);
	cr_assert(passes_to(0, "10.0.0.8", "10.0.0.1"));
	cr_assert(passes_to(0, "20.0.0.8", "10.0.0.1"));
	cr_assert(passes_to(0, "2001:db8:20::8", "2001:db8::1"));
	cr_assert_not(passes_to(0, "20.0.0.8", "10.0.0.7"));
	cr_assert_not(passes_to(0, "99.0.0.8", "10.0.0.1"));
	cr_assert_not(passes_to(0, "2001:db8:99::8", "2001:db8::1"));
	cr_assert(passes_to(0, "0.0.0.0", "255.255.255.255"));
	cr_assert(passes_to(0, "99.0.0.1", "224.0.0.18"));
	cr_assert(passes_to(0, "::", "ff02::1:ff00:1"));
	cr_assert(passes_to(0, "fe80::9", "2001:db8::1"));
	cr_assert(passes_to(0, "2001:db8:99::1", "fe80::1"));
}

Test(ingress, bursts_of_any_mix_keep_just_their_good_packets)
{
	static const char *const sources[][2] = {{"20.0.0.1", "2001:db8:20::1"},
	                                         {"30.0.0.1", "2001:db8:30::1"}};
	static const char *const destinations[] = {"40.0.0.1", "2001:db8:40::1"};
	static struct frame frames[FORWARD_BURST];
	static struct outcome outcomes[FORWARD_BURST];
	struct rng rng = {1};

	check_all(SOURCE_CHECK_STRICT);
	fib_interface_set_virtual_macs(rig.fib, 2, virtual, 1);
	for (unsigned count = 1; count <= FORWARD_BURST; count++) {
		bool good[FORWARD_BURST];

		for (unsigned i = 0; i < count; i++) {
			uint64_t bits = rng_next(&rng) & (count % 3 ? 15 : 3);
			unsigned family = bits & 1, home = bits >> 1 & 1, vlan = !(bits & 4);
			bool to_virtual = !(bits & 8);

			frames[i] =
				arriving(frame_udp(sources[home][family], destinations[family], 26),
			                 1 + vlan, to_virtual ? virtual[0] : ROUTER_MAC(1 + vlan));
			good[i] = home == vlan && (vlan || !to_virtual);
		}
		rig_send(&rig, 1, frames, count, FRAME_MAX, outcomes);
		for (unsigned i = 0; i < count; i++)
			cr_assert_eq(outcomes[i].fate, good[i] ? SENT : DROPPED);
	}
}

static bool takes(uint16_t interface, struct mac_addr mac)
{
	return fate_of(interface,
	               arriving(frame_udp("10.0.0.7", "40.0.0.1", 26), interface, mac)) == SENT;
}

Test(ingress, a_virtual_mac_holds_on_its_interface_for_as_long_as_it_is_set)
{
	cr_assert_not(takes(2, virtual[0]));
	fib_interface_set_virtual_macs(rig.fib, 2, virtual, 2);
	cr_assert(takes(2, virtual[0]) && takes(2, virtual[1]) && takes(2, ROUTER_MAC(2)));
	cr_assert_not(takes(1, virtual[0]) || takes(0, virtual[0]));
	fib_interface_set_virtual_macs(rig.fib, 2, virtual + 1, 1);
	cr_assert_not(takes(2, virtual[0]) || takes(2, (struct mac_addr){{0}}));
	cr_assert(takes(2, virtual[1]));
	cr_assert_eq(drops(FORWARD_DROP_OTHER_HOST), 5);
	CHANGE(2, enabled, false);
	cr_assert_not(takes(2, virtual[1]));
}

Test(ingress, an_interface_takes_virtual_macs_up_to_its_limit)
{
	struct mac_addr macs[FIB_MAX_VIRTUAL_MACS + 1];

	for (size_t i = 0; i < ARRAY_SIZE(macs); i++)
		macs[i] = (struct mac_addr){{0, 0, 0x5e, 0, 1, i}};
	fib_interface_set_virtual_macs(rig.fib, 0, macs, ARRAY_SIZE(macs));
	for (size_t i = 0; i < ARRAY_SIZE(macs); i++)
		cr_assert_eq(takes(0, macs[i]), i < FIB_MAX_VIRTUAL_MACS);
}

Test(ingress, other_types_go_up_where_wanted_but_never_behind_a_second_tag)
{
	struct frame lldp = {{1, 0x80, 0xc2, 0, 0, 0x0e, 2, 0, 0, 0, 9, 9, 0x88, 0xcc}, 60};
	struct frame packet = arriving(frame_udp("10.0.0.7", "10.0.0.1", 26), 0, ROUTER_MAC(0));

	cr_assert_eq(fate_of(0, lldp), DROPPED);
	fib_interface_take_all_types(rig.fib, 0, true);
	cr_assert_eq(fate_of(0, lldp), HANDED_OVER);
	cr_assert_eq(fate_of(1, lldp), DROPPED);
	cr_assert_eq(fate_of(0, frame_tagged(frame_tagged(packet, 0), 0)), DROPPED);
}
