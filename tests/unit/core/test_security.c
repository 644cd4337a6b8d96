#include "tests/unit/core/net.h"

#define OLD "the secret of last year"
#define NEW "the secret of this year"

static void set_keys(struct net *net, int node, const char *first, const char *second)
{
	struct keyring *keys = &net->nodes[node].keys;

	*keys = (struct keyring){0};
	if (first)
		cr_assert_eq(keyring_add(keys, first, NULL), 0);
	if (second)
		cr_assert_eq(keyring_add(keys, second, NULL), 0);
	if (net->nodes[node].router)
		router_set_keys(net->nodes[node].router, keys);
}

static struct net *keyed_pair(void)
{
	struct net *net = net_new(2, "lbra", "tree");

	net_link(net, 0, 1);
	set_keys(net, 0, OLD, NULL);
	set_keys(net, 1, OLD, NULL);
	return net;
}

static void replay_recorded(struct net *net)
{
	net->recording = false;
	vec_foreach(packet, &net->recorded) {
		if (net->nodes[packet->node].router)
			router_receive(net->nodes[packet->node].router, packet->port, packet->data,
			               packet->length, net->now_us);
		net_run(net, 5 * MILLISECOND_US);
	}
}

Test(security, a_wrong_or_missing_key_is_refused_and_explained)
{
	struct net *net = net_new(3, "lbra", "tree");

	net_link(net, 0, 1);
	net_link(net, 1, 2);
	set_keys(net, 0, OLD, NULL);
	set_keys(net, 1, NEW, NULL);
	net_start(net);
	cr_assert_eq(net_neighbor(net, 0, 1).id, 0);
	cr_assert_eq(net_neighbor(net, 1, 2).id, 0);
	cr_assert(net_logged(net, 0, "signed with a key that is not in the key file"));

	set_keys(net, 0, NEW, NULL);
	net_run(net, 12 * SECOND_US);
	cr_assert(net_logged(net, 1, "it is not signed"));
	cr_assert(net_logged(net, 2, "will not accept this router without one for long"));
	cr_assert_eq(net_neighbor(net, 0, 1).state, NEIGHBOR_UP);
	net_free(net);
}

Test(security, every_byte_is_covered_by_the_signature)
{
	struct net *net = keyed_pair();
	uint64_t tries = 0;

	net->recording = true;
	net_start(net);
	vec_foreach(packet, &net->recorded) {
		for (size_t i = 0; packet->node == 0 && i < packet->length; i++, tries++) {
			packet->data[i] ^= 1;
			router_receive(net->nodes[0].router, 0, packet->data, packet->length,
			               net->now_us);
			packet->data[i] ^= 1;
		}
	}
	cr_assert_gt(tries, 1000);
	cr_assert_eq(net_counters(net, 0)->unauthenticated + net_counters(net, 0)->malformed,
	             tries);
	net_free(net);
}

Test(security, keys_roll_over_without_losing_a_frame)
{
	static const char *const steps[][2] = {{OLD, NEW}, {NEW, OLD}, {NEW, NULL}};
	struct net *net = keyed_pair();

	net_start(net);
	for (size_t step = 0; step < ARRAY_SIZE(steps); step++) {
		for (int node = 0; node < 2; node++) {
			set_keys(net, node, steps[step][0], steps[step][1]);
			net_run(net, 5 * SECOND_US);
		}
	}
	cr_assert_eq(net_counters(net, 0)->unauthenticated + net_counters(net, 1)->unauthenticated,
	             0);
	net_assert_converged(net);
	net_free(net);
}

static struct net *running_pair(const char *key)
{
	struct net *net = net_new(2, "lbra", "tree");

	net_link(net, 0, 1);
	for (int node = 0; node < 2; node++) {
		net->nodes[node].settings.hello_us = 10 * SECOND_US;
		net->nodes[node].settings.hold_us = 40 * SECOND_US;
		set_keys(net, node, key, NULL);
	}
	net_start(net);
	return net;
}

