/* The AVX2 path, the portable path and the writer's lookup give the same answers. */
#include <criterion/criterion.h>

#include "common/rng.h"
#include "tests/unit/forward/rig.h"
#include "tests/unit/forward/samples.h"

static struct frame frames[FORWARD_BURST];
static struct outcome outcomes[FORWARD_BURST];

static struct flow random_flow(struct rng *rng)
{
	static const uint8_t protocols[] = {IPPROTO_UDP, IPPROTO_UDP, IPPROTO_TCP, IPPROTO_SCTP,
	                                    IPPROTO_IPIP};
	bool ipv6 = rng_below(rng, 2);
	struct flow flow = {
		.source = parsed_address(ipv6 ? "2001:db8::" : "10.0.0.0"),
		.destination = parsed_address(ipv6 ? "2001:db8:40::" : "40.0.0.0"),
		.label = ipv6 ? rng_below(rng, IP6_LABEL_BITS) : 0,
		.source_port = rng_next(rng),
		.destination_port = rng_next(rng),
		.protocol = protocols[rng_below(rng, ARRAY_SIZE(protocols))],
	};

	for (unsigned i = ipv6 ? 6 : 2; i < ip_family_size(flow.source.family); i++) {
		flow.source.bytes[i] = rng_next(rng);
		flow.destination.bytes[i] = rng_below(rng, 4) * 0x41;
	}
	return flow;
}

/* Long prefixes among the flows' destinations, so that lookups end at every depth. */
static void add_random_routes(struct fib *fib, struct rng *rng, unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		struct ip_prefix prefix = {.addr = random_flow(rng).destination};
		prefix.length = prefix.addr.family == IP_V6 ? 56 + rng_below(rng, 73)
		                                            : 24 + rng_below(rng, 9);
		REQUIRE(fib_route_add(fib, &prefix, 1 + rng_below(rng, 3)) == 0);
	}
}

static void check_flows(struct rig *rig, struct rng *rng)
{
	for (unsigned count = 0; count <= FORWARD_BURST; count++) {
		struct flow flows[FORWARD_BURST];

		for (unsigned i = 0; i < count; i++) {
			flows[i] = random_flow(rng);
			frames[i] = frame_of_flow(&flows[i], 8);
		}
		rig_send(rig, 0, frames, count, FRAME_MAX, outcomes);
		for (unsigned i = 0; i < count; i++) {
			uint32_t hash = flow_hash(fib_hash_seed(rig->fib), &flows[i]);
			struct fib_result result =
				fib_lookup(rig->fib, &flows[i].destination, hash);
			cr_assert(outcomes[i].fate == SENT &&
			          !memcmp(outcomes[i].frame.bytes, &result.mac, ETHER_ADDR_LEN));
		}
	}
}

Test(paths, workers_send_each_flow_where_the_writer_says)
{
	struct rng rng = {1};
	struct rig rig;

	rig_start(&rig);
	add_random_routes(rig.fib, &rng, 400);
	check_flows(&rig, &rng);

	/* Large tables take the loops that prefetch. */
	add_random_routes(rig.fib, &rng, 12000);
	for (unsigned i = 0; i < 5000; i++)
		REQUIRE(fib_route_add(rig.fib, &(struct ip_prefix){{IP_V4, {41, i >> 8, i}}, 24},
		                      1) == 0);
	cr_assert_gt(fib_usage(rig.fib).routes_ipv6, 4096);
	check_flows(&rig, &rng);
	rig_stop(&rig);
}

static void check_default_routes(struct rig *rig)
{
	static const uint64_t which_are_ipv6[] = {0, UINT64_MAX, 0x9e3779b97f4a7c15, 0x501,
	                                          ~UINT64_C(0x501)};

	for (unsigned round = 0; round < ARRAY_SIZE(which_are_ipv6); round++) {
		uint64_t ipv6 = which_are_ipv6[round];

		for (unsigned i = 0; i < FORWARD_BURST; i++)
			frames[i] = ipv6 >> i & 1 ? frame_udp("2001:db8::7", "2600::1", 26)
			                          : frame_udp("10.0.0.7", "99.0.0.1", 26);
		rig_send(rig, 0, frames, FORWARD_BURST, FRAME_MAX, outcomes);
		for (unsigned i = 0; i < FORWARD_BURST; i++) {
			cr_assert_eq(outcomes[i].fate, SENT);
			cr_assert_eq(outcomes[i].frame.bytes[ETHER_ADDR_LEN - 1],
			             1 + (ipv6 >> i & 1));
		}
	}
}

