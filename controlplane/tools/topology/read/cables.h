/* Tables with a row for each link. Routers are numbered in order of first appearance. */
#pragma once

#include "controlplane/tools/topology/read/import.h"
#include "controlplane/tools/topology/read/table.h"

/* The columns that such a table may have. */
#define CABLES_FIELDS                                                                              \
	(~(FIELD_BIT(FIELD_X) | FIELD_BIT(FIELD_Y) | FIELD_BIT(FIELD_SEGMENT) |                    \
	   FIELD_BIT(FIELD_TIME) | FIELD_PAIR(FIELD_RATE)))

/* Imports the rest of an open table. */
int cables_read(struct import *import, struct table *table, struct error *err);
/* Returns the index of the router with this name, which is added if it is new. */
int cables_meet_router(struct import *import, const char *name, struct error *err);
