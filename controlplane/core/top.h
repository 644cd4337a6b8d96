/* What the files that drive the layers share. No layer includes this. */
#pragma once

#include "controlplane/core/database/database.h"

/* events.c */

extern const struct neighbor_events neighbor_events;
extern const struct database_events database_events;

/* settings.c */

/* Checks `router->settings`, and derives the mode, the distribution and the routing from them. */
int settings_apply(struct router *router, struct error *err);
