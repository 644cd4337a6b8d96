#include "common/units.h"
#include "controlplane/core/database/database.h"
#include "tests/unit/core/net.h"

static struct net *line(int count, const char *distribution)
{
	struct net *net = net_new(count, "lbra", distribution);

	for (int i = 1; i < count; i++)
		net_link(net, i - 1, i);
	return net;
}

static struct origin_view origin_at(struct net *net, int node, int origin)
{
	struct origin_view view = {0};

	router_origin(net->nodes[node].router, origin + 1, &view);
	return view;
}

static struct ip_prefix *host_routes(size_t count)
{
	struct ip_prefix *prefixes = xcalloc(count, sizeof(*prefixes));

	for (size_t i = 0; i < count; i++)
		prefixes[i] =
			(struct ip_prefix){{IP_V6, {0x20, 1, [13] = i >> 16, i >> 8, i}}, 128};
	return prefixes;
}

Test(database, the_largest_record_crosses_a_lossy_link_and_a_larger_is_refused)
{
	struct net *net = line(2, "tree");
	AUTO_FREE struct ip_prefix *prefixes = host_routes(ROUTER_PREFIXES_MAX + 1);
	AUTO_FREE struct router_offer *offers = xcalloc(ROUTER_PREFIXES_MAX + 1, sizeof(*offers));
	AUTO_FREE struct way_out *ways = xcalloc(ROUTER_WAYS_MAX + 1, sizeof(*ways));
	struct router *router;
	struct error err;

	for (uint32_t i = 0; i <= ROUTER_WAYS_MAX; i++)
		ways[i] = (struct way_out){BANDWIDTH_MAX, UINT32_MAX, UINT32_MAX - i};
	for (uint32_t i = 0; i <= ROUTER_PREFIXES_MAX; i++)
		offers[i] = (struct router_offer){prefixes[i], &ways[i % ROUTER_WAYS_MAX]};
	net->nodes[0].settings.no_routes = net->nodes[1].settings.no_routes = true;
	net_start(net);
	net->loss = 0.1;
	net->jitter_us = 2 * MILLISECOND_US;
	router = net->nodes[0].router;
	cr_assert_eq(router_set_prefixes(router, offers, ROUTER_PREFIXES_MAX, &err), 0);
	cr_assert_eq(router_set_prefixes(router, offers, ROUTER_PREFIXES_MAX + 1, &err), -E2BIG);
	cr_assert_str_eq(err.text, "65537 prefixes to announce, but the limit is 65536");
	offers[0].way = &ways[ROUTER_WAYS_MAX];
	cr_assert_eq(router_set_prefixes(router, offers, ROUTER_PREFIXES_MAX, &err), -E2BIG);
	net_settle(net);
	cr_assert_eq(origin_at(net, 1, 0).prefix_count, ROUTER_PREFIXES_MAX);
	cr_assert_eq(memcmp(origin_at(net, 1, 0).prefixes, prefixes,
	                    ROUTER_PREFIXES_MAX * sizeof(*prefixes)),
	             0);
	net_free(net);
}

Test(database, the_last_state_wins_inside_the_rate_limit)
{
	for (int flips = 100; flips < 102; flips++) {
		struct net *net = line(3, "tree");

		net_start(net);

		uint64_t before = net_counters(net, 0)->records_originated;

		for (int i = 1; i <= flips; i++) {
			net_announce(net, 0, i % 2 ? (const char *[]){"192.0.2.0/24", NULL} : NULL);
			net_run(net, MILLISECOND_US);
		}
		net_settle(net);
		cr_assert_lt(net_counters(net, 0)->records_originated - before, 15);
		cr_assert_eq(net_prefix(net, 2, "192.0.2.0/24"), (uint64_t)flips % 2);
		net_free(net);
	}
}

