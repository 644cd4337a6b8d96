/* What becomes of each kind of packet. */
#include <criterion/criterion.h>

#include "tests/unit/forward/rig.h"

static struct rig rig;

static void start(void)
{
	rig_start(&rig);
}

static void stop(void)
{
	rig_stop(&rig);
}

TestSuite(packets, .init = start, .fini = stop);

static struct frame ipv4(void)
{
	return frame_udp("10.0.0.7", "20.1.2.3", 26);
}

static struct frame ipv6(void)
{
	return frame_udp("2001:db8::7", "2001:db8:20::3", 8);
}

/* With one byte changed, counted from the start of the frame, and any checksum mended. */
static struct frame with(struct frame frame, unsigned offset, uint8_t value)
{
	frame.bytes[offset] = value;
	if (load_be16(frame.bytes + ETH_TYPE) == ETHERTYPE_IP &&
	    offset != ETH_HEADER + IP4_CHECKSUM)
		frame_fix_checksum(&frame);
	return frame;
}

static struct frame with_type(struct frame frame, uint16_t type)
{
	store_be16(frame.bytes + ETH_TYPE, type);
	return frame;
}

static struct frame resized(struct frame frame, uint32_t length)
{
	frame.length = length;
	return frame;
}

static struct frame with_options(struct frame frame)
{
	frame_insert(&frame, ETH_HEADER + IP4_HEADER, 4);
	store_be16(frame.bytes + ETH_HEADER + IP4_LENGTH, frame.length - ETH_HEADER);
	return with(frame, ETH_HEADER, 0x46);
}

/* As it should leave on `interface`, but for any tag. */
static struct frame forwarded(struct frame frame, uint16_t interface)
{
	unsigned ttl = ETH_HEADER + (frame.bytes[ETH_HEADER] >> 4 == 6 ? IP6_HOP_LIMIT : IP4_TTL);
	struct fib_hop hop = rig_hop(interface, 1);

	memcpy(frame.bytes, &hop.nexthop.mac, ETHER_ADDR_LEN);
	memcpy(frame.bytes + ETH_SOURCE, &ROUTER_MAC(interface), ETHER_ADDR_LEN);
	return with(frame, ttl, frame.bytes[ttl] - 1);
}

static struct outcome send_one(uint16_t port, struct frame frame)
{
	struct outcome outcome;

	rig_send(&rig, port, &frame, 1, 13, &outcome);
	return outcome;
}

static bool leaves_as(struct frame frame, uint16_t port, struct frame expected)
{
	struct outcome outcome = send_one(0, frame);

	return outcome.fate == SENT && outcome.detail == port &&
	       frame_equal(&outcome.frame, &expected);
}

static bool is_handed_over(struct frame frame, enum forward_exception reason)
{
	struct outcome outcome = send_one(0, frame);

	return outcome.fate == HANDED_OVER && outcome.detail == reason &&
	       frame_equal(&outcome.frame, &frame);
}

static bool is_dropped_on(uint16_t port, struct frame frame, enum forward_drop reason)
{
	static struct forward_counters counters;

	read_counters(rig.worker[0], &counters);
	uint64_t before = counters.drops[reason];
	enum fate fate = send_one(port, frame).fate;
	read_counters(rig.worker[0], &counters);
	return fate == DROPPED && counters.drops[reason] == before + 1;
}

static bool is_dropped(struct frame frame, enum forward_drop reason)
{
	return is_dropped_on(0, frame, reason);
}

Test(packets, forwarding_changes_only_macs_ttl_and_checksum)
{
	struct frame to_neighbor = frame_udp("20.0.0.1", "10.0.0.7", 1480);

	cr_assert(leaves_as(ipv4(), 1, forwarded(ipv4(), 1)));
	cr_assert(leaves_as(ipv6(), 1, forwarded(ipv6(), 1)));
	cr_assert(leaves_as(to_neighbor, 0, forwarded(to_neighbor, 0)));
}

Test(packets, the_checksum_is_right_where_it_wraps)
{
	unsigned tried = 0;

	for (uint32_t id = 0; id <= UINT16_MAX; id++) {
		struct frame frame =
			with(with(ipv4(), ETH_HEADER + 4, id >> 8), ETH_HEADER + 5, id);
		uint16_t checksum = load_be16(frame.bytes + ETH_HEADER + IP4_CHECKSUM);
		if (checksum >= 0xfefe || checksum <= 1) {
			cr_assert(leaves_as(frame, 1, forwarded(frame, 1)), "checksum %#x",
			          checksum);
			tried++;
		}
	}
	cr_assert_gt(tried, 256);
}

Test(packets, padding_is_removed_and_tiny_packets_pass)
{
	for (unsigned payload = 0; payload < 10; payload++) {
		struct frame v4 = frame_udp("10.0.0.7", "20.0.0.1", payload);
		struct frame v6 = frame_udp("2001:db8::7", "2001:db8:20::3", payload);
		cr_assert(leaves_as(resized(v4, 60), 1, forwarded(v4, 1)));
		cr_assert(leaves_as(resized(v6, 700), 1, forwarded(v6, 1)));
	}
}