Test(paths, each_family_in_a_burst_takes_its_own_default_route)
{
	struct rig rig;

	rig_start(&rig);
	REQUIRE(fib_route_add(rig.fib, &(struct ip_prefix){.addr.family = IP_V4}, 1) == 0);
	REQUIRE(fib_route_add(rig.fib, &(struct ip_prefix){.addr.family = IP_V6}, 2) == 0);
	check_default_routes(&rig);

	/* Beside these, lookups end below the root: many side by side, or a few one by one. */
	REQUIRE(fib_route_add(rig.fib, &(struct ip_prefix){parsed_address("99.0.0.2"), 32}, 3) ==
	        0);
	REQUIRE(fib_route_add(rig.fib, &(struct ip_prefix){parsed_address("2600::2"), 128}, 3) ==
	        0);
	check_default_routes(&rig);
	rig_stop(&rig);
}

Test(paths, sampled_member_counters_miss_no_position_in_a_burst)
{
	struct fib_member members[FIB_MAX_MEMBERS];
	struct rig rig;

	rig_start(&rig);
	for (unsigned i = 0; i < FORWARD_BURST; i++)
		frames[i] = frame_udp("10.0.0.7", i == 5 ? "30.0.0.1" : "20.0.0.1", 26);
	for (unsigned burst = 0; burst < 16; burst++)
		rig_send(&rig, 0, frames, FORWARD_BURST, FRAME_MAX, outcomes);
	fib_group_members(rig.fib, 1, members);
	cr_assert_eq(members[0].packets, 2 * 16 * 63);
	fib_group_members(rig.fib, 2, members);
	cr_assert(members[0].packets == 2 * 16 && members[0].bytes == 2 * 16 * 60);
	rig_stop(&rig);
}

/* Each is a number of cases to draw from. With 1, all frames of a burst are alike in that. */
struct variety {
	uint64_t seed;
	unsigned families;
	unsigned samples;
	unsigned links;
};

static unsigned draw(struct rng *rng, const struct variety *variety, unsigned cases, unsigned of)
{
	return (mix64(variety->seed + of) + rng_below(rng, cases)) % of;
}

/* For port 1, where the untagged interface and the VLAN have different MACs. */
static struct frame varied_frame(struct rng *rng, const struct variety *variety)
{
	enum ip_family family = draw(rng, variety, variety->families, 2) ? IP_V6 : IP_V4;
	unsigned sample = draw(rng, variety, variety->samples, ARRAY_SIZE(tunnel_samples));
	struct flow flow;

	do
		flow = random_flow(rng);
	while (flow.source.family != family);

	struct frame frame = frame_of_sample(&flow, &tunnel_samples[sample]);

	if (!rng_below(rng, 16)) {
		memcpy(frame.bytes + ETH_HEADER + (family == IP_V6 ? IP6_SOURCE : IP4_SOURCE),
		       flow.destination.bytes, ip_family_size(family));
		frame = frame_icmp_error(&frame,
		                         rng_below(rng, 2) ? 3
		                         : family == IP_V6 ? 128
		                                           : 8,
		                         rng_below(rng, frame.length - ETH_HEADER + 1));
	}
	if (rng_below(rng, 2))
		frame.length = MAX(frame.length, ETH_ZLEN);
	return frame;
}

static struct frame on_some_link(struct frame frame, struct rng *rng, const struct variety *variety)
{
	uint16_t priority = rng_below(rng, 16) << 12;
	unsigned link = draw(rng, variety, variety->links, 3);

	frame.bytes[ETHER_ADDR_LEN - 1] += link == 2 ? 2 : 1;
	return link ? frame_tagged(frame, priority | (link == 2 ? RIG_VLAN : 0)) : frame;
}

static struct variety random_variety(struct rng *rng)
{
	return (struct variety){rng_next(rng), 1 + rng_below(rng, 2),
	                        rng_below(rng, 2) ? 1 : ARRAY_SIZE(tunnel_samples),
	                        rng_below(rng, 2) ? 1 : 3};
}

Test(paths, both_builds_forward_every_protocol_family_and_tag_alike)
{
	struct rng rng = {3};
	struct rig rig;

	rig_start(&rig);
	add_random_routes(rig.fib, &rng, 400);
	for (unsigned round = 0; round < 1500; round++) {
		struct variety variety = random_variety(&rng);
		unsigned count = round % 8 ? 1 + rng_below(&rng, FORWARD_BURST) : FORWARD_BURST;

		for (unsigned i = 0; i < count; i++)
			frames[i] = on_some_link(varied_frame(&rng, &variety), &rng, &variety);
		rig_send(&rig, 1, frames, count, FRAME_MAX, outcomes);
		for (unsigned i = 0; i < count; i++)
			REQUIRE(outcomes[i].fate == SENT);
	}
	rig_stop(&rig);
}