Test(database, a_record_of_an_earlier_run_is_overtaken_wherever_it_hid)
{
	static const char *const modes[] = {"tree", "flood", "scale-free"};

	for (size_t mode = 0; mode < ARRAY_SIZE(modes); mode++) {
		struct net *net = line(4, modes[mode]);

		net_start(net);
		for (int i = 0; i < 9; i++) {
			net_announce(net, 0, i % 2 ? NULL : (const char *[]){"192.0.2.0/24", NULL});
			net_run(net, SECOND_US);
		}

		uint64_t old = origin_at(net, 3, 0).prefix_sequence;

		net_set_carrier(net, 2, false);
		for (int i = 0; i < 3; i++)
			net_boot(net, i, false);
		net_settle(net);
		cr_assert_lt(origin_at(net, 0, 0).prefix_sequence, old);

		net_set_carrier(net, 2, true);
		net_settle(net);
		net_assert_converged(net);
		cr_assert_gt(origin_at(net, 3, 0).prefix_sequence, old);
		cr_assert_eq(net_prefix(net, 3, "192.0.2.0/24"), 0);
		net_free(net);
	}
}

Test(database, departed_routers_are_ignored_and_then_dropped)
{
	struct net *net = line(3, "tree");

	net_start(net);
	net_kill(net, 2);
	net_settle(net);
	cr_assert_eq(origin_at(net, 0, 2).id, 3);
	cr_assert_not(origin_at(net, 0, 2).reachable);
	cr_assert_eq(net_prefix(net, 0, "10.0.2.0/24") + net_route(net, 0, 3)->count, 0);

	net_run(net, net->nodes[0].settings.retain_us);
	cr_assert_eq(origin_at(net, 0, 2).id, 0);
	cr_assert_eq(net_counters(net, 0)->records_expired, 2);
	net_free(net);
}

Test(database, records_dropped_just_before_their_router_returns_are_fetched)
{
	struct net *net = line(4, "flood");

	net->nodes[0].settings.retain_us = SECOND_US;
	net_start(net);
	net_set_carrier(net, 1, false);
	net_run(net, 5 * SECOND_US);
	cr_assert_eq(origin_at(net, 0, 3).id, 0);
	net_set_carrier(net, 1, true);
	net_settle(net);
	net_assert_converged(net);
	net_free(net);
}

Test(database, records_outlast_the_wait_after_a_start_of_distance_vector)
{
	struct net *net = net_new(2, "distance-vector", "flood");

	net_link(net, 0, 1);
	net->nodes[0].settings.retain_us = SECOND_US;
	net_start(net);
	cr_assert_eq(net_counters(net, 0)->records_expired, 0);
	net_free(net);
}

Test(database, old_prefixes_that_only_a_far_router_holds_are_displaced)
{
	static const char *const modes[][2] = {
		{"distance-vector", "flood"},
		{"lbra", "tree"},
		{"lbra", "flood"},
		{"lbra", "flood-full"},
		{"lbra", "gossip"},
		{"lbra", "scale-free"},
		{"lbra", "fuzzy"},
	};

	for (size_t mode = 0; mode < ARRAY_SIZE(modes); mode++) {
		struct net *net = net_new(4, modes[mode][0], modes[mode][1]);

		for (int i = 1; i < 4; i++)
			net_link(net, i - 1, i);
		net->nodes[1].settings.retain_us = net->nodes[2].settings.retain_us = SECOND_US;
		net_start(net);
		cr_assert_eq(net_prefix(net, 0, "10.0.3.0/24"), 4);
		net_kill(net, 3);
		net_run(net, 20 * SECOND_US);
		cr_assert_eq(origin_at(net, 1, 3).id + origin_at(net, 2, 3).id, 0);
		net_boot(net, 3, false);
		cr_assert_eq(router_set_prefixes(net->nodes[3].router, NULL, 0, NULL), 0);
		net_settle(net);
		cr_assert(origin_at(net, 0, 3).reachable);
		cr_expect_eq(net_prefix(net, 0, "10.0.3.0/24"), 0, "%s, %s", modes[mode][0],
		             modes[mode][1]);
		cr_expect_eq(router_fingerprint(net->nodes[0].router),
		             router_fingerprint(net->nodes[3].router));
		net_free(net);
	}
}

