#include "common/config/numbering.h"
#include "controlplane/daemon/reload/changes.h"
#include "controlplane/daemon/reload/restart_keys.h"
#include "controlplane/daemon/reload/routes_copy.h"
#include "tests/unit/daemon/fixture.h"

#define ROUTER "router: {id: 10.255.0.1}\n"
#define PORT "interfaces: [{name: a, device: net_null0}]\n"

/* Returns the cause of a refusal, or "". */
static const char *reload_to(const char *yaml)
{
	static struct error err;
	struct config old = config_from(ROUTER PORT), new = config_from(yaml);
	int rc = config_check_reloadable(&old, &new, &err);

	config_free(&old);
	config_free(&new);
	return rc < 0 ? err.text : "";
}

Test(reload, takes_the_keys_that_can_change)
{
	cr_assert_str_empty(reload_to(
		"router: {id: 10.255.0.1, log-level: debug}\n"
		"routing: {rebalance: true, algorithm: spf, hold-time: 9s, damping: false}\n"
		"kernel: {import-table: 7}\nmetrics: {listen: 9469}\n"
		"routes-file: r\nkey-file: k\nannounce: {static: [10.0.0.0/8]}\n"
		"interfaces: [{name: a, device: net_null0, cost: 5, bandwidth: 1G, role: data,\n"
		"              mtu: 1400, addresses: [10.0.0.1/24], liveness: {interval: 20ms}}]\n"));
}

