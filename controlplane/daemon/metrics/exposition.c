#include "controlplane/daemon/metrics/exposition.h"

#include "common/alloc.h"
#include "common/control_client.h"

#define DROP_PREFIX "drop_"

struct page {
	GString *out;
	char family[96]; /* the one that samples now belong to */
};

/* Starts braid_NAME, which is a counter if its name ends in _total. */
static void family(struct page *page, const char *name, const char *help)
{
	snprintf(page->family, sizeof(page->family), "braid_%s", name);
	g_string_append_printf(page->out, "# HELP %s %s\n# TYPE %s %s\n", page->family, help,
	                       page->family,
	                       g_str_has_suffix(name, "_total") ? "counter" : "gauge");
}

/* `labels` has names and values in turn and ends with NULL, or is NULL. */
static void sample(struct page *page, double value, const char *const *labels)
{
	g_string_append(page->out, page->family);
	for (size_t i = 0; labels && labels[i]; i += 2) {
		g_autoptr(GString) text = g_string_new(labels[i + 1]);

		g_string_replace(text, "\\", "\\\\", 0);
		g_string_replace(text, "\"", "\\\"", 0);
		g_string_replace(text, "\n", "\\n", 0);
		g_string_append_printf(page->out, "%c%s=\"%s\"%s", i ? ',' : '{', labels[i],
		                       text->str, labels[i + 2] ? "" : "}");
	}
	g_string_append_printf(page->out, " %.17g\n", value);
}

#define LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

static void write_labelled(struct page *page, json_t *values, const char *label)
{
	const char *key;
	json_t *value;

	json_object_foreach(values, key, value)
		if (!g_str_has_prefix(key, DROP_PREFIX))
			sample(page, json_number_value(value), LABELS(label, key));
}

static void write_held_back(struct page *page, json_t *features)
{
	const char *feature;
	json_t *routers;

	family(page, "feature_held_back", "Routers whose release keeps a feature out of force.");
	json_object_foreach(features, feature, routers)
		sample(page, (double)json_array_size(routers), LABELS("feature", feature));
}

static void write_status(struct page *page, json_t *status)
{
	static const struct {
		const char *key, *name, *help;
	} gauges[] = {
		{"uptime_s", "uptime_seconds", "Time since braid-cp started."},
		{"settled", "settled", "Whether nothing waits to be computed or installed."},
		{"neighbors_up", "neighbors_up", "Adjacencies that are up."},
		{"neighbors_unprobed", "neighbors_unprobed",
	         "Adjacencies that are up, but whose liveness probes go unanswered."},
		{"routers_reachable", "routers_reachable",
	         "Routers that can be reached, with this one."},
		{"failed_installs", "failed_installs",
	         "What braid-dp has refused and still lacks."},
		{"announced", "prefixes_announced", "Prefixes that this router announces."},
		{"over_announce_limit", "prefixes_over_limit",
	         "Prefixes that it has no room to announce."},
		{"edits_unsaved", "edits_unsaved",
	         "Whether the journal of edits cannot be written."},
		{"confirm_within_s", "reload_confirm_seconds",
	         "Until a reload on trial is rolled back; 0 without one."},
		{"rolled_back", "reload_rolled_back",
	         "Whether the files on disk are those of a reload that was rolled back."},
		{"drained", "drained", "Whether the operator has drained the whole router."},
		{"keys", "keys", "Keys that authenticate the protocol."},
		{"neighbors_unsigned", "neighbors_unsigned",
	         "Neighbours that are still accepted without the key."},
		{"algorithm_differs_s", "algorithm_differs_seconds",
	         "How long another algorithm than the configured one has been in force."},
	};

	family(page, "info", "The router's identity and modes.");
	sample(page, 1,
	       LABELS("name", member_text(status, "name"), "id", member_text(status, "id"),
	              "version", member_text(status, "version"), "algorithm",
	              member_text(status, "algorithm"), "distribution",
	              member_text(status, "distribution")));
	for (size_t i = 0; i < ARRAY_SIZE(gauges); i++) {
		family(page, gauges[i].name, gauges[i].help);
		sample(page, member_number(status, gauges[i].key), NULL);
	}
	family(page, "dataplane_connected", "Whether braid-cp has a session with braid-dp.");
	sample(page, member_number(json_object_get(status, "dataplane"), "connected"), NULL);
	family(page, "rebalancing", "Whether large flows are moved to even out the links.");
	sample(page, strcmp(member_text(status, "rebalance"), "on") == 0, NULL);
	write_held_back(page, json_object_get(status, "held_back"));
	family(page, "routes", "Routes in the routing table, by source.");
	write_labelled(page, json_object_get(status, "routes"), "source");
}

