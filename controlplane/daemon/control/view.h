/* All that replies and events may read. Nothing can be changed through it. */
#pragma once

#include "controlplane/daemon/control/server.h"
#include "controlplane/daemon/dataplane/install.h"
#include "controlplane/daemon/edits/edits.h"
#include "controlplane/daemon/reload/reload.h"

struct view {
	const struct daemon_files *files;
	const struct interfaces *interfaces;
	const struct rib *rib;
	const struct edits *edits;
	const struct kernel *kernel;
	const struct reload *reload;
	const struct protocol *protocol;
	const struct session *session;
	const struct probes *probes;
	const struct installer *installer;
	const struct server *server;
	uint64_t started_us;
};
