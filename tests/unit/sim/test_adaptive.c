#include <criterion/criterion.h>

#include "common/config/config.h"
#include "controlplane/tools/sim/check.h"
#include "controlplane/tools/sim/engine/traffic.h"
#include "tests/unit/sim/network.h"

#define GBIT 1e9

/* From a to b, `balanced` uses one link. The other way needs f and e to turn theirs round. */
#define RING                                                                                       \
	"links: [{from: a, to: b}, {from: b, to: c}, {from: c, to: d}, {from: d, to: e},"          \
	"        {from: e, to: f}, {from: f, to: a}]"

/* From a to b there are three ways, of one, two and two links. */
#define THREE_WAYS                                                                                 \
	"links: [{from: a, to: b}, {from: a, to: c}, {from: c, to: b}, {from: a, to: d},"          \
	"        {from: d, to: b}]"

static struct sim *start_with(const char *yaml, struct sim_options options, double rate)
{
	struct sim *sim = network_start(network_parse(yaml), options);
	struct demands demands = {0};

	vec_push(&demands, (struct demand){0, 1, rate});
	sim_traffic_set(sim, &demands);
	vec_free(&demands);
	return sim;
}

static struct sim *start(const char *yaml, double rate)
{
	struct sim_options options = network_options("adaptive", "tree");

	options.noise = 0.02;
	return start_with(yaml, options, rate);
}

static double busiest_after(struct sim *sim, unsigned seconds)
{
	sim_run_for(sim, seconds * SECOND_US);
	return sim_traffic_flow(sim).busiest;
}

static void assert_near_optimum(struct sim *sim, unsigned seconds, double optimum)
{
	double busiest = busiest_after(sim, seconds);

	cr_assert(busiest >= optimum - 1e-9 && busiest < 1.08 * optimum, "%g for %g under %s",
	          busiest, optimum, sim->options.settings.distribution);
	cr_assert_eq(sim_counts(sim).of[SIM_LOOPS], 0);
}

static double moved_in(struct sim *sim, unsigned seconds)
{
	double before = sim_traffic_flow(sim).moved;

	sim_run_for(sim, seconds * SECOND_US);
	return sim_traffic_flow(sim).moved - before;
}

Test(adaptive, links_turn_round_without_a_loop_under_every_distribution)
{
	for (const char *const *distribution = distribution_names; *distribution; distribution++) {
		struct sim_options options = network_options("adaptive", *distribution);
		struct sim *sim;

		options.noise = 0.02;
		options.loss = 0.1;
		options.jitter_us = 100 * MILLISECOND_US;
		options.compute_us = 20 * MILLISECOND_US;
		sim = start_with(RING, options, 1.4 * GBIT);
		cr_assert_float_eq(busiest_after(sim, 0), 1.4, 1e-9);
		assert_near_optimum(sim, 40, 0.7);
		network_free(sim);
	}
}

Test(adaptive, load_starts_no_route_computation_and_no_staging)
{
	struct sim *sim = start(RING, 1.4 * GBIT);
	struct router *router = sim->nodes[0].router;
	struct router_counters before = *router_counters(router);
	uint64_t fingerprint = router_fingerprint(router);

	assert_near_optimum(sim, 30, 0.7);
	cr_assert_gt(router_counters(router)->reweighings, 0);
	cr_assert_eq(router_counters(router)->route_jobs, before.route_jobs);
	cr_assert_eq(router_counters(router)->stage_timeouts, 0);
	cr_assert_eq(router_fingerprint(router), fingerprint);
	network_free(sim);
}

Test(adaptive, steady_traffic_stays_put_even_in_overload)
{
	for (int halves = 1; halves <= 4; halves++) {
		struct sim *sim = start(THREE_WAYS, 2.1 * GBIT * halves);

		assert_near_optimum(sim, 60, 0.7 * halves);
		cr_assert_lt(moved_in(sim, 300), 0.05);
		network_free(sim);
	}
}

Test(adaptive, a_light_load_keeps_the_weights_of_balanced)
{
	struct sim *sim = start(RING, 0.45 * GBIT);

	cr_assert_eq(moved_in(sim, 120), 0);
	cr_assert_eq(check_routes(sim, NULL), 0);
	network_free(sim);
}

Test(adaptive, weights_return_when_the_traffic_ends)
{
	struct sim *sim = start(RING, 1.4 * GBIT);

	assert_near_optimum(sim, 30, 0.7);
	cr_assert_lt(check_routes(sim, NULL), 0);
	network_play(sim, "0 traffic a 0");
	sim_run_for(sim, 20 * SECOND_US);
	cr_assert_eq(check_routes(sim, NULL), 0);
	network_free(sim);
}

Test(adaptive, stale_load_fades_back_to_balanced)
{
	struct sim *sim = start(RING, 1.4 * GBIT);

	assert_near_optimum(sim, 30, 0.7);
	for (uint32_t router = 0; router < sim->node_count; router++)
		sim_apply(sim, (struct sim_action){SIM_BLIND, router, true});
	assert_near_optimum(sim, 25, 0.7);
	cr_assert_float_eq(busiest_after(sim, 40), 1.4, 1e-9);
	cr_assert_eq(check_routes(sim, NULL), 0);
	network_free(sim);
}

Test(adaptive, it_follows_a_link_that_fails_and_returns)
{
	struct sim *sim = start(THREE_WAYS, 1.8 * GBIT);

	assert_near_optimum(sim, 30, 0.6);
	network_play(sim, "0 link-down c b");
	assert_near_optimum(sim, 30, 0.9);
	network_play(sim, "0 link-up c b");
	assert_near_optimum(sim, 30, 0.6);
	network_free(sim);
}

Test(adaptive, a_restart_of_any_control_plane_keeps_the_gain)
{
	struct sim *sim = start(RING, 1.4 * GBIT);

	assert_near_optimum(sim, 60, 0.7);
	for (uint32_t router = 0; router < sim->node_count; router++) {
		double moved = sim_traffic_flow(sim).moved;

		sim_apply(sim, (struct sim_action){SIM_CONTROL_DOWN, router});
		sim_run_for(sim, 2 * SECOND_US);
		sim_apply(sim, (struct sim_action){SIM_ROUTER_UP, router});
		for (int second = 0; second < 20; second++)
			assert_near_optimum(sim, 1, 0.7);
		cr_assert_lt(sim_traffic_flow(sim).moved - moved, 0.05);
	}
	network_free(sim);
}

Test(adaptive, what_leaves_a_segment_is_measured_where_it_arrives)
{
	struct sim *sim = start("links: [{from: a, to: b}]\n"
	                        "segments: [{name: lan, routers: [a, b, c]}]",
	                        1.4 * GBIT);
	struct link_load load;

	assert_near_optimum(sim, 30, 0.7);
	cr_assert(router_link_load(sim->nodes[2].router, topology_router_id(1), 1, true, &load));
	cr_assert_float_eq(load.utilisation, 0.7, 0.07);
	network_free(sim);
}
