/* The JSON forms that several replies and events share. Each returns a new reference. */
#pragma once

#include <jansson.h>

#include "controlplane/daemon/control/view.h"

/* Any bytes: what is not UTF-8 is replaced. */
json_t *describe_text(const char *text);

/* An interface's name; null for a number that names none. */
json_t *describe_interface_name(const struct view *view, uint32_t index);
json_t *describe_interface(const struct interface *interface);

json_t *describe_router_name(const struct view *view, uint32_t id);
/* The names of the routers behind a destination. */
json_t *describe_destination(const struct view *view, uint64_t destination);

/* {"interface", and "gateway" or "router", "router_id" and "mac"} */
json_t *describe_hop(const struct view *view, const struct channel_hop *hop);
/* Adds "via", with weights and shares, and any "alternates". */
void describe_group(const struct view *view, const struct group *group, json_t *object);
/* {"prefix", "source", "via", ...} */
json_t *describe_route(const struct view *view, const struct rib_entry *entry,
                       const struct rib_route *route);

/* {"gateway", "interface", "state", "reason", "checks", ...} */
json_t *describe_gateway(const struct view *view, const struct watch *watch);
/* "pending", "up", "failed" or "held". */
const char *describe_gateway_state(const struct view *view, const struct watch *watch);

/* Consumes `hop`. A neighbour that is a next hop for several ends stands once, with the sums. */
void describe_add_hop(json_t *list, json_t *hop);

/* For each feature that is not in force, the routers that lack it. */
json_t *describe_held_back(const struct view *view);