static void write_interfaces(struct page *page, json_t *result)
{
	json_t *interfaces = json_object_get(result, "interfaces"), *interface;
	size_t i;

	family(page, "interface_up", "Whether the interface is enabled and has a carrier.");
	json_array_foreach(interfaces, i, interface)
		sample(page,
		       g_strv_contains(LABELS("up", "drained"), member_text(interface, "state")),
		       LABELS("interface", member_text(interface, "name")));
	family(page, "interface_speed_bytes", "The bandwidth that routing assumes, per second.");
	json_array_foreach(interfaces, i, interface)
		sample(page, member_number(interface, "bandwidth") / 8,
		       LABELS("interface", member_text(interface, "name")));
}

static void write_neighbors(struct page *page, json_t *result)
{
	json_t *neighbor;
	size_t i;

	family(page, "neighbor_up", "Whether the adjacency is up.");
	json_array_foreach(json_object_get(result, "neighbors"), i, neighbor)
		sample(page, strcmp(member_text(neighbor, "state"), "up") == 0,
		       LABELS("interface", member_text(neighbor, "interface"), "id",
		              member_text(neighbor, "id"), "name", member_text(neighbor, "name")));
}

/* One gateway may be listed several times, with different checks. */
static char *checks_label(const json_t *gateway)
{
	GString *text = g_string_new(NULL);
	json_t *check;
	size_t i;

	json_array_foreach(json_object_get(gateway, "checks"), i, check)
		g_string_append_printf(text, "%s%s", i ? "," : "", member_text(check, "address"));
	return g_string_free(text, FALSE);
}

/* With `address`, of one of the gateway's checks. */
static void sample_gateway(struct page *page, double value, const json_t *gateway,
                           const char *address)
{
	g_autofree char *checks = checks_label(gateway);

	sample(page, value,
	       LABELS("interface", member_text(gateway, "interface"), "gateway",
	              member_text(gateway, "gateway"), "check", checks, address ? "address" : NULL,
	              address));
}

static void write_checks(struct page *page, json_t *gateways, const char *key, double unit)
{
	json_t *gateway, *check;
	size_t i, k;

	json_array_foreach(gateways, i, gateway)
		json_array_foreach(json_object_get(gateway, "checks"), k, check)
			if (json_is_number(json_object_get(check, key)))
				sample_gateway(page, member_number(check, key) / unit, gateway,
				               member_text(check, "address"));
}

static void write_gateways(struct page *page, json_t *result)
{
	json_t *gateways = json_object_get(result, "gateways"), *gateway;
	size_t i;

	family(page, "gateway_up", "Whether the gateway answers, and is in use.");
	json_array_foreach(gateways, i, gateway)
		sample_gateway(page, strcmp(member_text(gateway, "state"), "up") == 0, gateway,
		               NULL);
	family(page, "gateway_failures_total", "Times that the gateway went out of use.");
	json_array_foreach(gateways, i, gateway)
		sample_gateway(page, member_number(gateway, "failures"), gateway, NULL);
	family(page, "check_sent_total", "Pings sent through a gateway.");
	write_checks(page, gateways, "sent", 1);
	family(page, "check_received_total", "Replies to them.");
	write_checks(page, gateways, "received", 1);
	family(page, "check_round_trip_seconds", "Of the last ping, while they are answered.");
	write_checks(page, gateways, "round_trip_us", 1e6);
}

