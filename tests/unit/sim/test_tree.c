/* What the tree distribution promises about one attribute change. */
#include <criterion/criterion.h>

#include "controlplane/tools/sim/measure.h"
#include "tests/unit/sim/network.h"

#define ROUTERS 16

static struct measurement change_each_link(struct topology *topology, double loss)
{
	struct sim_options options = network_options(NULL, "tree");
	struct measurement measurement = {0};
	struct sim *sim;

	options.loss = loss;
	sim = network_start(topology, options);
	measure_events(&measurement, sim, MEASURE_ATTRIBUTE_CHANGE, 8);
	cr_assert_gt(measurement.events, 0);
	cr_assert_eq(measurement.unconverged, 0);
	cr_assert_eq(measurement.counts.of[SIM_UPDATES],
	             measurement.events * (topology->router_count - 1));
	cr_assert_eq(measurement.counts.of[SIM_MESSAGES], measurement.counts.of[SIM_UPDATES]);
	cr_assert_eq(measurement.counts.of[SIM_DUPLICATES], 0);
	network_free(sim);
	return measurement;
}

Test(tree, a_change_costs_one_update_for_each_other_router)
{
	for (enum topology_model model = 0; model < TOPOLOGY_MODEL_COUNT; model++) {
		for (uint64_t seed = 1; seed <= 2; seed++) {
			struct topology_recipe recipe = {model, ROUTERS, seed,
			                                 .broadcast_cost = {1, 50}};
			struct measurement measurement =
				change_each_link(network_generate(recipe), seed == 1 ? 0 : 0.03);

			measurement_free(&measurement);
		}
	}
}

/* Any further link has a detour, since the generated ones hold the network together. */
static void check_extra_links_are_spared(struct topology_end extra)
{
	for (uint64_t seed = 1; seed <= 4; seed++) {
		struct topology *topology = network_generate((struct topology_recipe){
			.routers = ROUTERS, .seed = seed, .links_per_router = 1 + seed % 2});
		uint32_t first = topology->link_count;
		struct measurement measurement;
		struct rng rng = {seed};

		extra.bandwidth = TOPOLOGY_DEFAULT_BANDWIDTH;
		for (int i = 0; i < ROUTERS; i++) {
			struct topology_end far = extra;

			extra.router = i;
			far.router = (i + 1 + rng_below(&rng, ROUTERS - 1)) % ROUTERS;
			topology_add_link(topology, extra, far);
		}
		measurement = change_each_link(topology, 0);
		for (uint32_t link = first; link < first + ROUTERS; link++)
			cr_assert_eq(measurement.links[link].frames, 0);
		measurement_free(&measurement);
	}
}

Test(tree, no_update_crosses_a_data_link)
{
	check_extra_links_are_spared((struct topology_end){.role = ROLE_DATA});
}

Test(tree, no_update_crosses_a_costly_link_that_has_a_detour)
{
	check_extra_links_are_spared((struct topology_end){.broadcast_cost = 1000});
}

Test(tree, a_costly_link_without_a_detour_is_used)
{
	struct measurement measurement = change_each_link(
		network_parse("links: [[a, b], {from: b, to: c, broadcast-cost: 1000}]"), 0);

	cr_assert_eq(measurement.links[1].frames, measurement.events);
	measurement_free(&measurement);
}

Test(tree, a_control_link_takes_the_updates_of_its_twin)
{
	struct measurement measurement = change_each_link(
		network_parse("links: [[a, b], {from: a, to: b, role: control}]"), 0);

	cr_assert_eq(measurement.links[0].frames, 0);
	cr_assert_eq(measurement.links[1].frames, 1);
	measurement_free(&measurement);
}
