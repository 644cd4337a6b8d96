/* `show gateways`: a row for each address that is checked. */
#include "controlplane/ctl/columns.h"
#include "controlplane/ctl/ctl.h"
#include "controlplane/ctl/words.h"

static void add_check(struct columns *table, const json_t *check)
{
	columns_take(table, words_for(check, "address"));
	columns_take(table, words_for(check, "source"));
	if (!check)
		columns_add(table, "-");
	else if (member_number(check, "answers"))
		columns_add(table, "%.1f ms", member_number(check, "round_trip_us") / 1000);
	else
		columns_add(table, "none");
	columns_take(table, words_for(check, "sent"));
	columns_take(table, words_for(check, "received"));
}

static void add_gateway(struct columns *table, const json_t *gateway)
{
	static const char *const keys[] = {"gateway", "interface", "state", "age_s", "failures"};
	const json_t *checks = json_object_get(gateway, "checks");

	for (size_t row = 0; row < MAX(json_array_size(checks), 1); row++) {
		for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
			columns_take(table, row == 0 ? words_for(gateway, keys[i]) : xstrdup(""));
		add_check(table, json_array_get(checks, row));
		columns_take(table, row == 0 ? words_for(gateway, "reason") : xstrdup(""));
	}
}

static void print_gateways(json_t *result)
{
	struct columns table = columns_new("GATEWAY|INTERFACE|STATE|>SECONDS|>FAILURES|CHECK|FROM|"
	                                   ">REPLY|>SENT|>RECEIVED|LAST PROBLEM");
	json_t *gateway;
	size_t i;

	json_array_foreach(json_object_get(result, "gateways"), i, gateway)
		add_gateway(&table, gateway);
	columns_print(&table);
	if (!member_number(result, "complete"))
		cli_warn("there are more gateways than these");
}

int show_gateways(struct ctl *ctl)
{
	return ctl_run(ctl, client_command("show gateways"), print_gateways);
}
