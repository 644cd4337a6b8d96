#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/config/config.h"

#define ROUTER "router: {id: 10.255.0.1}\n"
#define ONE_INTERFACE "interfaces: [{name: a, device: net_null0}]\n"
#define INTERFACE_WITH(keys)                                                                       \
	ROUTER "interfaces:\n  - name: a\n    device: net_null0\n    " keys "\n"

static int parse(const char *yaml, struct config *config, struct error *err)
{
	struct text text;
	int rc;

	cr_assert_eq(text_decode(yaml, strlen(yaml), &text, err), 0);
	rc = config_parse("/etc/braid/r.yaml", &text, config, err);
	text_free(&text);
	return rc;
}

static struct config parsed(const char *yaml)
{
	struct config config;
	struct error err;

	cr_assert_eq(parse(yaml, &config, &err), 0, "%s", err.text);
	return config;
}

Test(config, reads_every_kind_of_value)
{
	struct config config =
		parsed("router: {name: r1, id: 10.255.0.1, run-dir: /run/r1}\n"
	               "dataplane: {workers: [1, 2], idle: sleep, eal: [--no-pci, -m, 64]}\n"
	               "interfaces:\n"
	               "  - name: to-r2\n"
	               "    device: \"0000:3b:00.0\"\n"
	               "    addresses: [10.0.12.1/30, \"2001:db8:12::1/64\"]\n"
	               "    role: data\n"
	               "    bandwidth: 2.5G\n"
	               "    vlan: 7\n"
	               "    neighbors: [{address: 10.0.12.2, mac: 02:00:00:00:00:0A}]\n"
	               "routing: {algorithm: hop-limited, hop-limit: 4, hello-interval: 250ms}\n"
	               "metrics: {listen: \"[::1]:9469\"}\n"
	               "kernel: {import-table: main}\n"
	               "routes-file: static.routes\n");
	const struct interface_config *interface = &config.interfaces.items[0];

	cr_expect_eq(config.router.id, 0x0aff0001);
	cr_expect_eq(config.dataplane.workers.items[1], 2);
	cr_expect_eq(config.dataplane.idle, IDLE_SLEEP);
	cr_expect_str_eq(config.dataplane.eal.items[2], "64");
	cr_expect_str_eq(ip_prefix_text(&interface->addresses.items[1]).text, "2001:db8:12::1/64");
	cr_expect_eq(interface->role, ROLE_DATA);
	cr_expect_eq(interface->bandwidth, 2500000000);
	cr_expect_eq(interface->vlan, 7);
	cr_expect_eq(interface->neighbors.items[0].mac.bytes[5], 10);
	cr_expect_eq(config.routing.algorithm, ALGORITHM_HOP_LIMITED);
	cr_expect_eq(config.routing.hop_limit, 4);
	cr_expect_eq(config.routing.hello_interval_us, 250 * MILLISECOND_US);
	cr_expect_str_eq(ip_addr_text(&config.metrics.listen.address).text, "::1");
	cr_expect_eq(config.metrics.listen.port, 9469);
	cr_expect_eq(config.kernel.import_table, 254);
	cr_expect_str_eq(config.routes_file, "/etc/braid/static.routes");
	config_free(&config);
}

Test(config, has_defaults)
{
	struct config config = parsed(ROUTER ONE_INTERFACE "metrics: {listen: 9469}\nrouting:\n");

	cr_expect_str_eq(config.router.name, "10.255.0.1");
	cr_expect_str_eq(config.router.run_dir, "/run/braid");
	cr_expect_eq(config.routing.algorithm, ALGORITHM_LBRA);
	cr_expect_eq(config.routing.distribution, DISTRIBUTION_TREE);
	cr_expect_eq(config.interfaces.items[0].mtu, 1500);
	cr_expect_str_eq(ip_addr_text(&config.metrics.listen.address).text, "127.0.0.1");
	config_free(&config);
}

