#include <criterion/criterion.h>

#include "common/hash.h"
#include "controlplane/tools/sim/check.h"
#include "controlplane/tools/sim/measure.h"
#include "tests/unit/sim/network.h"

#define SQUARE "links: [[a, b], [b, c], [c, d], [d, a]]"

static uint64_t lossy_run(uint64_t seed)
{
	struct sim_options options = network_options("lbra", "gossip");
	struct sim_counts counts;
	struct sim *sim;

	options.seed = seed;
	options.loss = 0.2;
	options.jitter_us = 5 * MILLISECOND_US;
	sim = network_start(network_parse(SQUARE), options);
	network_play(sim, "0 router-down a\n1s router-up a");
	cr_assert(sim_settle(sim));
	counts = sim_counts(sim);
	cr_assert_gt(counts.of[SIM_RETRANSMISSIONS], 0);
	seed = hash_bytes(&counts, sizeof(counts), sim->now_us);
	network_free(sim);
	return seed;
}

Test(engine, a_run_follows_from_its_seed)
{
	cr_assert_eq(lossy_run(1), lossy_run(1));
	cr_assert_neq(lossy_run(1), lossy_run(2));
}

Test(engine, events_leave_the_queue_by_time_and_then_by_arrival)
{
	struct sim_queue queue = {0};
	struct sim_event last = {0};
	struct rng rng = {1};

	for (uint32_t i = 1; i <= 500; i++)
		sim_queue_push(&queue,
		               (struct sim_event){.time_us = rng_below(&rng, 20), .target = i});
	for (int i = 0; i < 500; i++) {
		struct sim_event event = sim_queue_pop(&queue);

		cr_assert(event.time_us > last.time_us ||
		          (event.time_us == last.time_us && event.target > last.target));
		last = event;
	}
	cr_assert_eq(sim_queue_next_us(&queue), TIME_NEVER);
	vec_free(&queue.heap);
}

Test(engine, news_takes_the_delay_of_the_links)
{
	const char *line = "links: [{from: a, to: b, delay: 3ms}, {from: b, to: c, delay: 40ms}]";
	struct sim *sim = network_start(network_parse(line), network_options(NULL, "flood"));
	struct measurement measurement = {0};

	measure_events(&measurement, sim, MEASURE_ATTRIBUTE_CHANGE, 10);
	cr_assert_eq(measurement.events, 2);
	cr_assert_eq(measurement.longest_us, 43 * MILLISECOND_US, "from a");
	cr_assert_eq(measurement.time_us, (43 + 40) * MILLISECOND_US, "and from b");
	measurement_free(&measurement);
	network_free(sim);
}

Test(engine, flooding_crosses_every_link_but_back_to_the_sender)
{
	struct topology *topology =
		network_generate((struct topology_recipe){.routers = 20, .seed = 3});
	struct sim *sim = network_start(topology, network_options(NULL, "flood"));
	struct measurement measurement = {0};

	measure_events(&measurement, sim, MEASURE_ATTRIBUTE_CHANGE, 1);
	cr_assert_eq(measurement.counts.of[SIM_UPDATES], 2 * 37 - 19);
	cr_assert_eq(measurement.counts.of[SIM_DUPLICATES], 2 * (37 - 19));
	measurement_free(&measurement);
	network_free(sim);
}

Test(engine, a_network_that_loses_every_frame_does_not_converge)
{
	struct topology *topology = network_parse(SQUARE);
	struct sim_options options = network_options(NULL, "tree");
	struct sim *sim;

	options.loss = 1;
	cr_assert_eq(sim_create(topology, &options, &sim, NULL), 0);
	cr_assert_not(sim_settle(sim));
	cr_assert_lt(check_databases(sim, NULL), 0);
	network_free(sim);
}

Test(engine, the_checks_see_routers_that_are_out_of_date)
{
	struct sim *sim = network_start(network_parse(SQUARE), network_options("spf", "tree"));

	cr_assert_eq(check_routes(sim, NULL), 0);
	network_play(sim, "0 cost a b 1000");
	sim_run_for(sim, 0);
	cr_assert_lt(check_databases(sim, NULL), 0);
	cr_assert_lt(check_routes(sim, NULL), 0);
	cr_assert(sim_settle(sim));
	cr_assert_eq(check_databases(sim, NULL), 0);
	cr_assert_eq(check_routes(sim, NULL), 0);
	network_play(sim, "0 announce c 3");
	cr_assert_lt(check_routes(sim, NULL), 0);
	cr_assert(sim_settle(sim));
	cr_assert_eq(check_routes(sim, NULL), 0);
	network_free(sim);
}

static bool square_is_routed(const struct sim *sim)
{
	for (uint32_t from = 0; from < 4; from++)
		for (uint32_t to = 0; to < 4; to++)
			if (from != to && !sim_route(sim, from, to))
				return false;
	return sim_node_of(sim, sim_route(sim, 0, 1)->hops[0].peer) == 1;
}

Test(engine, every_route_outlives_a_restart_of_the_control_plane)
{
	for (const char *const *algorithm = algorithm_names; *algorithm; algorithm++) {
		struct sim *sim =
			network_start(network_parse(SQUARE), network_options(*algorithm, "tree"));

		network_play(sim, "1s control-down b");
		for (int step = 0; step < 20000; step++) {
			if (step == 10000)
				network_play(sim, "0 router-up b");
			sim_run_for(sim, MILLISECOND_US);
			if (!square_is_routed(sim))
				cr_assert_fail("%s, after %d ms", *algorithm, step);
		}
		cr_assert(sim_settle(sim));
		network_free(sim);
	}
}
