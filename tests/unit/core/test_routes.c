#include "tests/unit/core/net.h"

static void watch(struct net *net)
{
	net->watching = true;
	net->loops = net->holes = 0;
	for (int i = 0; i < net->node_count; i++)
		net->nodes[i].route_changes = 0;
}

static unsigned route_changes(const struct net *net)
{
	unsigned sum = 0;

	for (int i = 0; i < net->node_count; i++)
		sum += net->nodes[i].route_changes;
	return sum;
}

static void set_drained(struct net *net, int node, int wire, bool drained)
{
	net_port(net, node, wire)->config.drained = drained;
	net_apply(net, node, wire);
	net_settle(net);
}

Test(routes, parallel_links_share_by_capacity)
{
	struct net *net = net_new(2, "lbra", "tree");

	net_link(net, 0, 1);
	net_link(net, 0, 1);
	net_port(net, 0, 1)->config.bandwidth = net_port(net, 1, 1)->config.bandwidth = 4 * GIGABIT;
	net_start(net);

	const struct model_route *route = net_route(net, 0, 2);

	cr_assert_eq(route->count, 2);
	cr_assert_eq(route->hops[0].interface, 1);
	cr_assert_eq(route->hops[0].weight, 4 * route->hops[1].weight);
	cr_assert(mac_equal(&route->hops[0].mac, &net_port(net, 1, 1)->config.mac));
	net_free(net);
}

Test(routes, a_prefix_of_several_routers_is_loop_free_and_fails_over)
{
	static const char *const algorithms[] = {"lbra", "spf", "distance-vector"};
	static const char *const anywhere[] = {"0.0.0.0/0", NULL};

	for (size_t i = 0; i < ARRAY_SIZE(algorithms); i++) {
		struct net *net = net_new(9, algorithms[i], "tree");

		net_mesh(net, 6);
		net_start(net);
		net_announce(net, 0, anywhere);
		net_announce(net, 4, anywhere);
		net_settle(net);

		uint64_t anycast = net_prefix(net, 1, anywhere[0]);

		cr_assert(anycast & DESTINATION_ANYCAST);
		cr_assert_not(net_has_loop(net, anycast));
		for (int node = 0; node < 9; node++) {
			bool announces = node == 0 || node == 4;

			cr_assert_eq(net_prefix(net, node, anywhere[0]), announces ? 0 : anycast);
			cr_assert_eq(!net_route(net, node, anycast)->count, announces);
		}
		net_kill(net, 0);
		net_settle(net);
		cr_assert_eq(net_prefix(net, 2, anywhere[0]), 5);
		cr_assert_eq(net_route(net, 2, anycast)->count, 0);
		net_free(net);
	}
}

/* Cuts, mends or reprices a few links at once, and lets only part of the news spread. */
static void disturb(struct net *net)
{
	for (int changes = 1 + (int)rng_below(&net->rng, 3); changes > 0; changes--) {
		int node = (int)rng_below(&net->rng, net->node_count);
		struct port *port =
			&net->nodes[node].ports[rng_below(&net->rng, net->nodes[node].port_count)];

		if (rng_below(&net->rng, 2)) {
			net_set_carrier(net, port->wire, !port->config.carrier);
		} else {
			port->config.bandwidth = GIGABIT << rng_below(&net->rng, 5);
			net_apply(net, node, port->wire);
		}
	}
	net_run(net, rng_below(&net->rng, 60 * MILLISECOND_US));
}

