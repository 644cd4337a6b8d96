/* What a reload changes: a list of {"key", "from", "to"}, with null for what is absent. */
#pragma once

#include <jansson.h>

#include "controlplane/daemon/reload/files.h"

#define CHANGES_ROUTES_MAX 20 /* that are listed; all are counted */

json_t *changes_of_settings(const struct daemon_files *old, const struct daemon_files *new);

/*
 * Appends to `changes`, and returns {"added", "removed", "changed"}. `old_routes` are those in
 * force under `old`.
 */
json_t *changes_of_routes(const struct config *old, const struct routes_file *old_routes,
                          const struct daemon_files *new, json_t *changes);

/* Whether its link has to go down: `new` is NULL, or is another station on another wire. */
bool changes_disturb(const struct interface_config *old, const struct interface_config *new);
/* Whether that is so, or its new role takes no traffic to other routers. */
bool changes_need_drain(const struct interface_config *old, const struct interface_config *new);
