/*
 * braidctl is a thin client: a command turns its words into a request, and prints the result as it
 * is (--json) or for people. braid-cp checks the values; only the grammar is checked here.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/cli.h"
#include "common/control_client.h"

enum output_format {
	OUTPUT_PEOPLE,
	OUTPUT_JSON,
	OUTPUT_DOT,
	OUTPUT_YAML,
};

struct ctl {
	const char *socket;
	enum output_format format;
	uint64_t count; /* of events, screens or packets; 0 for no limit */
	uint64_t interval_us;
	uint64_t snap_length;
	const char *pcap_path;
	bool only_check;   /* reload --check */
	const char *trial; /* reload --confirm */
	char **words;      /* that are left; ends with NULL */
};

/* Takes the next word; NULL after the last. */
const char *ctl_next_word(struct ctl *ctl);
/* Takes the next word if it is `keyword`, in any letter case. */
bool ctl_accept(struct ctl *ctl, const char *keyword);
/* Takes the next word as a member of `object`. Returns false if there is none. */
bool ctl_take(struct ctl *ctl, json_t *object, const char *key);

/* The functions below consume `request` and return an exit status. Words left over are a mistake.
 */

/* Connects and makes a first request. On success the caller closes the client. */
int ctl_open(struct ctl *ctl, json_t *request, struct client **client, json_t **result);
int ctl_call(struct ctl *ctl, json_t *request, json_t **result);
/* Prints the result as JSON, or with `print` unless that is NULL. */
int ctl_run(struct ctl *ctl, json_t *request, void (*print)(json_t *result));

/* Hands events to `take` until --count is reached, it returns false, or the user interrupts. */
int ctl_follow(struct ctl *ctl, struct client *client, bool (*take)(void *context, json_t *event),
               void *context);

/* Indented for a terminal, and otherwise on one line. */
void ctl_print_json(const json_t *value);

/* Commands */
int show_command(struct ctl *ctl);
int show_gateways(struct ctl *ctl);
int show_routes(struct ctl *ctl);
int show_topology(struct ctl *ctl);
int route_command(struct ctl *ctl);
int link_command(struct ctl *ctl);
int check_command(struct ctl *ctl);
int drain_command(struct ctl *ctl);
int undrain_command(struct ctl *ctl);
int reload_command(struct ctl *ctl);
int confirm_command(struct ctl *ctl);
int rollback_command(struct ctl *ctl);
int watch_command(struct ctl *ctl);
int top_command(struct ctl *ctl);
int capture_command(struct ctl *ctl);