Test(database, a_duplicate_id_is_reported)
{
	struct net *net = line(4, "flood");

	net->nodes[3].id = net->nodes[0].id;
	for (int i = 0; i < 4; i++)
		net_boot(net, i, false);
	net_run(net, 2 * SECOND_US);
	cr_assert(net_logged(net, 0, "warning: another router keeps announcing this router's id") ||
	          net_logged(net, 3, "warning: another router keeps announcing this router's id"));
	net_free(net);
}

Test(database, a_duplicate_id_is_reported_where_no_record_reaches_its_namesake)
{
	for (int count = 3; count <= 6; count++) {
		struct net *net = line(count, "tree");

		net->nodes[count - 1].id = net->nodes[0].id;
		for (int i = 0; i < count; i++)
			net_boot(net, i, false);
		net_run(net, 12 * SECOND_US);
		for (int i = 0; i < count; i++)
			cr_assert_eq(net_logged(net, i, "does another router have this id?"),
			             i == 0 || i == count - 1, "router %d of %d", i, count);
		net_free(net);
	}
}

Test(database, a_full_database_refuses_new_routers_until_there_is_room)
{
	struct net *net = line(3, "flood");

	net->nodes[0].settings.retain_us = 20 * SECOND_US;
	net_set_carrier(net, 1, false);
	net_start(net);
	for (uint32_t id = 100; id < 100 + ROUTER_ORIGINS_MAX - 2; id++)
		database_install(net->nodes[0].router,
		                 record_of_links(&(struct record_header){id, RECORD_LINKS, 1},
		                                 &(struct record_traits){""}, NULL, 0));
	net_set_carrier(net, 1, true);
	net_run(net, SECOND_US);
	cr_assert(net_logged(net, 0,
	                     "ignoring 0.0.0.3: the database is at its limit of 16384 routers"));
	cr_assert_eq(net_route(net, 0, 2)->count, 1);
	cr_assert_eq(net_route(net, 0, 3)->count, 0);

	net_settle(net);
	net_run(net, 30 * SECOND_US);
	net_assert_converged(net);
	net_free(net);
}

Test(database, records_round_trip_and_survive_damage)
{
	struct rng rng = {1};

	for (int round = 0; round < 300; round++) {
		struct record_link links[8] = {0};
		size_t count = rng_below(&rng, 9);

		for (size_t i = 0; i < count; i++) {
			links[i].neighbor = 2 + rng_below(&rng, UINT32_MAX - 2);
			links[i].interface = 100 * i;
			links[i].remote_interface = rng_next(&rng);
			links[i].use = LINK_USE_BOTH;
			links[i].drained = rng_below(&rng, 2);
			links[i].bandwidth = 1 + rng_below(&rng, UINT64_C(1) << 49);
			links[i].cost = rng_next(&rng);
			links[i].broadcast_cost = rng_next(&rng) | 1;
		}

		struct record_header header = {1, RECORD_LINKS, 1 + rng_below(&rng, SEQUENCE_MAX)};
		struct record *record = record_of_links(
			&header, &(struct record_traits){"Zürich\n", 300, true}, links, count);

		cr_assert(record->version.sequence == header.sequence && record->has_prefixes &&
		          record->features == 300 && record->link_count == count &&
		          strcmp(record->name, "Zürich?") == 0 &&
		          memcmp(record->links, links, count * sizeof(*links)) == 0);
		cr_assert_null(record_parse(reader_over(record->bytes, record->length - 1)));
		record->bytes[rng_below(&rng, record->length)] = rng_next(&rng);
		record_release(record_parse(reader_over(record->bytes, record->length)));
		record_release(record);
	}
}

Test(database, unknown_tlvs_are_skipped_and_relayed)
{
	static const uint8_t bytes[] = {0,  0, 0, 9, RECORD_LINKS, 0,   0, 0, 0, 0, 0,  0, 1,
	                                77, 0, 0, 2, 'h',          'i', 1, 0, 0, 1, 'r'};
	struct record *record = record_parse(reader_over(bytes, sizeof(bytes)));

	cr_assert_str_eq(record->name, "r");
	cr_assert_arr_eq(record->bytes, bytes, sizeof(bytes));
	record_release(record);
}
