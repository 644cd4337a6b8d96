/* `top`: rates of interfaces and drops, and how the busiest destinations are really split. */
#include <unistd.h>

#include "common/clock.h"
#include "controlplane/ctl/columns.h"
#include "controlplane/ctl/ctl.h"
#include "controlplane/ctl/rates.h"
#include "controlplane/ctl/words.h"

#define CLEAR_SCREEN "\033[H\033[2J"
#define GROUPS_SHOWN 10

static void add_rate(struct columns *table, const json_t *object, const char *key)
{
	static const char *const prefixes[] = {"", "k", "M", "G", "T"};
	double value = member_number(object, key);
	size_t prefix = 0;

	for (; value >= 1000 && prefix < ARRAY_SIZE(prefixes) - 1; prefix++)
		value /= 1000;
	columns_add(table, "%.*f%s", prefix ? 1 : 0, value, prefixes[prefix]);
}

static void add_percent(struct columns *table, const json_t *object, const char *key)
{
	columns_add(table, "%.1f%%", 100 * member_number(object, key));
}

static void print_interfaces(const json_t *interfaces)
{
	struct columns table = columns_new(
		"INTERFACE|STATE|>RX PKT/S|>RX BIT/S|>TX PKT/S|>TX BIT/S|>TX LOAD|>MOVES: IN PAUSE|>FORCED");
	json_t *interface;
	size_t i;

	json_array_foreach(interfaces, i, interface) {
		columns_take(&table, words_for(interface, "name"));
		columns_take(&table, words_for(interface, "state"));
		add_rate(&table, interface, "rx_pps");
		add_rate(&table, interface, "rx_bps");
		add_rate(&table, interface, "tx_pps");
		add_rate(&table, interface, "tx_bps");
		add_percent(&table, interface, "tx_load");
		columns_add(&table, "%.0f", member_number(interface, "moves_in_pause"));
		columns_add(&table, "%.0f", member_number(interface, "moves_forced"));
	}
	columns_print(&table);
}

static void print_groups(const json_t *groups)
{
	struct columns table =
		columns_new("DESTINATION|NEXT HOP|>PKT/S|>BIT/S|>MEASURED|>INTENDED");
	json_t *hop;
	size_t j;

	for (size_t i = 0; i < MIN(json_array_size(groups), GROUPS_SHOWN); i++) {
		const json_t *group = json_array_get(groups, i);

		json_array_foreach(json_object_get(group, "via"), j, hop) {
			if (member_number(hop, "alternate") && !member_number(hop, "pps"))
				continue;
			columns_take(&table, j == 0 ? words_for_group(group) : xstrdup(""));
			columns_take(&table, words_for_hop(hop));
			add_rate(&table, hop, "pps");
			add_rate(&table, hop, "bps");
			add_percent(&table, hop, "measured_share");
			add_percent(&table, hop, "share");
		}
	}
	putchar('\n');
	columns_print(&table);
}

static void print_drops(json_t *drops)
{
	struct columns table = columns_new("DROPPED FOR|>PKT/S");
	const char *reason;
	json_t *rate;

	json_object_foreach(drops, reason, rate) {
		columns_add(&table, "%s", reason);
		add_rate(&table, drops, reason);
	}
	putchar('\n');
	columns_print(&table);
}

static void print_screen(const struct ctl *ctl, const json_t *rates)
{
	if (ctl->format == OUTPUT_JSON) {
		ctl_print_json(rates);
		return;
	}
	fputs(isatty(STDOUT_FILENO) ? CLEAR_SCREEN : "\n", stdout);
	print_interfaces(json_object_get(rates, "interfaces"));
	print_groups(json_object_get(rates, "groups"));
	if (json_object_size(json_object_get(rates, "drops")) > 0)
		print_drops(json_object_get(rates, "drops"));
}

static int take_sample(struct ctl *ctl, struct sample *sample)
{
	int status = ctl_call(ctl, client_command("show interfaces"), &sample->interfaces);

	if (status == EXIT_SUCCESS)
		status = ctl_call(ctl, client_command("show counters"), &sample->counters);
	sample->time_us = clock_now_us();
	return status ?: ctl_call(ctl, client_command("show shares"), &sample->shares);
}

static void sample_free(struct sample *sample)
{
	json_decref(sample->interfaces);
	json_decref(sample->counters);
	json_decref(sample->shares);
}

int top_command(struct ctl *ctl)
{
	struct sample before = {0};
	int status = take_sample(ctl, &before);

	for (uint64_t shown = 0; !status && (!ctl->count || shown < ctl->count); shown++) {
		struct sample after = {0};

		g_usleep(ctl->interval_us);
		status = take_sample(ctl, &after);
		if (status == EXIT_SUCCESS) {
			json_auto_t *rates = rates_between(&before, &after);

			print_screen(ctl, rates);
			status = fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
		}
		sample_free(&before);
		before = after;
	}
	sample_free(&before);
	return status;
}
