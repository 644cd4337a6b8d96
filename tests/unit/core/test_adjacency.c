#include "tests/unit/core/net.h"

static struct net *pair(void)
{
	struct net *net = net_new(2, "lbra", "tree");

	net_link(net, 0, 1);
	return net;
}

static void assert_both(const struct net *net, enum neighbor_state state)
{
	cr_assert_eq(net_neighbor(net, 0, 1).state, state);
	cr_assert_eq(net_neighbor(net, 1, 0).state, state);
}

Test(adjacency, comes_up_in_two_round_trips)
{
	struct net *net = pair();

	net_boot(net, 0, false);
	net_run(net, 300 * MILLISECOND_US);
	net_boot(net, 1, false);
	net_run(net, 4 * MILLISECOND_US);
	assert_both(net, NEIGHBOR_UP);
	net_run(net, 10 * MILLISECOND_US);
	net_assert_converged(net);
	net_free(net);
}

Test(adjacency, needs_both_directions)
{
	struct net *net = pair();

	net->nodes[1].mute = true;
	net_start(net);
	cr_assert_eq(net_neighbor(net, 1, 0).state, NEIGHBOR_HEARD);
	cr_assert_eq(net_route(net, 1, 1)->count, 0);

	net->nodes[1].mute = false;
	net_settle(net);
	net_assert_converged(net);

	net->nodes[1].mute = true;
	net_run(net, 6 * SECOND_US);
	cr_assert(net_logged(net, 0, "down: no hello within the hold time"));
	cr_assert_eq(net_route(net, 0, 2)->count + net_route(net, 1, 1)->count, 0);
	net_free(net);
}

Test(adjacency, mtu_mismatch_is_explained_and_recovers)
{
	struct net *net = pair();

	net_start(net);
	net_port(net, 1, 0)->config.mtu = 9000;
	net_apply(net, 1, 0);
	net_run(net, 10 * MILLISECOND_US);
	assert_both(net, NEIGHBOR_REFUSED);
	cr_assert_str_eq(net_neighbor(net, 0, 1).reason, "MTU mismatch: 1500 here, 9000 there");
	cr_assert(net_logged(net, 1, "refused: MTU mismatch: 9000 here, 1500 there"));

	net_port(net, 0, 0)->config.mtu = 9000;
	net_apply(net, 0, 0);
	net_run(net, 20 * MILLISECOND_US);
	net_assert_converged(net);
	net_free(net);
}

static void assert_refused(struct net *net, const char *reason)
{
	net_start(net);
	assert_both(net, NEIGHBOR_REFUSED);
	cr_assert(g_str_has_prefix(net_neighbor(net, 0, 1).reason, reason), "%s",
	          net_neighbor(net, 0, 1).reason);
	net_free(net);
}

static struct net *rigid_pair(void)
{
	struct net *net = pair();

	net->nodes[0].settings.rigid = net->nodes[1].settings.rigid = true;
	return net;
}

Test(adjacency, mode_mismatches_are_explained)
{
	struct net *net = pair();

	net->nodes[1].settings.algorithm = "distance-vector";
	assert_refused(net, "algorithm mismatch: lbra here, distance-vector there");

	net = pair();
	net->nodes[1].settings.distribution = "flood";
	assert_refused(net, "distribution mismatch: tree here, flood there");

	net = rigid_pair();
	net->nodes[0].settings.algorithm = net->nodes[1].settings.algorithm = "hop-limited";
	net->nodes[1].settings.hop_limit = 3;
	assert_refused(net, "hop-limit mismatch: 0 here, 3 there");

	net = rigid_pair();
	net->nodes[0].settings.distribution = net->nodes[1].settings.distribution = "gossip";
	net->nodes[1].settings.probability = 0.9;
	assert_refused(net, "probability mismatch");

	net = rigid_pair();
	net->nodes[1].settings.batch_us = SECOND_US;
	assert_refused(net, "batch-interval mismatch");

	net = pair();
	net_port(net, 0, 0)->config.use = LINK_USE_DATA;
	net_port(net, 1, 0)->config.use = LINK_USE_CONTROL;
	assert_refused(net, "role mismatch: data here, control there");
}

Test(adjacency, parameters_that_the_mode_does_not_use_may_differ)
{
	struct net *net = pair();

	net->nodes[1].settings.hop_limit = 3;
	net->nodes[1].settings.probability = 0.9;
	net->nodes[1].settings.hello_us = 100 * MILLISECOND_US;
	net_start(net);
	net_assert_converged(net);
	net_free(net);
}

