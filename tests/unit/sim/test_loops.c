#include <criterion/criterion.h>

#include "controlplane/tools/sim/check.h"
#include "controlplane/tools/sim/measure.h"
#include "tests/unit/sim/network.h"

/* When a-b fails, b turns to c for a, and c goes on sending to b until the news is 7 ms old. */
#define TRIANGLE                                                                                   \
	"links: [{from: a, to: b, cost: 1}, {from: b, to: c, cost: 1, delay: 7ms},"                \
	"        {from: c, to: a, cost: 10, delay: 50ms}]"

static struct sim_counts cut_triangle(const char *algorithm, bool avoidance)
{
	struct sim_options options = network_options(algorithm, "flood");
	struct measurement measurement = {0};
	struct sim_counts counts;
	struct sim *sim;

	if (!avoidance)
		options.settings.stage_us = 0;
	sim = network_start(network_parse(TRIANGLE), options);
	sim_run_for(sim, 10 * SECOND_US);
	measure_begin(&measurement, sim);
	network_play(sim, "0 link-down a b");
	measure_end(&measurement, sim);
	cr_assert_eq(check_routes(sim, NULL), 0);
	counts = measurement.counts;
	measurement_free(&measurement);
	network_free(sim);
	return counts;
}

Test(loops, a_loop_is_counted_and_timed)
{
	struct sim_counts counts = cut_triangle("spf", false);

	cr_assert_eq(counts.of[SIM_LOOPS], 1);
	cr_assert_eq(counts.of[SIM_LOOP_US], 7 * MILLISECOND_US);
}

Test(loops, staging_and_distance_vectors_avoid_it)
{
	cr_assert_eq(cut_triangle("spf", true).of[SIM_LOOPS], 0);
	cr_assert_eq(cut_triangle("distance-vector", false).of[SIM_LOOPS], 0);
}

Test(loops, distance_vectors_leave_a_drained_link_unless_it_is_the_last)
{
	struct sim *sim =
		network_start(network_parse(TRIANGLE), network_options("distance-vector", "tree"));

	network_play(sim, "0 drain a b");
	sim_run_for(sim, 2 * SECOND_US);
	cr_assert_eq(sim_node_of(sim, sim_route(sim, 0, 1)->hops[0].peer), 2);
	cr_assert_eq(sim_node_of(sim, sim_route(sim, 1, 0)->hops[0].peer), 2);
	network_play(sim, "0 link-down a c");
	cr_assert(sim_settle(sim));
	cr_assert_eq(sim_node_of(sim, sim_route(sim, 0, 1)->hops[0].peer), 1);
	cr_assert_eq(sim_counts(sim).of[SIM_LOOPS], 0);
	network_free(sim);
}

/* Traffic for d goes x, a, n, d. If n loses d and turns to x, only a can keep it from looping. */
#define DETOUR                                                                                     \
	"links: [{from: x, to: a, cost: 1}, {from: a, to: n, cost: 1}, {from: n, to: d, cost: 1}," \
	"        {from: n, to: x, cost: 10}, {from: x, to: d, cost: 100}]"

enum {
	X,
	A,
	N,
	D
};

static uint32_t next_router(const struct sim *sim, uint32_t from, uint32_t to)
{
	cr_assert_not_null(sim_route(sim, from, to));
	return sim_node_of(sim, sim_route(sim, from, to)->hops[0].peer);
}

static void forget_while_away(const char *script)
{
	struct sim *sim =
		network_start(network_parse(DETOUR), network_options("distance-vector", "flood"));

	network_play(sim, "0 control-down a");
	network_play(sim, script);
	sim_run_for(sim, 15 * SECOND_US);
	cr_assert_eq(next_router(sim, X, D), A, "the grace time is over too soon for this test");
	cr_assert_eq(sim_counts(sim).of[SIM_LOOPS], 0);
	network_play(sim, "0 router-up a");
	cr_assert(sim_settle(sim));
	cr_assert_eq(check_routes(sim, NULL), 0);
	cr_assert_eq(next_router(sim, X, D), D);
	cr_assert_eq(sim_counts(sim).of[SIM_LOOPS], 0);
	network_free(sim);
}

Test(loops, none_if_a_link_returns_to_a_router_that_is_away)
{
	forget_while_away("0 link-down a n\n 1ms link-down n d\n 10s link-up a n");
}

Test(loops, none_if_the_next_hop_of_a_router_that_is_away_restarts)
{
	forget_while_away("0 router-down n\n 1ms link-down n d\n 2ms router-up n");
	forget_while_away("0 control-down n\n 1ms link-down n d\n 2ms router-up n");
}

/* Without probes, a has not missed n when it stops, and x misses a long after n has started. */
Test(loops, none_if_a_router_goes_away_before_it_notices_a_restart)
{
	struct sim_options options = network_options("distance-vector", "flood");
	struct sim *sim;

	options.detect_us = 0;
	sim = network_start(network_parse(DETOUR), options);
	network_play(sim, "0 blackhole a n\n 0 control-down n\n 1ms link-down n d\n"
	                  "2ms router-up n\n 2500ms control-down a\n 2600ms link-up a n");
	sim_run_for(sim, 15 * SECOND_US);
	cr_assert_eq(next_router(sim, N, D), X);
	cr_assert_eq(sim_counts(sim).of[SIM_LOOPS], 0);
	network_free(sim);
}

static void assert_same_hops(const struct sim *sim, const struct sim *twin)
{
	for (uint32_t pair = 0; pair < sim->node_count * sim->node_count; pair++) {
		uint32_t from = pair / sim->node_count, to = pair % sim->node_count;
		const struct sim_route *route = sim_route(sim, from, to);
		const struct sim_route *wanted = sim_route(twin, from, to);

		if (from == to)
			continue;
		if (!route || route->hop_count != wanted->hop_count)
			cr_assert_fail("%u has lost a next hop to %u", from, to);
		for (uint32_t i = 0; i < route->hop_count; i++)
			if (route->hops[i].peer != wanted->hops[i].peer)
				cr_assert_fail("%u has changed a next hop to %u", from, to);
	}
}

Test(loops, routes_through_a_router_that_is_away_are_kept)
{
	struct sim_options options = network_options("distance-vector", "flood");
	struct sim *sim = network_start(network_parse(DETOUR), options);
	struct sim *twin = network_start(network_parse(DETOUR), options);

	for (uint32_t router = 0; router < sim->node_count; router++) {
		sim_apply(sim, (struct sim_action){SIM_CONTROL_DOWN, router});
		for (unsigned ms = 0; ms < 20000; ms++) {
			if (ms == 10000)
				sim_apply(sim, (struct sim_action){SIM_ROUTER_UP, router});
			sim_run_for(sim, MILLISECOND_US);
			assert_same_hops(sim, twin);
		}
		cr_assert(sim_settle(sim));
	}
	network_free(twin);
	network_free(sim);
}
