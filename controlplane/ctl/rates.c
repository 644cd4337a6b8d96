#include "controlplane/ctl/rates.h"

#include <glib.h>
#include <stdbool.h>

#include "common/clock.h"
#include "common/control_client.h"
#include "common/vec.h"

#define DROP_PREFIX "drop_"

/* A counter that fell has started again from zero. */
static double rate(const json_t *before, const json_t *after, const char *key, double seconds)
{
	double first = member_number(before, key), second = member_number(after, key);

	return (second >= first ? second - first : second) / seconds;
}

static json_t *interface_rates(const struct sample *before, const struct sample *after,
                               double seconds)
{
	json_t *list = json_array(), *interface;
	size_t i;

	json_array_foreach(json_object_get(after->interfaces, "interfaces"), i, interface) {
		json_t *old = json_array_get(json_object_get(before->counters, "interfaces"), i);
		json_t *new = json_array_get(json_object_get(after->counters, "interfaces"), i);
		double sent = 8 * rate(old, new, "tx_bytes", seconds);

		json_array_append_new(
			list,
			json_pack("{ss ss sf sf sf sf sf sI sI}", "name",
		                  member_text(interface, "name"), "state",
		                  member_text(interface, "state"), "rx_pps",
		                  rate(old, new, "rx_packets", seconds), "rx_bps",
		                  8 * rate(old, new, "rx_bytes", seconds), "tx_pps",
		                  rate(old, new, "tx_packets", seconds), "tx_bps", sent, "tx_load",
		                  sent / member_number(interface, "bandwidth"), "moves_in_pause",
		                  (json_int_t)member_number(new, "moves_in_pause"), "moves_forced",
		                  (json_int_t)member_number(new, "moves_forced")));
	}
	return list;
}

static void add_drop_rates(json_t *drops, const json_t *old, json_t *new, double seconds)
{
	const char *key;
	json_t *value;

	json_object_foreach(new, key, value) {
		if (!g_str_has_prefix(key, DROP_PREFIX) || rate(old, new, key, seconds) <= 0)
			continue;

		const char *reason = key + strlen(DROP_PREFIX);

		json_object_set_new(
			drops, reason,
			json_real(member_number(drops, reason) + rate(old, new, key, seconds)));
	}
}

/* The router's own, and those of all ports together. */
static json_t *drop_rates(const struct sample *before, const struct sample *after, double seconds)
{
	json_t *drops = json_object(), *interface;
	size_t i;

	add_drop_rates(drops, json_object_get(before->counters, "dataplane"),
	               json_object_get(after->counters, "dataplane"), seconds);
	json_array_foreach(json_object_get(after->counters, "interfaces"), i, interface)
		add_drop_rates(drops,
		               json_array_get(json_object_get(before->counters, "interfaces"), i),
		               interface, seconds);
	return drops;
}

static const json_t *find_hop(const json_t *group, const json_t *hop)
{
	static const char *const identity[] = {"interface", "mac", "gateway", "exit"};
	json_t *other;
	size_t i;

	json_array_foreach(json_object_get(group, "via"), i, other) {
		bool same = true;

		for (size_t j = 0; j < ARRAY_SIZE(identity); j++)
			same &= !strcmp(member_text(hop, identity[j]),
			                member_text(other, identity[j]));
		if (same)
			return other;
	}
	return NULL;
}

/* NULL if the group carried nothing. */
static json_t *group_rates(const json_t *old, const json_t *new, double seconds)
{
	json_auto_t *group = json_deep_copy(new);
	json_t *via = json_object_get(group, "via"), *hop;
	double total = 0;
	size_t i;

	json_array_foreach(via, i, hop) {
		const json_t *earlier = find_hop(old, hop);

		json_object_set_new(hop, "pps", json_real(rate(earlier, hop, "packets", seconds)));
		json_object_set_new(hop, "bps",
		                    json_real(8 * rate(earlier, hop, "bytes", seconds)));
		total += member_number(hop, "bps");
	}
	if (total == 0)
		return NULL;
	json_array_foreach(via, i, hop)
		json_object_set_new(hop, "measured_share",
		                    json_real(member_number(hop, "bps") / total));
	json_object_set_new(group, "bps", json_real(total));
	return json_incref(group);
}

static int busiest_first(const void *a, const void *b)
{
	return COMPARE(member_number(*(json_t *const *)b, "bps"),
	               member_number(*(json_t *const *)a, "bps"));
}

static json_t *busy_groups(const struct sample *before, const struct sample *after, double seconds)
{
	json_auto_t *earlier = json_object();
	json_t *list = json_array(), *group;
	VEC(json_t *) busy = {0};
	size_t i;

	json_array_foreach(json_object_get(before->shares, "groups"), i, group)
		json_object_set(earlier, member_text(group, "key"), group);
	json_array_foreach(json_object_get(after->shares, "groups"), i, group) {
		json_t *rates = group_rates(json_object_get(earlier, member_text(group, "key")),
		                            group, seconds);

		if (rates)
			vec_push(&busy, rates);
	}
	vec_sort(&busy, busiest_first);
	vec_foreach(rates, &busy)
		json_array_append_new(list, *rates);
	vec_free(&busy);
	return list;
}

json_t *rates_between(const struct sample *before, const struct sample *after)
{
	double seconds = (double)(after->time_us - before->time_us) / SECOND_US;

	return json_pack("{sf so so so}", "seconds", seconds, "interfaces",
	                 interface_rates(before, after, seconds), "drops",
	                 drop_rates(before, after, seconds), "groups",
	                 busy_groups(before, after, seconds));
}
