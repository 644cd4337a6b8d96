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
 */
#pragma once

#include "controlplane/daemon/dataplane.h"
#include "controlplane/daemon/edits/edits.h"
#include "controlplane/daemon/gateways.h"
#include "controlplane/daemon/load.h"
#include "controlplane/daemon/probes.h"
#include "controlplane/daemon/protocol.h"
#include "controlplane/daemon/reload.h"

struct daemon {
	struct config config;
	struct keyring keys;
	struct routes_file routes_file;
	struct interfaces interfaces;
	struct rib rib;
	struct edits edits;

	struct loop loop;
	struct protocol protocol;
	struct probes probes;
	struct load_meter load;
	struct dataplane dataplane;
	struct reload reload;
	struct server *server;
	struct kernel *kernel;   /* NULL without twins or route exchange */
	struct metrics *metrics; /* NULL while off */

	int lock_fd;
	uint64_t started_us;
};

/* Takes over `files`. Call daemon_close() whether or not it succeeds. */
int daemon_open(struct daemon *daemon, struct daemon_files *files, struct error *err);
void daemon_close(struct daemon *daemon);

/* Does what is due, and returns when the next turn is. */
uint64_t daemon_turn(struct daemon *daemon, uint64_t now_us);

/* Whether the routes file and the kernel's table are all in the RIB, with their gateways' states.
 */
bool daemon_has_all_routes(const struct daemon *daemon);

/* Tells the core and the RIB after anything about an interface has changed. */
void daemon_interface_changed(struct daemon *daemon, const struct interface *interface);

/* Takes an interface's subnets out of the RIB, before its addresses change. */
void daemon_drop_subnets(struct daemon *daemon, const struct interface *interface);
