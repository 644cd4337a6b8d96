#include "tests/unit/daemon/fixture.h"

#include <stdio.h>

struct fixture the;

struct config config_from(const char *yaml)
{
	struct text text = {(char *)yaml, strlen(yaml)};
	struct config config;
	struct error err;

	cr_assert_eq(config_parse("/test.yaml", &text, &config, &err), 0, "%s", err.text);
	return config;
}

struct ip_prefix prefix_from(const char *text)
{
	struct ip_prefix prefix;

	cr_assert_eq(ip_prefix_parse(text, &prefix, NULL), 0);
	return prefix;
}

void fixture_setup(void)
{
	log_set_level(LOG_LEVEL_ERROR);
	the.config = config_from(
		"router: {id: 10.255.0.1}\n"
		"routes-file: /routes\n"
		"announce: {static: [172.16.0.0/12+], imported: [0.0.0.0/0]}\n"
		"interfaces:\n"
		"- {name: a, device: net_null0, addresses: [10.0.1.1/24, '2001:db8:1::1/64']}\n"
		"- {name: b, device: net_null1, addresses: [10.0.2.1/24]}\n");
	interfaces_init(&the.interfaces, &the.config);
	interface_foreach(interface, &the.interfaces)
		interface->link.carrier = true;
	rib_init(&the.rib, &the.interfaces, &the.config.announce, 1);
}

void fixture_teardown(void)
{
	rib_free(&the.rib);
	interfaces_free(&the.interfaces);
	config_free(&the.config);
}

/* As braid-dp would, where every new gateway answers. */
static void answer_watches(void)
{
	struct watches *watches = &the.rib.groups.watches;

	rib_scan(&the.rib);
	for (struct watch *watch; (watch = watches_next_change(watches));) {
		if (!watch->reported_us)
			watches_take_report(watches, watch,
			                    &(struct channel_gateway){.state = GATEWAY_UP}, 1);
		watches_commit_change(watches);
		the.rib.groups.unresolved = true;
	}
}

size_t settle(void)
{
	size_t changes = 0;

	answer_watches();
	while (rib_is_scanning(&the.rib))
		rib_scan(&the.rib);
	for (; rib_next_change(&the.rib); changes++)
		rib_commit_change(&the.rib);
	while (groups_next_change(&the.rib.groups))
		groups_commit_change(&the.rib.groups);
	return changes;
}

const char *installed(const char *prefix)
{
	static char text[2048];
	struct ip_prefix key = prefix_from(prefix);
	const struct rib_entry *entry;
	int length = 0;

	settle();
	entry = rib_table_find(&the.rib.table, &key);
	if (!entry || !entry->installed)
		return "none";
	if (group_key_is_braid(entry->installed->key))
		return "braid";
	vec_foreach(hop, &entry->installed->hops)
		length +=
			snprintf(text + length, sizeof(text) - length, "%s%s*%u", length ? " " : "",
		                 ip_addr_text(&hop->gateway).text, hop->weight);
	return length ? text : discard_names[entry->installed->discard];
}