Test(routes, a_prefix_of_several_routers_never_loops_under_distance_vector)
{
	static const char *const anywhere[] = {"0.0.0.0/0", NULL};

	for (uint64_t seed = 0; seed < 8; seed++) {
		struct net *net = net_new(9, "distance-vector", "flood");

		net->rng = (struct rng){seed};
		net_mesh(net, 4);
		for (int node = 0; node < 9; node++)
			net->nodes[node].settings.damping_us = 0;
		net_start(net);
		for (int node = 0; node < 9; node += 4 + (int)seed % 2)
			net_announce(net, node, anywhere);
		net_settle(net);
		watch(net);
		net->watched_prefix = anywhere[0];
		net->jitter_us = 5 * MILLISECOND_US;
		for (int step = 0; step < 25; step++)
			disturb(net);
		for (int wire = 0; wire < net->wire_count; wire++)
			net_set_carrier(net, wire, true);
		net_settle(net);
		cr_expect_eq(net->loops, 0, "%u loops with seed %d", net->loops, (int)seed);
		cr_assert_gt(net_route(net, 1, net_prefix(net, 1, anywhere[0]))->count, 0);
		net_free(net);
	}
}

Test(routes, a_missing_route_is_explained)
{
	struct net *net = net_new(4, "hop-limited", "tree");
	struct ip_addr address = ip_addr_from_u32(0x0a000301);

	for (int i = 0; i < 4; i++)
		net->nodes[i].settings.hop_limit = 2;
	for (int i = 0; i < 3; i++)
		net_link(net, i, i + 1);
	net_start(net);

	struct router *router = net->nodes[0].router;

	cr_assert_null(router_why_no_route(router, 3));
	cr_assert_str_eq(router_why_no_route(router, 4), "beyond the hop limit");
	cr_assert_str_eq(router_why_no_route_to(router, &address), "beyond the hop limit");
	cr_assert_str_eq(router_why_no_route(router, 99), "no such router is known");
	net_free(net);
}

Test(routes, a_change_cancels_the_refinement)
{
	struct net *net = net_new(6, "balanced", "tree");

	net_mesh(net, 4);
	net_start(net);
	net_assert_converged(net);

	struct router *router = net->nodes[0].router;
	struct route_job *jobs[3];

	for (int i = 0; i < 3; i++) {
		if (i != 1) {
			net_port(net, 0, 0)->config.bandwidth *= 2;
			net_apply(net, 0, 0);
		}
		router_run(router, net->now_us);
		jobs[i] = router_take_job(router);
		cr_assert_not_null(jobs[i],
		                   "first routes, their refinement, and first routes again");
		if (i == 0) {
			route_job_run(jobs[0], NULL);
			router_finish_job(router, jobs[0], net->now_us);
		}
	}
	for (int i = 1; i < 3; i++) {
		route_job_run(jobs[i], NULL);
		router_finish_job(router, jobs[i], net->now_us);
	}
	net_settle(net);
	net_assert_converged(net);
	net_free(net);
}

static unsigned loops_in_single_failures(const char *algorithm, uint64_t stage_us)
{
	struct net *net = net_new(10, algorithm, "tree");
	unsigned loops;

	net_mesh(net, 4);
	for (int i = 0; i < net->node_count; i++)
		net->nodes[i].settings.stage_us = stage_us;
	net_start(net);
	watch(net);
	for (int step = 0; step < 2 * net->wire_count; step++) {
		net_set_carrier(net, step / 2, step % 2);
		net_run(net, 50 * MILLISECOND_US);
		net_assert_converged(net);
	}
	loops = net->loops;
	net_free(net);
	return loops;
}

Test(routes, staging_removes_transient_loops)
{
	cr_assert_gt(loops_in_single_failures("lbra", 0), 0);
	cr_assert_eq(loops_in_single_failures("lbra", SECOND_US), 0);
	cr_assert_gt(loops_in_single_failures("spf", 0), 0);
	cr_assert_eq(loops_in_single_failures("spf", SECOND_US), 0);
}

Test(routes, a_router_with_no_hop_left_waits_only_for_word_to_go_round)
{
	struct net *net = net_new(6, "spf", "tree");

	net_ring(net);
	net_start(net);
	net_set_carrier(net, 0, false);
	net_run(net, 5 * MILLISECOND_US); /* five links of 1 ms */
	cr_assert_eq(net_route(net, 0, 2)->hops[0].neighbor, 6);
	cr_assert_eq(net_route(net, 1, 1)->hops[0].neighbor, 3);
	net_free(net);
}

