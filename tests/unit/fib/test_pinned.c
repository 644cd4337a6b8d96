/* Pinned groups: where a flow ends depends on the live members alone. */
#include <math.h>

#include "dataplane/fib/rendezvous.h"
#include "tests/unit/fib/fixture.h"

#define BUCKETS RENDEZVOUS_BUCKETS
#define KEY 1000
#define ROUTER_ID 0x0aff0001
#define NOBODY (-1)

/* Interface N has the subnet 172.16.N.0/24. */
static void start_router(uint32_t id)
{
	fixture_start_with((struct fib_config){.hash_seed = id});
	for (uint8_t i = 0; i < N_INTERFACES; i++)
		fib_connected_add(fib, &(struct ip_prefix){{IP_V4, {172, 16, i}}, 24}, i);
}

static void start(void)
{
	start_router(ROUTER_ID);
}

static void become_router(uint32_t id)
{
	fixture_stop();
	start_router(id);
}

TestSuite(pinned, .init = start, .fini = fixture_stop);

static struct fib_hop server(uint8_t number, uint32_t weight)
{
	uint8_t interface = number % N_INTERFACES;

	return (struct fib_hop){{interface, .gateway = {IP_V4, {172, 16, interface, number}}},
	                        .weight = weight,
	                        .end = 1000 + number};
}

static struct fib_hop towards(uint32_t end, unsigned neighbor, uint32_t weight)
{
	struct fib_hop member = hop(neighbor, weight);

	member.end = end;
	return member;
}

/* The member that takes each bucket. */
struct layout {
	int member[BUCKETS];
};

static struct layout current_layout(void)
{
	const struct ip_addr vip = {IP_V4, {10, 0, 0, 1}};
	const struct fib_path *first = NULL;
	struct layout layout;

	for (uint32_t bucket = 0; bucket < BUCKETS; bucket++) {
		uint32_t hash = bucket << (32 - FIB_PINNED_BITS);
		int member = layout.member[bucket] = fib_lookup(fib, &vip, hash).member;
		/* The other bits differ between routers, and must not count. */
		const struct fib_path *path = worker_path(
			&reader, vip, hash | (uint32_t)mix64(bucket) >> FIB_PINNED_BITS);

		first = first ?: path + member;
		if (first - path != member)
			cr_assert_fail("workers and the writer differ on bucket %u", bucket);
	}
	return layout;
}

static struct layout lay_out(uint64_t key, const struct fib_hop *hops, size_t n_hops)
{
	if (fib_group_set_pinned(fib, key, hops, n_hops) ||
	    fib_route_add(fib, prefix("10.0.0.0/24"), key))
		cr_assert_fail("the group was refused");
	return current_layout();
}

static double share_of(const struct layout *layout, int member)
{
	unsigned count = 0;

	for (size_t i = 0; i < BUCKETS; i++)
		count += layout->member[i] == member;
	return (double)count / BUCKETS;
}

/* How many buckets have another member, of those that `except` did not have. */
static unsigned moved(const struct layout *before, const struct layout *after, int except)
{
	unsigned count = 0;

	for (size_t i = 0; i < BUCKETS; i++)
		count += before->member[i] != after->member[i] && before->member[i] != except;
	return count;
}

static unsigned ends_differ(const struct layout *a, const struct fib_hop *a_hops,
                            const struct layout *b, const struct fib_hop *b_hops)
{
	unsigned count = 0;

	for (size_t i = 0; i < BUCKETS; i++)
		count += (a_hops[a->member[i]].end ?: ROUTER_ID) != b_hops[b->member[i]].end;
	return count;
}

/* Servers, or ends behind a neighbour each. */
static void random_ends(struct rng *rng, struct fib_hop *hops, size_t count)
{
	bool servers = rng_below(rng, 2);
	uint32_t max_weight = rng_below(rng, 2) ? 1 : 1000;
	unsigned first = 1 + rng_below(rng, 190);
	uint32_t first_end = rng_next(rng);

	for (size_t i = 0; i < count; i++) {
		uint32_t weight = 1 + rng_below(rng, max_weight);

		hops[i] = servers ? server(first + i, weight)
		                  : towards(first_end + i, first + i, weight);
	}
}

