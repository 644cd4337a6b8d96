/* `route get`, `route add` and `route del`. */
#include "controlplane/ctl/columns.h"
#include "controlplane/ctl/ctl.h"
#include "controlplane/ctl/words.h"

static void add_hops(struct columns *table, const json_t *hops, bool alternate)
{
	json_t *hop;
	size_t i;

	json_array_foreach(hops, i, hop) {
		columns_take(table, words_for_hop(hop));
		if (member_number(hop, "share") == 0 && json_object_get(hop, "state"))
			columns_take(table, words_for(hop, "state"));
		else if (alternate)
			columns_add(table, "alternate");
		else
			columns_add(table, "%.1f%%", 100 * member_number(hop, "share"));
	}
}

static void print_route(json_t *route)
{
	AUTO_FREE char *at = words_for(route, "destination");
	AUTO_FREE char *flow = words_for_hop(json_object_get(route, "flow"));
	AUTO_FREE char *metric = words_for_metric(route);
	bool is_braid = json_object_get(route, "destination");
	struct columns table;

	printf("%s, %s%s%s", member_text(route, "prefix"), member_text(route, "source"),
	       is_braid ? ", at " : "", is_braid ? at : "");
	puts(metric);
	if (json_object_get(route, "error"))
		cli_warn("it is not installed: %s", member_text(route, "error"));
	if (member_number(route, "local") || member_number(route, "blackhole")) {
		puts(member_number(route, "local") ? "this router's own address"
		                                   : words_for_discard(route));
		return;
	}
	table = columns_new("NEXT HOP|>SHARE");
	add_hops(&table, json_object_get(route, "via"), false);
	add_hops(&table, json_object_get(route, "alternates"), true);
	columns_print(&table);
	if (json_object_get(route, "flow"))
		printf("this flow takes %s\n", flow);
}

static int route_get(struct ctl *ctl)
{
	static const char *const keys[][2] = {
		{"from", "from"},         {"proto", "protocol"},         {"ipproto", "protocol"},
		{"sport", "source_port"}, {"dport", "destination_port"}, {"label", "flow_label"},
		{"spi", "tunnel_id"},     {"key", "tunnel_id"},          {"teid", "tunnel_id"},
		{"session", "tunnel_id"},
	};
	json_auto_t *request = client_command("route get");

	if (!ctl_take(ctl, request, "address"))
		return cli_usage("expected an address after 'route get'");
	for (size_t i = 0; i < ARRAY_SIZE(keys);) {
		if (!ctl_accept(ctl, keys[i][0]))
			i++;
		else if (ctl_take(ctl, request, keys[i][1]))
			i = 0;
		else
			return cli_usage("expected a value after '%s'", keys[i][0]);
	}
	return ctl_run(ctl, json_incref(request), print_route);
}

static bool take_check(struct ctl *ctl, json_t *gateway)
{
	const char *word = ctl_next_word(ctl);

	if (!json_object_get(gateway, "check"))
		json_object_set_new(gateway, "check", json_array());
	return word &&
	       json_array_append_new(json_object_get(gateway, "check"), json_string(word)) == 0;
}

static bool accept_once(struct ctl *ctl, const char *word, const json_t *object, const char *key)
{
	return object && !json_object_get(object, key) && ctl_accept(ctl, word);
}

/* Takes a keyword and its value. Returns 1, or 0 at any other word, or -EINVAL without a value. */
static int take_gateway_word(struct ctl *ctl, json_t *via)
{
	json_t *gateway = json_array_get(via, json_array_size(via) - 1);
	bool whole = true;

	if (ctl_accept(ctl, "via")) {
		gateway = json_object();
		json_array_append_new(via, gateway);
		whole = ctl_take(ctl, gateway, "address");
	} else if (accept_once(ctl, "weight", gateway, "weight")) {
		whole = ctl_take(ctl, gateway, "weight");
	} else if (accept_once(ctl, "dev", gateway, "interface")) {
		whole = ctl_take(ctl, gateway, "interface");
	} else if (gateway && ctl_accept(ctl, "check")) {
		whole = take_check(ctl, gateway);
	} else if (!ctl_accept(ctl, "nexthop") && !ctl_accept(ctl, "onlink")) {
		return 0;
	}
	return whole ? 1 : -EINVAL;
}

