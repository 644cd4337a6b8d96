#include "common/rng.h"
#include "tests/unit/daemon/fixture.h"

#define NET "192.0.2.0/24"
#define DESTINATION 7

TestSuite(rib, .init = fixture_setup, .fini = fixture_teardown);

static struct group *via(const char *address, uint32_t weight)
{
	struct gateway gateway = {.weight = weight, .interface = GATEWAY_ANY_INTERFACE};

	cr_assert_eq(ip_addr_parse(address, &gateway.address, NULL), 0);
	return groups_for_gateways(&the.rib.groups, &gateway, 1);
}

static void offer_to(struct ip_prefix prefix, enum rib_source source, struct group *group)
{
	cr_assert_geq(rib_set(&the.rib, &prefix,
	                      &(struct rib_route){.source = source, .group = group}, NULL),
	              0);
}

static void offer(const char *prefix, enum rib_source source, struct group *group)
{
	offer_to(prefix_from(prefix), source, group);
}

static void withdraw(const char *text, enum rib_source source)
{
	struct ip_prefix prefix = prefix_from(text);

	cr_assert(rib_del(&the.rib, &prefix, source, 0));
}

static struct group *reach_destination(bool reachable)
{
	struct router_hop hop = {.neighbor = DESTINATION, .weight = 1};

	groups_set_route(&the.rib.groups, &(struct router_route){DESTINATION, reachable, 0, &hop});
	return groups_find(&the.rib.groups, DESTINATION);
}

static void set_carrier(int interface, bool carrier)
{
	the.interfaces.items[interface].link.carrier = carrier;
	the.rib.groups.unresolved = true;
}

static struct ip_prefix nth_host(uint32_t first, uint32_t n)
{
	struct ip_addr address = ip_addr_from_u32(first + n);

	return ip_prefix_of_host(&address);
}

static size_t announced_count(void)
{
	struct rib_offers offers;

	settle();
	offers = rib_announced(&the.rib);
	rib_offers_free(&offers);
	return offers.count;
}

Test(rib, sources_yield_in_order_of_preference)
{
	offer(NET, RIB_BRAID, reach_destination(true));
	offer(NET, RIB_MANUAL, via("10.0.1.2", 1));
	offer(NET, RIB_IMPORTED, via("10.0.1.4", 1));
	offer(NET, RIB_CONNECTED, NULL);
	offer(NET, RIB_FILE, via("10.0.1.3", 1));

	cr_assert_str_eq(installed(NET), "none");
	withdraw(NET, RIB_CONNECTED);
	cr_assert_str_eq(installed(NET), "10.0.1.2*1");
	withdraw(NET, RIB_MANUAL);
	cr_assert_str_eq(installed(NET), "10.0.1.3*1");
	withdraw(NET, RIB_FILE);
	cr_assert_str_eq(installed(NET), "braid");
	withdraw(NET, RIB_BRAID);
	cr_assert_str_eq(installed(NET), "10.0.1.4*1");
	withdraw(NET, RIB_IMPORTED);
	cr_assert_str_eq(installed(NET), "none");
	cr_assert_eq(the.rib.table.count, 0);
}

Test(rib, an_unusable_route_yields_and_returns)
{
	offer(NET, RIB_FILE, via("10.0.1.2", 1));
	offer(NET, RIB_BRAID, reach_destination(true));
	offer(NET, RIB_IMPORTED, via("10.0.2.2", 1));

	set_carrier(0, false);
	cr_assert_str_eq(installed(NET), "braid");
	reach_destination(false);
	cr_assert_str_eq(installed(NET), "10.0.2.2*1");
	set_carrier(0, true);
	cr_assert_str_eq(installed(NET), "10.0.1.2*1");
}

Test(rib, a_gateway_on_a_drained_link_is_the_last_resort)
{
	struct gateway gateways[2] = {{.weight = 1, .interface = 0}, {.weight = 1, .interface = 1}};

	ip_addr_parse("10.0.1.2", &gateways[0].address, NULL);
	ip_addr_parse("10.0.2.2", &gateways[1].address, NULL);
	the.interfaces.items[0].admin = ADMIN_DRAINED;

	struct group *group = groups_for_gateways(&the.rib.groups, gateways, 2);

	offer(NET, RIB_FILE, group);
	cr_assert(group->hops.items[0].alternate && !group->hops.items[1].alternate);
	set_carrier(1, false);
	settle();
	cr_assert(!group->hops.items[0].alternate && !group->hops.items[1].alternate);
}

Test(rib, a_route_outlasts_its_prefixes_and_no_longer)
{
	offer(NET, RIB_BRAID, reach_destination(true));
	withdraw(NET, RIB_BRAID);
	settle();
	cr_assert_eq(groups_find(&the.rib.groups, DESTINATION)->hops.count, 1);
	reach_destination(false);
	settle();
	cr_assert_null(groups_find(&the.rib.groups, DESTINATION));
}

Test(rib, changes_that_wait_collapse_into_the_last)
{
	for (uint32_t weight = 1; weight <= 100; weight++)
		offer(NET, RIB_MANUAL, via("10.0.1.2", weight));
	offer("198.51.100.0/24", RIB_MANUAL, via("10.0.1.2", 1));
	withdraw("198.51.100.0/24", RIB_MANUAL);

	cr_assert_eq(settle(), 1);
	cr_assert_str_eq(installed(NET), "10.0.1.2*100");
	cr_assert_eq(g_hash_table_size(the.rib.groups.by_key), 1);
}

