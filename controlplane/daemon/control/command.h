/*
 * The commands of the control socket.
 *
 * A command fills in the request's `result` and returns 0, or fails with a cause in `err`. If it
 * must wait, it returns -EINPROGRESS and is called again on later turns of the loop, with `stage`,
 * `query` and `state` as it left them.
 */
#pragma once

#include "controlplane/daemon/control/arguments.h"
#include "controlplane/daemon/control/events.h"
#include "controlplane/daemon/control/request.h"
#include "controlplane/daemon/links.h"

/* What commands may change. */
struct controls {
	const struct view *view;
	struct events *events;
	struct edits *edits;
	struct links *links;
	struct reload *reload;
	struct session *session;
};

/* Those that only look */
int command_show_status(struct request *request);
int command_show_interfaces(struct request *request);
int command_show_neighbors(struct request *request);
int command_show_arp(struct request *request);
int command_show_gateways(struct request *request);
int command_show_topology(struct request *request);
int command_show_tree(struct request *request);
int command_show_load(struct request *request);
int command_show_routes(struct request *request);
int command_show_counters(struct request *request);
int command_show_shares(struct request *request);
int command_route_get(struct request *request);
int command_check_fib(struct request *request);

/* Those that change something */
int command_route_add(struct request *request, struct controls *controls);
int command_route_del(struct request *request, struct controls *controls);
int command_link_up(struct request *request, struct controls *controls);
int command_link_down(struct request *request, struct controls *controls);
int command_link_drain(struct request *request, struct controls *controls);
int command_link_set(struct request *request, struct controls *controls);
int command_drain(struct request *request, struct controls *controls);
int command_undrain(struct request *request, struct controls *controls);
int command_capture(struct request *request, struct controls *controls);
int command_reload(struct request *request, struct controls *controls);
int command_confirm(struct request *request, struct controls *controls);
int command_rollback(struct request *request, struct controls *controls);