static int take_route_word(struct ctl *ctl, json_t *request, json_t *via)
{
	if (accept_once(ctl, "metric", request, "metric"))
		return ctl_take(ctl, request, "metric") ? 1 : -EINVAL;
	if (!via)
		return 0;
	if (accept_once(ctl, "local", request, "local"))
		return json_object_set_new(request, "local", json_true()) == 0;
	if (accept_once(ctl, "blackhole", request, "blackhole"))
		return json_object_set_new(request, "blackhole", json_true()) == 0;
	if (accept_once(ctl, "prohibit", request, "discard"))
		return json_object_set_new(request, "discard", json_string("prohibit")) == 0;
	if (accept_once(ctl, "unreachable", request, "discard"))
		return json_object_set_new(request, "discard", json_string("unreachable")) == 0;
	return take_gateway_word(ctl, via);
}

static void warn_if_unused(json_t *result)
{
	if (member_number(result, "replaced"))
		cli_warn(
			"this replaces the prefix's earlier route. To use both, write 'via A via B'; "
			"for a backup, give it a higher 'metric N'");
	if (!member_number(result, "active") && !member_number(result, "standby"))
		cli_warn("the route is not in use: its gateways or their links are down, or the "
		         "prefix is connected");
	if (member_number(result, "over_announce_limit"))
		cli_warn("the route is not announced: this router announces all that it may");
}

/* "default" takes its family from the first gateway. */
static void expand_default(json_t *request)
{
	const json_t *gateway = json_array_get(json_object_get(request, "via"), 0);
	bool is_v6 = strchr(member_text(gateway, "address"), ':');

	if (g_ascii_strcasecmp(member_text(request, "prefix"), "default") == 0)
		json_object_set_new(request, "prefix", json_string(is_v6 ? "::/0" : "0.0.0.0/0"));
}

static bool has_way(const json_t *request)
{
	return json_object_get(request, "via") || json_object_get(request, "blackhole") ||
	       json_object_get(request, "discard");
}

static int refuse_add(const struct ctl *ctl)
{
	static const char form[] =
		"expected 'via ADDRESS [dev IFACE] [weight N] [check ADDRESS]', "
		"'blackhole', 'prohibit' or 'unreachable'; then 'metric N' for a backup";

	return *ctl->words ? cli_usage("unexpected word '%s': %s", *ctl->words, form)
	                   : cli_usage("%s", form);
}

static int route_edit(struct ctl *ctl, bool add)
{
	json_auto_t *request = client_command(add ? "route add" : "route del"), *via = json_array();
	int rc;

	if (!ctl_take(ctl, request, "prefix"))
		return cli_usage("expected a prefix after '%s'", member_text(request, "command"));
	do
		rc = take_route_word(ctl, request, add ? via : NULL);
	while (rc > 0);
	if (json_array_size(via) > 0)
		json_object_set(request, "via", via);
	if (!add && (rc < 0 || *ctl->words))
		return cli_usage("expected 'route del PREFIX [metric N]'");
	if (add && (rc < 0 || *ctl->words || !has_way(request)))
		return refuse_add(ctl);
	expand_default(request);
	json_object_set_new(request, "wait", json_true());
	return ctl_run(ctl, json_incref(request), add ? warn_if_unused : NULL);
}

int route_command(struct ctl *ctl)
{
	if (ctl_accept(ctl, "get"))
		return route_get(ctl);
	if (ctl_accept(ctl, "add"))
		return route_edit(ctl, true);
	if (ctl_accept(ctl, "del"))
		return route_edit(ctl, false);
	return cli_usage("expected get, add or del after 'route'");
}
