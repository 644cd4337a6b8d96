/* `show`: one table each. Routes and the topology have files of their own. */
#include "common/units.h"
#include "controlplane/ctl/columns.h"
#include "controlplane/ctl/ctl.h"
#include "controlplane/ctl/words.h"

/* `keys` are separated by spaces. */
static void add_members(struct columns *table, const json_t *object, const char *keys)
{
	g_auto(GStrv) names = g_strsplit(keys, " ", -1);

	for (char **name = names; *name; name++)
		columns_take(table, words_for(object, *name));
}

static void print_list(const json_t *list, const char *headings, const char *keys)
{
	struct columns table = columns_new(headings);
	json_t *item;
	size_t i;

	json_array_foreach(list, i, item)
		add_members(&table, item, keys);
	columns_print(&table);
}

static const char *progress_of(const json_t *status)
{
	if (member_number(status, "settled"))
		return "settled";
	if (!member_number(json_object_get(status, "dataplane"), "connected"))
		return "waiting for braid-dp";
	if (!member_number(status, "synchronised"))
		return "synchronising with neighbours";
	if (member_number(status, "failed_installs"))
		return "retrying what braid-dp refused";
	if (member_number(status, "gateways_pending"))
		return "waiting for gateways to answer";
	return member_number(status, "computing") ? "computing" : "installing";
}

static void print_features(json_t *status)
{
	json_t *held_back = json_object_get(status, "held_back"), *routers;
	AUTO_FREE char *in_force = words_for(status, "features");
	const char *feature;

	if (json_array_size(json_object_get(status, "features")) > 0)
		printf("features   %s\n", in_force);
	json_object_foreach(held_back, feature, routers) {
		AUTO_FREE char *names = words_for(held_back, feature);

		printf("features   %s not in force: held back by %s\n", feature, names);
	}
}

static void print_algorithm(const json_t *status, const char *name_key, const char *limit_key)
{
	fputs(member_text(status, name_key), stdout);
	if (member_number(status, limit_key))
		printf(" (hop-limit %.0f)", member_number(status, limit_key));
}

static void print_difference(json_t *status)
{
	AUTO_FREE char *held_by = words_for(status, "algorithm_held_by");
	const char *name, *separator = "outvoted: ";
	json_t *votes;

	fputs("routing    configured for ", stdout);
	print_algorithm(status, "algorithm_configured", "hop_limit_configured");
	printf(" for %.0f s, but ", member_number(status, "algorithm_differs_s"));
	if (json_array_size(json_object_get(status, "algorithm_held_by")) > 0) {
		printf("held back by %s\n", held_by);
		return;
	}
	json_object_foreach(json_object_get(status, "algorithm_votes"), name, votes) {
		printf("%s%s %.0f", separator, name, json_number_value(votes));
		separator = ", ";
	}
	putchar('\n');
}

static void print_routing(json_t *status)
{
	double excused = member_number(status, "neighbors_unsigned");
	double minutes_left = member_number(status, "key_change_left_s") / 60;

	fputs("routing    ", stdout);
	print_algorithm(status, "algorithm", "hop_limit");
	if (strcmp(member_text(status, "algorithm"), "distance-vector") != 0)
		printf(" over %s", member_text(status, "distribution"));
	printf(", %sauthenticated\n", !member_number(status, "keys") ? "not "
	                              : excused                      ? "partly "
	                                                             : "");
	if (json_is_integer(json_object_get(status, "algorithm_differs_s")))
		print_difference(status);
	if (excused)
		printf("keys       still accepts unsigned frames from %.0f of its neighbours, for %.0f more minutes\n",
		       excused, minutes_left);
	if (member_number(status, "signs_with_removed_key"))
		printf("keys       still signs with the removed key, for %.0f more minutes\n",
		       minutes_left);
}

