/* The router's own routes as exits: which wins, what is announced of it, and blends. */
#include "tests/unit/daemon/fixture.h"

#define DEFAULT "0.0.0.0/0"
#define ANYCAST (DESTINATION_ANYCAST | 7)
#define GBIT UINT64_C(1000000000)

TestSuite(exits, .init = fixture_setup, .fini = fixture_teardown);

static struct gateway gateway(const char *address, uint32_t weight)
{
	struct gateway made = {.weight = weight, .interface = GATEWAY_ANY_INTERFACE};

	cr_assert_eq(ip_addr_parse(address, &made.address, NULL), 0);
	return made;
}

#define VIA(...)                                                                                   \
	groups_for_gateways(&the.rib.groups, (struct gateway[]){__VA_ARGS__},                      \
	                    ARRAY_SIZE(((struct gateway[]){__VA_ARGS__})))

static void offer(const char *text, struct rib_route route)
{
	struct ip_prefix prefix = prefix_from(text);

	route.rank = route.source == RIB_BRAID ? 0 : route.metric;
	cr_assert_geq(rib_set(&the.rib, &prefix, &route, NULL), 0);
}

static struct group *route_onward(uint32_t own_weight)
{
	struct router_hop hop = {.neighbor = 7, .weight = 300, .end = 7};

	groups_set_route(&the.rib.groups,
	                 &(struct router_route){ANYCAST, 1, 0, &hop, NULL, own_weight});
	return groups_find(&the.rib.groups, ANYCAST);
}

static void learn(uint32_t metric, bool drained, bool weighs_own_exit)
{
	offer(DEFAULT, (struct rib_route){.source = RIB_BRAID,
	                                  .group = route_onward(0),
	                                  .metric = metric,
	                                  .drained = drained,
	                                  .weighs_own_exit = weighs_own_exit});
}

static void add(const char *prefix, uint32_t metric, struct group *group)
{
	offer(prefix,
	      (struct rib_route){
		      .source = RIB_MANUAL, .announce = true, .metric = metric, .group = group});
}

static void set_link(int index, enum link_setting setting, uint64_t value)
{
	interface_set(&the.interfaces.items[index], setting, value);
	the.rib.groups.unresolved = true;
}

static struct way_out announced(const char *text)
{
	struct ip_prefix prefix = prefix_from(text);
	struct way_out way = {.metric = 404};
	struct rib_offers offers;

	settle();
	offers = rib_announced(&the.rib);
	for (size_t i = 0; i < offers.count; i++)
		if (ip_prefix_equal(&offers.items[i].prefix, &prefix))
			way = *offers.items[i].way;
	rib_offers_free(&offers);
	return way;
}

Test(exits, the_lowest_metric_wins_whatever_its_source)
{
	add(DEFAULT, 100, VIA(gateway("10.0.1.2", 1)));
	learn(99, false, false);
	cr_assert_str_eq(installed(DEFAULT), "braid");
	cr_assert_eq(announced(DEFAULT).metric, 100);
	learn(101, false, false);
	cr_assert_str_eq(installed(DEFAULT), "10.0.1.2*1");
	offer(DEFAULT, (struct rib_route){.source = RIB_IMPORTED,
	                                  .metric = 5,
	                                  .group = VIA(gateway("10.0.2.2", 1))});
	cr_assert_str_eq(installed(DEFAULT), "10.0.2.2*1");
	cr_assert_eq(announced(DEFAULT).metric, 5);
}

Test(exits, at_one_metric_the_own_exit_wins_unless_the_core_has_weighed_it)
{
	offer(DEFAULT,
	      (struct rib_route){.source = RIB_IMPORTED, .group = VIA(gateway("10.0.1.2", 1))});
	learn(0, false, false);
	cr_assert_str_eq(installed(DEFAULT), "10.0.1.2*1");
	learn(0, false, true);
	cr_assert_str_eq(installed(DEFAULT), "braid");
	add(DEFAULT, 0, groups_for_discard(&the.rib.groups, DISCARD_BLACKHOLE));
	cr_assert_str_eq(installed(DEFAULT), "blackhole");
	cr_assert_eq(announced(DEFAULT).bandwidth, 1);
}

Test(exits, a_drained_one_yields_to_any_but_a_last_resort)
{
	add(DEFAULT, 0, VIA(gateway("10.0.1.2", 1)));
	learn(500, false, false);
	rib_set_drained(&the.rib, true);
	cr_assert_str_eq(installed(DEFAULT), "braid");
	cr_assert(announced(DEFAULT).drained);
	learn(METRIC_LAST_RESORT, false, false);
	cr_assert_str_eq(installed(DEFAULT), "10.0.1.2*1");
	rib_set_drained(&the.rib, false);
	cr_assert_not(announced(DEFAULT).drained);

	set_link(0, LINK_ADMIN, ADMIN_DRAINED);
	cr_assert(announced(DEFAULT).drained);
	add(DEFAULT, 100, VIA(gateway("10.0.2.2", 1)));
	cr_assert_str_eq(installed(DEFAULT), "10.0.2.2*1");
	cr_assert(announced(DEFAULT).metric == 100 && !announced(DEFAULT).drained);
}