Test(adjacency, routers_that_refuse_each_other_do_not_chatter)
{
	static const char *const algorithms[] = {"lbra", "spf", "mara"};
	struct net *net = net_new(3, "lbra", "tree");

	net_segment(net, 0, 3);
	for (int i = 0; i < 3; i++)
		net->nodes[i].settings.algorithm = algorithms[i];
	net_start(net);

	uint64_t before = net_messages(net, TRAFFIC_HELLO);

	net_run(net, 3 * SECOND_US);
	cr_assert_leq(net_messages(net, TRAFFIC_HELLO) - before, 3 * 5);
	net_free(net);
}

Test(adjacency, recovers_from_a_quick_restart_with_interfaces_reordered)
{
	for (int restarting = 0; restarting < 2; restarting++) {
		struct net *net = net_new(3, "lbra", "tree");
		struct port *ports = net->nodes[0].ports;

		net_ring(net);
		net_start(net);

		struct port first = ports[0];

		ports[0] = ports[1];
		ports[1] = first;
		net_boot(net, 0, restarting);
		net_run(net, 200 * MILLISECOND_US);
		net_assert_converged(net);
		cr_assert_eq(net_neighbor(net, 1, 0).remote_interface, 1);
		cr_assert_eq(net_route(net, 0, 2)->hops[0].interface, 1);
		net_free(net);
	}
}

Test(adjacency, closing_an_interface_tells_the_neighbor)
{
	struct net *net = pair();

	net_start(net);
	net_port(net, 0, 0)->config.enabled = false;
	net_apply(net, 0, 0);
	net_run(net, 2 * MILLISECOND_US);
	assert_both(net, NEIGHBOR_DOWN);
	cr_assert(net_logged(net, 1, "down: it closed its interface"));
	net_free(net);
}

Test(adjacency, edge_ports_neither_send_nor_accept)
{
	struct net *net = pair();

	net_port(net, 0, 0)->config.use = LINK_USE_NONE;
	net_start(net);
	assert_both(net, NEIGHBOR_DOWN);
	cr_assert_eq(net_counters(net, 0)->frames_sent, 0);
	cr_assert_gt(net_counters(net, 0)->unexpected, 0);
	net_free(net);
}

static void flap(struct net *net, uint64_t pause_us)
{
	net_set_carrier(net, 0, false);
	net_run(net, 10 * MILLISECOND_US);
	net_set_carrier(net, 0, true);
	net_run(net, pause_us);
}

Test(adjacency, a_flapping_link_is_held_down_and_then_returns)
{
	struct net *net = pair();

	net_start(net);
	for (int i = 0; i < 20; i++)
		flap(net, 100 * MILLISECOND_US);
	cr_assert_eq(net_counters(net, 0)->adjacencies_lost, 6);
	assert_both(net, NEIGHBOR_REFUSED);
	cr_assert(net_logged(net, 0, "refused: the link flaps (the carrier was lost)"));
	net_run(net, net->nodes[0].settings.damping_us);
	net_assert_converged(net);
	net_free(net);
}

Test(adjacency, occasional_failures_are_not_damped)
{
	struct net *net = pair();

	net_start(net);
	for (int i = 0; i < 20; i++) {
		flap(net, 10 * SECOND_US);
		assert_both(net, NEIGHBOR_UP);
	}
	net_free(net);
}

Test(adjacency, a_link_that_passes_only_hellos_is_given_up)
{
	struct net *net = pair();
	static const char *const many[] = {"2001:db8:a::1", "2001:db8:a::2", "2001:db8:a::3",
	                                   "2001:db8:a::4", "2001:db8:a::5", NULL};

	net_start(net);
	net->longest_frame = 120;
	net_announce(net, 0, many);
	net_run(net, 40 * SECOND_US);
	cr_assert(net_logged(net, 0, "down: hellos pass, but larger frames are lost"));
	net_free(net);
}

Test(adjacency, a_segment_may_have_more_routers_than_fit_in_a_hello)
{
	struct net *net = net_new(12, "spf", "tree");

	net_segment(net, 0, 12);
	for (int i = 0; i < 12; i++)
		net_port(net, i, 0)->config.mtu = ROUTER_MTU_MIN;
	net_start(net);
	net_assert_converged(net);
	cr_assert_not(net_logged(net, 5, "down"));
	net_free(net);
}
