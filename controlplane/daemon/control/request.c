#include "controlplane/daemon/control/request.h"

#include "controlplane/daemon/control/describe.h"

/* A braid-dp that is running answers well within this. */
#define RESTORE_WAIT_US SECOND_US

static int command_subscribe(struct request *request)
{
	*request->streams |= STREAM_EVENTS;
	return 0;
}

static int command_reload(struct request *request)
{
	const struct reload *reload = &request->daemon->reload;

	if (!request->stage)
		request->stage = reload_request(request->daemon);
	if (reload->finished < request->stage)
		return -EINPROGRESS;
	if (reload->result < 0)
		return error_set(&request->err, EINVAL, "%s; nothing has changed",
		                 reload->err.text);
	return request->daemon->routes_file.applying ? -EINPROGRESS : 0;
}

static const struct command {
	const char *name;
	int (*run)(struct request *request);
	const char *keys;
	bool edits;
} commands[] = {
	{"show status", command_show_status, ""},
	{"show interfaces", command_show_interfaces, ""},
	{"show neighbors", command_show_neighbors, ""},
	{"show arp", command_show_arp, ""},
	{"show gateways", command_show_gateways, ""},
	{"show topology", command_show_topology, ""},
	{"show tree", command_show_tree, ""},
	{"show load", command_show_load, ""},
	{"show routes", command_show_routes, "source cursor"},
	{"show counters", command_show_counters, ""},
	{"show shares", command_show_shares, ""},
	{"route get", command_route_get,
         "address! from protocol source_port destination_port flow_label tunnel_id"},
	{"route add", command_route_add, "prefix! via blackhole discard metric local wait", true},
	{"route del", command_route_del, "prefix! metric wait", true},
	{"link up", command_link_up, "interface!", true},
	{"link down", command_link_down, "interface!", true},
	{"link drain", command_link_drain, "interface!", true},
	{"link set", command_link_set, "interface! bandwidth cost broadcast_cost", true},
	{"drain", command_drain, "", true},
	{"undrain", command_undrain, "", true},
	{"check fib", command_check_fib, ""},
	{"reload", command_reload, ""},
	{"subscribe", command_subscribe, ""},
	{"capture", command_capture, "interface filter snap_length"},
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
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (g_ascii_strcasecmp(name, commands[i].name) != 0)
			continue;
		if (arguments_check(request->arguments, commands[i].keys, &request->err) == 0)
			request->command = commands[i].run;
		request->edits = commands[i].edits;
		return;
	}
	if (g_ascii_strcasecmp(name, "help") == 0)
		request->command = command_help;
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

struct request *request_parse(struct daemon *daemon, unsigned *streams, const char *line,
                              size_t length)
{
	static const char byte_order_mark[] = "\xef\xbb\xbf";
	size_t skip = g_str_has_prefix(line, byte_order_mark) ? strlen(byte_order_mark) : 0;
	struct request *request = xcalloc(1, sizeof(*request));
	json_auto_t *name = NULL;
	json_error_t error;

	request->daemon = daemon;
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

json_t *request_refusal(const char *reason)
{
	return json_pack("{sb so}", "ok", false, "error", describe_text(reason));
}

/* Just after a restart, an edit waits for the earlier run's: it may be meant to undo one. */
static int run_command(struct request *request)
{
	const struct daemon *daemon = request->daemon;
	int rc;

	if (request->edits && daemon->edits.pending &&
	    clock_now_us() < daemon->started_us + RESTORE_WAIT_US)
		return -EINPROGRESS;
	rc = request->command(request);
	if (rc == 0 && request->edits && edits_are_unsaved(&daemon->edits))
		request_put(request, "unsaved", json_true());
	return rc;
}

json_t *request_run(struct request *request)
{
	int rc = request->command ? run_command(request) : -EINVAL;
	json_t *reply;

	if (rc == -EINPROGRESS)
		return NULL;
	reply = rc < 0 ? request_refusal(request->err.text)
	               : json_pack("{sb sO}", "ok", true, "result", request->result);
	if (request->id)
		json_object_set(reply, "id", request->id);
	return reply;
}

void request_free(struct request *request)
{
	if (!request)
		return;
	query_end(&request->query);
	json_decref(request->id);
	json_decref(request->arguments);
	json_decref(request->result);
	if (request->close_state)
		request->close_state(request->state);
	free(request->state);
	free(request);
}

int request_ask(struct request *request, enum channel_query what)
{
	query_start(&request->query, &request->daemon->dataplane.queries,
	            &(struct channel_request){.query = what}, NULL);
	return query_poll(&request->query, &request->err);
}

json_t *request_put(struct request *request, const char *key, json_t *value)
{
	json_object_set_new(request->result, key, value);
	return value;
}
