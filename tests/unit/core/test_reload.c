/* Timers, names and interfaces change while the network runs. */
#include "tests/unit/core/net.h"

static struct net *triangle(const char *algorithm, const char *distribution)
{
	struct net *net = net_new(3, algorithm, distribution);

	net_ring(net);
	net_start(net);
	return net;
}

static void assert_none_lost(struct net *net)
{
	net_assert_converged(net);
	for (int node = 0; node < net->node_count; node++)
		cr_assert_eq(net_counters(net, node)->adjacencies_lost, 0);
}

static void set_hello(struct net *net, int node, uint64_t hello_us)
{
	net->nodes[node].settings.hello_us = hello_us;
	net->nodes[node].settings.hold_us = 4 * hello_us;
	net_reconfigure(net, node);
}

Test(reload, hellos_slow_down_and_speed_up_though_the_first_is_lost)
{
	static const uint64_t intervals_ms[] = {20000, 50, 60000, 1000};
	struct net *net = triangle("lbra", "tree");

	for (size_t i = 0; i < ARRAY_SIZE(intervals_ms); i++) {
		for (int node = 0; node < 3; node++) {
			net->nodes[node].mute = true;
			set_hello(net, node, intervals_ms[i] * MILLISECOND_US);
			net_run(net, MILLISECOND_US);
			net->nodes[node].mute = false;
			net_run(net, 100 * SECOND_US);
		}
	}
	assert_none_lost(net);
	net_free(net);
}

Test(reload, new_timers_take_effect)
{
	struct net *net = triangle("lbra", "tree");

	set_hello(net, 0, 10 * SECOND_US);
	net_run(net, 10 * SECOND_US);

	uint64_t before = net_counters(net, 0)->messages[TRAFFIC_HELLO];

	net_run(net, 100 * SECOND_US);
	cr_assert_leq(net_counters(net, 0)->messages[TRAFFIC_HELLO] - before, 2 * 14);
	set_hello(net, 0, 50 * MILLISECOND_US);
	net_run(net, MILLISECOND_US);
	net_kill(net, 0);
	net_run(net, 210 * MILLISECOND_US);
	cr_assert_eq(net_neighbor(net, 1, 0).state, NEIGHBOR_DOWN);
	net_free(net);
}

static void change_cost(struct net *net, uint32_t cost)
{
	net_port(net, 0, 0)->config.cost = cost;
	net_apply(net, 0, 0);
}

static uint32_t cost_seen_at(const struct net *net, int node)
{
	struct origin_view origin;

	cr_assert(router_origin(net->nodes[node].router, 1, &origin));
	return origin.links[0].cost;
}

Test(reload, what_waits_for_a_batch_leaves_when_batching_ends)
{
	struct net *net = triangle("spf", "fuzzy");

	net->nodes[0].settings.batch_us = 60 * SECOND_US;
	net_reconfigure(net, 0);
	change_cost(net, 7);
	net_run(net, 5 * SECOND_US);
	cr_assert_eq(cost_seen_at(net, 1), 0);
	net->nodes[0].settings.batch_us = 0;
	net_reconfigure(net, 0);
	net_run(net, 10 * MILLISECOND_US);
	cr_assert_eq(cost_seen_at(net, 1), 7);
	net_settle(net);
	assert_none_lost(net);
	net_free(net);
}

Test(reload, routes_that_wait_go_in_when_staging_is_turned_off)
{
	struct net *net = net_new(4, "spf", "flood");

	net_ring(net);
	net_start(net);
	net->nodes[3].mute = true;
	change_cost(net, 100000);
	net_run(net, 50 * MILLISECOND_US);
	cr_assert_eq(net_route(net, 0, 2)->hops[0].neighbor, 2);
	net->nodes[0].settings.stage_us = 0;
	net_reconfigure(net, 0);
	net_run(net, MILLISECOND_US);
	cr_assert_eq(net_route(net, 0, 2)->hops[0].neighbor, 4);
	net_free(net);
}

