#include <math.h>

#include "dataplane/fib/buckets.h"
#include "tests/unit/fib/fixture.h"

TestSuite(groups, .init = fixture_start, .fini = fixture_stop);

#define KEY 1000
#define NUMBERS 256

/* The neighbour that each hash value goes to. */
struct split {
	uint8_t hop[BUCKETS_MAX];
	double share[NUMBERS];
};

static struct split current_split(void)
{
	struct split split = {0};

	for (uint32_t hash = 0; hash < BUCKETS_MAX; hash++) {
		split.hop[hash] = next_hop((struct ip_addr){IP_V4, {10, 0, 0, 1}}, hash);
		split.share[split.hop[hash]] += 1.0 / BUCKETS_MAX;
	}
	return split;
}

static struct split set_hops(const struct fib_hop *hops, size_t n_hops)
{
	cr_assert_eq(fib_group_set(fib, KEY, hops, n_hops), 0);
	cr_assert_eq(fib_route_add(fib, prefix("10.0.0.0/24"), KEY), 0);
	return current_split();
}

static struct split set_alive(unsigned number, bool alive)
{
	struct fib_hop named = hop(number, 1);

	fib_nexthop_set_alive(fib, &named.nexthop, alive);
	return current_split();
}

/* The share of flows that moved, leaving out those that were on `except`. */
static double moved(const struct split *before, const struct split *after, unsigned except)
{
	unsigned count = 0;

	for (unsigned i = 0; i < BUCKETS_MAX; i++)
		count += before->hop[i] != after->hop[i] && before->hop[i] != except;
	return (double)count / BUCKETS_MAX;
}

/* Checks the shares, and returns the ideal ones in `ideal`. */
static void check_shares(const struct split *split, const struct fib_hop *hops, size_t n_hops,
                         double *ideal)
{
	double total = 0;
	double worst = 0;

	memset(ideal, 0, NUMBERS * sizeof(*ideal));
	for (size_t i = 0; i < n_hops; i++)
		total += hops[i].weight;
	for (size_t i = 0; i < n_hops; i++)
		ideal[hops[i].nexthop.mac.bytes[5]] = hops[i].weight / total;
	for (unsigned number = 0; number < NUMBERS; number++)
		worst = fmax(worst, fabs(split->share[number] - ideal[number]));
	cr_assert_leq(worst, 0.002);
}

Test(groups, common_weights_are_not_rounded_away)
{
	static const uint32_t cases[][3] = {
		{1, 2}, {3, 2}, {1, 1, 1}, {100, 1}, {UINT32_MAX, UINT32_MAX, 1},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct fib_hop hops[] = {hop(1, cases[i][0]), hop(2, cases[i][1]),
		                         hop(3, cases[i][2])};
		size_t n_hops = cases[i][2] ? 3 : 2;
		struct split split = set_hops(hops, n_hops);
		double ideal[NUMBERS];
		check_shares(&split, hops, n_hops, ideal);
	}
}

static size_t random_hops(struct rng *rng, struct fib_hop *hops, unsigned max_hops)
{
	size_t n_hops = 1 + rng_below(rng, max_hops);
	unsigned first = rng_below(rng, 3);
	bool backwards = rng_below(rng, 2);

	for (size_t i = 0; i < n_hops; i++)
		hops[backwards ? n_hops - 1 - i : i] = hop(1 + first + i, 1 + rng_below(rng, 1000));
	return n_hops;
}

Test(groups, new_weights_move_little_more_than_they_must)
{
	struct rng rng = {7};
	struct split before = current_split();
	double was[NUMBERS] = {1};

	for (unsigned round = 0; round < 120; round++) {
		struct fib_hop hops[FIB_MAX_HOPS];
		size_t n_hops = random_hops(&rng, hops, round < 60 ? 1 + round / 4 : FIB_MAX_HOPS);
		struct split after = set_hops(hops, n_hops);
		double ideal[NUMBERS];
		double must = 0;

		check_shares(&after, hops, n_hops, ideal);
		for (unsigned number = 0; number < NUMBERS; number++)
			must += fmax(0, was[number] - ideal[number]);
		cr_assert_leq(moved(&before, &after, NUMBERS), must + 0.008, "round %u", round);
		before = after;
		memcpy(was, ideal, sizeof(was));
	}
}