static void print_status(json_t *status)
{
	const json_t *dataplane = json_object_get(status, "dataplane");
	const json_t *routes = json_object_get(status, "routes");
	AUTO_FREE char *name = words_for(status, "name");

	printf("router     %s (%s), braid %s, up %.0f s\n", name, member_text(status, "id"),
	       member_text(status, "version"), member_number(status, "uptime_s"));
	printf("state      %s%s\n", progress_of(status),
	       member_number(status, "drained") ? ", drained" : "");
	print_routing(status);
	if (json_object_get(status, "rebalance"))
		printf("rebalance  %s\n", member_text(status, "rebalance"));
	print_features(status);
	if (member_number(dataplane, "connected"))
		printf("dataplane  pid %.0f, %s\n", member_number(dataplane, "pid"),
		       member_number(dataplane, "synchronised") ? "synchronised" : "synchronising");
	else
		printf("dataplane  not connected: %s\n", member_text(dataplane, "reason"));
	if (member_number(dataplane, "older_release"))
		puts("dataplane  of an older release: restart braid-dp for this one's features");
	printf("neighbors  %.0f up", member_number(status, "neighbors_up"));
	if (member_number(status, "neighbors_unprobed"))
		printf(", %.0f not answering probes", member_number(status, "neighbors_unprobed"));
	putchar('\n');
	printf("routers    %.0f reachable, digest %s\n", member_number(status, "routers_reachable"),
	       member_text(status, "digest"));
	printf("routes     %.0f connected, %.0f static, %.0f braid, %.0f imported; %.0f announced\n",
	       member_number(routes, "connected"), member_number(routes, "static"),
	       member_number(routes, "braid"), member_number(routes, "imported"),
	       member_number(status, "announced"));
	if (member_number(status, "failed_installs") ||
	    member_number(status, "over_announce_limit"))
		printf("problems   %.0f not installed, %.0f past the limit on announcements\n",
		       member_number(status, "failed_installs"),
		       member_number(status, "over_announce_limit"));
	if (member_number(status, "gateways_failed"))
		printf("problems   failed gateways: %.0f; see 'show gateways'\n",
		       member_number(status, "gateways_failed"));
	if (member_number(status, "confirm_within_s"))
		printf("reload     goes back in %.0f s, unless 'braidctl confirm' keeps it\n",
		       member_number(status, "confirm_within_s"));
	if (member_number(status, "rolled_back"))
		puts("problems   the last reload was rolled back, but a restart would read its files");
	if (member_number(status, "edits_unsaved"))
		puts("problems   edits are not saved, so a restart of braid-cp may undo them");
}

static void print_device(const json_t *interface)
{
	AUTO_FREE char *name = words_for(interface, "name");
	AUTO_FREE char *reason = words_for(interface, "reason");
	json_t *member;
	size_t i;

	if (json_object_get(interface, "reason"))
		printf("%s: %s\n", name, reason);
	json_array_foreach(json_object_get(interface, "members"), i, member) {
		AUTO_FREE char *device = words_for(member, "device");

		printf("%s: member %s %s\n", name, device,
		       member_number(member, "active")    ? "is active"
		       : member_number(member, "carrier") ? "waits for its LACP partner"
		                                          : "has no carrier");
	}
}

static void print_lan(json_t *interface)
{
	AUTO_FREE char *name = words_for(interface, "name");
	const char *check = json_string_value(json_object_get(interface, "source_check"));
	json_t *adopted;
	size_t i;

	if (check && strcmp(check, "off") != 0)
		printf("%s: source-check %s\n", name, check);
	json_array_foreach(json_object_get(interface, "adopted"), i, adopted) {
		AUTO_FREE char *address = words_for(adopted, "address");
		AUTO_FREE char *mac = words_for(adopted, "mac");

		printf("%s: answers for %s at %s\n", name, address, mac);
	}
}

static void print_interfaces(json_t *result)
{
	struct columns table =
		columns_new("NAME|STATE|ROLE|>BANDWIDTH|>COST|>BROADCAST-COST|>MTU|MAC|ADDRESSES");
	json_t *interface;
	size_t i;

	json_array_foreach(json_object_get(result, "interfaces"), i, interface) {
		add_members(&table, interface, "name state role");
		columns_add(&table, "%s",
		            bandwidth_text(member_number(interface, "bandwidth")).text);
		add_members(&table, interface, "cost broadcast_cost mtu mac addresses");
	}
	columns_print(&table);
	json_array_foreach(json_object_get(result, "interfaces"), i, interface) {
		print_device(interface);
		print_lan(interface);
	}
}

static void print_neighbors(json_t *result)
{
	json_t *neighbor;
	size_t i;

	print_list(json_object_get(result, "neighbors"),
	           "INTERFACE|NAME|ID|STATE|>SECONDS|ROLE|PROBES|MAC|LAST PROBLEM",
	           "interface name id state age_s role liveness mac reason");
	json_array_foreach(json_object_get(result, "neighbors"), i, neighbor) {
		AUTO_FREE char *interface = words_for(neighbor, "interface");
		AUTO_FREE char *name = words_for(neighbor, "name");

		if (member_number(neighbor, "unsigned"))
			printf("%s: %s is accepted unsigned until it has the key\n", interface,
			       name);
	}
}

static void print_arp(json_t *result)
{
	print_list(json_object_get(result, "entries"), "INTERFACE|ADDRESS|MAC|STATE",
	           "interface address mac state");
	if (!member_number(result, "complete"))
		cli_warn("there are more entries than these");
}

