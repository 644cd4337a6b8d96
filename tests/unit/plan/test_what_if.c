/* Named failures, and the search for the worst one. */
#include "tests/unit/plan/planning.h"

/* Three ways from a to b, of which the two fast ones share a duct. */
#define DUCT                                                                                       \
	"links:\n"                                                                                 \
	"- {from: a, to: b, bandwidth: 10G, name: CID-1, risks: [duct]}\n"                         \
	"- {from: b, to: a, bandwidth: 10G, ports: [e1, e2], risks: [duct]}\n"                     \
	"- [a, Zürich, 2G]\n"                                                                     \
	"- [Zürich, b, 4G]\n"

/* The most loaded link has an ample detour, and the stub s has a thin one. */
#define STUB "links: [[a, b, 10G], [a, c, 10G], [c, b, 10G], [s, a, 10G], [s, b, 1G]]\n"

TestSuite(what_if, .fini = release);

static double busiest_without(const char *const *names)
{
	make(DUCT, "a,b,3G", (struct plan_options){.fail = names});
	return result_of("spf")->loads.busiest;
}

static void expect_refusal(const char *network, struct plan_options options, const char *cause)
{
	struct error err = {0};

	cr_expect_lt(try_to_make(network, NULL, options, &err), 0);
	cr_expect(strstr(err.text, cause), "got: %s", err.text);
}

Test(what_if, links_go_by_their_ends_their_number_their_circuit_or_their_group)
{
	expect_near(busiest_without(NAMES("a--b#2")), 0.3);
	cr_expect_eq(result_of("spf")->loads.busiest_direction, 0);
	expect_near(busiest_without(NAMES("cid-1")), 0.3);
	cr_expect_eq(result_of("spf")->loads.busiest_direction, 3);
	expect_near(busiest_without(NAMES("B -- A")), 1.5);
	expect_near(busiest_without(NAMES("CID-1", "a:e2")), 1.5);
	expect_near(busiest_without(NAMES("CID-1", "a--b#2", "CID-1")), 1.5);
	expect_near(busiest_without(NAMES("ZU\u0308RICH")), 0.15);
	expect_near(busiest_without(NAMES("duct")), 1.5);
	expect_near(result_of("spf")->busiest_intact, 0.15);
	expect_near(plan.optimum.reached, 1.5);
	expect_words(assumptions_what_if(&plan), "without group duct.");
	expect_words(assumptions_what_if(&plan), "No traffic is cut off");
}

Test(what_if, a_dead_router_cuts_off_its_own_traffic_and_reroutes_the_rest)
{
	make(DIAMOND, "a,d,500M\nb,d,1G\nc,b,500M",
	     (struct plan_options){.fail = NAMES("b"), .failures = PLAN_ALL_FAILURES});
	expect_near(result_of("spf")->loads.busiest, 0.5);
	cr_expect(plan.total_traffic == 5e8 && plan.cut_off.total == 15e8);
	cr_expect(plan.failures_tried == 2 && plan.bridges == 2 && !plan_is_sampled(&plan));
	expect_words(assumptions_what_if(&plan),
	             "1.5 Gbit/s is cut off and in none of the loads: 75% of the traffic, in 2 "
	             "demands. The largest is 1 Gbit/s from b to d.");
}

Test(what_if, made_up_traffic_is_that_of_the_intact_network)
{
	make("links: [[a, b], [b, c], [c, a]]", NULL, (struct plan_options){.fail = NAMES("a--b")});
	expect_near(result_of("spf")->busiest_intact, 0.8);
	expect_near(result_of("spf")->loads.busiest, 1.6);
}

Test(what_if, a_segment_fails_whole_or_by_attachment)
{
	const char *network = "links: [[a, b]]\nsegments: [{name: lan, routers: [a, b, c]}]";

	make(network, "a,c,100M\na,b,200M", (struct plan_options){.fail = NAMES("lan")});
	cr_expect_eq(plan.cut_off.total, 1e8);
	make(network, "a,c,100M\na,b,200M", (struct plan_options){.fail = NAMES("a--lan")});
	cr_expect_eq(plan.cut_off.total, 0);
	expect_near(result_of("spf")->loads.busiest, 0.3);
}

Test(what_if, losing_the_only_way_for_link_state_is_told)
{
	make("links: [{from: a, to: b, role: data}, {from: a, to: b, role: control}]", NULL,
	     (struct plan_options){.fail = NAMES("a--b#2")});
	expect_words(assumptions_what_if(&plan), "which carries no traffic");
	expect_words(advice_recommendation(&plan), "Link state cannot reach every router");
}

Test(what_if, a_wrong_name_gets_near_matches)
{
	expect_refusal(DUCT, (struct plan_options){.fail = NAMES("a", "Zurich")},
	               "--fail: nothing is named 'Zurich'; did you mean 'Zürich'");
	expect_refusal(DUCT, (struct plan_options){.fail = NAMES("a--b#3")},
	               "'a--b#1' or 'a--b#2'");
	expect_refusal(DUCT, (struct plan_options){.link = "nowhere"}, "a link such as 'a--b#1'");
	expect_refusal(DUCT, (struct plan_options){.fail = NAMES("")}, "nothing is named ''");
	expect_refusal(DUCT, (struct plan_options){.fail = NAMES("duct"), .link = "CID-1"},
	               "--link: 'a--b#1' is down");
	expect_refusal(DUCT, (struct plan_options){.fail = NAMES("a", "b")},
	               "all traffic is cut off");
}

Test(what_if, a_name_with_two_meanings_needs_its_kind)
{
	const char *network = "links: [[a, b], [b, a--b], [a--b, a]]";

	expect_refusal(network, (struct plan_options){.fail = NAMES("a--b")},
	               "write 'link:a--b' or 'router:a--b'");
	make(network, NULL, (struct plan_options){.fail = NAMES("router:a--b")});
	cr_expect_eq(plan.connected_pairs, 2);
}

Test(what_if, the_worst_failure_may_be_a_group)
{
	make(DUCT, "a,b,1G", (struct plan_options){.failures = 1});
	cr_expect_eq(plan.failures_possible, 5);
	cr_expect_str_eq(plan.failures.items[result_of("spf")->worst_failure].name, "duct");
	expect_near(result_of("spf")->failure_loads.busiest, 0.5);
}

Test(what_if, what_a_group_cuts_off_is_told_even_if_it_is_not_tried)
{
	make("links: [{from: a, to: b, risks: [x]}, {from: a, to: c, risks: [x]}, [b, c]]",
	     "a,b,300M\nc,a,100M\nb,c,50M", (struct plan_options){0});
	expect_words(advice_notes(&plan), "Losing group x cuts off the most traffic, 400 Mbit/s");
}

Test(what_if, a_sample_finds_the_thin_detour_and_says_at_least)
{
	make(STUB, "a,b,5G\ns,a,2G", (struct plan_options){.failures = 1});
	vec_foreach(result, &plan.results)
		expect_near(result->failure_loads.busiest, 2);
	expect_words(assumptions_list(&plan), "Of 5 failures, only the 1 likeliest");
	expect_words(advice_recommendation(&plan), "from at least 200.0% to at least 100.0%");
}

Test(what_if, a_sample_includes_what_is_worst_for_the_link_in_question)
{
	make(STUB, "a,b,5G\ns,a,2G",
	     (struct plan_options){
		     .failures = 1, .link = "c--a", .algorithm = algorithm_find("spf")});
	cr_expect_eq(plan.crossings.items[0].link, 1);
	expect_near(plan.explained->cases[1].utilisation, 0.5);
	cr_expect_eq(plan.explained->cases[1].trial->failure, 0);
}
