#include "common/util.h"
#include "tests/unit/rebalance/model.h"

static const struct model narrow_here = {
	{{35 * MBIT, 0, 35}, {25 * MBIT, 0, 25}, {20 * MBIT, 0, 20}}};
static const struct model narrow_further_on = {
	{{100 * MBIT, 35 * MBIT, 1}, {100 * MBIT, 25 * MBIT, 1}, {100 * MBIT, 20 * MBIT, 1}}};
static const struct model wide = {{{100 * MBIT, 0, 3}, {100 * MBIT, 0, 2}, {100 * MBIT, 0, 1}}};

/* `counts` gives the flows that each way starts with. */
static void start(struct model *model, const struct model *network, double demand,
                  const unsigned *counts)
{
	*model = *network;
	model_start(model, counts[0] << 16 | counts[1] << 8 | counts[2]);
	for (unsigned way = 0; way < MODEL_WAYS; way++)
		for (unsigned i = 0; i < counts[way]; i++)
			model_add(model, demand, way);
}

static void assert_throughput(const struct model *model, double mbit)
{
	cr_assert_float_eq(model_throughput(model) / MBIT, mbit, 0.01, "%.1f, %.1f and %.1f Mbit/s",
	                   model_load(model, 0) / MBIT, model_load(model, 1) / MBIT,
	                   model_load(model, 2) / MBIT);
}

static void check_every_split(const struct model *network, unsigned n_flows, bool group_each)
{
	struct model model;

	for (unsigned a = 0; a <= n_flows; a++) {
		for (unsigned b = 0; a + b <= n_flows; b++) {
			start(&model, network, LIKE_TCP, (unsigned[]){a, b, n_flows - a - b});
			for (unsigned i = 0; group_each && i < n_flows; i++)
				model.flows[i].group = i;
			model_run(&model, 2);
			for (unsigned round = 0; round < 15; round++) {
				assert_throughput(&model, 80);
				model_run(&model, 0.2);
			}
			model_stop(&model);
		}
	}
}

Test(policy, fills_every_link_from_every_split)
{
	check_every_split(&narrow_here, 3, false);
	check_every_split(&narrow_here, 4, false);
	check_every_split(&narrow_here, 8, false);
}

Test(policy, parts_flows_to_different_destinations)
{
	check_every_split(&narrow_here, 3, true);
}

Test(policy, fills_links_further_on_that_the_weights_know_nothing_of)
{
	check_every_split(&narrow_further_on, 3, false);
	check_every_split(&narrow_further_on, 4, false);
}

Test(policy, leaves_flows_alone_that_fill_every_link)
{
	struct model model;

	start(&model, &narrow_here, LIKE_TCP, (unsigned[]){1, 1, 6});
	model_run(&model, 30);
	cr_assert_eq(model_moves(&model), 0);
	cr_assert_eq(policy_large_flows(model.policy), 8);
	model_stop(&model);
}

Test(policy, finds_no_large_flow_among_many_small_ones)
{
	struct model model = narrow_here;

	model.small_flows = 79 * MBIT;
	model_start(&model, 1);
	model_run(&model, 10);
	cr_assert_eq(policy_large_flows(model.policy), 0);
	model_stop(&model);
}

Test(policy, takes_a_lone_flow_to_the_widest_link_and_leaves_it_there)
{
	struct model model;

	start(&model, &narrow_here, LIKE_TCP, (unsigned[]){0, 0, 1});
	model_run(&model, 120);
	assert_throughput(&model, 35);
	cr_assert_eq(model_moves(&model), 1);
	model_stop(&model);
}

Test(policy, makes_bytes_match_the_weights_on_links_that_are_not_full)
{
	struct model model;

	start(&model, &wide, 5 * MBIT, (unsigned[]){0, 1, 5});
	model_run(&model, 30);
	for (unsigned way = 0; way < MODEL_WAYS; way++)
		cr_assert_float_eq(model_load(&model, way), 5 * MBIT * wide.ways[way].weight, 1);
	cr_assert_eq(model_moves(&model), 4);
	model_stop(&model);
}

Test(policy, exchanges_two_flows_where_no_single_move_fits)
{
	struct model model = {{{35 * MBIT, 0, 35}, {20 * MBIT, 0, 20}}};

	model_start(&model, 1);
	model_add(&model, 17 * MBIT, 1);
	model_add(&model, 9 * MBIT, 0);
	model_add(&model, 8 * MBIT, 0)->fixed = true;
	model_run(&model, 30);
	cr_assert(model.flows[0].way == 0 && model.flows[1].way == 1);
	cr_assert_eq(model_moves(&model), 2);
	model_stop(&model);
}

/* One link is nearly full however they lie, and no rate is known exactly. */
Test(policy, lets_steady_flows_come_to_rest_without_loss)
{
	for (unsigned n_flows = 4; n_flows <= 8; n_flows += 4) {
		for (unsigned way = 0; way < MODEL_WAYS; way++) {
			unsigned counts[MODEL_WAYS] = {0};
			struct model model;

			counts[way] = n_flows;
			start(&model, &narrow_here, 66 * MBIT / n_flows, counts);
			model_run(&model, 60);
			assert_throughput(&model, 66);
			cr_assert_leq(model_moves(&model), 2 * n_flows);
			model_stop(&model);
		}
	}
}

