#include "controlplane/daemon/reload/restart_keys.h"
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
		"routing: {rebalance: true}\n"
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
		{ROUTER PORT "routing: {algorithm: spf}",
	         "routing.algorithm needs a restart of braid-cp"},
		{ROUTER "interfaces: [{name: a, device: net_null1}]",
	         "device of interface a needs"},
		{ROUTER "interfaces: [{name: a, device: net_null0}, {name: b, device: net_null1}]",
	         "number of interfaces"},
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