Test(routes, nothing_lingers_on_the_way_to_a_repair)
{
	for (int count = 4; count <= 9; count++) {
		struct net *net = net_new(count, "lbra", "tree");

		net_ring(net);
		net_start(net);
		net_port(net, 0, 0)->config.carrier = false;
		net_apply(net, 0, 0);
		/* The news goes round to the destination's other neighbour, and word comes back. */
		net_run(net, 2 * (count - 2) * MILLISECOND_US + 1);
		cr_assert_not_null(net_route(net, 0, 2), "%d routers", count);
		cr_assert_eq(net_route(net, 0, 2)->hops[0].neighbor, count);
		net_free(net);
	}
}

Test(routes, a_silent_neighbor_holds_a_route_back_only_for_a_time)
{
	struct net *net = net_new(6, "spf", "flood");

	net_ring(net);
	net_start(net);
	net_kill(net, 3); /* its dataplane goes on */
	net_set_carrier(net, 0, false);
	net_run(net, 110 * MILLISECOND_US);
	cr_assert_eq(net_route(net, 0, 2)->hops[0].neighbor, 6);
	cr_assert_gt(net_counters(net, 0)->stage_timeouts, 0);
	net_free(net);
}

Test(routes, draining_a_link_opens_no_hole_and_no_loop)
{
	struct net *net = net_new(10, "lbra", "tree");

	net_mesh(net, 4);
	net_start(net);
	watch(net);
	for (int wire = 0; wire < 10; wire++) {
		int far = (wire + 1) % 10;

		set_drained(net, wire, wire, true);
		for (uint64_t to = 1; to <= 10; to++)
			for (uint32_t i = 0; i < net_route(net, far, to)->count; i++)
				cr_assert_neq(
					net->nodes[far]
						.ports[net_route(net, far, to)->hops[i].interface]
						.wire,
					wire);
		set_drained(net, wire, wire, false);
	}
	cr_assert_gt(route_changes(net), 0);
	cr_assert_eq(net->loops + net->holes, 0);
	net_free(net);
}

static struct net *probed_mesh(const char *algorithm, const char *distribution)
{
	struct net *net = net_new(8, algorithm, distribution);

	net_mesh(net, 3);
	net_segment(net, 1, 4);
	net->probing = true;
	net_start(net);
	watch(net);
	return net;
}

Test(restart, changes_no_route_anywhere)
{
	static const char *const modes[][2] = {{"lbra", "tree"},
	                                       {"lbra", "flood"},
	                                       {"spf", "scale-free"},
	                                       {"distance-vector", "flood"}};

	for (size_t mode = 0; mode < ARRAY_SIZE(modes); mode++) {
		struct net *net = probed_mesh(modes[mode][0], modes[mode][1]);

		for (int step = 0; step < 6; step++) {
			net_kill(net, step / 2);
			net_run(net, step % 2 ? 20 * SECOND_US : 100 * MILLISECOND_US);
			net_boot(net, step / 2, true);
			net_settle(net);
			net_assert_converged(net);
			cr_assert_eq(route_changes(net), 0, "%s, %s", modes[mode][0],
			             modes[mode][1]);
		}
		net_free(net);
	}
}

Test(restart, of_all_routers_at_once_takes_one_hold_time)
{
	static const char *const distributions[] = {"tree", "flood", "scale-free"};

	for (size_t i = 0; i < ARRAY_SIZE(distributions); i++) {
		struct net *net = probed_mesh("lbra", distributions[i]);

		for (int node = 0; node < net->node_count; node++)
			net_kill(net, node);
		for (int node = 0; node < net->node_count; node++) {
			net_boot(net, node, true);
			net_run(net, 100 * MILLISECOND_US);
		}
		net_run(net, net->nodes[0].settings.hold_us + SECOND_US);
		for (int node = 0; node < net->node_count; node++)
			cr_assert(router_is_synchronized(net->nodes[node].router), "%s",
			          distributions[i]);
		net_assert_converged(net);
		cr_assert_eq(route_changes(net), 0, "%s", distributions[i]);
		net_free(net);
	}
}