Test(reload, a_new_name_spreads)
{
	struct net *net = triangle("lbra", "tree");
	struct origin_view origin;

	router_reconfigure(net->nodes[0].router, &net->nodes[0].settings, "renamed", net->now_us);
	net_settle(net);
	cr_assert(router_origin(net->nodes[2].router, 1, &origin));
	cr_assert_str_eq(origin.name, "renamed");
	assert_none_lost(net);
	net_free(net);
}

/* Only router 0 damps. */
static struct net *pair_held_down(void)
{
	struct net *net = net_new(2, "lbra", "tree");

	net_link(net, 0, 1);
	net->nodes[1].settings.damping_us = 0;
	net_start(net);
	for (int flap = 0; flap < 12; flap++) {
		net_set_carrier(net, 0, flap % 2);
		net_run(net, 20 * MILLISECOND_US);
	}
	cr_assert_eq(net_neighbor(net, 0, 1).state, NEIGHBOR_REFUSED);
	return net;
}

Test(reload, the_end_of_damping_frees_a_link_that_is_held_down)
{
	struct net *net = pair_held_down();

	net->nodes[0].settings.damping_us = 0;
	net_reconfigure(net, 0);
	net_run(net, 20 * MILLISECOND_US);
	cr_assert_eq(net_neighbor(net, 0, 1).state, NEIGHBOR_UP);
	net_free(net);
}

static void remove_interface(struct net *net, int node, uint16_t index)
{
	router_set_interface(net->nodes[node].router, index, &(struct router_interface){0},
	                     net->now_us);
}

Test(interfaces, a_removed_one_says_goodbye_and_is_forgotten)
{
	struct net *net = triangle("lbra", "tree");

	remove_interface(net, 0, 0);
	net_run(net, 2 * MILLISECOND_US);
	cr_assert(net_logged(net, 1, "down: it closed its interface"));
	cr_assert(net_logged(net, 0, "down: the interface was closed"));
	cr_assert_eq(net_neighbor(net, 0, 1).id, 0);
	net_settle(net);
	net_assert_converged(net);
	cr_assert_eq(net_route(net, 0, 2)->hops[0].neighbor, 3);
	net_free(net);
}

Test(interfaces, one_that_takes_a_number_at_once_inherits_no_damping)
{
	struct net *net = pair_held_down();

	remove_interface(net, 0, 0);
	net_apply(net, 0, 0);
	net_run(net, 2 * SECOND_US);
	cr_assert_eq(net_neighbor(net, 0, 1).state, NEIGHBOR_UP);
	cr_assert_str_empty(net_neighbor(net, 0, 1).reason);
	net_free(net);
}

Test(interfaces, one_that_takes_a_number_inherits_no_load)
{
	struct net *net = triangle("adaptive", "tree");
	struct link_load load;

	for (int round = 0; round < 10; round++) {
		router_set_load(net->nodes[0].router, 0, 0.9F, 0, net->now_us);
		net_run(net, PRICE_INTERVAL_US);
	}
	cr_assert(router_link_load(net->nodes[2].router, 1, 0, false, &load));
	remove_interface(net, 0, 0);
	net_apply(net, 0, 0);
	net_run(net, 50 * MILLISECOND_US);
	router_set_load(net->nodes[0].router, 0, 0, 0, net->now_us);
	net_run(net, SECOND_US);
	cr_assert_not(router_link_load(net->nodes[2].router, 1, 0, false, &load));
	net_free(net);
}

Test(interfaces, a_new_mac_reaches_routes_and_probes)
{
	static const char *const algorithms[] = {"spf", "distance-vector"};

	for (size_t i = 0; i < ARRAY_SIZE(algorithms); i++) {
		struct net *net = triangle(algorithms[i], "tree");
		struct mac_addr *mac = &net_port(net, 0, 0)->config.mac;

		mac->bytes[1] = 77;
		net_apply(net, 0, 0);
		net_run(net, 2 * MILLISECOND_US);
		cr_assert(mac_equal(&net_route(net, 1, 1)->hops[0].mac, mac));
		cr_assert(net_logged(net, 1, "up: it has a new MAC address"));
		assert_none_lost(net);
		net_free(net);
	}
}
