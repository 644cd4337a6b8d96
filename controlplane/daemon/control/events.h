/* Tells the log and the control socket's subscribers what has happened. */
#pragma once

#include "controlplane/daemon/daemon.h"

void events_protocol(struct daemon *daemon, const struct router_event *event);
void events_destination(struct daemon *daemon, uint64_t destination);
void events_static_route(struct daemon *daemon, const struct ip_prefix *prefix, uint32_t metric,
                         bool added);
void events_drain(struct daemon *daemon);
void events_link(struct daemon *daemon, const struct interface *interface);
void events_gateway(struct daemon *daemon, const struct watch *watch, enum gateway_state before);
void events_dataplane(struct daemon *daemon);
void events_reload(struct daemon *daemon);
void events_packet(struct daemon *daemon, const struct channel_captured *packet, size_t size);