/* Router 3 meets some neighbours both on a link and on the segment, and has to wait for both. */
Test(restart, says_it_is_synchronized_once_it_has_all_routes)
{
	for (int seed = 0; seed < 12; seed++) {
		struct net *net = probed_mesh("lbra", "tree");

		net->rng.state += seed;
		net->loss = 0.2;
		net_boot(net, 3, true);
		while (!router_is_synchronized(net->nodes[3].router))
			net_run(net, 100);
		for (uint64_t to = 1; to <= 8; to++)
			cr_assert_eq(router_route(net->nodes[3].router, to).hop_count > 0, to != 4);
		cr_assert_eq(route_changes(net), 0, "seed %d", seed);
		net_free(net);
	}
}

Test(restart, updates_go_round_a_router_in_grace)
{
	struct net *net = net_new(6, "spf", "tree");

	net_ring(net);
	net->probing = true;
	net_start(net);
	net_kill(net, 1);
	net_run(net, 5 * SECOND_US);
	cr_assert_eq(net_neighbor(net, 0, 1).state, NEIGHBOR_GRACE);
	net_announce(net, 0, (const char *[]){"192.0.2.0/24", NULL});
	net_run(net, 10 * MILLISECOND_US);
	cr_assert_eq(net_prefix(net, 2, "192.0.2.0/24"), 1);
	cr_assert_eq(net_route(net, 2, 1)->hops[0].neighbor, 2);
	net_free(net);
}

Test(restart, grace_ends_with_the_time_or_with_the_probes)
{
	struct net *net = net_new(3, "spf", "tree");

	net_ring(net);
	net->probing = true;
	net_start(net);
	net_kill(net, 1);
	net_run(net, 10 * SECOND_US);
	router_set_liveness(net->nodes[0].router, 0, 2, false, net->now_us);
	cr_assert(net_logged(net, 0, "down: liveness probes went unanswered"));
	cr_assert_eq(net_neighbor(net, 2, 1).state, NEIGHBOR_GRACE);
	net_run(net, 30 * SECOND_US);
	cr_assert(net_logged(net, 2, "down: it did not return within the grace time"));
	cr_assert_eq(net_route(net, 0, 2)->count, 0);
	net_free(net);
}

Test(restart, does_not_wait_for_ever_for_a_neighbor_that_has_gone)
{
	struct net *net = probed_mesh("lbra", "tree");

	net_kill(net, 6);
	net_set_carrier(net, 6, false);
	net_boot(net, 6, true);
	net_settle(net);
	net_assert_converged(net);
	net_free(net);
}

static void offer_default(struct net *net, int node, const struct way_out *way)
{
	struct router_offer offer = {{{IP_V4}}, way};

	cr_assert_eq(router_set_prefixes(net->nodes[node].router, &offer, way != NULL, NULL), 0);
	net_settle(net);
}

/* Among all exits, router 0 hands traffic on to the wider one next door. Among the nearest, none.
 */
Test(exits, a_crowd_that_has_thinned_keeps_to_the_nearest_until_it_has_gone)
{
	static const struct way_out narrow = {GIGABIT / 10}, wide = {GIGABIT};
	struct net *net = net_new(8, "lbra", "tree");

	net_ring(net);
	net_start(net);
	offer_default(net, 0, &narrow);
	offer_default(net, 1, &wide);
	cr_assert_neq(net_prefix(net, 0, "0.0.0.0/0"), 0);
	offer_default(net, 6, &wide);
	cr_assert_eq(net_prefix(net, 0, "0.0.0.0/0"), 0);
	offer_default(net, 6, NULL);
	cr_assert_eq(net_prefix(net, 0, "0.0.0.0/0"), 0);
	offer_default(net, 0, NULL);
	offer_default(net, 1, NULL);
	offer_default(net, 0, &narrow);
	offer_default(net, 1, &wide);
	cr_assert_neq(net_prefix(net, 0, "0.0.0.0/0"), 0);
	net_free(net);
}