Test(groups, repair_moves_no_healthy_flow_and_flows_return)
{
	struct fib_hop hops[] = {hop(1, 5), hop(2, 3), hop(3, 7), hop(4, 2), hop(5, 11)};
	struct split whole = set_hops(hops, 5);
	struct split before = whole;
	double ideal[NUMBERS];

	for (unsigned dead = 5; dead > 1; dead--) {
		struct split after = set_alive(dead, false);
		cr_assert_eq(moved(&before, &after, dead), 0);
		check_shares(&after, hops, dead - 1, ideal);
		before = after;
	}
	for (unsigned back = 2; back <= 5; back++) {
		before = set_alive(back, true);
		check_shares(&before, hops, back, ideal);
	}
	cr_assert_eq(moved(&whole, &before, NUMBERS), 0);
}

Test(groups, removing_a_dead_hop_moves_nothing_again)
{
	struct fib_hop hops[] = {hop(1, 5), hop(2, 3), hop(3, 7)};

	set_hops(hops, 3);
	struct split repaired = set_alive(1, false);
	struct split converged = set_hops(hops + 1, 2);
	cr_assert_eq(moved(&repaired, &converged, NUMBERS), 0);
}

Test(groups, alternates_serve_only_when_all_others_are_dead)
{
	struct fib_hop hops[] = {hop(1, 1), hop(2, 1), hop(3, 1), hop(7, 3)};

	hops[2].alternate = hops[3].alternate = true;
	struct split whole = set_hops(hops, 4);
	cr_assert_eq(whole.share[1] + whole.share[2], 1);
	cr_assert_eq(set_alive(1, false).share[2], 1);
	set_carrier(2, false);
	cr_assert_eq(current_split().share[3], 0.25);
	cr_assert_eq(current_split().share[7], 0.75);

	set_carrier(3, false);
	cr_assert_eq(current_split().share[1], 1, "a silent hop is better than none");
	set_carrier(1, false);
	cr_assert_eq(current_split().share[0], 1);

	for (uint16_t i = 0; i < N_INTERFACES; i++)
		set_carrier(i, true);
	struct split healed = set_alive(1, true);
	cr_assert_eq(moved(&whole, &healed, NUMBERS), 0);
}

Test(groups, a_hop_that_died_before_it_was_used_stays_dead)
{
	struct fib_hop hops[] = {hop(1, 1), hop(2, 1)};

	set_alive(1, false);
	cr_assert_eq(set_hops(hops, 2).share[2], 1);
}

Test(groups, routes_to_a_deleted_group_are_unreachable)
{
	route(prefix("10.0.0.0/8"), 1);
	route(prefix("10.1.0.0/16"), 2);
	fib_group_del(fib, 2);
	cr_assert_eq(next_hop_to("10.1.0.1"), 0);
	cr_assert_eq(fib_route_add(fib, prefix("10.2.0.0/16"), 2), -ENOENT);
	fib_route_del(fib, prefix("10.1.0.0/16"));
	cr_assert_eq(next_hop_to("10.1.0.1"), 1);
	cr_assert_eq(fib_usage(fib).groups, 1);
}

Test(groups, a_bad_group_changes_nothing)
{
	struct fib_hop hops[FIB_MAX_MEMBERS];

	for (unsigned i = 0; i < FIB_MAX_MEMBERS; i++)
		hops[i] = hop(1 + i, 1);
	set_hops(hops, 1);
	cr_assert_eq(fib_group_set(fib, KEY, hops, FIB_MAX_HOPS + 1), -E2BIG);
	cr_assert_eq(fib_group_set(fib, KEY, (struct fib_hop[]){hop(2, 0)}, 1), -EINVAL);
	cr_assert_eq(fib_group_set(fib, KEY, &(struct fib_hop){{.interface = 9}, .weight = 1}, 1),
	             -ENODEV);
	cr_assert_eq(current_split().share[1], 1);

	for (unsigned i = FIB_MAX_HOPS; i < FIB_MAX_MEMBERS; i++)
		hops[i].alternate = true;
	cr_assert_eq(set_hops(hops, FIB_MAX_MEMBERS).share[FIB_MAX_HOPS], 1.0 / FIB_MAX_HOPS);
}