Test(packets, vlans_are_separate_interfaces)
{
	struct frame to_vlan = frame_udp("10.0.0.7", "30.0.0.1", 26);
	struct frame arp = with(with_type(ipv4(), ETHERTYPE_ARP), 5, 2);
	struct frame protocol = with_type(arp, ETHERTYPE_BRAID);

	cr_assert(leaves_as(to_vlan, 1, frame_tagged(forwarded(to_vlan, 2), RIG_VLAN)));
	cr_assert(leaves_as(frame_tagged(ipv4(), 0xe000), 1, forwarded(ipv4(), 1)), "priority tag");
	cr_assert(is_dropped(frame_tagged(ipv4(), RIG_VLAN), FORWARD_DROP_UNKNOWN_VLAN));
	cr_assert(
		is_dropped_on(1, frame_tagged(protocol, RIG_VLAN), FORWARD_DROP_PROTOCOL_ON_EDGE));

	struct outcome outcome = send_one(1, frame_tagged(arp, 0x2000 | RIG_VLAN));
	cr_assert(outcome.fate == HANDED_OVER && outcome.detail == FORWARD_ARP);
	cr_assert(outcome.interface == 2 && frame_equal(&outcome.frame, &arp));
}

Test(packets, the_link_layer_is_checked)
{
	struct fib_interface settings = *fib_interface_get(rig.fib, 0);
	struct frame own = with(with(with(ipv4(), 0, 0xff), 10, 1), 11, 0);

	cr_assert(is_dropped(resized(ipv4(), 13), FORWARD_DROP_RUNT));
	cr_assert(is_dropped(resized(frame_tagged(ipv4(), 0), 17), FORWARD_DROP_RUNT));
	cr_assert(is_dropped(with(ipv4(), 5, 9), FORWARD_DROP_OTHER_HOST));
	cr_assert(is_dropped(own, FORWARD_DROP_OWN_FRAME));
	cr_assert(is_dropped(with(ipv4(), 0, 0xff), FORWARD_DROP_LINK_BROADCAST));
	cr_assert(is_dropped(with_type(ipv4(), 0x88cc), FORWARD_DROP_UNKNOWN_ETHERTYPE));
	cr_assert(is_handed_over(with_type(ipv4(), ETHERTYPE_BRAID), FORWARD_PROTOCOL));

	settings.enabled = false;
	fib_interface_set(rig.fib, 0, &settings);
	cr_assert(is_dropped(ipv4(), FORWARD_DROP_INTERFACE_DOWN));
}

Test(packets, broken_ip_headers_are_dropped)
{
	cr_assert(is_dropped(resized(ipv4(), 33), FORWARD_DROP_RUNT));
	cr_assert(is_dropped(resized(ipv6(), 53), FORWARD_DROP_RUNT));
	cr_assert(is_dropped(with(ipv4(), ETH_HEADER, 0x65), FORWARD_DROP_BAD_VERSION));
	cr_assert(is_dropped(with(ipv6(), ETH_HEADER, 0x40), FORWARD_DROP_BAD_VERSION));
	cr_assert(is_dropped(with(ipv4(), ETH_HEADER, 0x44), FORWARD_DROP_BAD_HEADER_LENGTH));
	cr_assert(is_dropped(with(ipv4(), ETH_HEADER, 0x4f), FORWARD_DROP_BAD_HEADER_LENGTH));
	cr_assert(
		is_dropped(with(ipv4(), ETH_HEADER + IP4_CHECKSUM, 1), FORWARD_DROP_BAD_CHECKSUM));
	cr_assert(is_dropped(with(ipv4(), ETH_HEADER + 3, 19), FORWARD_DROP_BAD_LENGTH));
	cr_assert(is_dropped(resized(ipv4(), 59), FORWARD_DROP_BAD_LENGTH));
	cr_assert(is_dropped(resized(ipv6(), 61), FORWARD_DROP_BAD_LENGTH));
}