Test(policy, undoes_a_move_that_did_harm_and_does_not_repeat_it)
{
	struct model model = {{{20 * MBIT, 0, 1}, {100 * MBIT, 8 * MBIT, 1}}};

	model_start(&model, 1);
	model_add(&model, LIKE_TCP, 0);
	model_run(&model, 120);
	assert_throughput(&model, 20);
	cr_assert_eq(model_moves(&model), 2);
	model_stop(&model);
}

Test(policy, does_not_blame_a_move_for_a_dip_in_all_traffic)
{
	struct model model = {{{100 * MBIT, 0, 1}, {100 * MBIT, 0, 1}}};

	model_start(&model, 1);
	model_add(&model, 10 * MBIT, 0);
	model_add(&model, 10 * MBIT, 0);
	for (unsigned round = 0; round < 10 && !model_moves(&model); round++)
		model_run(&model, 0.2);
	model.flows[0].demand = model.flows[1].demand = 6 * MBIT;
	model_run(&model, 10);
	cr_assert_eq(model_moves(&model), 1);
	model_stop(&model);
}

Test(policy, moves_another_flow_for_one_that_has_no_other_way)
{
	struct model model;

	start(&model, &narrow_here, LIKE_TCP, (unsigned[]){3, 0, 0});
	model.flows[0].fixed = model.flows[2].fixed = true;
	model_run(&model, 10);
	assert_throughput(&model, 60);
	cr_assert(model.flows[1].moves == 1 && model_moves(&model) == 1);
	model_stop(&model);
}

Test(policy, keeps_off_a_way_that_the_weights_avoid)
{
	struct model model;

	start(&model, &narrow_here, LIKE_TCP, (unsigned[]){3, 0, 0});
	model.ways[2].weight = 1;
	model_run(&model, 10);
	assert_throughput(&model, 60);
	model_stop(&model);
}

Test(policy, fills_a_way_again_that_lost_its_weight_by_being_full)
{
	struct model model;

	start(&model, &narrow_here, LIKE_TCP, (unsigned[]){1, 2, 1});
	model_run(&model, 20);
	model.ways[2].weight = 1;
	model.flows[3].demand = 0;
	model_run(&model, 3);
	assert_throughput(&model, 80);
	model_stop(&model);
}

Test(policy, uses_a_link_again_after_each_failure)
{
	struct model model;

	start(&model, &narrow_here, LIKE_TCP, (unsigned[]){1, 1, 1});
	for (unsigned failure = 0; failure < 12; failure++) {
		model_run(&model, 3);
		assert_throughput(&model, 80);
		model.ways[2].weight = 0;
		for (unsigned i = 0; i < model.n_flows; i++)
			model.flows[i].way %= 2;
		model_run(&model, 1);
		model.ways[2].weight = 20;
	}
	model_stop(&model);
}

/* Each round, weight flees the way that the flow is on, by `step` of it. */
static unsigned moves_while_chased(double demand, double step)
{
	double weights[MODEL_WAYS] = {1, 1, 1};
	struct model model;

	start(&model, &narrow_here, demand, (unsigned[]){1, 0, 0});
	for (unsigned round = 0; round < 600; round++) {
		double fled = step * weights[model.flows[0].way];

		for (unsigned way = 0; way < MODEL_WAYS; way++) {
			weights[way] += way == model.flows[0].way ? -fled : fled / 2;
			model.ways[way].weight = (uint32_t)(1 + 1000 * weights[way]);
		}
		model_run(&model, 0.2);
	}
	model_stop(&model);
	return model_moves(&model);
}

Test(policy, does_not_let_weights_that_follow_load_chase_a_flow)
{
	for (unsigned percent = 2; percent < 100; percent *= 5) {
		cr_assert_eq(moves_while_chased(LIKE_TCP, percent / 100.0), 0);
		cr_assert_leq(moves_while_chased(15 * MBIT, percent / 100.0), MODEL_WAYS - 1,
		              "by %u%%", percent);
	}
}

Test(policy, holds_a_flow_through_a_pause_and_lets_go_once_it_has_ended)
{
	struct model model;

	start(&model, &narrow_here, LIKE_TCP, (unsigned[]){1, 0, 0});
	model_run(&model, 1);
	model.flows[0].demand = 0;
	model_run(&model, 9);
	cr_assert(model.flows[0].held);
	cr_assert_eq(policy_large_flows(model.policy), 0);
	model_run(&model, 2);
	cr_assert_not(model.flows[0].held);
	model_stop(&model);
}

Test(policy, lets_a_flow_return_when_the_weights_turn_round)
{
	struct model model;

	start(&model, &wide, 10 * MBIT, (unsigned[]){0, 0, 1});
	model_run(&model, 20);
	cr_assert_eq(model.flows[0].way, 0);
	model.ways[2].weight = 20;
	model_run(&model, 3);
	cr_assert_eq(model.flows[0].way, 2);
	model_stop(&model);
}
