/* Local, connected and neighbour routes, against the control plane's. */
#include "tests/unit/fib/fixture.h"

TestSuite(sources, .init = fixture_start, .fini = fixture_stop);

static enum fib_action action_for(const char *destination)
{
	next_hop_to(destination);
	return worker_path(&reader, address(destination), 0)->action;
}

static void resolve(uint16_t interface, const char *text, unsigned number)
{
	struct ip_addr neighbor = address(text);
	struct fib_hop named = hop(number, 1);

	if (number)
		cr_assert_eq(fib_neighbor_set(fib, interface, &neighbor, &named.nexthop.mac), 0);
	else
		fib_neighbor_del(fib, interface, &neighbor);
}

Test(sources, the_loser_returns_when_the_winner_goes)
{
	struct ip_addr own = address("10.0.0.1");

	route(prefix("10.0.0.1/32"), 1);
	fib_connected_add(fib, prefix("10.0.0.1/32"), 0);
	fib_local_add(fib, &own);
	cr_assert_eq(action_for("10.0.0.1"), FIB_LOCAL);
	route(prefix("10.0.0.1/32"), 2);
	fib_local_del(fib, &own);
	cr_assert_eq(action_for("10.0.0.1"), FIB_RESOLVE);
	fib_connected_del(fib, prefix("10.0.0.1/32"), 0);
	cr_assert_eq(next_hop_to("10.0.0.1"), 2);
}

Test(sources, a_subnet_is_reached_another_way_while_its_link_is_down)
{
	fib_connected_add(fib, prefix("2001:db8::/64"), 1);
	route(prefix("2001:db8::/64"), 2);
	resolve(1, "2001:db8::9", 9);
	cr_assert_eq(next_hop_to("2001:db8::9"), 9);
	set_carrier(1, false);
	cr_assert_eq(next_hop_to("2001:db8::9"), 2);
	set_carrier(1, true);
	cr_assert_eq(next_hop_to("2001:db8::9"), 9);
}

Test(sources, a_neighbor_overrides_no_more_specific_route)
{
	fib_connected_add(fib, prefix("10.0.0.0/24"), 0);
	resolve(0, "10.0.0.9", 9);
	route(prefix("10.0.0.0/25"), 2);
	cr_assert_eq(next_hop_to("10.0.0.9"), 2);
	fib_route_del(fib, prefix("10.0.0.0/25"));
	cr_assert_eq(next_hop_to("10.0.0.9"), 9);

	resolve(1, "10.0.0.8", 8);
	resolve(0, "10.9.9.9", 7);
	cr_assert_eq(action_for("10.0.0.8"), FIB_RESOLVE);
	cr_assert_eq(action_for("10.9.9.9"), FIB_UNREACHABLE);
}

static void count_gateway(void *context, uint16_t interface, const struct ip_addr *gateway)
{
	cr_assert_eq(interface, 2);
	cr_assert_str_eq(ip_addr_text(gateway).text, "10.0.0.2");
	++*(int *)context;
}

Test(sources, a_gateway_works_whenever_it_resolves)
{
	struct fib_hop gateway = {{.interface = 2, .gateway = address("10.0.0.2")}, .weight = 1};
	int visits = 0;

	cr_assert_eq(fib_group_set(fib, 1, &gateway, 1), 0);
	cr_assert_eq(fib_route_add(fib, prefix("2001:db8::/32"), 1), 0);
	cr_assert_eq(action_for("2001:db8::1"), FIB_RESOLVE);
	resolve(2, "10.0.0.2", 5);
	cr_assert_eq(next_hop_to("2001:db8::1"), 5);

	resolve(2, "10.0.0.2", 0);
	fib_nexthop_set_alive(fib, &gateway.nexthop, false);
	cr_assert_eq(action_for("2001:db8::1"), FIB_RESOLVE);
	resolve(2, "10.0.0.2", 6);
	fib_nexthop_set_alive(fib, &gateway.nexthop, true);
	cr_assert_eq(next_hop_to("2001:db8::1"), 6);

	resolve(2, "10.0.0.3", 7);
	fib_gateway_walk(fib, count_gateway, &visits);
	cr_assert_eq(visits, 1);
}

static void change_a_source(struct rng *rng)
{
	static const uint8_t lengths[] = {24, 30, 31, 32};
	struct ip_prefix some = {{IP_V4, {10, 0, 0, rng_below(rng, 4)}},
	                         lengths[rng_below(rng, 4)]};
	uint16_t interface = rng_below(rng, 2);
	unsigned number = rng_below(rng, 2) * (1 + rng_below(rng, 5));

	switch (rng_below(rng, 5)) {
	case 0:
		number ? route(&some, number) : fib_route_del(fib, &some);
		break;
	case 1:
		number ? (void)fib_connected_add(fib, &some, interface)
		       : fib_connected_del(fib, &some, interface);
		break;
	case 2:
		number == 1 ? (void)fib_local_add(fib, &some.addr) : fib_local_del(fib, &some.addr);
		break;
	case 3:
		resolve(interface, ip_addr_text(&some.addr).text, number ? 10 + number : 0);
		break;
	default:
		set_carrier(interface, number != 1);
	}
}

/* The writer's lookup works from first principles, and next_hop() holds workers to it. */
Test(sources, every_order_of_events_gives_workers_the_right_answer)
{
	struct rng rng = {1};
	unsigned to_neighbors = 0;

	for (unsigned step = 0; step < 20000; step++) {
		change_a_source(&rng);
		fib_reclaim(fib);
		for (uint8_t host = 0; host < 5; host++)
			to_neighbors += next_hop((struct ip_addr){IP_V4, {10, 0, 0, host}}, 0) > 10;
	}
	cr_assert_gt(to_neighbors, 1000);
}
