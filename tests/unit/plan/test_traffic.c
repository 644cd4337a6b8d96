/* Made-up traffic of several kinds, and what is recommended on it. */
#include "controlplane/tools/plan/choice.h"
#include "controlplane/tools/plan/scores.h"
#include "tests/unit/plan/planning.h"

TestSuite(traffic, .fini = release);

Test(traffic, every_matrix_fills_spf_alike_and_takes_the_scale)
{
	make(DIAMOND, NULL, (struct plan_options){.scale = 1.5});
	cr_expect_eq(plan.matrices.count, 26);
	for (size_t i = 0; i < plan.matrices.count; i++)
		expect_near(result_of("spf")->scores[i].busiest, 1.2);
	make(DIAMOND "routers: [a, b, c, d, e]", "a,d,1G\na,e,2G",
	     (struct plan_options){.scale = 1.5});
	expect_near(result_of("spf")->loads.busiest, 0.5);
	cr_expect_eq(plan.stranded_traffic, 3e9);
	expect_words(assumptions_list(&plan), "multiplied by 1.5");
}

Test(traffic, the_seed_decides_the_random_matrices)
{
	double first;

	make(DIAMOND, NULL, (struct plan_options){.seed = 1});
	first = plan.matrices.items[2].rates[1];
	make(DIAMOND, NULL, (struct plan_options){.seed = 1});
	cr_expect_eq(plan.matrices.items[2].rates[1], first);
	make(DIAMOND, NULL, (struct plan_options){.seed = 2});
	cr_expect_neq(plan.matrices.items[2].rates[1], first);
}

/* spf uses 3G of the 4G, whatever the traffic. After the worse failure all have the 1G. */
Test(traffic, parallel_links_gain_the_same_under_any)
{
	struct gain_range gain;

	make("links: [[a, b, 3G], [a, b, 1G]]", NULL,
	     (struct plan_options){.failures = PLAN_ALL_FAILURES});
	gain = scores_gain(&plan, result_of("lbra"), NULL, false);
	expect_near(gain.least, 1.0 / 3);
	expect_near(gain.most, 1.0 / 3);
	expect_near(scores_gain(&plan, result_of("lbra"), NULL, true).most, 0);
	for (size_t i = 0; i < plan.matrices.count; i++)
		expect_near(result_of("adaptive")->scores[i].after_failure, 2.4);
	expect_words(advice_recommendation(&plan), "takes 33% more of it than under spf");
	expect_words(advice_recommendation(&plan), "braidctl reload, on one router at a time");
}

/* In a triangle spf is the best there is for even traffic, and splitting is for uneven traffic. */
Test(traffic, the_range_shows_what_one_matrix_hides)
{
	make("links: [[a, b], [b, c], [c, a]]", NULL, (struct plan_options){0});
	cr_expect_lt(scores_gain(&plan, result_of("mara"), "gravity", false).most, -0.1);
	cr_expect_gt(scores_gain(&plan, result_of("mara"), NULL, false).most, 0.1);
}

static void set_scores(const char *name, struct plan_score gravity, struct plan_score others)
{
	for (size_t i = 0; i < plan.matrices.count; i++)
		result_of(name)->scores[i] = i ? others : gravity;
}

Test(traffic, the_choice_is_what_holds_up)
{
	make(DIAMOND, NULL, (struct plan_options){0});
	vec_foreach(result, &plan.results)
		set_scores(result->algorithm->name, (struct plan_score){0.8, 1},
		           (struct plan_score){0.8, 1});
	set_scores("balanced", (struct plan_score){0.4, 0.5}, (struct plan_score){0.8, 1});
	set_scores("lbra", (struct plan_score){0.5, 2}, (struct plan_score){0.5, 2});
	set_scores("mara", (struct plan_score){0.7, 0.9}, (struct plan_score){0.7, 0.9});
	cr_expect_eq(choice_make(&plan), result_of("mara"));
}

/* Unless it adapts to each matrix, adaptive is no better than balanced at its worst. */
Test(traffic, adaptive_is_scored_once_it_has_adapted)
{
	make("links: [[a, b], [b, c], [c, d], [d, e], [e, a], [a, c]]", NULL,
	     (struct plan_options){0});
	cr_expect_gt(scores_gain(&plan, result_of("adaptive"), NULL, false).least,
	             scores_gain(&plan, result_of("balanced"), NULL, false).least + 0.05);
	cr_expect_eq(result_of("adaptive")->unadapted, 0);
}