Test(packets, martians_are_dropped)
{
	static const char *const sources[] = {
		"0.0.0.0",         "0.1.2.3", "127.0.0.1", "224.0.0.1", "240.0.0.1",
		"255.255.255.255", "::",      "::1",       "ff02::1",   "::ffff:10.0.0.7",
	};
	static const char *const destinations[] = {
		"0.0.0.0", "127.0.0.1", "240.0.0.1", "::", "::1", "::ffff:20.0.0.1",
	};

	for (size_t i = 0; i < ARRAY_SIZE(sources); i++) {
		const char *peer = strchr(sources[i], ':') ? "2001:db8:20::1" : "20.0.0.1";
		cr_assert(is_dropped(frame_udp(sources[i], peer, 8), FORWARD_DROP_MARTIAN_SOURCE),
		          "from %s", sources[i]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(destinations); i++) {
		const char *peer = strchr(destinations[i], ':') ? "2001:db8::7" : "10.0.0.7";
		cr_assert(is_dropped(frame_udp(peer, destinations[i], 8),
		                     FORWARD_DROP_MARTIAN_DESTINATION),
		          "to %s", destinations[i]);
	}
	cr_assert(is_dropped(frame_udp("10.0.0.7", "224.0.1.1", 8), FORWARD_DROP_MULTICAST));
	cr_assert(is_dropped(frame_udp("2001:db8::7", "ff05::2", 8), FORWARD_DROP_MULTICAST));
}

Test(packets, an_unnumbered_routers_errors_pass)
{
	struct frame error = with(frame_udp("::ffff:10.255.0.1", "2001:db8:20::1", 8),
	                          ETH_HEADER + IP6_NEXT_HEADER, IPPROTO_ICMPV6);

	cr_assert(leaves_as(error, 1, forwarded(error, 1)));
}

Test(packets, packets_for_the_router_go_up_whatever_their_ttl)
{
	struct frame local = frame_udp("10.0.0.7", "10.0.0.1", 8);

	cr_assert(is_handed_over(with(local, ETH_HEADER + IP4_TTL, 1), FORWARD_LOCAL));
	cr_assert(is_handed_over(with_options(local), FORWARD_LOCAL));
	cr_assert(is_handed_over(frame_udp("fe80::7", "2001:db8::1", 8), FORWARD_LOCAL));
	cr_assert(is_handed_over(frame_udp("fe80::7", "fe80::1", 8), FORWARD_LOCAL));
	cr_assert(is_handed_over(frame_udp("0.0.0.0", "255.255.255.255", 8), FORWARD_MULTICAST));
	cr_assert(is_handed_over(frame_udp("10.0.0.7", "224.0.0.5", 8), FORWARD_MULTICAST));
	cr_assert(is_handed_over(frame_udp("::", "ff02::1:ff00:1", 8), FORWARD_MULTICAST));
}

Test(packets, what_cannot_be_forwarded_goes_up_unchanged)
{
	struct frame fits = frame_udp("10.0.0.7", "30.0.0.1", 1260);

	for (uint8_t ttl = 0; ttl <= 1; ttl++) {
		cr_assert(is_handed_over(with(ipv4(), ETH_HEADER + IP4_TTL, ttl),
		                         FORWARD_TTL_EXPIRED));
		cr_assert(is_handed_over(with(ipv6(), ETH_HEADER + IP6_HOP_LIMIT, ttl),
		                         FORWARD_TTL_EXPIRED));
	}
	cr_assert(is_handed_over(frame_udp("10.0.0.7", "99.0.0.1", 8), FORWARD_NO_ROUTE));
	cr_assert(is_handed_over(frame_udp("20.0.0.7", "10.0.0.8", 8), FORWARD_UNRESOLVED));
	cr_assert(is_handed_over(frame_udp("fe80::7", "2001:db8:20::1", 8), FORWARD_BEYOND_SCOPE));
	cr_assert(is_handed_over(with_options(ipv4()), FORWARD_OPTIONS));
	cr_assert(is_handed_over(frame_udp("10.0.0.7", "20.0.0.1", 1481), FORWARD_TOO_BIG));
	cr_assert(is_handed_over(frame_udp("10.0.0.7", "30.0.0.1", 1261), FORWARD_TOO_BIG));
	cr_assert(leaves_as(fits, 1, frame_tagged(forwarded(fits, 2), RIG_VLAN)));
}

Test(packets, interfaces_and_members_count_their_traffic)
{
	static struct forward_counters counters;
	struct fib_member members[FIB_MAX_MEMBERS];
	struct fib_hop reordered[] = {rig_hop(0, 1), rig_hop(1, 5)};

	send_one(0, ipv4());
	send_one(0, ipv6());
	send_one(0, with(ipv4(), 5, 9));
	read_counters(rig.worker[0], &counters);
	cr_assert(counters.rx[0].packets == 3 && counters.rx[0].bytes == 60 + 62 + 60);
	cr_assert(counters.tx[1].packets == 2 && counters.tx[1].bytes == 60 + 62);

	fib_group_set(rig.fib, 1, reordered, 2);
	cr_assert_eq(fib_group_members(rig.fib, 1, members), 2);
	cr_assert_eq(members[0].packets, 0);
	cr_assert(members[1].packets == 4 && members[1].bytes == 2 * 122, "both workers count");
}

Test(packets, every_counter_has_a_name)
{
	for (int i = 0; i < FORWARD_DROPS; i++)
		cr_assert_not_null(forward_drop_name(i));
	for (int i = 0; i < FORWARD_EXCEPTIONS; i++)
		cr_assert_not_null(forward_exception_name(i));
}
