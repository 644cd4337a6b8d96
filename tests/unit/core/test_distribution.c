#include "controlplane/core/distribution/ttl.h"
#include "tests/unit/core/net.h"

static const char *const modes[] = {"tree", "flood", "flood-full", "gossip", "fuzzy", "scale-free"};

/* Returns the number of updates that it costs. */
static uint64_t change_bandwidth(struct net *net, int node, int wire)
{
	uint64_t before = net_messages(net, TRAFFIC_UPDATE);

	net_port(net, node, wire)->config.bandwidth += GIGABIT;
	net_apply(net, node, wire);
	net_settle(net);
	net_assert_converged(net);
	return net_messages(net, TRAFFIC_UPDATE) - before;
}

static uint64_t updates_on(struct net *net, int wire)
{
	uint64_t sum = 0;

	for (int node = 0; node < net->node_count; node++) {
		struct port *port = net_port(net, node, wire);

		if (port) {
			sum += port->updates;
			port->updates = 0;
		}
	}
	return sum;
}

static int link_for(struct net *net, int a, int b, enum link_use use)
{
	int wire = net_link(net, a, b);

	net_port(net, a, wire)->config.use = use; /* one end is enough */
	return wire;
}

Test(distribution, tree_takes_n_minus_one_updates)
{
	struct net *net = net_new(14, "spf", "tree");

	net_mesh(net, 25);
	net_segment(net, 3, 6);
	net_start(net);
	for (int node = 0; node < net->node_count; node++)
		cr_assert_eq(change_bandwidth(net, node, node), 13);
	net_free(net);
}

static uint64_t sequence_at(const struct net *net, int node, uint32_t origin)
{
	struct origin_view view;

	cr_assert(router_origin(net->nodes[node].router, origin, &view));
	return view.sequence;
}

Test(distribution, tree_tells_everyone_of_a_loss_that_only_one_end_sees)
{
	for (int node = 0; node < 14; node++) {
		struct net *net = net_new(14, "spf", "tree");
		int chords = 2 * (node % 4);

		net_mesh(net, chords);
		net_start(net);

		uint64_t updates = net_messages(net, TRAFFIC_UPDATE);
		uint64_t sequence = sequence_at(net, node, node + 1);

		net_port(net, node, node)->config.carrier = false;
		net_apply(net, node, node);
		net_run(net, 14 * MILLISECOND_US);
		for (int other = 0; other < 14; other++)
			cr_assert_eq(sequence_at(net, other, node + 1), sequence + 1);
		/* With chords, a router may hear it from its old parent as well as its new one. */
		if (!chords)
			cr_assert_eq(net_messages(net, TRAFFIC_UPDATE) - updates, 13);
		net_free(net);
	}
}

Test(distribution, flood_takes_every_link_but_the_way_back)
{
	struct net *net = net_new(7, "spf", "flood");

	net_ring(net);
	net_link(net, 0, 3);
	net_link(net, 0, 3); /* a parallel link adds nothing */
	net_start(net);
	cr_assert_eq(change_bandwidth(net, 2, 2), 2 * 8 - 6);
	net_free(net);
}

Test(distribution, a_segment_is_a_star_in_every_mode)
{
	for (size_t mode = 0; mode < ARRAY_SIZE(modes); mode++) {
		struct net *net = net_new(8, "lbra", modes[mode]);

		net_segment(net, 0, 8);
		net_start(net);
		cr_assert_leq(change_bandwidth(net, 5, 0), mode < 3 ? 7 : 3 * 7, "%s", modes[mode]);
		cr_assert_eq(net_route(net, 5, 7)->hops[0].neighbor, 7,
		             "data goes straight across");

		net_kill(net, 0);
		net_settle(net);
		net_assert_converged(net);
		net_free(net);
	}
}

