/* `link`, `drain` and `check fib`. */
#include <string.h>

#include "controlplane/ctl/ctl.h"
#include "controlplane/ctl/words.h"

/* Returns false unless the words are pairs of a setting and its value. */
static bool take_settings(struct ctl *ctl, json_t *request)
{
	do {
		const char *key = ctl_accept(ctl, "bandwidth")        ? "bandwidth"
		                  : ctl_accept(ctl, "cost")           ? "cost"
		                  : ctl_accept(ctl, "broadcast-cost") ? "broadcast_cost"
		                                                      : NULL;

		if (!key || !ctl_take(ctl, request, key))
			return false;
	} while (*ctl->words);
	return true;
}

int link_command(struct ctl *ctl)
{
	static const char *const actions[] = {"up", "down", "drain", "set"};
	json_auto_t *request = json_object();

	ctl_take(ctl, request, "interface");
	for (size_t i = 0; i < ARRAY_SIZE(actions); i++) {
		if (!ctl_accept(ctl, actions[i]))
			continue;
		if (strcmp(actions[i], "set") == 0 && !take_settings(ctl, request))
			return cli_usage("expected bandwidth, cost or broadcast-cost, and a value");
		json_object_set_new(request, "command", json_sprintf("link %s", actions[i]));
		return ctl_run(ctl, json_incref(request), NULL);
	}
	return cli_usage("expected 'link IFACE' and then up, down, drain or set");
}

static void warn_of_cut(const json_t *result)
{
	AUTO_FREE char *routers = words_for(result, "only_way_to");

	if (json_array_size(json_object_get(result, "only_way_to")) > 0)
		cli_warn("this router is the only way to %s: it still carries that traffic, which "
		         "stopping it will lose",
		         routers);
}

/* Fails unless the router may now be stopped, so that `braidctl drain && ...` is safe. */
int drain_command(struct ctl *ctl)
{
	json_auto_t *result = NULL;
	int status = ctl_call(ctl, client_command("drain"), &result);
	const json_t *held_back = json_object_get(result, "held_back");
	struct error err;

	if (status != EXIT_SUCCESS)
		return status;
	if (ctl->format == OUTPUT_JSON)
		ctl_print_json(result);
	warn_of_cut(result);
	if (json_object_get(held_back, "exits")) {
		AUTO_FREE char *routers = words_for(held_back, "exits");

		error_format(
			&err,
			"the links are drained, but this router's prefixes still draw traffic: an older release runs on %s",
			routers);
		return cli_fail(&err);
	}
	if (member_number(result, "complete"))
		return EXIT_SUCCESS;
	error_format(
		&err,
		"the router is drained, but not every neighbour has said yet that its traffic has moved");
	return cli_fail(&err);
}

int undrain_command(struct ctl *ctl)
{
	return ctl_run(ctl, client_command("undrain"), NULL);
}

static void print_check(const json_t *result)
{
	json_t *example;
	size_t i;

	if (member_number(result, "equal")) {
		printf("The FIB equals the computed routes (%.0f).\n",
		       member_number(result, "routes"));
		return;
	}
	printf("Differences between the FIB and the computed routes: %.0f\n",
	       member_number(result, "differences"));
	json_array_foreach(json_object_get(result, "examples"), i, example)
		printf("  %s\n", json_string_value(example));
	if (!member_number(result, "stable"))
		puts("Routes were changing meanwhile; check again once the router has settled.");
}

int check_command(struct ctl *ctl)
{
	json_auto_t *result = NULL;
	int status;

	if (!ctl_accept(ctl, "fib"))
		return cli_usage("expected 'fib' after 'check'");
	status = ctl_call(ctl, client_command("check fib"), &result);
	if (status != EXIT_SUCCESS)
		return status;
	if (ctl->format == OUTPUT_JSON)
		ctl_print_json(result);
	else
		print_check(result);
	return member_number(result, "equal") ? EXIT_SUCCESS : EXIT_FAILURE;
}
