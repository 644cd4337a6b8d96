#include "tests/unit/fib/fixture.h"

TestSuite(routes, .init = fixture_start, .fini = fixture_stop);
TestSuite(configured, .fini = fixture_stop);

#define MODEL_SIZE 300

/* The naive table: every prefix that may be installed, and its next hop or 0. */
struct model {
	struct ip_prefix prefix[MODEL_SIZE];
	unsigned hop[MODEL_SIZE];
	struct rng rng;
};

static unsigned naive_lookup(const struct model *model, const struct ip_addr *destination)
{
	int best = -1;

	for (int i = 0; i < MODEL_SIZE; i++)
		if (model->hop[i] &&
		    (best < 0 || model->prefix[i].length > model->prefix[best].length) &&
		    ip_prefix_contains(&model->prefix[i], destination))
			best = i;
	return best < 0 ? 0 : model->hop[best];
}

/* A known address with a bit or two flipped, so that prefixes nest and share long runs. */
static struct ip_addr nearby_address(struct model *model, unsigned n_known)
{
	struct ip_addr near = model->prefix[rng_below(&model->rng, n_known)].addr;

	for (uint64_t flips = rng_below(&model->rng, 3); flips > 0; flips--) {
		unsigned bit = 14 + rng_below(&model->rng, 8 * ip_family_size(near.family) - 14);
		near.bytes[bit / 8] ^= 0x80 >> bit % 8;
	}
	return near;
}

static void model_init(struct model *model, const char *origin, uint64_t seed)
{
	*model = (struct model){.rng = {seed}, .prefix = {*prefix(origin)}};
	for (unsigned count = 1; count < MODEL_SIZE;) {
		struct ip_prefix added = {.addr = nearby_address(model, count)};
		unsigned known = 0;

		added.length = 13 + rng_below(&model->rng, model->prefix[0].length - 12);
		added.length = added.length == 13 ? 0 : added.length;
		added = ip_prefix_network(&added);
		while (known < count && !ip_prefix_equal(&model->prefix[known], &added))
			known++;
		if (known == count)
			model->prefix[count++] = added;
	}
}

static void model_change(struct model *model, unsigned index, unsigned number)
{
	model->hop[index] = number;
	if (number)
		route(&model->prefix[index], number);
	else
		fib_route_del(fib, &model->prefix[index]);
	fib_reclaim(fib);

	for (int probe = 0; probe < 3; probe++) {
		struct ip_addr at =
			probe ? nearby_address(model, MODEL_SIZE) : model->prefix[index].addr;
		if (next_hop(at, 0) != naive_lookup(model, &at))
			cr_assert_fail("%s goes to %u, not %u", ip_addr_text(&at).text,
			               next_hop(at, 0), naive_lookup(model, &at));
	}
}

static void check_against_naive(const char *origin)
{
	for (uint64_t seed = 1; seed <= 6; seed++) {
		struct model model;

		model_init(&model, origin, seed);
		for (unsigned step = 0; step < 1200; step++) {
			bool add = rng_below(&model.rng, 10) < (step / 400 % 2 ? 2 : 8);
			model_change(&model, rng_below(&model.rng, MODEL_SIZE),
			             add ? 1 + rng_below(&model.rng, 20) : 0);
		}
		for (unsigned i = 0; i < MODEL_SIZE; i++)
			model_change(&model, i, 0);

		const struct trie *trie =
			&reader.replica->trie[model.prefix[0].addr.family == IP_V6];
		for (unsigned i = 0; i < MODEL_SIZE; i++)
			cr_assert_eq(trie->root[trie_root_index(model.prefix[i].addr.bytes)], 0,
			             "seed %lu left a node behind", seed);
	}
}

Test(routes, ipv4_equals_a_naive_lookup)
{
	check_against_naive("10.77.130.9/32");
}

Test(routes, ipv6_equals_a_naive_lookup)
{
	check_against_naive("2001:db8:8421:77:1234:5678:9abc:def1/128");
}

