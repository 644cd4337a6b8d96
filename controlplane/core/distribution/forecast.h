/*
 * Forecasts an origin's tree: the parent that each router will choose once it has the records that
 * this one has. Routers search from themselves (database/reach.c), but broadcast costs are the
 * same both ways, so one search from the origin gives the choices of all.
 */
#pragma once

#include "controlplane/core/database/database.h"

/* Parents' ids by the index of each origin, 0 for none. Free the array with free(). */
uint32_t *forecast_parents(const struct database *database, const struct origin *root);