/* In percentage points. */
struct errors {
	double worst;
	double squares;
	unsigned count;
};

static void add_errors(struct errors *errors, const struct fib_hop *hops, size_t n_hops)
{
	struct fib_member members[FIB_MAX_MEMBERS];
	double total = 0;

	if (fib_group_set_pinned(fib, KEY, hops, n_hops) ||
	    fib_group_members(fib, KEY, members) < 0)
		cr_assert_fail("the group was refused");
	for (size_t i = 0; i < n_hops; i++)
		total += hops[i].weight;
	for (size_t i = 0; i < n_hops; i++) {
		double error = fabs(members[i].share_ppm / 1e4 - 100 * (hops[i].weight / total));

		errors->worst = fmax(errors->worst, error);
		errors->squares += error * error;
		errors->count++;
	}
}

static void check_errors(const struct errors *errors, const char *what, double typical,
                         double worst)
{
	double root_mean_square = sqrt(errors->squares / errors->count);

	cr_log_info("%s: off by %.2f points typically, %.2f at worst", what, root_mean_square,
	            errors->worst);
	cr_expect_leq(root_mean_square, typical, "%s", what);
	cr_expect_leq(errors->worst, worst, "%s", what);
}

Test(pinned, shares_are_close_to_common_weights)
{
	static const struct {
		const char *name;
		uint32_t weights[3];
		double typical, worst;
	} cases[] = {
		{"1:1", {1, 1}, 0.3, 1.5},
		{"1:2", {1, 2}, 0.3, 1.5},
		{"3:2", {3, 2}, 0.3, 1.5},
		{"1:1:1", {1, 1, 1}, 0.3, 1.5},
		{"100:1", {100, 1}, 0.1, 0.25},
		{"the extremes", {UINT32_MAX, UINT32_MAX, 1}, 0.3, 1.5},
	};
	struct rng rng = {1};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		size_t n_hops = cases[i].weights[2] ? 3 : 2;
		struct errors errors = {0};

		for (unsigned round = 0; round < 1000; round++) {
			struct fib_hop hops[3];

			random_ends(&rng, hops, n_hops);
			for (size_t k = 0; k < n_hops; k++)
				hops[k].weight = cases[i].weights[k];
			add_errors(&errors, hops, n_hops);
		}
		check_errors(&errors, cases[i].name, cases[i].typical, cases[i].worst);
	}
}

Test(pinned, shares_are_close_to_any_weights)
{
	struct rng rng = {2};
	struct errors errors = {0};

	for (unsigned round = 0; round < 1000; round++) {
		struct fib_hop hops[FIB_MAX_HOPS];
		size_t n_hops = 2 + round % (FIB_MAX_HOPS - 1);

		random_ends(&rng, hops, n_hops);
		add_errors(&errors, hops, n_hops);
	}
	check_errors(&errors, "2 to 64 members", 0.3, 2);
}

/* Takes the last member out, in both ways. Returns the percentage of the others' flows that move.
 */
static double lose_last(const struct fib_hop *hops, size_t n_hops)
{
	int last = (int)n_hops - 1;
	struct layout without = lay_out(KEY + 1, hops, last);
	struct layout with = lay_out(KEY, hops, n_hops);
	unsigned others_moved = moved(&with, &without, last);

	cr_assert_leq(others_moved, last > RENDEZVOUS_FEW ? 0 : 2 * RENDEZVOUS_MAX_CORRECTED);
	fib_nexthop_set_alive(fib, &hops[last].nexthop, false);

	struct layout repaired = current_layout();

	fib_nexthop_set_alive(fib, &hops[last].nexthop, true);

	struct layout healed = current_layout();

	cr_assert_eq(moved(&without, &repaired, NOBODY) + moved(&with, &healed, NOBODY), 0);
	return 100.0 * others_moved / BUCKETS / (1 - share_of(&with, last));
}

