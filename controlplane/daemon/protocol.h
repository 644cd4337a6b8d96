/*
 * Drives the protocol core: feeds it, runs all but brief route jobs on another thread, and passes
 * its frames to braid-dp and its routes to the RIB.
 *
 * The core starts only once braid-dp has answered, because that tells a restart from a first start.
 * After a restart it also waits for the static and imported routes: announcing fewer prefixes than
 * the last run did would withdraw the rest from the network.
 */
#pragma once

#include "controlplane/core/view.h"
#include "controlplane/daemon/interface.h"
#include "controlplane/daemon/task.h"

struct daemon;

struct protocol {
	struct router *router; /* there from the first, so that views need not check */
	struct task computation;
	bool running;
	bool restarting;
	uint64_t announce_after_us;
	uint64_t frames_lost; /* that the channel would not take */
};

int protocol_open(struct daemon *daemon, struct error *err);
void protocol_close(struct daemon *daemon);

void protocol_set_interface(struct daemon *daemon, const struct interface *interface);
void protocol_run(struct daemon *daemon, uint64_t now_us);
uint64_t protocol_deadline(const struct daemon *daemon);

bool protocol_is_computing(const struct daemon *daemon);

/* Whether the core has had its neighbours' databases, and has reported its first routes. */
bool protocol_is_synchronised(const struct protocol *protocol);

/* A router's name, or its id while it has none; text returned by value. */
struct router_name {
	char text[ROUTER_NAME_MAX + 1];
};

struct router_name protocol_router_name(const struct protocol *protocol, uint32_t id);
