#include "controlplane/daemon/kernel/audit.h"
#include "controlplane/daemon/kernel/import.h"
#include "tests/unit/daemon/fixture.h"

static struct translator translator;
static struct nexthops nexthops;
static struct importer importer;

static void setup(void)
{
	fixture_setup();
	the.config.kernel.export_table = 1000;
	translator = (struct translator){&the.config,
	                                 &the.interfaces,
	                                 &the.rib.groups,
	                                 {{{11, true, true}, {12, true, true}}}};
	nexthops_init(&nexthops);
	importer_init(&importer, &the.rib, &translator, &nexthops);
}

static void teardown(void)
{
	importer_free(&importer);
	nexthops_free(&nexthops);
	fixture_teardown();
}

TestSuite(kernel, .init = setup, .fini = teardown);

static bool export(const char *prefix, struct channel_hop *hops, size_t count,
                   struct kernel_route *route)
{
	struct group group = {.hops = {hops, count}, .usable = true};
	struct rib_route offer = {.group = &group, .source = RIB_BRAID};
	struct rib_entry entry = {prefix_from(prefix), .routes = &offer, .installed = &group};

	return translate_export(&translator, &entry, route);
}

Test(kernel, an_exported_route_reads_back_with_repeated_hops_merged)
{
	static const char *const prefixes[] = {"192.0.2.0/24", "2001:db8::/32"};
	struct channel_hop hops[] = {
		{.weight = 1 << 22, .end = 1, .interface = 0, .mac = {{2, 0, 0, 0, 0, 1}}},
		{.weight = 2 << 22, .interface = 1, .mac = {{2, 0, 0, 0, 0, 2}}},
		{.weight = 2 << 22, .end = 2, .interface = 0, .mac = {{2, 0, 0, 0, 0, 1}}},
		{.weight = 1, .interface = 1, .gateway = prefix_from("2001:db8:9::9").addr},
		{.weight = 1 << 24, .interface = 1, .mac = {{2, 0, 0, 0, 0, 4}}, .alternate = true},
	};

	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		_Alignas(struct nlmsghdr) char buffer[RTNL_REQUEST_MAX] = {0};
		struct kernel_route written, route;

		cr_assert(export(prefixes[i], hops, ARRAY_SIZE(hops), &written));
		cr_assert(kernel_route_parse(kernel_route_build(buffer, RTM_NEWROUTE, 0, &written),
		                             &route));
		cr_assert_eq(kernel_route_digest(&route), kernel_route_digest(&written));
		cr_assert_str_eq(ip_prefix_text(&route.key.prefix).text, prefixes[i]);
		cr_assert_eq(route.table, 1000);
		cr_assert_eq(route.protocol, KERNEL_PROTOCOL_BRAID);
		cr_assert_eq(route.hop_count, 3);
		cr_assert_str_eq(ip_addr_text(&route.hops[1].gateway).text, "fe80::ff:fe00:2");
		cr_assert_eq(route.hops[1].ifindex, 12);
		cr_assert_eq(route.hops[0].weight, 256);
		cr_assert_eq(route.hops[1].weight, 171);
		cr_assert_eq(route.hops[2].weight, 1);
		cr_assert_eq(route.hops[2].flags, RTNH_F_ONLINK);
	}
}

Test(kernel, a_hop_on_a_link_that_is_down_yields_to_the_alternates)
{
	struct channel_hop hops[] = {
		{.weight = 1, .interface = 0, .mac = {{2, 0, 0, 0, 0, 1}}},
		{.weight = 1, .interface = 1, .mac = {{2, 0, 0, 0, 0, 2}}, .alternate = true},
	};
	struct kernel_route route;

	the.interfaces.items[0].link.carrier = false;
	cr_assert(export("192.0.2.0/24", hops, ARRAY_SIZE(hops), &route));
	cr_assert_eq(route.hop_count, 1);
	cr_assert_eq(route.hops[0].ifindex, 12);
}

static struct kernel_route route_to(const char *prefix)
{
	return (struct kernel_route){
		.key.prefix = prefix_from(prefix),
		.type = RTN_UNICAST,
		.hop_count = 1,
		.hops = {{11, 1, prefix_from("10.0.1.2").addr}},
	};
}

/* Words are prefixes to list, "|" for a datagram's end, and "-PREFIX" for news of a deletion. */
static void dump(const char *script)
{
	char **words = g_strsplit(script, " ", 0);

	importer.in_doubt = false;
	importer_begin_dump(&importer);
	for (char **word = words; *word; word++) {
		struct kernel_route route =
			route_to(**word == '|' ? "::/0" : *word + (**word == '-'));

		if (**word == '|')
			importer_end_datagram(&importer);
		else if (**word == '-')
			importer_notified(&importer, &(struct nlmsghdr){.nlmsg_type = RTM_DELROUTE},
			                  &route, true);
		else
			importer_listed(&importer, &route, true);
	}
	importer_listed(&importer, NULL, false);
	importer_end_dump(&importer);
	while (importer.sweeping)
		importer_sweep_slice(&importer);
	g_strfreev(words);
}

