#include <criterion/criterion.h>

#include "controlplane/sim/check.h"
#include "controlplane/sim/measure.h"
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
