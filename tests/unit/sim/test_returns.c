/* A change is taken back while the news of it, and the `settled` messages, are still under way. */
#include <criterion/criterion.h>

#include "controlplane/tools/sim/check.h"
#include "controlplane/tools/sim/measure.h"
#include "tests/unit/sim/network.h"

#define ROUTERS 6
#define NETWORKS 60
#define BURSTS 6

/* A ring with three chords, whose links differ much in delay. */
static struct topology *draw_network(struct rng *rng)
{
	g_autoptr(GString) yaml = g_string_new("links:\n");

	for (unsigned i = 0; i < ROUTERS + 3; i++)
		g_string_append_printf(
			yaml, "- {from: r%u, to: r%u, cost: %u, bandwidth: %uG, delay: %uus}\n",
			i % ROUTERS, (i + 1 + i / ROUTERS) % ROUTERS,
			1 + (unsigned)rng_below(rng, 9), 1 + (unsigned)rng_below(rng, 9),
			100U << rng_below(rng, 8));
	return network_parse(yaml->str);
}

static struct sim *start(uint64_t seed, const char *algorithm, const char *script)
{
	struct sim_options options = network_options(algorithm, "flood");
	struct sim *sim;

	options.seed = seed;
	options.compute_us = seed % 2 * 4 * MILLISECOND_US;
	sim = network_start(draw_network(&(struct rng){mix64(seed)}), options);
	network_play(sim, script);
	sim_run_for(sim, 3 * SECOND_US);
	return sim;
}

static void assert_no_loops(const char *algorithm, const char *before, const char *there,
                            const char *back)
{
	for (uint64_t seed = 1; seed <= NETWORKS; seed++) {
		struct sim *sim = start(seed, algorithm, before);
		struct rng rng = {seed};
		uint64_t loops = sim_counts(sim).of[SIM_LOOPS];

		for (unsigned burst = 0; burst < BURSTS; burst++) {
			for (unsigned step = 0; step < 4; step++) {
				network_play(sim, step % 2 ? back : there);
				sim_run_for(sim, 100U << rng_below(&rng, 8));
			}
			sim_run_for(sim, 2 * SECOND_US);
		}
		cr_assert_eq(sim_counts(sim).of[SIM_LOOPS], loops, "network %u", (unsigned)seed);
		cr_assert_eq(check_routes(sim, NULL), 0);
		network_free(sim);
	}
}

Test(returns, an_undrain_that_is_taken_back)
{
	assert_no_loops("lbra", "0 drain r0 r1", "0 undrain r0 r1", "0 drain r0 r1");
}

Test(returns, a_cost_that_is_taken_back)
{
	assert_no_loops("spf", "0 cost r0 r1 1", "0 cost r0 r1 50", "0 cost r0 r1 1");
}

Test(returns, a_vote_that_tips_back)
{
	assert_no_loops("lbra", "0 algorithm r1 spf\n0 algorithm r2 spf", "0 algorithm r0 spf",
	                "0 algorithm r0 lbra");
}

#define TWO_EXITS "0 announce r0 4\n1s exit-metric r3 1\n2s announce r3 4"

Test(returns, an_exit_that_is_drained_for_a_moment)
{
	assert_no_loops("lbra", TWO_EXITS, "0 exit-drained r0 1", "0 exit-drained r0 0");
}

Test(returns, a_prefix_that_is_withdrawn_for_a_moment_under_distance_vector)
{
	assert_no_loops("distance-vector", TWO_EXITS, "0 announce r0 0", "0 announce r0 4");
}

/* Here the routers take the change back themselves, as one of them cannot follow it. */
Test(returns, a_vote_that_tips_before_a_dead_control_plane_is_missed)
{
	for (uint64_t seed = 1; seed <= NETWORKS; seed++) {
		struct sim *sim = start(seed, "lbra", "0 algorithm r1 spf\n0 algorithm r2 spf");
		uint64_t loops = sim_counts(sim).of[SIM_LOOPS];

		sim_apply(sim, (struct sim_action){SIM_CONTROL_DOWN, 3 + seed % 3});
		sim_run_for(sim, seed % 5 * 500 * MILLISECOND_US);
		network_play(sim, "0 algorithm r0 spf");
		sim_run_for(sim, seed % 7 * SECOND_US);
		sim_apply(sim, (struct sim_action){SIM_ROUTER_UP, 3 + seed % 3});
		cr_assert(sim_settle(sim));
		cr_assert_eq(sim_counts(sim).of[SIM_LOOPS], loops, "network %u", (unsigned)seed);
		cr_assert_str_eq(router_algorithm(sim->nodes[0].router).name, "spf");
		cr_assert_eq(check_routes(sim, NULL), 0);
		network_free(sim);
	}
}