Test(config, null_stands_for_an_absent_path_or_group)
{
	struct config config =
		parsed("router: {id: 10.255.0.1, run-dir: null, group: ~}\n" ONE_INTERFACE
	               "key-file: ~\nroutes-file: \"null\"\n");

	cr_expect_str_eq(config.router.run_dir, "/run/braid");
	cr_expect_null(config.router.group);
	cr_expect_null(config.key_file);
	cr_expect_str_eq(config.routes_file, "/etc/braid/null");
	config_free(&config);
}

static struct config loaded(const char *yaml)
{
	int file = memfd_create("config", 0);
	AUTO_FREE char *path = xasprintf("/proc/self/fd/%d", file);
	struct config config;
	struct error err;

	cr_assert_eq(write(file, yaml, strlen(yaml)), (ssize_t)strlen(yaml));
	cr_assert_eq(config_load(path, &config, &err), 0, "%s", err.text);
	close(file);
	return config;
}

Test(config, the_environment_gives_the_group_that_the_file_leaves_out)
{
	struct config config;

	setenv("BRAID_GROUP", "braid", true);
	config = loaded(ROUTER ONE_INTERFACE);
	cr_expect_str_eq(config.router.group, "braid");
	config_free(&config);
	config = loaded("router: {id: 10.255.0.1, group: staff}\n" ONE_INTERFACE);
	cr_expect_str_eq(config.router.group, "staff");
	config_free(&config);
}

Test(config, warns_of_what_it_may_have_misread, .init = cr_redirect_stderr)
{
	struct config config = loaded(INTERFACE_WITH(
		"bandwidth: 100 # caf\xe9") "  - name: b\n"
	                                    "    device: net_null1\n    bandwidth: 100k\n");
	char said[1024] = "";

	cr_expect_eq(config.interfaces.items[0].bandwidth, 100);
	config_free(&config);
	fclose(stderr);
	cr_assert_gt(fread(said, 1, sizeof(said) - 1, cr_get_redirected_stderr()), 0);
	cr_expect(strstr(said, ":5: a bandwidth of 100 is read as bit/s"), "%s", said);
	cr_expect_null(strstr(said, "100k"));
	cr_expect(strstr(said, "UTF-8"), "%s", said);
}

Test(config, ignores_letter_case_marks_and_line_ends)
{
	struct config config = parsed("\xef\xbb\xbfRouter: {ID: 10.255.0.1}\r\n" ONE_INTERFACE
	                              "ROUTING:\r\n  Algorithm: SPF\r\n");

	cr_expect_eq(config.routing.algorithm, ALGORITHM_SPF);
	cr_expect_eq(config_find_interface(&config, "A"), 0);
	config_free(&config);
}

Test(config, interfaces_inherit_liveness_from_anywhere_in_the_file)
{
	struct config config = parsed(INTERFACE_WITH(
		"liveness: {multiplier: 9}") "liveness: {interval: 10ms, multiplier: 3}\n");

	cr_expect_eq(config.interfaces.items[0].liveness.interval_us, 10 * MILLISECOND_US);
	cr_expect_eq(config.interfaces.items[0].liveness.multiplier, 9);
	config_free(&config);
}

Test(config, patterns_match_exactly_or_longer)
{
	struct config config =
		parsed(ROUTER ONE_INTERFACE "announce: {static: [0.0.0.0/0, 10.0.0.0/8+]}\n");
	const char *cases[] = {"+0.0.0.0/0",  "+10.0.0.0/8", "+10.1.2.0/24",
	                       "-11.0.0.0/8", "-10.0.0.0/7", "-::/0"};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct ip_prefix prefix;

		cr_assert_eq(ip_prefix_parse(cases[i] + 1, &prefix, NULL), 0);
		cr_expect_eq(pattern_list_matches(&config.announce.statics, &prefix),
		             cases[i][0] == '+', "%s", cases[i]);
	}
	config_free(&config);
}

