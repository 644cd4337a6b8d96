/* Placing single flows. next_hop() checks each time that workers and the writer agree. */
#include "dataplane/fib/flows.h"
#include "tests/unit/fib/fixture.h"

#define GROUP 1
#define N_HOPS 4
#define N_FLOWS 40

TestSuite(flows, .init = fixture_start, .fini = fixture_stop);

static struct ip_addr destination(void)
{
	return (struct ip_addr){IP_V4, {20, 0, 0, 1}};
}

static fib_way way_to(unsigned number)
{
	return (fib_way)(number % N_INTERFACES) << 48 | UINT64_C(2) << 40 | number;
}

static struct fib_flow flow_with(uint32_t hash)
{
	cr_assert_eq(fib_route_add(fib, prefix("20.0.0.0/8"), GROUP), 0);
	return (struct fib_flow){worker_path(&reader, destination(), hash)->target, hash};
}

static void set_weights(uint32_t first, uint32_t second, uint32_t third)
{
	const struct fib_hop hops[] = {hop(3, third), hop(2, second), hop(1, first)};

	cr_assert_eq(fib_group_set(fib, GROUP, hops + !third, 3 - !third), 0);
}

/* Neighbours 1 and 2 lead to one end, 3 and 4 to another. */
static void make_two_ends(struct fib_hop *hops)
{
	for (unsigned i = 0; i < N_HOPS; i++) {
		hops[i] = hop(i + 1, 1);
		hops[i].end = 100 + i / 2;
	}
}

static unsigned end_of(uint32_t hash)
{
	return (next_hop(destination(), hash) - 1) / 2;
}

Test(flows, a_placement_outlasts_weights_but_not_its_next_hop)
{
	set_weights(1, 1, 1);

	struct fib_flow flow = flow_with(7);

	cr_assert_eq(fib_flow_place(fib, flow, way_to(3), false), 0);
	set_weights(1000, 1000, 1);
	cr_assert_eq(next_hop(destination(), flow.hash), 3);
	set_carrier(3, false);
	cr_assert_neq(next_hop(destination(), flow.hash), 3);
	cr_assert_eq(fib_flow_place(fib, flow, way_to(3), false), -ENOENT);
	set_carrier(3, true);
	cr_assert_eq(fib_flow_place(fib, flow, way_to(3), false), 0);
	set_weights(1, 1, 0);
	cr_assert_neq(next_hop(destination(), flow.hash), 3);
	cr_assert_eq(fib_flow_packets(fib, flow), -ENOENT);
}

Test(flows, many_go_their_own_ways_whichever_buckets_they_share)
{
	unsigned before[FIB_MAX_PLACEMENTS];

	set_weights(1, 1, 1);
	for (uint32_t i = 0; i < FIB_MAX_PLACEMENTS; i++)
		before[i] = next_hop(destination(), flow_with(i << 13 | i % 2).hash);
	for (uint32_t i = 0; i < FIB_MAX_PLACEMENTS; i++)
		cr_assert_eq(
			fib_flow_place(fib, flow_with(i << 13 | i % 2), way_to(1 + i % 3), false),
			0);
	cr_assert_eq(fib_flow_place(fib, flow_with(5), way_to(1), false), -ENOSPC);
	for (uint32_t i = 0; i < FIB_MAX_PLACEMENTS; i++) {
		cr_assert_eq(next_hop(destination(), i << 13 | i % 2), 1 + i % 3);
		fib_flow_release(fib, flow_with(i << 13 | i % 2));
	}
	for (uint32_t i = 0; i < FIB_MAX_PLACEMENTS; i++)
		cr_assert_eq(next_hop(destination(), i << 13 | i % 2), before[i]);
}

Test(flows, only_the_packets_of_a_counted_flow_are_counted)
{
	set_weights(1, 1, 1);

	struct fib_flow flow = flow_with(7);

	cr_assert_eq(fib_flow_place(fib, flow, way_to(2), true), 0);

	int64_t before = fib_flow_packets(fib, flow);

	for (unsigned bit = 0; bit < 32; bit++)
		next_hop(destination(), flow.hash ^ 1U << bit);
	cr_assert_eq(next_hop(destination(), flow.hash), 2);
	cr_assert_eq(fib_flow_packets(fib, flow), before + 1);
}

static void assert_no_choice(struct fib_flow flow)
{
	struct fib_choices choices;

	fib_flow_choices(fib, flow, &choices);
	cr_assert_eq(choices.count, 1);
	for (unsigned number = 1; number <= N_HOPS; number++)
		if (way_to(number) != choices.items[0].way)
			cr_assert_eq(fib_flow_place(fib, flow, way_to(number), false), -ENOENT);
}

Test(flows, gateways_and_the_hops_of_a_pinned_group_trade_none)
{
	struct fib_hop hops[N_HOPS];

	make_two_ends(hops);
	cr_assert_eq(fib_group_set_pinned(fib, GROUP, hops, N_HOPS), 0);
	assert_no_choice(flow_with(7));
	for (uint8_t i = 0; i < N_HOPS; i++)
		hops[i] = (struct fib_hop){{.interface = i, .gateway = {IP_V4, {10, i, 0, 2}}},
		                           .weight = 1};
	cr_assert_eq(fib_group_set(fib, GROUP, hops, N_HOPS), 0);
	assert_no_choice(flow_with(7));
}

Test(flows, none_is_placed_at_another_end_than_its_hash_draws)
{
	struct fib_hop hops[N_HOPS];
	struct rng rng = {1};

	make_two_ends(hops);
	for (unsigned round = 0; round < 30; round++) {
		hops[rng_below(&rng, N_HOPS)].weight = 1 + rng_below(&rng, 8);
		cr_assert_eq(fib_group_set_holding(fib, GROUP, hops, N_HOPS), 0);
		cr_assert_eq(fib_group_set_pinned(fib, GROUP + 1, hops, N_HOPS), 0);
		cr_assert_eq(fib_route_add(fib, prefix("30.0.0.0/8"), GROUP + 1), 0);
		for (unsigned i = 0; i < N_FLOWS; i++) {
			struct fib_flow flow = flow_with((uint32_t)mix64(i));
			unsigned drawn = (next_hop(address("30.0.0.1"), flow.hash) - 1) / 2;
			unsigned wanted = 1 + rng_below(&rng, N_HOPS);

			cr_assert_eq(end_of(flow.hash), drawn);
			cr_assert_eq(fib_flow_place(fib, flow, way_to(wanted), i % 2),
			             (wanted - 1) / 2 == drawn ? 0 : -ENOENT);
			cr_assert_eq(end_of(flow.hash), drawn);
		}
	}
}