static void write_interface_counters(struct page *page, json_t *interfaces)
{
	json_t *first, *interface;
	const char *key;
	size_t i;

	json_object_foreach(json_array_get(interfaces, 0), key, first) {
		AUTO_FREE char *name = xasprintf("interface_%s_total", key);

		if (!json_is_number(first))
			continue;
		family(page, name, "A counter of braid-dp, by interface.");
		json_array_foreach(interfaces, i, interface)
			sample(page, member_number(interface, key),
			       LABELS("interface", member_text(interface, "name")));
	}
}

static void write_utilisation(struct page *page, json_t *interfaces)
{
	json_t *interface;
	size_t i;

	family(page, "interface_utilisation_ratio",
	       "What the interface sent in the last second, over its bandwidth.");
	json_array_foreach(interfaces, i, interface)
		if (json_object_get(interface, "gauges"))
			sample(page,
			       member_number(json_object_get(interface, "gauges"), "utilisation"),
			       LABELS("interface", member_text(interface, "name")));
}

static void write_nic_statistics(struct page *page, json_t *interfaces)
{
	json_t *interface, *value;
	const char *key;
	size_t i;

	family(page, "nic_events_total", "A driver's extended statistics, under its own names.");
	json_array_foreach(interfaces, i, interface)
		json_object_foreach(json_object_get(interface, "nic"), key, value)
			sample(page, json_number_value(value),
			       LABELS("interface", member_text(interface, "name"), "event", key));
}

static void write_counters(struct page *page, json_t *counters)
{
	const char *key;
	json_t *value;

	write_interface_counters(page, json_object_get(counters, "interfaces"));
	write_utilisation(page, json_object_get(counters, "interfaces"));
	write_nic_statistics(page, json_object_get(counters, "interfaces"));
	family(page, "drops_total", "Packets that braid-dp dropped, by reason.");
	json_object_foreach(json_object_get(counters, "dataplane"), key, value)
		if (g_str_has_prefix(key, DROP_PREFIX))
			sample(page, json_number_value(value),
			       LABELS("reason", key + strlen(DROP_PREFIX)));
	family(page, "dataplane_events_total", "The other counters of braid-dp.");
	write_labelled(page, json_object_get(counters, "dataplane"), "event");
	family(page, "protocol_events_total", "Frames, messages and refusals of the protocol.");
	write_labelled(page, json_object_get(counters, "protocol"), "event");
	family(page, "daemon_events_total", "The counters of braid-cp.");
	write_labelled(page, json_object_get(counters, "daemon"), "event");
	json_object_foreach(json_object_get(counters, "gauges"), key, value) {
		family(page, key, "A present level, as in 'braidctl show counters'.");
		sample(page, json_number_value(value), NULL);
	}
}

/* Of its own links only: the others' routers export theirs. */
static void write_prices(struct page *page, json_t *result)
{
	json_t *link;
	size_t i;

	family(page, "interface_price",
	       "Under adaptive, how hard traffic is steered off the link.");
	json_array_foreach(json_object_get(result, "links"), i, link)
		if (json_is_string(json_object_get(link, "interface")))
			sample(page, member_number(link, "price"),
			       LABELS("interface", member_text(link, "interface"), "direction",
			              member_number(link, "inbound") ? "in" : "out"));
}

int exposition_write(const char *socket_path, GString *out, struct error *err)
{
	static const struct {
		const char *command;
		void (*write)(struct page *page, json_t *result);
	} parts[] = {
		{"show status", write_status},       {"show interfaces", write_interfaces},
		{"show neighbors", write_neighbors}, {"show gateways", write_gateways},
		{"show counters", write_counters},   {"show load", write_prices},
	};
	struct page page = {out};

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		json_auto_t *result = NULL;
		int rc = client_call(socket_path, client_command(parts[i].command), &result, err);

		if (rc < 0)
			return rc;
		parts[i].write(&page, result);
	}
	return 0;
}