Test(distribution, no_update_crosses_a_data_link_in_any_mode)
{
	for (size_t mode = 0; mode < ARRAY_SIZE(modes); mode++) {
		struct net *net = net_new(5, "spf", modes[mode]);

		net_ring(net);

		int wire = link_for(net, 0, 2, LINK_USE_DATA);

		net_start(net);
		change_bandwidth(net, 0, wire);
		cr_assert_eq(updates_on(net, wire), 0);
		cr_assert_eq(net_route(net, 0, 3)->hops[0].neighbor, 3);
		net_free(net);
	}
}

Test(distribution, a_control_link_takes_over_and_hands_back)
{
	for (size_t mode = 0; mode < ARRAY_SIZE(modes); mode++) {
		struct net *net = net_new(2, "spf", modes[mode]);
		int both = net_link(net, 0, 1), control = link_for(net, 0, 1, LINK_USE_CONTROL);

		net_start(net);
		updates_on(net, both);
		change_bandwidth(net, 0, both);
		cr_assert_eq(updates_on(net, both), 0);
		cr_assert_eq(net_route(net, 0, 2)->count, 1);
		cr_assert_eq(net_route(net, 0, 2)->hops[0].interface, 0);

		net_set_carrier(net, control, false);
		change_bandwidth(net, 1, both);
		cr_assert_gt(updates_on(net, both), 0);
		net_free(net);
	}
}

Test(distribution, tree_avoids_a_costly_link_while_it_has_a_detour)
{
	struct net *net = net_new(6, "spf", "tree");

	net_ring(net);
	net_port(net, 0, 0)->config.broadcast_cost = 1000;
	net_start(net);
	updates_on(net, 0);
	for (int node = 0; node < 6; node++)
		change_bandwidth(net, node, node);
	cr_assert_eq(updates_on(net, 0), 0);

	net_set_carrier(net, 3, false);
	net_settle(net);
	cr_assert_eq(change_bandwidth(net, 0, 0), 5);
	net_free(net);
}

Test(distribution, a_broadcast_graph_that_does_not_span_is_reported)
{
	struct net *net = net_new(3, "spf", "tree");

	net_link(net, 0, 1);
	link_for(net, 1, 2, LINK_USE_DATA);

	int control = link_for(net, 1, 2, LINK_USE_CONTROL);

	net_start(net);
	cr_assert(router_broadcast_spans(net->nodes[0].router));
	cr_assert_not(net_logged(net, 0, "warning"));

	net_set_carrier(net, control, false);
	net_settle(net);
	cr_assert_not(router_broadcast_spans(net->nodes[0].router));
	cr_assert(net_logged(net, 0, "only data links lead to 0.0.0.3"));
	cr_assert_str_eq(router_why_no_route(net->nodes[0].router, 3),
	                 "no links that carry updates lead to it");
	net_free(net);
}

Test(distribution, batching_merges_attributes_but_never_delays_a_failure)
{
	struct net *net = net_new(5, "spf", "tree");

	net_ring(net);
	for (int i = 0; i < 5; i++)
		net->nodes[i].settings.batch_us = SECOND_US;
	net_start(net);

	uint64_t before = net_messages(net, TRAFFIC_UPDATE);

	for (int i = 0; i < 30; i++) {
		net_port(net, 0, 0)->config.cost++;
		net_apply(net, 0, 0);
		net_run(net, 100 * MILLISECOND_US);
	}
	net_settle(net);
	net_assert_converged(net);
	cr_assert_leq(net_messages(net, TRAFFIC_UPDATE) - before, 4 * 4);

	net_set_carrier(net, 2, false);
	net_run(net, 20 * MILLISECOND_US);
	net_assert_converged(net);
	net_free(net);
}

