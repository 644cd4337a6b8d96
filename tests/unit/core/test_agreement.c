/* The algorithm changes while the network runs. */
#include "tests/unit/core/net.h"

static const char *const link_state[] = {"spf",      "lbra",        "mara",
                                         "balanced", "hop-limited", "adaptive"};

static struct net *mesh(const char *algorithm, const char *distribution)
{
	struct net *net = net_new(7, algorithm, distribution);

	net_mesh(net, 4);
	net_segment(net, 1, 3);
	net->probing = true;
	return net;
}

static void start_watched(struct net *net)
{
	net_start(net);
	net->watching = true;
}

static void ask_for(struct net *net, int node, const char *algorithm, uint32_t hop_limit)
{
	net->nodes[node].settings.algorithm = algorithm;
	net->nodes[node].settings.hop_limit = hop_limit;
	net_reconfigure(net, node);
}

static struct algorithm_view in_force(const struct net *net, int node)
{
	return router_algorithm(net->nodes[node].router);
}

static void assert_all_run(struct net *net, const char *algorithm)
{
	net_settle(net);
	net_assert_converged(net);
	for (int node = 0; node < net->node_count; node++)
		if (net->nodes[node].router)
			cr_assert_str_eq(in_force(net, node).name, algorithm);
}

static void assert_nothing_lost(const struct net *net)
{
	cr_assert_eq(net->loops, 0);
	cr_assert_eq(net->holes, 0);
	for (int node = 0; node < net->node_count; node++) {
		cr_assert_eq(net_counters(net, node)->adjacencies_lost, 0);
		cr_assert_eq(net_counters(net, node)->malformed, 0);
	}
}

static void assert_undisturbed(const struct net *net)
{
	assert_nothing_lost(net);
	for (int node = 0; node < net->node_count; node++)
		cr_assert_eq(net_counters(net, node)->stage_timeouts, 0);
}

static void assert_routes_are_those_of(const struct net *net, const char *algorithm)
{
	struct net *fresh = mesh(algorithm, "flood");

	net_start(fresh);
	for (int node = 0; node < net->node_count; node++)
		for (int to = 1; to <= net->node_count; to++)
			cr_assert_arr_eq(net_route(net, node, to), net_route(fresh, node, to),
			                 sizeof(struct model_route));
	net_free(fresh);
}

Test(agreement, every_algorithm_follows_every_other_without_a_loop_or_a_hole)
{
	for (size_t from = 0; from < ARRAY_SIZE(link_state); from++) {
		for (size_t to = 0; to < ARRAY_SIZE(link_state); to++) {
			struct net *net = mesh(link_state[from], to % 2 ? "tree" : "scale-free");

			net->jitter_us = 10 * MILLISECOND_US;
			start_watched(net);
			for (int node = 0; node < net->node_count; node++) {
				ask_for(net, node, link_state[to], 0);
				assert_all_run(net, link_state[node < 3 ? from : to]);
			}
			assert_undisturbed(net);
			assert_routes_are_those_of(net, link_state[to]);
			net_free(net);
		}
	}
}

Test(agreement, ties_go_to_the_lower_number_and_limits_are_counted_apart)
{
	struct net *net = net_new(4, "mara", "tree");

	net_ring(net);
	net->nodes[2].settings.algorithm = net->nodes[3].settings.algorithm = "lbra";
	net_start(net);
	assert_all_run(net, "lbra");
	ask_for(net, 0, "hop-limited", 5);
	ask_for(net, 1, "hop-limited", 4);
	ask_for(net, 2, "hop-limited", 3);
	assert_all_run(net, "hop-limited");
	cr_assert_eq(in_force(net, 0).hop_limit, 3);
	ask_for(net, 3, "hop-limited", 5);
	net_settle(net);
	cr_assert_eq(in_force(net, 2).hop_limit, 5);
	net_free(net);
}

Test(agreement, the_parts_of_a_split_network_choose_apart_until_it_heals)
{
	struct net *net = net_new(5, "lbra", "tree");

	for (int node = 0; node < 4; node++)
		net_link(net, node, node + 1);
	net->nodes[0].settings.algorithm = net->nodes[1].settings.algorithm = "spf";
	net_start(net);
	net_set_carrier(net, 1, false);
	net_settle(net);
	cr_assert_str_eq(in_force(net, 0).name, "spf");
	cr_assert_str_eq(in_force(net, 4).name, "lbra");
	net_set_carrier(net, 1, true);
	assert_all_run(net, "lbra");
	net_free(net);
}

Test(agreement, only_a_lasting_difference_is_warned_of)
{
	static const char warning[] = "configured for spf, but lbra is in force";
	struct net *net = mesh("lbra", "tree");

	net_start(net);
	ask_for(net, 0, "spf", 0);
	ask_for(net, 1, "spf", 0);
	net_run(net, 50 * SECOND_US);
	cr_assert_eq(in_force(net, 0).differs_since_us, net->now_us - 50 * SECOND_US);
	ask_for(net, 1, "lbra", 0);
	cr_assert_not(net_logged(net, 0, warning));
	net_run(net, 11 * SECOND_US);
	cr_assert(net_logged(net, 0, warning));
	cr_assert_not(net_logged(net, 1, warning));
	cr_assert_eq(in_force(net, 1).differs_since_us, TIME_NEVER);
	net_free(net);
}