Test(pinned, an_end_that_comes_goes_or_dies_moves_under_2_percent_of_other_flows)
{
	const unsigned rounds = 280;
	struct rng rng = {3};
	double sum = 0, worst = 0;

	/* Each size, and then many of those that are corrected. */
	for (unsigned round = 2; round <= FIB_MAX_HOPS + rounds; round++) {
		size_t n_hops = round <= FIB_MAX_HOPS ? round : 3 + round % (RENDEZVOUS_FEW - 1);
		struct fib_hop hops[FIB_MAX_HOPS];
		size_t chosen = rng_below(&rng, n_hops);

		random_ends(&rng, hops, n_hops);

		struct fib_hop leaver = hops[chosen];

		hops[chosen] = hops[n_hops - 1];
		hops[n_hops - 1] = leaver;

		double percent = lose_last(hops, n_hops);

		sum += round > FIB_MAX_HOPS ? percent : 0;
		worst = fmax(worst, percent);
	}
	cr_log_info("%.2f%% move on average, %.2f%% at worst", sum / rounds, worst);
	cr_assert_lt(worst, 2);
}

Test(pinned, a_new_weight_moves_flows_to_its_member)
{
	struct fib_hop hops[] = {server(1, 2), server(2, 3), server(3, 1)};
	struct layout light = lay_out(KEY, hops, 3);

	hops[2].weight = 5;

	struct layout heavy = lay_out(KEY, hops, 3);

	cr_assert_leq(moved(&heavy, &light, 2), 2 * RENDEZVOUS_MAX_CORRECTED);
	cr_assert_float_eq(share_of(&heavy, 2), 0.5, 0.02);
}

Test(pinned, a_flow_keeps_its_end_while_any_way_there_lives)
{
	const struct fib_hop hops[] = {towards(7, 1, 1), towards(7, 2, 2), towards(8, 2, 1),
	                               towards(8, 3, 3), towards(9, 1, 3)};
	struct layout whole = lay_out(KEY, hops, ARRAY_SIZE(hops));

	for (size_t i = 0; i < ARRAY_SIZE(hops); i++)
		cr_assert_float_eq(share_of(&whole, i), hops[i].weight / 10.0, 0.02);
	set_carrier(2, false);

	struct layout repaired = current_layout();

	cr_assert_eq(share_of(&repaired, 1) + share_of(&repaired, 2), 0);
	cr_assert_eq(ends_differ(&whole, hops, &repaired, hops), 0);
	set_carrier(1, false);
	repaired = current_layout();
	cr_assert_eq(share_of(&repaired, 3), 1);
}

Test(pinned, routers_agree_on_ends_and_not_on_the_ways_there)
{
	const struct fib_hop border[] = {server(5, 1), hop(4, 1), towards(7, 1, 3),
	                                 towards(8, 2, 1)};
	const struct fib_hop inner[] = {towards(8, 1, 1), towards(7, 1, 1), towards(7, 2, 2),
	                                towards(ROUTER_ID, 3, 1), towards(1005, 3, 1)};
	struct layout at_border = lay_out(KEY, border, 4);

	become_router(2);

	struct layout at_inner = lay_out(KEY, inner, 5);

	cr_assert_eq(ends_differ(&at_border, border, &at_inner, inner), 0);
	become_router(3);

	/* Half go to end 7, and of those 4/9 take different members by chance. */
	struct layout at_next = lay_out(KEY, inner, 5);

	cr_assert_float_eq((double)moved(&at_inner, &at_next, NOBODY) / BUCKETS, 2.0 / 9, 0.03);
}

