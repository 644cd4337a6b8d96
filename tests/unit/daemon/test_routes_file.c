#include "tests/unit/daemon/fixture.h"

TestSuite(routes_file, .init = fixture_setup, .fini = fixture_teardown);

/* Returns the cause of a refusal, or "". */
static const char *load(const char *content)
{
	static struct error err;
	AUTO_FREE char *text = xstrdup(content);
	struct routes_file file;

	if (routes_file_parse(&the.config, text, &file, &err) < 0)
		return err.text;
	routes_file_begin(&file, &the.rib);
	while (file.applying)
		routes_file_apply(&file, &the.rib);
	return "";
}

Test(routes_file, reads_every_form)
{
	cr_assert_str_empty(load("# comment\n\n"
	                         "192.0.2.0/24 via 10.0.2.2 weight 2 via 10.0.1.2 weight 3 # both\n"
	                         "default via 10.0.1.9\n"
	                         "default via fe80::1 dev b weight 4\n"
	                         "198.51.100.7 via 2001:db8:1::2\n"
	                         "203.0.113.0/24 blackhole"));
	cr_assert_str_eq(installed("192.0.2.0/24"), "10.0.1.2*3 10.0.2.2*2");
	cr_assert_str_eq(installed("0.0.0.0/0"), "10.0.1.9*1");
	cr_assert_str_eq(installed("::/0"), "fe80::1*4");
	cr_assert_str_eq(installed("198.51.100.7/32"), "2001:db8:1::2*1");
	cr_assert_str_eq(installed("203.0.113.0/24"), "blackhole");
}

Test(routes_file, reads_what_a_spreadsheet_saves)
{
	cr_assert_str_empty(load("Routes of r1, 20.12.2026;;\n"
	                         "Prefix;via;Gateway;weight\n"
	                         ";;;\n"
	                         "\"192.0.2.0/24\";VIA;10.0.1.2;Weight;5;;\n"
	                         "198.51.100.0/24,via, 10.0.2.2\t\n"));
	cr_assert_str_eq(installed("192.0.2.0/24"), "10.0.1.2*5");
	cr_assert_str_eq(installed("198.51.100.0/24"), "10.0.2.2*1");
}

Test(routes_file, names_the_line_and_the_mistake)
{
	static const char *const cases[][2] = {
		{"192.0.2.0/24", "expected 'via ADDRESS'"},
		{"192.0.2.0/24 10.0.1.2", "got '10.0.1.2'"},
		{"192.0.2.1/24 via 10.0.1.2", "192.0.2.0/24"},
		{"192.0.2.0/33 via 10.0.1.2", "33"},
		{"defualt via 10.0.1.2", "defualt"},
		{"192.0.2.0/24 via", "expected an IPv4 or IPv6 address"},
		{"192.0.2.0/24 via 10.0.1.2 weight 0", "weight"},
		{"192.0.2.0/24 via 10.0.1.2 weight 1,5", "got '5'"},
		{"192.0.2.0/24 via 10.0.1.2 weight 1 weight 2", "got 'weight'"},
		{"192.0.2.0/24 via 10.0.1.2 via 10.0.1.2", "given twice"},
		{"192.0.2.0/24 via 224.0.0.1", "not a unicast"},
		{"192.0.2.0/24 via 10.0.1.2 dev c", "no interface is named 'c'"},
		{"::/0 via fe80::1", "dev INTERFACE"},
		{"default blackhole", "0.0.0.0/0 or ::/0"},
		{"no routes at all", "expected 'PREFIX via ADDRESS'"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_FREE char *content = xasprintf("# first\n%s\n", cases[i][0]);
		const char *cause = load(content);

		cr_assert(g_str_has_prefix(cause, "/routes:2: ") && strstr(cause, cases[i][1]),
		          "%s: %s", cases[i][0], cause);
	}
}

Test(routes_file, takes_64_gateways_and_no_more)
{
	g_autoptr(GString) line = g_string_new("192.0.2.0/24");

	for (int i = 0; i < 64; i++)
		g_string_append_printf(line, " via 10.0.1.%d", 10 + i);
	cr_assert_str_empty(load(line->str));
	g_string_append(line, " via 10.0.1.200");
	cr_assert_not_null(strstr(load(line->str), "at most 64"));
}

Test(routes_file, a_new_file_changes_only_what_differs)
{
	load("192.0.2.0/24 via 10.0.1.2 via 10.0.2.2\n198.51.100.0/24 via 10.0.1.2\n");
	settle();
	load("192.0.2.0/24 via 10.0.2.2 via 10.0.1.2\n203.0.113.0/24 via 10.0.1.2\n");
	cr_assert_eq(settle(), 2);
	cr_assert_str_eq(installed("198.51.100.0/24"), "none");
	cr_assert_str_eq(installed("203.0.113.0/24"), "10.0.1.2*1");
}

Test(routes_file, a_gateway_on_no_subnet_is_not_used)
{
	load("192.0.2.0/24 via 10.9.9.9\n198.51.100.0/24 via 10.9.9.9 via 10.0.1.1 via 10.0.1.2\n");
	cr_assert_str_eq(installed("192.0.2.0/24"), "none");
	cr_assert_str_eq(installed("198.51.100.0/24"), "10.0.1.2*1");
}