Test(agreement, an_older_release_holds_the_choice_until_it_is_upgraded)
{
	struct net *net = mesh("lbra", "tree");

	net->nodes[2].settings.rigid = true;
	start_watched(net);
	for (int node = 0; node < net->node_count; node++) {
		net->nodes[node].settings.batch_us = node == 2 ? 0 : SECOND_US;
		if (node != 2)
			ask_for(net, node, "spf", 0);
	}
	assert_all_run(net, "lbra");
	cr_assert(in_force(net, 5).held_by == 3 && in_force(net, 5).held_by_release);

	net_boot(net, 1, true);
	assert_all_run(net, "lbra");
	assert_undisturbed(net);

	net->nodes[2].settings.rigid = false;
	net_boot(net, 2, true);
	assert_all_run(net, "spf");
	assert_undisturbed(net);
	net_free(net);
}

Test(agreement, an_older_release_can_return_to_a_network_that_has_moved_on)
{
	struct net *net = net_new(4, "adaptive", "tree");
	struct link_load load;

	net_ring(net);
	net_start(net);
	for (int round = 0; round < 10; round++) {
		router_set_load(net->nodes[1].router, 0, 0.9F, 0, net->now_us);
		net_run(net, PRICE_INTERVAL_US);
	}
	cr_assert(router_link_load(net->nodes[2].router, 2, 0, false, &load));

	net->nodes[3].settings.algorithm = "mara";
	net->nodes[3].settings.rigid = true;
	net_boot(net, 3, false);
	assert_all_run(net, "mara");
	cr_assert_not(router_adapts(net->nodes[1].router));
	cr_assert_not(router_link_load(net->nodes[2].router, 2, 0, false, &load));
	net_free(net);
}

Test(agreement, of_two_older_releases_that_differ_one_is_refused)
{
	struct net *net = net_new(5, "balanced", "tree");

	for (int node = 0; node < 4; node++)
		net_link(net, node, node + 1);
	net->nodes[0].settings.rigid = net->nodes[4].settings.rigid = true;
	net->nodes[0].settings.algorithm = "mara";
	net->nodes[4].settings.algorithm = "spf";
	net_start(net);
	cr_assert_str_eq(net_neighbor(net, 1, 0).reason,
	                 "algorithm mismatch: spf here, mara there");
	cr_assert_eq(net_neighbor(net, 0, 1).state, NEIGHBOR_REFUSED);
	net_kill(net, 0);
	assert_all_run(net, "spf");
	net_free(net);
}

static struct net *one_vote_short_of_spf(void)
{
	struct net *net = mesh("mara", "tree");

	for (int node = 0; node < 3; node++)
		net->nodes[node].settings.algorithm = "spf";
	start_watched(net);
	return net;
}

Test(agreement, a_restart_that_brings_the_deciding_vote_forms_no_loop)
{
	for (int node = 3; node < 7; node++) {
		struct net *net = one_vote_short_of_spf();

		net->nodes[node].settings.algorithm = "spf";
		net_boot(net, node, true);
		assert_all_run(net, "spf");
		assert_undisturbed(net);
		net_free(net);
	}
}

Test(agreement, a_change_waits_for_a_control_plane_that_is_away)
{
	struct net *net = one_vote_short_of_spf();

	net_kill(net, 5);
	net_run(net, 5 * SECOND_US);
	ask_for(net, 3, "spf", 0);
	net_run(net, 10 * SECOND_US);
	cr_assert_str_eq(in_force(net, 0).name, "mara");
	cr_assert(in_force(net, 0).held_by == 6 && !in_force(net, 0).held_by_release);
	net_boot(net, 5, true);
	assert_all_run(net, "spf");
	assert_nothing_lost(net);
	net_free(net);
}

Test(agreement, distance_vector_and_the_distribution_need_a_restart)
{
	static const char *const cases[][4] = {
		{"lbra", "distance-vector", "tree",
	         "routing.algorithm to distance-vector needs a restart"},
		{"distance-vector", "spf", "tree",
	         "routing.algorithm from distance-vector needs a restart"},
		{"lbra", "lbra", "flood", "routing.distribution needs a restart"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct net *net = net_new(1, cases[i][0], "tree");
		struct router_settings settings = router_default_settings();
		struct error err;

		net_boot(net, 0, false);
		settings.algorithm = cases[i][1];
		settings.distribution = cases[i][2];
		cr_assert_eq(router_check_settings(net->nodes[0].router, &settings, &err), -EPERM);
		cr_assert(g_str_has_suffix(err.text, cases[i][3]), "%s", err.text);
		net_free(net);
	}
}