static void assert_nothing_lost(struct net *net)
{
	for (int node = 0; node < 2; node++)
		cr_assert_eq(net_counters(net, node)->unauthenticated +
		                     net_counters(net, node)->adjacencies_lost,
		             0);
	net_assert_converged(net);
}

static void assert_shut_out(struct net *net)
{
	net_run(net, 60 * SECOND_US);
	cr_assert_neq(net_neighbor(net, 0, 1).state, NEIGHBOR_UP);
	cr_assert_gt(net_counters(net, 0)->unauthenticated, 0);
	net_free(net);
}

Test(security, the_first_key_loses_nothing_and_then_is_required)
{
	struct net *net = running_pair(NULL);

	set_keys(net, 0, OLD, NULL);
	net_announce(net, 1, (const char *[]){"192.0.2.0/24", NULL});
	net_run(net, 600 * SECOND_US);
	cr_assert(net_neighbor(net, 0, 1).excused);
	cr_assert(net_logged(net, 0, "has no key yet"));
	cr_assert_eq(net_prefix(net, 0, "192.0.2.0/24"), 2);

	set_keys(net, 1, NEW, NULL); /* by mistake */
	net_run(net, 100 * SECOND_US);
	cr_assert(net_neighbor(net, 0, 1).excused && net_neighbor(net, 1, 0).excused);
	cr_assert(net_logged(net, 0, "signs with a key that is not in the key file"));

	set_keys(net, 1, OLD, NULL);
	net_run(net, 11 * SECOND_US);
	for (int node = 0; node < 2; node++)
		cr_assert_eq(router_key_change(net->nodes[node].router).excused, 0);
	assert_nothing_lost(net);

	net->nodes[1].keys.count = 0;
	net_boot(net, 1, true);
	assert_shut_out(net);
}

Test(security, an_excuse_runs_out)
{
	struct net *net = running_pair(NULL);

	set_keys(net, 0, OLD, NULL);
	net_run(net, KEY_CHANGE_US - 20 * SECOND_US);
	set_keys(net, 0, OLD, NEW); /* a further reload does not renew it */
	assert_nothing_lost(net);
	net_run(net, 20 * SECOND_US);
	assert_shut_out(net);
}

Test(security, an_excuse_does_not_outlast_a_restart)
{
	struct net *net = running_pair(NULL);

	set_keys(net, 0, OLD, NULL);
	net_boot(net, 0, true);
	assert_shut_out(net);
}

Test(security, a_newcomer_is_not_excused)
{
	struct net *net = running_pair(NULL);

	net_kill(net, 1);
	net_run(net, 50 * SECOND_US);
	set_keys(net, 0, OLD, NULL);
	net_boot(net, 1, false);
	assert_shut_out(net);
}

Test(security, the_last_key_goes_without_loss)
{
	struct net *net = running_pair(OLD);

	set_keys(net, 1, NULL, NULL);
	net_run(net, 600 * SECOND_US);
	cr_assert(router_key_change(net->nodes[1].router).still_signs);
	cr_assert(net_logged(net, 0, "has given up its key"));
	cr_assert_not(net_neighbor(net, 0, 1).excused);
	set_keys(net, 0, NULL, NULL);
	net_run(net, KEY_CHANGE_US + 60 * SECOND_US);
	cr_assert_not(router_key_change(net->nodes[0].router).still_signs);
	assert_nothing_lost(net);
	net_free(net);
}

Test(security, a_router_that_gives_up_its_key_alone_is_dropped_in_the_end)
{
	struct net *net = running_pair(OLD);

	set_keys(net, 1, NULL, NULL);
	net_run(net, KEY_CHANGE_US);
	assert_shut_out(net);
}

Test(security, a_router_that_has_lost_its_state_rejoins_at_once)
{
	struct net *net = keyed_pair();

	net_start(net);
	net_run(net, 100 * SECOND_US); /* its counters are now far above those of a new run */
	net_boot(net, 1, false);
	net_run(net, 30 * MILLISECOND_US);
	cr_assert(net_logged(net, 0, "down: it restarted"));
	net_assert_converged(net);
	net_free(net);
}

