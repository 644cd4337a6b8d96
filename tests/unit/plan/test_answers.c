/* Each link's worst case, latency and upgrades, worked out by hand. */
#include "tests/unit/plan/planning.h"

TestSuite(answers, .fini = release);

static struct plan_options explaining(const char *algorithm, uint32_t failures)
{
	return (struct plan_options){.algorithm = algorithm_find(algorithm), .failures = failures};
}

static void expect_demand(const struct demand *demand, const char *from, double rate)
{
	cr_expect_str_eq(topology.routers[demand->from].name, from);
	expect_near(demand->rate / rate, 1);
}

Test(answers, a_links_worst_case_has_its_cause_and_its_demands)
{
	const struct plan_crossing *first;
	const struct plan_case *cases;

	make(DIAMOND, "b,d,500M\na,d,2G\nd,a,100M", explaining("spf", PLAN_ALL_FAILURES));
	first = plan.crossings.items;
	cases = plan.explained->cases;

	/* Without b--d, both demands for d go from a to c. */
	cr_expect(first->link == 2 && cases[2].direction == 4 && cases[2].trial->failure == 1);
	expect_near(cases[2].utilisation, 2.5);
	cr_expect_eq(first->demands.count, 2);
	expect_demand(&first->demands.largest[0], "a", 2e9);
	expect_demand(&first->demands.largest[1], "b", 5e8);

	/* b--d is never fuller than now. */
	cr_expect_null(cases[1].trial);
	expect_near(cases[1].utilisation, 2.5 / 3);
}

Test(answers, a_split_demand_counts_by_its_share)
{
	struct plan_options options = explaining("mara", 0);

	options.link = "d--c";
	make(DIAMOND, "a,d,2G", options);
	cr_expect_eq(plan.crossings.items[0].link, 3);
	expect_demand(plan.crossings.items[0].demands.largest, "a", 5e8);
}

Test(answers, the_demands_on_a_link_add_up_to_its_load)
{
	make(DIAMOND "segments: [{routers: [a, d, e, f, g], bandwidth: 2G}]", NULL,
	     explaining("adaptive", PLAN_ALL_FAILURES));
	cr_assert_eq(plan.crossings.count, 9);
	vec_foreach(crossing, &plan.crossings) {
		const struct plan_case *worst = &plan.explained->cases[crossing->link];

		expect_near(crossing->demands.total / plan_end(&plan, worst->direction)->capacity,
		            worst->utilisation);
		for (size_t i = 1; i < MIN(crossing->demands.count, PLAN_DEMANDS_LISTED); i++)
			cr_expect_geq(crossing->demands.largest[i - 1].rate,
			              crossing->demands.largest[i].rate);
	}
}

Test(answers, latency_is_weighted_by_traffic)
{
	/* A quarter of a's traffic takes 10 ms and not 2. That of e crosses a segment in 3 ms. */
	make("links: [[a, b, 3G], [b, d, 3G], {from: a, to: c, bandwidth: 1G, delay: 9ms}, [c, d, 4G]]\n"
	     "segments: [{routers: [d, e, f], delay: 3ms}]",
	     "a,d,300M\ne,f,100M", (struct plan_options){0});
	expect_near(result_of("spf")->latency.mean * 1e3, 2.25);
	expect_near(result_of("spf")->latency.added * 1e3, 0);
	expect_near(result_of("mara")->latency.added * 1e3, 1.5);
	expect_near(result_of("mara")->latency.most_added * 1e3, 2);
	cr_expect_str_eq(topology.routers[result_of("mara")->latency.to].name, "d");
	expect_words(assumptions_list(&plan), "the default, for 3 of the 7 links");
}

Test(answers, an_upgrade_gains_up_to_the_next_bottleneck)
{
	make("links: [[a, b, 1.5G], [b, c, 1G]]", "a,c,900M", (struct plan_options){0});
	expect_words(advice_recommendation(&plan),
	             "Upgrade link b--c first. At twice its capacity, the busiest link under spf "
	             "goes from 90.0% to 60.0%.");
}

Test(answers, no_one_upgrade_helps_two_bottlenecks_in_a_row)
{
	make("links: [[a, b], [b, c]]", "a,c,900M", (struct plan_options){0});
	cr_expect_eq(plan.upgrade.link, GRAPH_NONE);
	expect_words(advice_recommendation(&plan), "any of the 2 fullest links gains less than 2%");
}

Test(answers, traffic_that_fits_until_a_failure_wants_its_detour_upgraded)
{
	make(DIAMOND, "a,d,1.8G", explaining("spf", PLAN_ALL_FAILURES));
	cr_expect(plan.upgrade.link == 2 && !plan.upgrade.sampled);
	expect_words(advice_recommendation(&plan),
	             "from 60.0% to 60.0%, and after the worst failure from 180.0% to 90.0%.");
}

Test(answers, an_overload_now_comes_before_one_after_a_failure)
{
	make("links: [[a, b, 3G], [b, d, 9G], [a, c, 1G], [c, d, 4G]]", "a,d,3.6G",
	     explaining("spf", PLAN_ALL_FAILURES));
	cr_expect_eq(plan.upgrade.link, 0);
	expect_near(plan.upgrade.score.busiest, 0.6);
	expect_near(plan.upgrade.score.after_failure, 3.6);
}
