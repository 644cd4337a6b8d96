/* `watch`: a line for each event. */
#include <glib.h>

#include "common/clock.h"
#include "common/units.h"
#include "controlplane/ctl/ctl.h"
#include "controlplane/ctl/words.h"

static void print_member(const json_t *event, const char *before, const char *key)
{
	AUTO_FREE char *words = words_for(event, key);

	if (strcmp(words, "-") != 0)
		printf("%s%s", before, words);
}

static void print_event(const json_t *event)
{
	json_int_t time_us = json_integer_value(json_object_get(event, "time_us"));
	g_autoptr(GDateTime) time =
		g_date_time_new_from_unix_local(time_us / (json_int_t)SECOND_US);
	g_autofree char *clock = g_date_time_format(time, "%T");
	AUTO_FREE char *hops = words_for_hops(event);

	printf("%s.%03d %s", clock, (int)(time_us % SECOND_US / MILLISECOND_US),
	       member_text(event, "event"));
	print_member(event, " ", "name");
	print_member(event, " ", "prefix");
	print_member(event, " ", "gateway");
	print_member(event, " to ", "destination");
	print_member(event, " on ", "interface");
	if (!json_object_get(event, "gateway") ||
	    strcmp(member_text(event, "state"), "failed") == 0)
		print_member(event, ": ", "reason");
	print_member(event, ": ", "state");
	if (json_object_get(event, "bandwidth"))
		printf(", %s", bandwidth_text(member_number(event, "bandwidth")).text);
	print_member(event, ", cost ", "cost");
	print_member(event, ", broadcast-cost ", "broadcast_cost");
	if (json_object_get(event, "via"))
		printf(": %s", hops);
}

static bool take_event(void *context, json_t *event)
{
	const struct ctl *ctl = context;

	if (ctl->format == OUTPUT_JSON)
		json_dumpf(event, stdout, JSON_REAL_PRECISION(9));
	else
		print_event(event);
	putchar('\n');
	return fflush(stdout) == 0;
}

int watch_command(struct ctl *ctl)
{
	struct client *client;
	int status = ctl_open(ctl, client_command("subscribe"), &client, NULL);

	if (status != EXIT_SUCCESS)
		return status;
	if (ctl->format != OUTPUT_JSON)
		fputs("watching; Ctrl-C ends it\n", stderr);
	status = ctl_follow(ctl, client, take_event, ctl);
	client_close(client);
	return status;
}