Test(pinned, routers_with_the_same_servers_agree_in_any_order)
{
	const struct fib_hop hops[] = {server(1, 1), server(2, 1), server(3, 1)};
	struct fib_hop reversed[] = {hops[2], hops[1], hops[0]};
	struct layout here = lay_out(KEY, hops, 3);

	fixture_stop();
	fixture_start_with((struct fib_config){.hash_seed = 2});
	for (size_t i = 0; i < 3; i++)
		reversed[i].nexthop.interface = 0;
	cr_assert_eq(fib_group_set_pinned(fib, KEY, reversed, 3), 0);

	struct layout there = lay_out(KEY, reversed, 3);

	for (size_t i = 0; i < BUCKETS; i++)
		there.member[i] = 2 - there.member[i];
	cr_assert_eq(moved(&here, &there, NOBODY), 0);
}

Test(pinned, a_gateway_that_is_named_twice_gets_both_weights)
{
	struct layout layout =
		lay_out(KEY, (struct fib_hop[]){server(1, 1), server(2, 1), server(1, 2)}, 3);

	cr_assert_float_eq(share_of(&layout, 1), 0.25, 0.02);
}

Test(pinned, alternates_and_silent_hops_serve_last)
{
	struct fib_hop hops[] = {server(1, 1), server(5, 1), server(2, 1), server(3, 3)};

	hops[2].alternate = hops[3].alternate = true;

	struct layout whole = lay_out(KEY, hops, 4);

	cr_assert_eq(share_of(&whole, 0) + share_of(&whole, 1), 1);
	for (size_t i = 0; i < 2; i++)
		fib_nexthop_set_alive(fib, &hops[i].nexthop, false);

	struct layout layout = current_layout();

	cr_assert_eq(share_of(&layout, 2) + share_of(&layout, 3), 1);
	cr_assert_float_eq(share_of(&layout, 3), 0.75, 0.02);
	set_carrier(2, false);
	set_carrier(3, false);
	layout = current_layout();
	cr_assert_eq(moved(&whole, &layout, NOBODY), 0);
	set_carrier(1, false);
	cr_assert_eq(worker_path(&reader, address("10.0.0.1"), 0)->action, FIB_UNREACHABLE);
}

Test(pinned, a_lone_member_needs_no_buckets)
{
	const struct fib_hop only = server(1, 1);
	uint64_t before = fib_usage(fib).bytes;

	for (uint64_t key = 0; key < 1000; key++)
		fib_group_set_pinned(fib, key, &only, 1);
	cr_assert_eq(fib_usage(fib).groups, 1000);
	cr_assert_lt(fib_usage(fib).bytes - before, 1000 * BUCKETS / 4);
}

Test(pinned, a_group_may_change_its_kind)
{
	const struct fib_hop hops[] = {hop(1, 1), hop(2, 1)};
	struct layout first = lay_out(KEY, hops, 2);
	struct fib_member members[FIB_MAX_MEMBERS];

	cr_assert_eq(fib_group_set(fib, KEY, hops, 2), 0);
	cr_assert_eq(fib_group_members(fib, KEY, members), 2);
	cr_assert_eq(members[0].share_ppm, 500000);
	cr_assert_eq(fib_group_set_discard(fib, KEY, FIB_PROHIBIT), 0);
	cr_assert_eq(worker_path(&reader, address("10.0.0.1"), 0)->action, FIB_PROHIBIT);

	struct layout again = lay_out(KEY, hops, 2);

	cr_assert_eq(moved(&first, &again, NOBODY), 0);
}

/* Other draws would move flows at an upgrade, and part this version's routers from earlier ones. */
Test(pinned, the_draws_never_change)
{
	const struct fib_hop hops[] = {server(1, 1), server(2, 2), towards(7, 1, 3),
	                               towards(8, 2, 4)};
	struct layout layout = lay_out(KEY, hops, 4);
	uint64_t digest = 0;

	for (size_t i = 0; i < BUCKETS; i++)
		digest = mix64(digest + layout.member[i] + 1);
	cr_assert_eq(digest, 0x1f13f0aa89fe0774, "%#lx", digest);
}