Test(security, repeated_frames_are_refused)
{
	struct net *net = keyed_pair();

	net_start(net);
	net->recording = true;
	net_announce(net, 1, (const char *[]){"192.0.2.0/24", NULL});
	net_run(net, 3 * SECOND_US);
	net->recording = false;
	net_announce(net, 1, NULL);
	net_settle(net);

	replay_recorded(net);
	cr_assert_eq(net_counters(net, 0)->replayed + net_counters(net, 1)->replayed,
	             net->recorded.count);
	cr_assert_eq(net_prefix(net, 0, "192.0.2.0/24"), 0);
	net_free(net);
}

Test(security, frames_of_earlier_runs_do_not_disturb_a_session)
{
	struct net *net = keyed_pair();

	net->recording = true;
	net_start(net);
	net_port(net, 1, 0)->config.enabled = false; /* so that there is a goodbye to replay */
	net_apply(net, 1, 0);
	net_run(net, SECOND_US);
	net->recording = false;
	net_port(net, 1, 0)->config.enabled = true;
	net_boot(net, 1, false);
	net_settle(net);

	g_string_truncate(net->nodes[0].log, 0);
	g_string_truncate(net->nodes[1].log, 0);
	replay_recorded(net);
	cr_assert_str_empty(net->nodes[0].log->str);
	cr_assert_str_empty(net->nodes[1].log->str);
	net_assert_converged(net);
	net_free(net);
}

Test(security, replays_neither_keep_nor_bring_back_a_dead_router)
{
	struct net *net = keyed_pair();

	net->recording = true;
	net_start(net);
	net_kill(net, 1);
	for (uint64_t end_us = net->now_us + 6 * SECOND_US; net->now_us < end_us;)
		replay_recorded(net);
	cr_assert_eq(net_neighbor(net, 0, 1).state, NEIGHBOR_HEARD);

	net_boot(net, 0, false);
	replay_recorded(net);
	cr_assert_eq(net_neighbor(net, 0, 1).state, NEIGHBOR_HEARD);
	net_free(net);
}

Test(security, reordering_causes_no_flap)
{
	struct net *net = keyed_pair();

	net->nodes[0].settings.hello_us = net->nodes[1].settings.hello_us = 20 * MILLISECOND_US;
	net->jitter_us = 100 * MILLISECOND_US;
	net_start(net);
	for (int i = 0; i < 100; i++) {
		net_port(net, i % 2, 0)->config.cost = i + 1;
		net_apply(net, i % 2, 0);
		net_run(net, 15 * MILLISECOND_US);
	}
	net_settle(net);
	cr_assert_eq(net_counters(net, 0)->adjacencies_lost, 0);
	cr_assert_eq(net_counters(net, 1)->adjacencies_lost, 0);
	net_assert_converged(net);
	net_free(net);
}

Test(security, damaged_frames_are_counted_and_survived)
{
	struct net *net = net_new(2, "lbra", "tree");

	net_link(net, 0, 1);
	net->recording = true;
	net_start(net);
	vec_foreach(packet, &net->recorded) {
		for (size_t i = 0; i < 16; i++)
			router_receive(net->nodes[packet->node].router, 0, packet->data, i,
			               net->now_us);
		packet->data[0] = 2;
		router_receive(net->nodes[packet->node].router, 0, packet->data, packet->length,
		               net->now_us += 20 * MILLISECOND_US);
	}
	cr_assert_eq(net_counters(net, 0)->malformed + net_counters(net, 1)->malformed,
	             17 * net->recorded.count);
	cr_assert(net_logged(net, 0, "warning: dropped a frame: it is truncated"));
	net->recording = false;
	net_settle(net);
	net_assert_converged(net);
	net_free(net);
}
