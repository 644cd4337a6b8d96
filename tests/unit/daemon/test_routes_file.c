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
	                         "20.0.0.0/8 \\\tnexthop via fe80::1%a \\\tnexthop via fe80::1%b\n"
	                         "198.51.100.7 via 2001:db8:1::2\n"
	                         "203.0.113.0/24 blackhole"));
	cr_assert_str_eq(installed("192.0.2.0/24"), "10.0.1.2*3 10.0.2.2*2");
	cr_assert_str_eq(installed("0.0.0.0/0"), "10.0.1.9*1");
	cr_assert_str_eq(installed("::/0"), "fe80::1*4");
	cr_assert_str_eq(installed("20.0.0.0/8"), "fe80::1*1 fe80::1*1");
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

Test(routes_file, reads_what_ip_route_prints)
{
	cr_assert_str_empty(load("default via inet6 fe80::1 dev b proto static metric 100 onlink\n"
	                         "10.0.2.0/24 dev b scope link\n"
	                         "172.17.0.0/16 dev docker0 proto kernel src 172.17.0.1 linkdown\n"
	                         "10.9.9.9 dev b scope link\n"
	                         "10.9.9.8 dev b scope link\n"
	                         "192.0.2.0/24 proto static # both\n"
	                         "\tnexthop via 10.0.1.2 dev a weight 3\n"
	                         "\tnexthop dev b via 10.0.1.2 weight 2\n"
	                         "blackhole 20.0.0.0/8 proto static\n"
	                         "prohibit 21.0.0.0/8 proto static\n"
	                         "unreachable 2001:db8::/32 dev lo metric 1024 pref medium\n"));
	cr_assert_eq(the.rib.route_counts[RIB_FILE], 7);
	cr_assert_str_eq(installed("0.0.0.0/0"), "fe80::1*1");
	cr_assert_str_eq(installed("10.9.9.8/32"), "10.9.9.8*1");
	cr_assert_str_eq(installed("192.0.2.0/24"), "10.0.1.2*3 10.0.1.2*2");
	cr_assert_str_eq(installed("20.0.0.0/8"), "blackhole");
	cr_assert_str_eq(installed("21.0.0.0/8"), "prohibit");
	cr_assert_str_eq(installed("2001:db8::/32"), "unreachable");
}

Test(routes_file, follows_the_preference_of_ipv6_routers)
{
	cr_assert_str_empty(load("default via fe80::1 dev a metric 1024 pref high\n"
	                         "default via fe80::2 dev b metric 1024 pref medium\n"
	                         "2001:db8:7::/48 via fe80::3 dev a\n"
	                         "2001:db8:7::/48 via fe80::4 dev b pref low\n"));
	cr_assert_str_eq(installed("::/0"), "fe80::1*1");
	cr_assert_str_eq(installed("2001:db8:7::/48"), "fe80::3*1");
}

Test(routes_file, passes_over_the_prompts_of_a_terminal)
{
	cr_assert_str_empty(load("me@r1:~$ ip route\ndefault via 10.0.1.9\n"
	                         "[root@r1 ~]# ip -6 route\ndefault via fe80::1 dev b\n$ \n"));
	cr_assert_eq(the.rib.route_counts[RIB_FILE], 2);
	cr_assert_str_not_empty(load("default via 10.0.1.9\nme@r1:~$ 20.0.0.0/8 via 10.0.1.9\n"));
	cr_assert_str_not_empty(load("me@r1:~$ ip route\nme@r1:~$\n"));
}

Test(routes_file, takes_the_main_table_of_all)
{
	cr_assert_str_empty(
		load("default via 10.0.1.9 dev tun0 table vpn\n"
	             "throw 20.0.0.0/8 table 7\n"
	             "20.0.0.0/8 encap mpls 5 via 10.0.1.9 dev a table 7\n"
	             "unicast 21.0.0.0/8 via 10.0.1.2 dev a table main mtu lock 1400 rt_offload\n"
	             "169.254.0.0/16 dev a scope link metric 1000\n"
	             "local 10.0.1.1 dev a table local proto kernel scope host src 10.0.1.1\n"
	             "blackhole default metric 9\n"
	             "prohibit default dev lo metric 1024 error -13 pref medium\n"));
	cr_assert_eq(the.rib.route_counts[RIB_FILE], 3);
	cr_assert_str_eq(installed("21.0.0.0/8"), "10.0.1.2*1");
	cr_assert_str_eq(installed("0.0.0.0/0"), "blackhole");
	cr_assert_str_eq(installed("::/0"), "prohibit");
}

Test(routes_file, a_leading_semicolon_is_a_comment_unless_it_divides_cells)
{
	cr_assert_str_empty(
		load("prefix,gateway\n192.0.2.0/24,10.0.2.2\n;20.0.0.0/8 blackhole # a; b\n"
	             ";21.0.0.0/8;blackhole\n"));
	cr_assert_str_eq(installed("192.0.2.0/24"), "10.0.2.2*1");
	cr_assert_str_eq(installed("20.0.0.0/8"), "none");
	cr_assert_str_eq(installed("21.0.0.0/8"), "blackhole");
}