static void print_tree(json_t *result)
{
	if (member_number(result, "in_use"))
		print_list(json_object_get(result, "tree"), "UPDATES OF|COME FROM|ON|GO ON TO",
		           "origin parent interface children");
	else
		puts("There are no broadcast trees: this router does not use the 'tree' distribution.");
	if (!member_number(result, "spans"))
		cli_warn("a data link leads to a router that updates cannot reach");
}

static void add_counters(struct columns *table, const char *owner, json_t *counters)
{
	const char *key;
	json_t *value;

	json_object_foreach(counters, key, value) {
		if (json_integer_value(value) == 0)
			continue;
		columns_add(table, "%s", owner);
		columns_add(table, "%s", key);
		columns_take(table, words_for(counters, key));
	}
}

static void print_counters(json_t *result)
{
	static const char *const sections[] = {"dataplane", "protocol", "daemon", "gauges"};
	struct columns table = columns_new("OF|COUNTER (IF NOT ZERO)|>VALUE");
	json_t *interface;
	size_t i;

	json_array_foreach(json_object_get(result, "interfaces"), i, interface) {
		AUTO_FREE char *nic = xasprintf("%s (NIC)", member_text(interface, "name"));

		add_counters(&table, member_text(interface, "name"), interface);
		add_counters(&table, member_text(interface, "name"),
		             json_object_get(interface, "gauges"));
		add_counters(&table, nic, json_object_get(interface, "nic"));
	}
	for (i = 0; i < ARRAY_SIZE(sections); i++)
		add_counters(&table, sections[i], json_object_get(result, sections[i]));
	columns_print(&table);
}

static void print_shares(json_t *result)
{
	struct columns table =
		columns_new("DESTINATION|NEXT HOP|ALIVE|>INTENDED|>BUCKETS|>PACKETS|>BYTES");
	json_t *group, *hop;
	size_t i, j;

	json_array_foreach(json_object_get(result, "groups"), i, group) {
		json_array_foreach(json_object_get(group, "via"), j, hop) {
			columns_take(&table, j == 0 ? words_for_group(group) : xstrdup(""));
			columns_take(&table, words_for_hop(hop));
			add_members(&table, hop, "alive");
			if (member_number(hop, "alternate"))
				columns_add(&table, "alternate");
			else
				columns_add(&table, "%.1f%%", 100 * member_number(hop, "share"));
			columns_add(&table, "%.1f%%", 100 * member_number(hop, "bucket_share"));
			add_members(&table, hop, "packets bytes");
		}
	}
	columns_print(&table);
	if (!member_number(result, "complete"))
		cli_warn("there are more next hops than these");
}

static void print_load(json_t *result)
{
	struct columns table;
	json_t *link;
	size_t i;

	if (!member_number(result, "in_use")) {
		puts("Only under adaptive do routers tell each other their load; see 'braidctl top'.");
		return;
	}
	table = columns_new("FROM|TO|INTERFACE|>BANDWIDTH|>UTILISATION|>PRICE");
	json_array_foreach(json_object_get(result, "links"), i, link) {
		const char *router = member_text(link, "router");
		const char *neighbor = json_string_value(json_object_get(link, "neighbor"));
		bool inbound = member_number(link, "inbound");

		columns_add(&table, "%s", inbound ? "(segment)" : router);
		columns_add(&table, "%s", inbound ? router : neighbor ?: "(segment)");
		add_members(&table, link, "interface");
		columns_add(&table, "%s",
		            bandwidth_text((uint64_t)member_number(link, "bandwidth")).text);
		columns_add(&table, "%.1f%%", 100 * member_number(link, "utilisation"));
		columns_add(&table, "%.2f", member_number(link, "price"));
	}
	columns_print(&table);
}

int show_command(struct ctl *ctl)
{
	static const struct {
		const char *word;
		const char *command;
		void (*print)(json_t *result);
	} views[] = {
		{"status", "show status", print_status},
		{"interfaces", "show interfaces", print_interfaces},
		{"neighbors", "show neighbors", print_neighbors},
		{"neighbours", "show neighbors", print_neighbors},
		{"arp", "show arp", print_arp},
		{"tree", "show tree", print_tree},
		{"load", "show load", print_load},
		{"counters", "show counters", print_counters},
		{"shares", "show shares", print_shares},
	};

	if (ctl_accept(ctl, "routes"))
		return show_routes(ctl);
	if (ctl_accept(ctl, "gateways"))
		return show_gateways(ctl);
	if (ctl_accept(ctl, "topology"))
		return show_topology(ctl);
	for (size_t i = 0; i < ARRAY_SIZE(views); i++)
		if (ctl_accept(ctl, views[i].word))
			return ctl_run(ctl, client_command(views[i].command), views[i].print);
	return cli_usage("expected status, interfaces, neighbors, arp, gateways, topology, routes, "
	                 "tree, load, counters or shares after 'show'");
}
