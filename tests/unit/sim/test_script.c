#include <criterion/criterion.h>

#include "controlplane/tools/sim/script.h"
#include "tests/unit/sim/network.h"

static struct sim *sim;

static void setup(void)
{
	sim = network_start(network_parse("links: [[a, b], [a, b], [b, New York]]\n"
	                                  "segments: [{name: lan, routers: [a, b, New York]}]"),
	                    network_options(NULL, "tree"));
}

static void teardown(void)
{
	network_free(sim);
}

TestSuite(script, .init = setup, .fini = teardown);

Test(script, names_parallel_links_segments_and_routers_with_spaces)
{
	char text[] = "# comment\n\n0 LINK-DOWN a B/2\n1.5ms bandwidth \"New York\" lan 10G # too\n"
		      "2s router-down 'New York'\n2s algorithm b MARA\n2s hello-interval b 250ms\n";
	const struct script_step expected[] = {
		{0, {SIM_LINK_DOWN, 2, 0}},
		{1500, {SIM_BANDWIDTH, 8, UINT64_C(10000000000)}},
		{2 * SECOND_US, {SIM_ROUTER_DOWN, 2, 0}},
		{2 * SECOND_US, {SIM_ALGORITHM, 1, 2}},
		{2 * SECOND_US, {SIM_HELLO_INTERVAL, 1, 250000}},
	};
	struct script script = {0};

	cr_assert_eq(script_parse(sim, text, &script, NULL), 0);
	cr_assert_eq(script.count, ARRAY_SIZE(expected));
	cr_assert_arr_eq(script.items, expected, sizeof(expected));
	vec_free(&script);
}

Test(script, mistakes_name_their_line_and_cause)
{
	static const char *const cases[][2] = {
		{"0 link-down a nowhere", "line 1: a has no link to 'nowhere'"},
		{"\n0 router-up z", "line 2: no router is called 'z'"},
		{"0 cost a b", "line 1: expected TIME cost ROUTER NEIGHBOUR VALUE"},
		{"2s router-up a\n1s router-up a", "line 2: 1s is earlier than the line before"},
		{"0 router-up 'a", "line 1: a quote is not closed"},
		{"25h router-up a", "line 1: a script may last a day"},
		{"0 algorithm a distance-vector",
	         "line 1: a running router cannot change to or from distance-vector"},
		{"0 hello-interval a 0", "line 1: expected from 1ms to 60s"},
		{"# nothing", "the script has no events"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_FREE char *text = xstrdup(cases[i][0]);
		struct script script = {0};
		struct error err;

		cr_assert_lt(script_parse(sim, text, &script, &err), 0);
		cr_assert_str_eq(err.text, cases[i][1]);
		vec_free(&script);
	}
}