Test(routes_file, a_higher_metric_waits_until_the_lower_fails)
{
	char text[] = "default via 10.0.2.9 metric 20\ndefault metric 10 via 10.0.1.2\n"
		      "default via 10.0.2.2 metric 20\n";
	struct routes_file file;

	cr_assert_str_empty(load(text));
	cr_assert_str_eq(installed("0.0.0.0/0"), "10.0.1.2*1");
	the.interfaces.items[0].link.carrier = false;
	the.rib.groups.unresolved = true;
	cr_assert_str_eq(installed("0.0.0.0/0"), "10.0.2.2*1");
	cr_assert_eq(routes_file_parse(&the.config, text, &file, NULL), 0);
	cr_assert_eq(routes_file_count(&file), 2);
	routes_file_free(&file);
}

static const struct rib_route *best_after(const char *gateway, enum gateway_state state)
{
	struct watches *watches = &the.rib.groups.watches;
	struct gateway name = {.address = prefix_from(gateway).addr};
	uint16_t interface = interfaces_facing(&the.interfaces, &name.address)->number;

	watches_take_report(watches, watches_find(watches, watches_add(watches, &name, interface)),
	                    &(struct channel_gateway){.state = state}, 1);
	the.rib.groups.unresolved = true;
	while (rib_is_scanning(&the.rib))
		rib_scan(&the.rib);
	return rib_best(rib_table_find(&the.rib.table,
	                               &(struct ip_prefix){prefix_from("172.16.0.0").addr, 16}));
}

Test(routes_file, a_gateway_that_has_yet_to_answer_draws_no_traffic_from_one_that_has)
{
	const struct rib_route *best;

	load("172.16.0.0/16 via 10.0.1.2\n172.16.0.0/16 via 10.0.2.2 metric 9\n");
	best = best_after("10.0.2.2", GATEWAY_PENDING);
	cr_assert(best->metric == 0 && !best->announced, "first packets wait for it");
	best = best_after("10.0.2.2", GATEWAY_UP);
	cr_assert(best->metric == 9 && best->announced);
	best = best_after("10.0.1.2", GATEWAY_UP);
	cr_assert(best->metric == 0 && best->announced);
	best = best_after("10.0.1.2", GATEWAY_HELD);
	cr_assert(best->metric == 9 && best->announced);
}

Test(routes_file, names_the_line_and_the_mistake)
{
	static const char *const cases[][2] = {
		{"192.0.2.0/24", "expected 'via ADDRESS'"},
		{"192.0.2.0/24 10.0.1.2 10.0.2.2", "got '10.0.2.2'"},
		{"192.0.2.0/24 10.0.1.2 200", "'metric N' for a backup, or 'weight N'"},
		{"default via 10.0.1.2 distance 200", "'metric N', of which the lowest wins"},
		{"default via 10.0.1.2 preference 200", "'metric N', of which the lowest wins"},
		{"default via 10.0.1.2 metric 4294967295", "4294967294"},
		{"default via 10.0.1.2 metric 1 via 10.0.2.2 metric 2", "a line of its own"},
		{"default via 10.0.1.2 track 1", "'check ADDRESS'"},
		{"default via 10.0.1.2 check 224.0.0.1", "not a unicast"},
		{"default via 10.0.1.2 check", "check: expected"},
		{"10.0.0.0 255.0.0.0 10.0.2.2", "without a netmask"},
		{"default via 10.0.1.2 10.0.2.2", "'via' before each gateway"},
		{"default via b", "'via ADDRESS dev b'"},
		{"0.0.0.0/0 b", "'via ADDRESS dev INTERFACE'"},
		{"10.0.0.0/8 Null0", "'blackhole', "},
		{"10.0.0.0/8 blackhole check 10.0.0.1", "either"},
		{"default dev b", "'via ADDRESS dev b'"},
		{"ip route add default via 10.0.1.2", "without a command"},
		{"192.0.2.0/24 prohibit via 10.0.1.2", "either"},
		{"192.0.2.0/24\n nexthop via 10.0.1.2\n nexthop dev b", "for each gateway"},
		{"192.0.2.1/24 via 10.0.1.2", "192.0.2.0/24"},
		{"192.0.2.0/33 via 10.0.1.2", "33"},
		{"defualt via 10.0.1.2", "defualt"},
		{"192.0.2.0/24 via", "expected an IPv4 or IPv6 address"},
		{"192.0.2.0/24 via 10.0.1.2 weight 0", "weight"},
		{"192.0.2.0/24 via 10.0.1.2 weight 1,5", "got '5'"},
		{"192.0.2.0/24 via 10.0.1.2 weight 1 weight 2", "before another 'weight'"},
		{"192.0.2.0/24 via 10.0.1.2 via 10.0.1.2", "given twice"},
		{"192.0.2.0/24 via 224.0.0.1", "not a unicast"},
		{"192.0.2.0/24 via 10.0.1.2 dev c", "no interface is named 'c'"},
		{"::/0 via fe80::1", "dev INTERFACE"},
		{"default blackhole", "0.0.0.0/0 or ::/0"},
		{"192.0.2.0/24 via 10.0.1.2 table 7", "in the main table"},
		{"::/0 from 2001:db8::/48 via fe80::1 dev a", "by the destination alone"},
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
