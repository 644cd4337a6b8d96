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
		if (alternate)
			columns_add(table, "alternate");
		else
			columns_add(table, "%.1f%%", 100 * member_number(hop, "share"));
	}
}

static void print_route(json_t *route)
{
	AUTO_FREE char *at = words_for(route, "destination");
	AUTO_FREE char *flow = words_for_hop(json_object_get(route, "flow"));
	bool is_braid = json_object_get(route, "destination");
	struct columns table;

	printf("%s, %s%s%s\n", member_text(route, "prefix"), member_text(route, "source"),
	       is_braid ? ", at " : "", is_braid ? at : "");
	if (json_object_get(route, "error"))
		cli_warn("it is not installed: %s", member_text(route, "error"));
	if (member_number(route, "local") || member_number(route, "blackhole")) {
		puts(member_number(route, "local") ? "this router's own address" : "blackhole");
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

/* Returns false if the words end too early. */
static bool take_gateways(struct ctl *ctl, json_t *via)
{
	json_t *gateway = NULL;

	for (;;) {
		const char *key;

		if (ctl_accept(ctl, "via")) {
			gateway = json_object();
			json_array_append_new(via, gateway);
			key = "address";
		} else if (gateway && !json_object_get(gateway, "weight") &&
		           ctl_accept(ctl, "weight")) {
			key = "weight";
		} else if (gateway && !json_object_get(gateway, "interface") &&
		           ctl_accept(ctl, "dev")) {
			key = "interface";
		} else {
			return gateway;
		}
		if (!ctl_take(ctl, gateway, key))
			return false;
	}
}

static void warn_if_unused(json_t *result)
{
	if (!member_number(result, "active"))
		cli_warn("the route is not in use: its links are down, or the prefix is connected");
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

static int route_edit(struct ctl *ctl, bool add)
{
	json_auto_t *request = client_command(add ? "route add" : "route del"), *via = json_array();

	if (!ctl_take(ctl, request, "prefix"))
		return cli_usage("expected a prefix after '%s'", member_text(request, "command"));
	if (add && ctl_accept(ctl, "blackhole"))
		json_object_set_new(request, "blackhole", json_true());
	else if (add && take_gateways(ctl, via))
		json_object_set(request, "via", via);
	else if (add)
		return cli_usage("expected 'via ADDRESS [dev IFACE] [weight N]' or 'blackhole'");
	if (add && ctl_accept(ctl, "local"))
		json_object_set_new(request, "local", json_true());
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