Test(exits, one_carries_what_its_weights_let_its_links_carry)
{
	set_link(0, LINK_BANDWIDTH, 10 * GBIT);
	set_link(1, LINK_BANDWIDTH, GBIT);
	add(DEFAULT, 0, VIA(gateway("10.0.1.2", 1), gateway("10.0.2.2", 1)));
	cr_assert_eq(announced(DEFAULT).bandwidth, 2 * GBIT);
	add(DEFAULT, 0, VIA(gateway("10.0.1.2", 10), gateway("10.0.2.2", 1)));
	cr_assert_eq(announced(DEFAULT).bandwidth, 11 * GBIT);
	cr_assert_eq(announced(DEFAULT).gateways[1].bandwidth, GBIT);

	the.rib.announced_changed = false;
	set_link(0, LINK_ADMIN, ADMIN_DOWN);
	set_link(1, LINK_COST, 77);

	struct way_out left = announced(DEFAULT);

	cr_assert(the.rib.announced_changed);
	cr_assert(left.bandwidth == GBIT && left.cost == 77 && left.gateway_count == 1);
}

Test(exits, a_host_route_asks_for_the_nearest)
{
	add(DEFAULT, 0, VIA(gateway("10.0.1.2", 1)));
	add("192.0.2.1/32", 0, VIA(gateway("10.0.1.2", 1)));
	cr_assert_eq(announced("192.0.2.1/32").scope, SCOPE_NEAREST);
	cr_assert_eq(announced(DEFAULT).scope, SCOPE_AUTO);
	vec_push(&the.config.announce.nearest_exits, (struct prefix_pattern){prefix_from(DEFAULT)});
	vec_push(&the.config.announce.all_exits,
	         (struct prefix_pattern){prefix_from("192.0.2.0/24"), true});
	cr_assert_eq(announced(DEFAULT).scope, SCOPE_NEAREST);
	cr_assert_eq(announced("192.0.2.1/32").scope, SCOPE_ALL);
}

static uint32_t end_of(const char *address, uint16_t interface)
{
	struct gateway on_link = gateway(address, 1);

	on_link.interface = interface;
	return VIA(on_link)->hops.items[0].end;
}

Test(exits, a_gateway_goes_by_its_address_unless_that_is_ambiguous)
{
	static const char *const ambiguous[] = {"192.168.1.1", "fe80::1", "169.254.0.1"};

	cr_assert_eq(end_of("10.0.1.2", 0), end_of("10.0.1.2", GATEWAY_ANY_INTERFACE));
	/* Routers of different releases must agree on it. */
	cr_assert_eq(end_of("10.0.1.2", 0), 0xa1971605);
	for (size_t i = 0; i < ARRAY_SIZE(ambiguous); i++)
		cr_assert_neq(end_of(ambiguous[i], 0), end_of(ambiguous[i], 1));
}

Test(exits, a_blend_follows_both_its_parts_and_then_goes)
{
	add(DEFAULT, 0, VIA(gateway("10.0.1.2", 3), gateway("10.0.2.2", 1)));
	learn(0, false, true);
	route_onward(100);
	cr_assert(g_str_has_suffix(installed(DEFAULT), "*300 10.0.1.2*75 10.0.2.2*25"));
	set_link(0, LINK_ADMIN, ADMIN_DOWN);
	route_onward(40);
	cr_assert(g_str_has_suffix(installed(DEFAULT), "*300 10.0.2.2*40"));
	route_onward(0);
	cr_assert_str_eq(installed(DEFAULT), "braid");
	cr_assert_eq(the.rib.groups.blends.count, 0);
}

static bool answer(const void *context, UNUSED const struct ip_prefix *prefix)
{
	return *(const bool *)context;
}

static const char *withdraw(bool changing_hands)
{
	struct ip_prefix prefix = prefix_from(DEFAULT);

	add(DEFAULT, 0, VIA(gateway("10.0.1.2", 1)));
	settle();
	cr_assert(rib_del(&the.rib, &prefix, RIB_MANUAL, 0));
	rib_end_partings(&the.rib, answer, &changing_hands);
	cr_assert_eq(announced(DEFAULT).metric, 404);
	return installed(DEFAULT);
}

Test(exits, a_withdrawn_one_forwards_just_until_the_prefix_has_changed_hands)
{
	cr_assert_str_eq(withdraw(false), "none");
	cr_assert_str_eq(withdraw(true), "10.0.1.2*1");
	rib_end_partings(&the.rib, answer, &(bool){false});
	cr_assert_str_eq(installed(DEFAULT), "none");
	cr_assert_eq(the.rib.table.count, 0);

	withdraw(true);
	set_link(0, LINK_ADMIN, ADMIN_DOWN);
	cr_assert_str_eq(installed(DEFAULT), "none");
	set_link(0, LINK_ADMIN, ADMIN_UP);
	withdraw(true);
	learn(100, false, false);
	cr_assert_str_eq(installed(DEFAULT), "braid");
}