Test(distribution, fuzzy_tells_near_routers_first)
{
	struct net *net = net_new(12, "spf", "fuzzy");
	uint64_t heard_us[12] = {0};
	struct origin_view view;

	for (int i = 0; i < 12; i++)
		net->nodes[i].settings.digest_us = 60 * SECOND_US;
	for (int i = 0; i < 11; i++)
		net_link(net, i, i + 1);
	net_start(net);
	net_run(net, 8 * SECOND_US - (net->now_us - SECOND_US) % (8 * SECOND_US) + 1);
	net_port(net, 0, 0)->config.cost = 7;
	net_apply(net, 0, 0);
	for (uint64_t second = 0; second <= 8; second++) {
		net_run(net, second ? SECOND_US : SECOND_US / 2);
		for (int i = 0; i < 12; i++)
			if (router_origin(net->nodes[i].router, 1, &view) &&
			    view.links[0].cost != 7)
				heard_us[i] += SECOND_US;
	}
	for (int hops = 1; hops < 12; hops++)
		cr_assert_eq(heard_us[hops] / SECOND_US, hops <= 2   ? 1
		                                         : hops <= 4 ? 2
		                                         : hops <= 8 ? 4
		                                                     : 8);
	net_free(net);
}

Test(distribution, digests_deliver_what_gossip_misses)
{
	struct net *net = net_new(10, "spf", "gossip");

	net_ring(net);
	for (int i = 0; i < 10; i++)
		net->nodes[i].settings.probability = 0.001;
	net_start(net);
	change_bandwidth(net, 0, 0);

	uint64_t digests = net_messages(net, TRAFFIC_DIGEST);

	net_run(net, 20 * SECOND_US);
	cr_assert_eq(net_messages(net, TRAFFIC_DIGEST), digests, "they stop when all agree");
	net_free(net);
}

Test(distribution, formulas_of_the_scale_free_paper)
{
	struct ttl_schedule hub = ttl_schedule_scale_free(1000, 4, 53);
	struct ttl_schedule leaf = ttl_schedule_scale_free(1000, 4, 2);

	cr_assert_float_eq(percolation_removable_share(2.39033, 2, 53), 0.902, 0.002);
	/* By hand, equation 10 reaches 53, 204 and 563 routers; and 2, 8, 26, 78, 223 and 559. */
	cr_assert_arr_eq(hub.ttls, ((uint8_t[]){2, 3, 255}), 3);
	cr_assert_arr_eq(leaf.ttls, ((uint8_t[]){5, 6, 255}), 3);
}

static void disturb(struct net *net)
{
	int node = rng_below(&net->rng, net->node_count),
	    wire = rng_below(&net->rng, net->wire_count);

	switch (rng_below(&net->rng, 5)) {
	case 0:
		net_kill(net, node);
		break;
	case 1:
		net_boot(net, node, rng_below(&net->rng, 2));
		break;
	case 2:
		net_port(net, node, node)->config.cost++;
		net_apply(net, node, node);
		break;
	default:
		net_set_carrier(net, wire, rng_below(&net->rng, 2));
	}
	net_run(net, MILLISECOND_US << rng_below(&net->rng, 14));
}

static void live_through_history(const char *algorithm, const char *mode, uint64_t seed)
{
	struct net *net = net_new(7, algorithm, mode);

	net->rng.state = seed;
	net->loss = 0.1;
	net->jitter_us = 3 * MILLISECOND_US;
	net_mesh(net, 2);
	net_segment(net, 2, 3);
	for (int i = 0; i < net->node_count; i++) {
		net->nodes[i].settings.retain_us = 2 * SECOND_US;
		net_boot(net, i, false);
	}
	for (int i = 0; i < 30; i++)
		disturb(net);
	for (int wire = 0; wire < net->wire_count; wire++)
		net_set_carrier(net, wire, true);
	for (int i = 0; i < net->node_count; i++)
		if (!net->nodes[i].router)
			net_boot(net, i, false);
	net_run(net, 5 * SECOND_US);
	net->loss = 0;
	net_settle(net);
	cr_log_info("%s, %s, seed %lu", algorithm, mode, seed);
	net_assert_converged(net);
	net_free(net);
}

Test(distribution, databases_are_equal_after_random_restarts_and_failures)
{
	for (uint64_t seed = 1; seed <= 4; seed++) {
		for (size_t mode = 0; mode < ARRAY_SIZE(modes); mode++)
			live_through_history("lbra", modes[mode], seed);
		live_through_history("distance-vector", "flood", seed);
	}
}