Test(rib, only_what_failed_is_retried_but_a_resync_sends_all)
{
	struct ip_prefix prefix = prefix_from(NET);

	offer(NET, RIB_FILE, via("10.0.1.2", 1));
	offer("198.51.100.0/24", RIB_FILE, via("10.0.1.2", 1));
	settle();
	rib_fail(&the.rib, &prefix, -ENOSPC);
	cr_assert_eq(the.rib.failed, 1);
	rib_resend_failed(&the.rib);
	cr_assert(ip_prefix_equal(&rib_next_change(&the.rib)->prefix, &prefix));
	cr_assert_eq(settle(), 1);
	cr_assert_eq(the.rib.failed, 0);
	rib_resend_all(&the.rib);
	cr_assert_eq(settle(), 2);
}

Test(rib, only_chosen_and_usable_routes_are_announced)
{
	offer("172.16.5.0/24", RIB_FILE, via("10.0.1.2", 1));
	offer("0.0.0.0/0", RIB_IMPORTED, via("10.0.2.2", 1));
	offer(NET, RIB_FILE, via("10.0.1.2", 1));
	offer("172.16.6.0/24", RIB_IMPORTED, via("10.0.1.2", 1));
	offer("172.16.7.0/24", RIB_BRAID, reach_destination(true));
	cr_assert_eq(announced_count(), 2);

	/* A second way out is offered even while another router's is in use. */
	offer("0.0.0.0/0", RIB_BRAID, reach_destination(true));
	cr_assert_eq(announced_count(), 2);
	set_carrier(1, false);
	cr_assert_eq(announced_count(), 1);
}

Test(rib, announcements_past_the_limit_wait_for_room)
{
	struct ip_prefix first = nth_host(0xac100000, 0);

	for (uint32_t i = 0; i < RIB_ANNOUNCED_MAX + 3; i++)
		offer_to(nth_host(0xac100000, i), RIB_FILE, via("10.0.1.2", 1));
	cr_assert_eq(announced_count(), RIB_ANNOUNCED_MAX);
	cr_assert_eq(the.rib.over_limit, 3);
	rib_del(&the.rib, &first, RIB_FILE, 0);
	cr_assert_eq(announced_count(), RIB_ANNOUNCED_MAX);
	cr_assert_eq(the.rib.over_limit, 2);
}

Test(rib, lookup_takes_the_longest_usable_prefix)
{
	struct ip_prefix host = prefix_from("192.0.2.9");

	offer("0.0.0.0/0", RIB_FILE, via("10.0.2.2", 1));
	offer(NET, RIB_FILE, via("10.0.1.2", 1));
	cr_assert_eq(rib_lookup(&the.rib, &host.addr)->prefix.length, 24);
	set_carrier(0, false);
	settle();
	cr_assert_eq(rib_lookup(&the.rib, &host.addr)->prefix.length, 0);
}

enum {
	MODEL_PREFIXES = 3000,
	MODEL_FIRST = 0x14000000
};

/* Weights stand for routes; 0 is none. */
struct model {
	uint32_t offered[MODEL_PREFIXES];
	bool stale[MODEL_PREFIXES];
	uint32_t fib[MODEL_PREFIXES];
};

static void install_some(struct model *model, size_t limit)
{
	const struct rib_entry *entry;

	while (limit-- > 0 && (entry = rib_next_change(&the.rib))) {
		const struct group *group = rib_wanted(entry);

		model->fib[ip_addr_to_u32(&entry->prefix.addr) - MODEL_FIRST] =
			group ? group->hops.items[0].weight : 0;
		rib_commit_change(&the.rib);
	}
}

static void change_at_random(struct model *model, struct rng *rng)
{
	uint32_t n = rng_below(rng, MODEL_PREFIXES), weight = rng_below(rng, 3);
	struct ip_prefix prefix = nth_host(MODEL_FIRST, n);

	if (weight)
		offer_to(prefix, RIB_FILE, via("10.0.1.2", weight));
	else
		rib_del(&the.rib, &prefix, RIB_FILE, 0);
	model->offered[n] = weight;
	model->stale[n] = false;
}

Test(rib, a_slow_installer_ends_with_the_last_state_of_any_history)
{
	static struct model model;
	struct rng rng = {42};

	for (int round = 0; round < 10; round++) {
		rib_mark(&the.rib, RIB_FILE);
		memset(model.stale, true, sizeof(model.stale));
		for (int i = 0; i < 4000; i++) {
			change_at_random(&model, &rng);
			install_some(&model, rng_below(&rng, 2));
		}
		rib_sweep(&the.rib, RIB_FILE);
		while (rib_is_scanning(&the.rib))
			rib_scan(&the.rib);
		install_some(&model, SIZE_MAX);

		size_t held = 0, wrong = 0;

		for (size_t n = 0; n < MODEL_PREFIXES; n++) {
			wrong += model.fib[n] != (model.stale[n] ? 0 : model.offered[n]);
			held += model.fib[n] != 0;
		}
		cr_assert_eq(wrong, 0);
		cr_assert_eq(the.rib.table.count, held);
	}
	cr_assert_leq(the.rib.table.slots.count, MODEL_PREFIXES);
}