Test(routes, short_prefixes_cover_their_whole_range)
{
	route(prefix("128.0.0.0/1"), 1);
	route(prefix("200.1.2.0/25"), 2);
	route(prefix("192.0.0.0/3"), 3);
	cr_assert_eq(next_hop_to("127.255.255.255"), 0);
	cr_assert_eq(next_hop_to("255.255.255.255"), 1);
	cr_assert_eq(next_hop_to("200.1.2.127"), 2);
	cr_assert_eq(next_hop_to("200.1.2.128"), 3);
	cr_assert_eq(next_hop_to("8000::1"), 0);
}

Test(routes, a_default_route_touches_no_table)
{
	route(prefix("10.0.0.0/24"), 1);
	size_t before = trie_bytes(&reader.replica->trie[FIB_IPV4]);

	route(prefix("0.0.0.0/0"), 2);
	cr_assert_eq(trie_bytes(&reader.replica->trie[FIB_IPV4]), before);
	cr_assert_eq(next_hop_to("10.0.0.1"), 1);
	cr_assert_eq(next_hop_to("8.8.8.8"), 2);
	cr_assert_eq(next_hop_to("2001:db8::1"), 0);
	fib_route_del(fib, prefix("0.0.0.0/0"));
	cr_assert_eq(next_hop_to("8.8.8.8"), 0);
}

Test(routes, a_small_table_takes_little_memory)
{
	for (unsigned i = 1; i <= 40; i++) {
		route(&(struct ip_prefix){{IP_V4, {10, 1, i}}, 24}, i);
		route(&(struct ip_prefix){{IP_V6, {0x20, 1, 0xd, 0xb8, 0, i}}, 64}, i);
	}
	cr_assert_lt(fib_usage(fib).bytes, 6 << 20);
}

Test(routes, mistakes_are_refused)
{
	route(prefix("10.0.0.0/24"), 1);
	cr_assert_eq(fib_route_add(fib, prefix("10.0.0.0/24"), 99), -ENOENT);
	cr_assert_eq(fib_route_add(fib, &(struct ip_prefix){{IP_V4, {10}}, 33}, 1), -EINVAL);
	cr_assert_eq(fib_route_add(fib, &(struct ip_prefix){{5, {10}}, 8}, 1), -EINVAL);
	fib_route_del(fib, &(struct ip_prefix){{IP_V6, {10}}, 200});
	cr_assert_eq(next_hop_to("10.0.0.1"), 1);
}

/* The next two cases make rte_fib and rte_fib6 of DPDK 22.11 run out of space. */

Test(configured, a_host_route_with_its_parents_next_hop_leaks_nothing)
{
	fixture_start_with((struct fib_config){.max_routes = 2});
	route(prefix("10.0.0.0/8"), 1);
	for (unsigned i = 0; i < 5000; i++) {
		struct ip_prefix host = {{IP_V4, {10, i >> 8, i, 1}}, 32};
		route(&host, 1);
		fib_route_del(fib, &host);
		fib_reclaim(fib);
	}
	route(prefix("10.200.0.1/32"), 2);
	cr_assert_eq(next_hop_to("10.200.0.1"), 2);
	cr_assert_lt(arena_bytes(&reader.replica->trie[FIB_IPV4].arena), 1024);
}

Test(configured, removing_an_ipv6_parent_first_leaks_nothing)
{
	fixture_start_with((struct fib_config){.max_routes = 2});
	for (unsigned i = 0; i < 5000; i++) {
		struct ip_prefix parent = {{IP_V6, {0x20, 1, i >> 8, i}}, 32};
		struct ip_prefix child = {{IP_V6, {0x20, 1, i >> 8, i, 0, 0, 0, 7}}, 64};
		route(&parent, 1);
		route(&child, 2);
		fib_route_del(fib, &parent);
		fib_route_del(fib, &child);
		fib_reclaim(fib);
	}
	cr_assert_eq(fib_usage(fib).routes_ipv6, 0);
	cr_assert_lt(arena_bytes(&reader.replica->trie[FIB_IPV6].arena), 1024);
}

