/*
 * braid-cp: one event loop that drives the protocol core and keeps braid-dp's FIB equal to the RIB.
 *
 *	routes file, control socket, kernel table --+
 *	                                            +--> RIB --> braid-dp, kernel table
 *	braid-dp: frames, links, liveness --> core -+
 *
 * Everything here belongs to the loop's thread. What may take long either runs as a task on another
 * thread (route computation, reading files) or does a slice of about a millisecond on each turn.
 * The core runs on every turn, so nothing delays a hello.
 *
 * Each part holds pointers to the parts that it uses, and calls only those; news goes back through
 * handlers. From the bottom: rib/; kernel/, edits/ and reload/; protocol and links; dataplane/;
 * control/. Only daemon.c, dispatch.c and reconfigure.c, which join them, see this structure.
 */
#pragma once

#include "controlplane/daemon/control/commands.h"
#include "controlplane/daemon/dataplane/load.h"
#include "controlplane/daemon/metrics/metrics.h"
#include "controlplane/daemon/reconfigure.h"

struct daemon {
	struct daemon_files files;
	struct interfaces interfaces;
	struct rib rib;
	struct edits edits;
	struct kernel *kernel;
	struct reload reload;
	struct reconfiguration reconfiguration;
	struct protocol protocol;
	struct links links;

	struct session session;
	struct probes probes;
	struct load_meter load;
	struct installer installer;

	struct view view;
	struct controls controls;
	struct events events;
	struct metrics *metrics;

	struct loop loop;
	int lock_fd;
};

/* Takes over `files`. Call daemon_close() whether or not it succeeds. */
int daemon_open(struct daemon *daemon, struct daemon_files *files, struct error *err);
void daemon_close(struct daemon *daemon);

/* Does what is due, and returns when the next turn is. */
uint64_t daemon_turn(struct daemon *daemon, uint64_t now_us);
