/* Tells the log and the control socket's subscribers what has happened. */
#pragma once

#include "controlplane/daemon/control/view.h"

struct events {
	const struct view *view;
	struct server *server;
};

void events_protocol(struct events *events, const struct router_event *event);
void events_destination(struct events *events, uint64_t destination);
void events_static_route(struct events *events, const struct ip_prefix *prefix, uint32_t metric,
                         bool added);
void events_drain(struct events *events);
void events_link(struct events *events, const struct interface *interface);
void events_gateway(struct events *events, const struct watch *watch, enum gateway_state before);
void events_dataplane(struct events *events);
void events_reload(struct events *events, const struct reload_job *job);
/* Returns false if a listener missed it. */
bool events_packet(struct events *events, const struct channel_captured *packet, size_t size);