Test(reload, names_a_key_that_needs_a_restart_and_of_what)
{
	static const char *const cases[][2] = {
		{"router: {id: 10.255.0.2}\n" PORT, "router.id needs a restart of braid-dp and"},
		{ROUTER PORT "dataplane: {workers: [1]}", "dataplane.workers needs"},
		{ROUTER PORT "dataplane: {eal: [--no-pci]}", "dataplane.eal needs"},
		{ROUTER PORT "routing: {distribution: flood}",
	         "routing.distribution needs a restart of braid-cp"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		cr_assert_not_null(strstr(reload_to(cases[i][0]), cases[i][1]), "%s", cases[i][1]);
}

Test(reload, rebalancing_follows_the_algorithm_unless_it_is_set)
{
	static const struct {
		const char *yaml;
		bool on;
	} cases[] = {
		{ROUTER PORT, false},
		{ROUTER PORT "routing: {rebalance: true}", true},
		{ROUTER PORT "routing: {algorithm: adaptive}", true},
		{ROUTER PORT "routing: {algorithm: adaptive, rebalance: false}", false},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct config config = config_from(cases[i].yaml);

		cr_assert_eq(routing_rebalances(&config.routing), cases[i].on, "%s", cases[i].yaml);
		config_free(&config);
	}
}

#define A "{name: a, device: net_null0}"
#define B "{name: b, device: net_null1}"
#define C "{name: c, device: net_null1, vlan: 7}"
#define WITH(list) ROUTER "interfaces: [" list "]\n"

/* The numbers that the interfaces get, after those of A, B and C. */
static const char *numbers_of(const char *yaml)
{
	static char text[16];
	struct config old = config_from(WITH(A "," B "," C)), new = config_from(yaml);

	numbering_follow(&new.interfaces, &old.interfaces);
	memset(text, 0, sizeof(text));
	for (size_t i = 0; i < new.interfaces.count; i++)
		text[i] = (char)('0' + new.interfaces.items[i].number);
	config_free(&old);
	config_free(&new);
	return text;
}

Test(numbering, follows_the_wire_and_failing_that_the_name)
{
	cr_assert_str_eq(numbers_of(WITH(C "," A "," B)), "201");
	cr_assert_str_eq(
		numbers_of(WITH("{name: b, device: net_null0}, {name: a, device: net_null1}")),
		"01");
	cr_assert_str_eq(numbers_of(WITH("{name: C, device: net_null1, vlan: 8}")), "2");
	cr_assert_str_eq(
		numbers_of(WITH("{name: a, device: net_null5}, {name: d, device: net_null0}")),
		"30");
}

Test(numbering, a_new_interface_does_not_take_the_number_of_one_that_just_went)
{
	cr_assert_str_eq(numbers_of(WITH("{name: d, device: net_null3}," C)), "32");
}

static const char *fixed_layout_takes(const char *yaml)
{
	static struct error err;
	struct config old = config_from(WITH(A "," B)), new = config_from(yaml);
	struct interfaces interfaces;
	int rc;

	interfaces_init(&interfaces, &old);
	numbering_follow(&new.interfaces, &old.interfaces);
	rc = config_check_for_old_dataplane(&old, &interfaces, &new, &err);
	config_free(&old);
	config_free(&new);
	return rc < 0 ? err.text : "";
}

Test(reload, an_older_dataplane_allows_only_new_names_and_order)
{
	cr_assert_str_empty(fixed_layout_takes(WITH(B ", {name: z, device: net_null0}")));
	cr_assert(
		strstr(fixed_layout_takes(WITH(A "," B) "dataplane: {icmp-rate: 5}"), "icmp-rate"));
	cr_assert(strstr(fixed_layout_takes(WITH(A)), "removing interface b needs a restart"));
	cr_assert(strstr(fixed_layout_takes(WITH(A "," B "," C)), "adding interface c needs"));
	cr_assert(strstr(fixed_layout_takes(WITH(A ", {name: b, device: net_null2}")),
	                 "the device of interface b needs"));
}

static void assert_json(json_t *value, const char *expected)
{
	AUTO_FREE char *text = json_dumps(value, JSON_COMPACT);

	cr_assert_str_eq(g_strdelimit(text, "\"", '\''), expected);
	json_decref(value);
}

static json_t *changes_between(const char *before, const char *after)
{
	struct daemon_files old = {config_from(before)}, new = {config_from(after)};
	json_t *changes;

	numbering_follow(&new.config.interfaces, &old.config.interfaces);
	changes = changes_of_settings(&old, &new);
	daemon_files_free(&old);
	daemon_files_free(&new);
	return changes;
}

Test(changes, are_none_for_the_same_settings_written_otherwise)
{
	assert_json(changes_between(WITH(A) "routing:\n",
	                            "INTERFACES:\n  Device: 'net_null0'\n  name: a\n" ROUTER),
	            "[]");
}

Test(changes, follow_an_interface_through_a_new_name_and_place)
{
	assert_json(changes_between(WITH(A "," B) "liveness: {interval: 1s}",
	                            WITH(B ", {name: z, device: net_null0, cost: 5}," C)),
	            "[{'key':'liveness.interval','from':'1s','to':null},"
	            "{'key':'interfaces.a.name','from':'a','to':'z'},"
	            "{'key':'interfaces.a.cost','from':null,'to':'5'},"
	            "{'key':'interfaces.c','from':null,"
	            "'to':{'name':'c','device':'net_null1','vlan':'7'}},"
	            "{'key':'order of interfaces','from':['z','b'],'to':['b','z']}]");
}

static struct routes_file routes_from(const char *lines)
{
	AUTO_FREE char *text = xstrdup(lines);
	struct routes_file file;

	cr_assert_eq(routes_file_parse(&the.config, text, &file, NULL), 0);
	return file;
}

Test(changes, of_routes_are_against_those_in_force, .init = fixture_setup, .fini = fixture_teardown)
{
	struct routes_file old = routes_from("10.7.0.0/16 via 10.0.1.2 via 10.0.2.2 weight 3\n"
	                                     "10.8.0.0/16 via 10.0.1.2\n"
	                                     "10.8.0.0/16 via 10.0.1.2 metric 9\n"
	                                     "10.9.0.0/16 blackhole\n");
	struct daemon_files new = {
		the.config,
		.routes = routes_from("10.9.0.0/16 via 10.0.1.9\n10.9.0.0/16 blackhole\n"
	                              "10.8.0.0/16 via 10.0.2.2 dev b check 192.0.2.1\n"
	                              "10.7.0.0/16 via 10.0.2.2 weight 3 via 10.0.1.2\n"
	                              "10.6.0.0/16 prohibit\n"),
	};
	struct routes_copy copy = {0};
	json_t *changes = json_array();

	for (routes_file_begin(&old, &the.rib); old.applying;)
		routes_file_apply(&old, &the.rib);
	cr_assert(routes_copy_run(&copy, &the.rib));
	assert_json(changes_of_routes(&the.config, &copy.file, &new, changes),
	            "{'added':1,'removed':1,'changed':1}");
	assert_json(changes,
	            "[{'key':'route 10.6.0.0/16','from':null,'to':'prohibit'},"
	            "{'key':'route 10.8.0.0/16','from':'via 10.0.1.2',"
	            "'to':'via 10.0.2.2 dev b check 192.0.2.1'},"
	            "{'key':'route 10.8.0.0/16 metric 9','from':'via 10.0.1.2','to':null}]");
	routes_file_free(&copy.file);
	routes_file_free(&new.routes);
}
