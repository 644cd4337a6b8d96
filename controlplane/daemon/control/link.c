/* `link` commands. They change the running router, not its configuration. */
#include "common/units.h"
#include "controlplane/daemon/control/command.h"
#include "controlplane/daemon/control/describe.h"

static struct interface *find_interface(struct request *request, struct controls *controls)
{
	const struct view *view = request->view;
	uint16_t index;

	if (argument_interface(request->arguments, "interface", &view->files->config, &index,
	                       &request->err) <= 0)
		return NULL;
	return &controls->links->interfaces->items[index];
}

static void changed(struct controls *controls, const struct interface *interface)
{
	links_changed(controls->links, interface);
	events_link(controls->events, interface);
}

/* It is recorded even if nothing changes, to override an edit that has yet to be restored. */
static void change_admin_state(struct controls *controls, struct interface *interface,
                               enum admin_state state)
{
	bool differs = interface->admin != state;

	edits_set_link(controls->edits, interface, LINK_ADMIN, state);
	if (!differs)
		return;
	interface->send_at_us = state == ADMIN_DOWN ? clock_now_us() + INTERFACE_GOODBYE_US : 0;
	changed(controls, interface);
}

/* Replies once braid-dp has the new state, if it is there to be told. */
static int set_admin_state(struct request *request, struct controls *controls,
                           enum admin_state state)
{
	struct interface *interface = find_interface(request, controls);
	int rc;

	if (!interface)
		return -ENODEV;
	if (request->stage++ == 0)
		change_admin_state(controls, interface, state);
	if (request->view->session->connected) {
		rc = interface->send_at_us == TIME_NEVER ? request_ask(request, CHANNEL_GET_LINKS)
		                                         : -EINPROGRESS;
		if (rc < 0)
			return rc;
	}
	json_object_update_new(request->result, describe_interface(interface));
	return 0;
}

int command_link_up(struct request *request, struct controls *controls)
{
	return set_admin_state(request, controls, ADMIN_UP);
}

int command_link_down(struct request *request, struct controls *controls)
{
	return set_admin_state(request, controls, ADMIN_DOWN);
}

int command_link_drain(struct request *request, struct controls *controls)
{
	return set_admin_state(request, controls, ADMIN_DRAINED);
}

static bool is_auto(const struct request *request, const char *key)
{
	const char *text = json_string_value(json_object_get(request->arguments, key));

	return text && g_ascii_strcasecmp(text, "auto") == 0;
}

static int read_bandwidth(struct request *request, uint64_t *bandwidth)
{
	const char *text = json_string_value(json_object_get(request->arguments, "bandwidth"));
	struct error *err = &request->err;
	int rc;

	if (!text)
		return argument_uint(request->arguments, "bandwidth", 1, BANDWIDTH_MAX, bandwidth,
		                     err);
	*bandwidth = 0;
	rc = is_auto(request, "bandwidth") ? 0 : bandwidth_parse(text, bandwidth, err);
	return rc < 0 ? error_wrap(err, rc, "bandwidth") : 1;
}

static int read_cost(struct request *request, uint64_t *cost)
{
	if (!is_auto(request, "cost"))
		return argument_uint(request->arguments, "cost", 1, CONFIG_COST_MAX, cost,
		                     &request->err);
	*cost = 0;
	return 1;
}

int command_link_set(struct request *request, struct controls *controls)
{
	static const char *const keys[LINK_SETTINGS] = {
		[LINK_BANDWIDTH] = "bandwidth",
		[LINK_COST] = "cost",
		[LINK_BROADCAST_COST] = "broadcast_cost",
	};
	struct interface *interface = find_interface(request, controls);
	uint64_t values[LINK_SETTINGS] = {0};

	if (!interface)
		return -ENODEV;
	if (json_object_size(request->arguments) == 1)
		return error_set(&request->err, EINVAL,
		                 "expected bandwidth, cost or broadcast_cost");
	if (read_bandwidth(request, &values[LINK_BANDWIDTH]) < 0 ||
	    read_cost(request, &values[LINK_COST]) < 0 ||
	    argument_uint(request->arguments, "broadcast_cost", 1, CONFIG_BROADCAST_COST_MAX,
	                  &values[LINK_BROADCAST_COST], &request->err) < 0)
		return -EINVAL;

	for (enum link_setting setting = LINK_BANDWIDTH; setting < LINK_SETTINGS; setting++)
		if (json_object_get(request->arguments, keys[setting]))
			edits_set_link(controls->edits, interface, setting, values[setting]);
	changed(controls, interface);
	json_object_update_new(request->result, describe_interface(interface));
	return 0;
}
