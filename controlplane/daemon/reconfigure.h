/*
 * Carries a reload out, in every part of the daemon.
 *
 * An interface that is to go, or to become another station, is first drained and then says goodbye,
 * so that its traffic has moved before its link stops.
 */
#pragma once

#include "controlplane/daemon/dataplane/query.h"
#include "controlplane/daemon/reload/reload.h"

enum reconfigure_step {
	RECONFIGURE_BEGIN,
	RECONFIGURE_DRAIN,
	RECONFIGURE_GOODBYE,
};

/* How far the job under way has come. */
struct reconfiguration {
	struct query verdict; /* braid-dp's, on the layout */
	enum reconfigure_step step;
	uint64_t since_us;
};

/* Their context is the struct daemon. */
extern const struct reload_handlers reconfigure_handlers;
