/* The AVX2 path, the portable path and the writer's lookup give the same answers. */
#include <criterion/criterion.h>

#include "common/rng.h"
#include "tests/unit/forward/rig.h"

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

static struct frame damaged_frame(struct rng *rng)
{
	static const uint8_t edges[] = {0, 1, 2, 3, 4, 20, 23, 24, 127, 223, 224, 0xfd, 0xfe, 0xff};
	struct flow flow = random_flow(rng);
	struct frame frame = frame_of_flow(&flow, rng_below(rng, 30));

	for (uint64_t hits = rng_below(rng, 3); hits > 0; hits--)
		frame.bytes[rng_below(rng, 58)] = rng_below(rng, 2)
		                                          ? edges[rng_below(rng, ARRAY_SIZE(edges))]
		                                          : rng_next(rng);
	if (flow.source.family == IP_V4 && rng_below(rng, 4))
		frame_fix_checksum(&frame);
	if (!rng_below(rng, 4))
		frame.length = rng_below(rng, 100);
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
	for (unsigned round = 0; round < 1500; round++) {
		unsigned count = 1 + rng_below(&rng, FORWARD_BURST);

		for (unsigned i = 0; i < count; i++)
			frames[i] = damaged_frame(&rng);
		rig_send(&rig, 0, frames, count, round % 8 ? FRAME_MAX : 1 + rng_below(&rng, 70),
		         outcomes);
		for (unsigned i = 0; i < count; i++)
			fates[outcomes[i].fate]++;
	}
	cr_assert(fates[DROPPED] > 500 && fates[HANDED_OVER] > 500 && fates[SENT] > 500);
	rig_stop(&rig);
}