Test(kernel, a_dump_that_may_have_skipped_sweeps_only_outside_its_gaps)
{
	dump("1::/16 2::/16 3::/16 4::/16 5::/16 6::/16 ::/0");
	dump("1::/16 3::/16 | -1::/16 5::/16 6::/16");
	cr_assert(importer.in_doubt);
	cr_assert_str_eq(installed("4::/16"), "10.0.1.2*1");
	cr_assert_str_eq(installed("2::/16"), "none");
	cr_assert_str_eq(installed("::/0"), "none");
	dump("3::/16 5::/16 6::/16");
	cr_assert_not(importer.in_doubt);
	cr_assert_str_eq(installed("4::/16"), "none");
}

Test(kernel, a_dump_in_another_order_sweeps_nothing_if_it_may_have_skipped)
{
	dump("1::/16 2::/16 3::/16 4::/16");
	dump("4::/16 3::/16 | -4::/16");
	cr_assert_str_eq(installed("1::/16"), "10.0.1.2*1");
}

Test(kernel, a_datagram_that_was_filled_before_a_deletion_does_not_undo_it)
{
	dump("20.0.0.0/8 21.0.0.0/8");
	dump("20.0.0.0/8 | -21.0.0.0/8 21.0.0.0/8");
	cr_assert_str_eq(installed("21.0.0.0/8"), "none");
	cr_assert_str_eq(installed("20.0.0.0/8"), "10.0.1.2*1");
}

static void note_difference(void *report, size_t count, const char *text)
{
	g_string_append_printf(report, "%zu: %s\n", count, text);
}

Test(kernel, an_audit_names_each_kind_of_difference_from_the_import_table)
{
	struct kernel_route routes[] = {route_to("20.0.0.0/8"), route_to("21.0.0.0/8"),
	                                route_to("23.0.0.0/8")};
	GString *report = g_string_new("");
	struct audit audit = {&the.rib, &translator, note_difference, report};

	dump("20.0.0.0/8 21.0.0.0/8 22.0.0.0/8");
	the.config.kernel.import_table = RT_TABLE_MAIN;
	the.config.kernel.export_table = 0;
	routes[1].hops[0].ifindex = 12;
	for (size_t i = 0; i < ARRAY_SIZE(routes); i++) {
		routes[i].table = RT_TABLE_MAIN;
		audit_compare(&audit, &routes[i]);
	}
	cr_assert_eq(audit_run(&audit, note_difference, report, NULL), 0);
	cr_assert_str_eq(report->str, "1: 21.0.0.0/8 has other next hops in the kernel's table\n"
	                              "1: 23.0.0.0/8 is in the kernel's table but not imported\n"
	                              "1: imported routes that the kernel lacks: 1\n");
	g_string_free(report, true);
}

static uint32_t metric_of(const char *prefix, uint8_t type, unsigned ifindex)
{
	struct kernel_route route = route_to(prefix);
	struct way way;

	route.type = type;
	route.hops[0].ifindex = ifindex;
	cr_assert(translate_import(&translator, &route, &way));
	return translate_metric(&translator, &route.key.prefix, &way);
}

#define TWO_INTERFACES                                                                             \
	"router: {id: 10.255.0.1}\n"                                                               \
	"interfaces: [{name: a, device: net_null0}, {name: b, device: net_null1}]\n"

Test(kernel, the_first_rule_that_fits_gives_the_metric)
{
	struct config config = config_from(
		TWO_INTERFACES "kernel: {import-metric: [{prefixes: 20.0.0.0/8+, interface: B, "
			       "metric: 1}, {interface: b, metric: 2}, 3]}");

	translator.config = &config;
	cr_assert_eq(metric_of("20.1.0.0/16", RTN_UNICAST, 12), 1);
	cr_assert_eq(metric_of("21.1.0.0/16", RTN_UNICAST, 12), 2);
	cr_assert_eq(metric_of("20.1.0.0/16", RTN_UNICAST, 11), 3);
	cr_assert_eq(metric_of("20.1.0.0/16", RTN_BLACKHOLE, 0), 3);
	cr_assert_eq(metric_of("20.1.0.0/16", RTN_UNREACHABLE, 0), METRIC_LAST_RESORT);
	config_free(&config);
}

Test(kernel, mistakes_in_its_section_are_named)
{
	static const char *const cases[][2] = {
		{"import-metric: [{interface: c, metric: 1}]", "name of an interface, got 'c'"},
		{"import-metric: [{interface: a}]", "metric"},
		{"import-metric: 4294967295", "4294967294"},
		{"export-metric: 0", "export-metric"},
		{"export-source: 10.9.9.9", "router id or an interface's routable address"},
		{"export-source: [10.255.0.1, 10.255.0.1]", "one address of each family"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_FREE char *yaml = xasprintf(TWO_INTERFACES "kernel: {%s}", cases[i][0]);
		struct config config;
		struct error err;

		cr_assert_lt(config_parse("f", &(struct text){yaml, strlen(yaml)}, &config, &err),
		             0);
		cr_assert(strstr(err.text, "f:3:") && strstr(err.text, cases[i][1]), "%s",
		          err.text);
	}
}
