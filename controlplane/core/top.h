/* What the files that drive the layers share. No layer includes this. */
#pragma once

#include "controlplane/core/database/database.h"

/* events.c */

extern const struct neighbor_events neighbor_events;
extern const struct database_events database_events;

/* settings.c */

/* Checks the settings and takes them, with the mode, the distribution and the routing they imply.
 */
int settings_apply(struct router *router, const struct router_settings *settings,
                   struct error *err);