static struct frame damaged(struct frame frame, struct rng *rng)
{
	static const uint8_t edges[] = {0, 1, 2, 3, 4, 20, 23, 24, 127, 223, 224, 0xfd, 0xfe, 0xff};
	bool ipv4 = load_be16(frame.bytes + ETH_TYPE) == ETHERTYPE_IP;

	for (uint64_t hits = rng_below(rng, 3); hits > 0; hits--)
		frame.bytes[rng_below(rng, frame.length)] =
			rng_below(rng, 2) ? edges[rng_below(rng, ARRAY_SIZE(edges))]
					  : rng_next(rng);
	if (ipv4 && rng_below(rng, 4))
		frame_fix_checksum(&frame);
	return frame;
}

Test(paths, both_builds_treat_damaged_packets_alike)
{
	unsigned fates[SENT + 1] = {0};
	struct rng rng = {2};
	struct rig rig;

	rig_start(&rig);
	if (!forwarder_is_vectorized(rig.worker[0]))
		cr_log_warn("no AVX2 here: comparing the portable path with itself");
	add_random_routes(rig.fib, &rng, 400);
	for (unsigned round = 0; round < 4000; round++) {
		struct variety variety = random_variety(&rng);
		unsigned count = 1 + rng_below(&rng, round % 2 ? FORWARD_BURST : 4);

		for (unsigned i = 0; i < count; i++) {
			frames[i] = on_some_link(damaged(varied_frame(&rng, &variety), &rng), &rng,
			                         &variety);
			if (!rng_below(&rng, 16))
				frames[i].bytes[ETH_TYPE + rng_below(&rng, VLAN_TAG)] ^=
					1 << rng_below(&rng, 8);
			if (!rng_below(&rng, 8))
				frames[i].length = rng_below(&rng, 100);
		}
		rig_send(&rig, 1, frames, count, round % 8 ? FRAME_MAX : 1 + rng_below(&rng, 70),
		         outcomes);
		for (unsigned i = 0; i < count; i++)
			fates[outcomes[i].fate]++;
	}
	cr_assert(fates[DROPPED] > 500 && fates[HANDED_OVER] > 100 && fates[SENT] > 500);
	rig_stop(&rig);
}

/* One id in 65,536 makes the checksum wrap, which only the irregular rewrite gets right. */
Test(paths, a_flow_stays_in_order_when_some_of_its_packets_need_a_closer_look)
{
	struct rig rig;

	rig_start(&rig);
	for (unsigned first = 0; first <= UINT16_MAX; first += FORWARD_BURST) {
		for (unsigned i = 0; i < FORWARD_BURST; i++) {
			frames[i] = frame_udp("10.0.0.7", "30.0.0.1", 26);
			store_be16(frames[i].bytes + ETH_HEADER + 4, first + i);
			frame_fix_checksum(&frames[i]);
		}
		rig_send(&rig, 0, frames, FORWARD_BURST, FRAME_MAX, outcomes);
		for (unsigned i = 0; i < FORWARD_BURST; i++)
			REQUIRE(outcomes[i].fate == SENT && outcomes[i].position == i);
	}
	rig_stop(&rig);
}

Test(paths, a_tag_is_never_written_before_the_start_of_a_buffer)
{
	struct frame frame = frame_udp("10.0.0.7", "30.0.0.1", 26);
	struct forward_counters counters;
	struct rig rig;

	rig_start(&rig);
	for (size_t i = 0; i < ARRAY_SIZE(rig.worker); i++) {
		struct rte_mbuf *packet = mbuf_of_frame(&frame, FRAME_MAX);

		packet->buf_addr = rte_pktmbuf_mtod(packet, char *) - (VLAN_TAG - 1);
		packet->data_off = VLAN_TAG - 1;
		forward_burst(rig.worker[i], 0, &packet, 1);
		read_counters(rig.worker[i], &counters);
		cr_assert_eq(counters.drops[FORWARD_DROP_NO_HEADROOM], 1);
		cr_assert_eq(forwarder_output(rig.worker[i])->pending_ports, 0);
	}
	rig_stop(&rig);
}
