/* Plans of networks that are small enough to work out by hand. */
#include "controlplane/tools/topology/generate.h"
#include "controlplane/tools/topology/graph.h"
#include "tests/unit/plan/planning.h"

TestSuite(plan, .fini = release);

Test(plan, of_a_diamond)
{
	make(DIAMOND, "a,d,2G", (struct plan_options){.failures = PLAN_AUTO_FAILURES});
	expect_near(plan.optimum.reached, 0.5);
	expect_near(result_of("spf")->loads.busiest, 2.0 / 3);
	expect_near(result_of("mara")->loads.busiest, 0.5);
	expect_near(result_of("mara")->loads.by_direction[4] / 1e9, 0.5);
	expect_near(plan_vs_optimum(&plan, result_of("spf")), 4.0 / 3);
	expect_near(result_of("spf")->stretch.mean, 1);
	expect_near(plan.mean_max_flow / 1e9, 25.0 / 6); /* 5G between c and d, else 4G */
	cr_expect_eq(plan.failures_tried, 4);
	cr_expect_eq(result_of("mara")->worst_failure, 0);
	expect_near(result_of("mara")->failure_loads.busiest, 2);
	cr_expect_neq(plan.recommended, result_of("spf"));
	expect_words(advice_recommendation(&plan), "no longer if link a--b fails");
}

Test(plan, spf_is_recommended_where_nothing_does_better)
{
	make("links: [[a, b, 1G], [b, c, [1G, 2G]]]", "c,a,3G",
	     (struct plan_options){.failures = 9});
	cr_expect_eq(plan.bridges, 2);
	expect_near(result_of("spf")->pair_vs_max_flow.mean, 1);
	expect_near(result_of("spf")->failure_loads.unrouted / 1e9, 3);
	expect_words(advice_recommendation(&plan), "Use spf.");
	expect_words(advice_recommendation(&plan),
	             "from b to a is overloaded. No routing could carry it");
}

Test(plan, names_the_link_that_cuts_off_most)
{
	make("links: [[hub, a, 10G], [hub, b, 10G], [hub, c, 1G]]", "a,hub,3G\nb,a,1G\nc,hub,1G",
	     (struct plan_options){0});
	expect_words(advice_notes(&plan), "link hub--a cuts off the most traffic, 4 Gbit/s");
}

Test(plan, dropping_traffic_does_not_beat_the_optimum)
{
	make("links: [[a, b, 1G], [b, c, 1G]]", NULL, (struct plan_options){.hop_limit = 1});
	cr_expect_float_eq(plan_vs_optimum(&plan, result_of("spf")), 1, 1e-4);
	cr_expect_eq(plan_vs_optimum(&plan, result_of("hop-limited")), 0);
}

Test(plan, links_with_a_detour_are_failed_first)
{
	make("links: [[s, a, 9G], [a, b], [a, c], [c, b]]", "s,b,1G\ns,a,5G",
	     (struct plan_options){.failures = 1});
	cr_expect_eq(result_of("spf")->worst_failure, 1);
}

Test(plan, dropping_traffic_wins_no_recommendation)
{
	make(DIAMOND, "a,d,2G\na,b,1M", (struct plan_options){.hop_limit = 1});
	expect_near(result_of("hop-limited")->loads.unrouted / 1e9, 2);
	cr_expect_neq(plan.recommended, result_of("hop-limited"));
	expect_words(assumptions_list(&plan), "hop-limited has no route for 2 Gbit/s");
}

Test(plan, gravity_follows_capacity_and_stays_within_parts)
{
	make("routers: [a, b, c, d, alone]\n" DIAMOND, NULL, (struct plan_options){0});
	expect_near(result_of("spf")->loads.busiest, PLAN_GRAVITY_UTILISATION);
	expect_near(plan.traffic[1] / plan.traffic[2], 6.0 / 5);
	cr_expect_eq(plan.traffic[4], 0);
	cr_expect_eq(plan.connected_pairs, 12);
	expect_words(assumptions_list(&plan), "it has 2 parts");
}

Test(plan, demands_between_parts_are_set_aside)
{
	make("links: [[a, b], [c, d]]", "a,c,5G", (struct plan_options){.failures = 1});
	cr_expect(plan.total_traffic == 0 && plan.stranded_traffic == 5e9);
	expect_words(advice_recommendation(&plan), "None of this traffic has a path");
}

Test(plan, each_attachment_bounds_a_segment)
{
	make("segments: [{routers: [a, b, {router: c, bandwidth: 2G}], bandwidth: 8G}]",
	     "a,c,1G\nb,c,500M", (struct plan_options){0});
	expect_near(plan.optimum.reached, 0.75);
	expect_near(plan.mean_max_flow / 1e9, 4);
	cr_expect(plan.broadcast.depth == 1 && plan.broadcast.diameter == 1);
}

Test(plan, a_costly_link_deepens_the_broadcast_trees)
{
	make("links: [[a, b], [b, c], [c, d], [d, e], {from: e, to: a, broadcast-cost: 99}]", NULL,
	     (struct plan_options){0});
	cr_expect(plan.broadcast.depth == 4 && plan.broadcast.diameter == 2 &&
	          plan.broadcast.spans);
	expect_near(plan.broadcast.mean_depth, 3.2);
	expect_words(advice_recommendation(&plan), "4 hops deep in a network 2 hops across");
}

Test(plan, roles_part_traffic_from_link_state)
{
	make("links: [{from: a, to: b, role: data}, {from: b, to: c, role: control}]", NULL,
	     (struct plan_options){0});
	cr_expect_eq(plan_link_count(&plan), 1);
	cr_expect_not(plan.broadcast.spans);
}

Test(plan_limits, a_network_that_is_too_large_is_refused)
{
	struct topology_recipe recipe = {.routers = PLAN_MAX_ROUTERS + 1};

	cr_assert_eq(topology_generate(&topology, &recipe, NULL), 0);
	cr_expect_eq(plan_make(&plan, &topology, &(struct plan_options){0}, NULL), -E2BIG);
	topology_free(&topology);
}

Test(plan_limits, says_when_weights_are_not_refined)
{
	struct topology_recipe recipe = {.routers = PLAN_MAX_ROUTERS, .links_per_router = 2};
	struct plan large = {.topology = &topology, .options.scale = 1};

	cr_assert_eq(topology_generate(&topology, &recipe, NULL), 0);
	large.whole = large.graph = topology_to_graph(&topology);
	expect_words(assumptions_list(&large), "too large for refined weights");
	graph_free(large.graph);
	topology_free(&topology);
}
