#include "controlplane/daemon/control/commands.h"

/* A braid-dp that is running answers well within this. */
#define RESTORE_WAIT_US SECOND_US

static int command_subscribe(struct request *request)
{
	*request->streams |= STREAM_EVENTS;
	return 0;
}

static const struct command {
	const char *name;
	const char *keys;
	int (*look)(struct request *request); /* one of these two */
	int (*change)(struct request *request, struct controls *controls);
	bool edits;
} commands[] = {
	{"show status", "", command_show_status},
	{"show interfaces", "", command_show_interfaces},
	{"show neighbors", "", command_show_neighbors},
	{"show arp", "", command_show_arp},
	{"show gateways", "", command_show_gateways},
	{"show topology", "", command_show_topology},
	{"show tree", "", command_show_tree},
	{"show load", "", command_show_load},
	{"show routes", "source cursor", command_show_routes},
	{"show counters", "", command_show_counters},
	{"show shares", "", command_show_shares},
	{"route get", "address! from protocol source_port destination_port flow_label tunnel_id",
         command_route_get},
	{"route add", "prefix! via blackhole discard metric local wait", NULL, command_route_add,
         true},
	{"route del", "prefix! metric wait", NULL, command_route_del, true},
	{"link up", "interface!", NULL, command_link_up, true},
	{"link down", "interface!", NULL, command_link_down, true},
	{"link drain", "interface!", NULL, command_link_drain, true},
	{"link set", "interface! bandwidth cost broadcast_cost", NULL, command_link_set, true},
	{"drain", "", NULL, command_drain, true},
	{"undrain", "", NULL, command_undrain, true},
	{"check fib", "", command_check_fib},
	{"reload", "check confirm", NULL, command_reload},
	{"confirm", "", NULL, command_confirm},
	{"rollback", "", NULL, command_rollback},
	{"subscribe", "", command_subscribe},
	{"capture", "interface filter snap_length", NULL, command_capture},
};

static int command_help(struct request *request)
{
	json_t *list = request_put(request, "commands", json_object());

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		json_object_set_new(list, commands[i].name, json_string(commands[i].keys));
	return 0;
}

static void find_command(struct request *request, const char *name)
{
	static const struct command help = {.look = command_help};

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (g_ascii_strcasecmp(name, commands[i].name) != 0)
			continue;
		if (arguments_check(request->arguments, commands[i].keys, &request->err) == 0)
			request->command = &commands[i];
		return;
	}
	if (g_ascii_strcasecmp(name, "help") == 0)
		request->command = &help;
	else
		error_format(&request->err, "unknown command '%.64s'; 'help' lists them", name);
}

/* Removes a member, and returns it with its reference. */
static json_t *take_member(json_t *object, const char *key)
{
	json_t *value = json_incref(json_object_get(object, key));

	json_object_del(object, key);
	return value;
}

struct request *commands_begin(void *context, unsigned *streams, const char *line, size_t length)
{
	const struct controls *controls = context;
	static const char byte_order_mark[] = "\xef\xbb\xbf";
	size_t skip = g_str_has_prefix(line, byte_order_mark) ? strlen(byte_order_mark) : 0;
	struct request *request = xcalloc(1, sizeof(*request));
	json_auto_t *name = NULL;
	json_error_t error;

	request->view = controls->view;
	request->queries = &controls->session->queries;
	request->streams = streams;
	request->result = json_object();
	request->arguments = json_loadb(line + skip, length - skip, JSON_REJECT_DUPLICATES, &error);
	request->id = take_member(request->arguments, "id");
	name = take_member(request->arguments, "command");
	if (json_is_string(name))
		find_command(request, json_string_value(name));
	else
		error_format(&request->err, "expected a line such as {\"command\": \"help\"}%s%s",
		             request->arguments ? "" : ": ", request->arguments ? "" : error.text);
	return request;
}

/* Just after a restart, an edit waits for the earlier run's: it may be meant to undo one. */
static int run_command(struct request *request, struct controls *controls)
{
	const struct command *command = request->command;
	int rc;

	if (command->look)
		return command->look(request);
	if (command->edits && controls->edits->pending &&
	    clock_now_us() < request->view->started_us + RESTORE_WAIT_US)
		return -EINPROGRESS;
	rc = command->change(request, controls);
	if (rc == 0 && command->edits && edits_are_unsaved(controls->edits))
		request_put(request, "unsaved", json_true());
	return rc;
}

json_t *commands_run(void *context, struct request *request)
{
	int rc = request->command ? run_command(request, context) : -EINVAL;
	json_t *reply;

	if (rc == -EINPROGRESS)
		return NULL;
	reply = rc < 0 ? request_refusal(request->err.text)
	               : json_pack("{sb sO}", "ok", true, "result", request->result);
	if (request->id)
		json_object_set(reply, "id", request->id);
	return reply;
}