static const struct {
	const char *yaml;
	const char *cause;
} mistakes[] = {
	{"", "r.yaml:1: the file is empty"},
	{"- 1\n", "r.yaml:1: expected keys with values"},
	{ROUTER, "r.yaml:1: expected the key 'interfaces'"},
	{ROUTER "interfaces: []\n", "r.yaml:2: interfaces: expected at least one"},
	{ROUTER ROUTER, "r.yaml:2: 'router' is given twice"},
	{ROUTER ONE_INTERFACE "---\n" ROUTER, "r.yaml:4: expected one YAML document"},
	{ROUTER "routing: {algorithm: spf\n", "not valid YAML"},
	{"router: {id: 0.0.0.0}\n", "r.yaml:1: id: expected a router id"},
	{"router: {id: 1.1.1.1, name: \"a\\0b\"}\n", "r.yaml:1: a value holds a NUL"},
	{ROUTER "routing:\n  algoritm: spf\n",
         "r.yaml:3: routing: unknown key: expected algorithm,"},
	{ROUTER "routing: {algorithm: ospf}\n", "distance-vector or adaptive, got 'ospf'"},
	{ROUTER "dataplane: {workers: [1, 1]}\n", "r.yaml:2: workers: CPU 1 is listed twice"},
	{ROUTER "key-file:\n", "r.yaml:2: key-file: expected a value, got none"},
	{ROUTER "liveness: {interval: 10}\n", "r.yaml:2: interval: expected a duration"},
	{ROUTER "liveness: {interval: 1ms}\n", "from 10ms to 60s, got '1ms'"},
	{ROUTER ONE_INTERFACE "routing: {hello-interval: 3s}\n",
         "r.yaml:3: routing: expected a hold"},
	{INTERFACE_WITH("mtu: 100000"), "r.yaml:5: mtu: expected a whole number from 576 to 9216"},
	{INTERFACE_WITH("mtu: [1500]"), "got '[...]'"},
	{INTERFACE_WITH("bandwidth: fast"), "r.yaml:5: bandwidth: expected a bandwidth"},
	{INTERFACE_WITH("mac: 01:00:5e:00:00:01"), "r.yaml:5: mac: expected a unicast"},
	{INTERFACE_WITH("addresses: [10.0.0.1]"), "r.yaml:5: addresses: expected ADDRESS/LENGTH"},
	{INTERFACE_WITH("addresses: [10.0.0.255/24]"), "the subnet's first or last"},
	{INTERFACE_WITH("addresses: [224.0.0.1/24]"), "expected a unicast address"},
	{INTERFACE_WITH("mtu: 1000\n    addresses: [fd00::1/64]"),
         "r.yaml:6: addresses: IPv6 needs"},
	{INTERFACE_WITH("twin: tap0"), "r.yaml:5: twin: expected 'host-stack: true'"},
	{INTERFACE_WITH("\n  - {name: A, device: net_null1}"),
         "r.yaml:6: name: expected a name of"},
	{INTERFACE_WITH("\n  - {name: b, device: net_null0}"), "r.yaml:6: device: 'a' has this"},
	{INTERFACE_WITH("addresses: 10.0.0.1/24\n  - {name: b, device: x, addresses: 10.0.0.2/24}"),
         "r.yaml:6: addresses: expected a subnet of its own"},
	{"a: [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[", "nested deeper than the limit"},
};

Test(config, names_file_line_and_what_was_expected)
{
	for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++) {
		struct config config;
		struct error err = {""};

		cr_expect_eq(parse(mistakes[i].yaml, &config, &err), -EINVAL, "%s",
		             mistakes[i].yaml);
		cr_expect(strstr(err.text, mistakes[i].cause), "'%s' lacks '%s'", err.text,
		          mistakes[i].cause);
	}
}

Test(config, names_the_way_to_write_uplinks_and_their_checks)
{
	static const char *const cases[][2] = {
		{"interfaces: [{name: a, device: d, gateway4: 10.0.0.1}]", "in the routes-file"},
		{"interfaces: [{name: a, device: d}]\nroutes: []", "in the routes-file"},
		{"interfaces: [{name: a, device: d}]\ngateways: {check-timeout: 600ms}",
	         "at least two check intervals"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_FREE char *yaml = xasprintf("router: {id: 10.255.0.1}\n%s\n", cases[i][0]);
		struct config config;
		struct error err;

		cr_assert_lt(config_parse("t", &(struct text){yaml, strlen(yaml)}, &config, &err),
		             0);
		cr_assert_not_null(strstr(err.text, cases[i][1]), "%s", err.text);
	}
}