Test(configured, a_full_table_refuses_and_keeps_what_it_has)
{
	struct ip_addr own = address("192.0.2.1");

	fixture_start_with((struct fib_config){.max_routes = 3, .max_groups = 3});
	for (unsigned i = 1; i <= 3; i++)
		route(&(struct ip_prefix){{IP_V4, {10, i}}, 16}, i);
	cr_assert_eq(fib_route_add(fib, prefix("10.1.1.0/24"), 2), -ENOSPC);
	cr_assert_eq(fib_group_set(fib, 4, NULL, 0), -ENOSPC);
	cr_assert_eq(next_hop_to("10.1.1.1"), 1);

	cr_assert_eq(fib_local_add(fib, &own), 0);
	route(prefix("10.2.0.0/16"), 3);
	fib_route_del(fib, prefix("10.3.0.0/16"));
	route(prefix("10.1.1.0/24"), 2);
	cr_assert_eq(next_hop_to("10.1.1.1"), 2);
	cr_assert_eq(next_hop_to("10.2.0.1"), 3);
}

Test(configured, each_numa_node_has_its_own_replica)
{
	struct fib_reader remote;

	fixture_start_with((struct fib_config){.numa_nodes = 0x3});
	cr_assert_eq(fib_reader_attach(fib, 1, &remote), 0);
	route(prefix("2001:db8::/48"), 5);

	const struct fib_path *path = worker_path(&remote, address("2001:db8::1"), 0);
	cr_assert_neq(path, worker_path(&reader, address("2001:db8::1"), 0));
	cr_assert_eq(path->destination.bytes[5], 5);
	fib_route_del(fib, prefix("2001:db8::/48"));
	cr_assert_eq(worker_path(&remote, address("2001:db8::1"), 0)->action, FIB_UNREACHABLE);
	fib_reader_detach(fib, &remote);
}

Test(routes, a_sweep_removes_only_what_was_not_set_again)
{
	struct ip_addr own = address("192.0.2.1");
	unsigned steps = 1;

	fib_local_add(fib, &own);
	for (unsigned i = 0; i < 2000; i++)
		route(&(struct ip_prefix){{IP_V4, {10, i >> 8, i}}, 24}, 1 + i % 2);
	route(prefix("2001:db8::/32"), 3);
	fib_mark(fib);
	route(prefix("10.0.4.0/24"), 1);
	cr_assert_eq(next_hop_to("10.0.5.1"), 2);

	fib_sweep_start(fib);
	while (fib_sweep_step(fib))
		steps++;
	cr_assert_gt(steps, 5);
	cr_assert_eq(next_hop_to("10.0.4.1"), 1);
	cr_assert_eq(next_hop_to("10.0.5.1") + next_hop_to("2001:db8::1"), 0);
	cr_assert_eq(worker_path(&reader, own, 0)->action, FIB_LOCAL);
	cr_assert_eq(fib_usage(fib).routes_ipv4, 1);
	cr_assert_eq(fib_usage(fib).groups, 1);
}

Test(routes, a_new_mark_cancels_a_sweep)
{
	route(prefix("10.0.0.0/24"), 1);
	fib_mark(fib);
	fib_sweep_start(fib);
	fib_mark(fib);
	cr_assert_not(fib_sweep_step(fib));
	cr_assert_eq(next_hop_to("10.0.0.1"), 1);
}

Test(routes, a_walk_sees_each_route_once)
{
	struct ip_addr own = address("192.0.2.1");
	struct ip_prefix seen;
	uint64_t cursor = 0;
	uint64_t group;

	fib_local_add(fib, &own);
	route(prefix("10.0.0.0/24"), 1);
	route(prefix("2001:db8::/32"), 2);
	cr_assert(fib_route_next(fib, &cursor, &seen, &group));
	cr_assert(ip_prefix_equal(&seen, prefix("10.0.0.0/24")) && group == 1);
	fib_route_del(fib, &seen);
	cr_assert(fib_route_next(fib, &cursor, &seen, &group));
	cr_assert(ip_prefix_equal(&seen, prefix("2001:db8::/32")) && group == 2);
	cr_assert_not(fib_route_next(fib, &cursor, &seen, &group));
}
