/* What a layout needs of the ports: which it keeps, and which must be added. */
#pragma once

#include "dataplane/mgmt/state.h"

struct plan {
	struct devices devices;
	struct port *ports[DEVICES_MAX];   /* by device; NULL where one must be added */
	const char *refusals[DEVICES_MAX]; /* why it may not be opened, or NULL */
};

/* Changes nothing. It fails for a layout that cannot be had even with devices left down. */
int plan_make(struct mgmt *mgmt, const struct interface_list *interfaces, struct plan *plan,
              struct error *err);

/* braid-dp is root and braid-cp is not, so it opens only devices that its own file has named. */
void plan_permit(struct mgmt *mgmt, const struct devices *devices);
