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
#include "controlplane/daemon/reload/files.h"
#include "controlplane/daemon/task.h"

struct protocol_handlers {
	/* Returns 0, or why the frame was lost. */
	int (*send)(void *context, const struct router_frame *frame);
	void (*event)(void *context, const struct router_event *event);
	/* The RIB has a new route to it. */
	void (*destination)(void *context, uint64_t destination);
};

struct protocol {
	const struct daemon_files *files;
	const struct interfaces *interfaces;
	struct rib *rib;
	const struct protocol_handlers *handlers;
	void *context;

	struct router *router; /* there from the first, so that views need not check */
	struct task computation;
	enum algorithm_kind algorithm; /* in force */
	bool running;
	bool restarting;
	uint64_t announce_after_us;
	uint64_t frames_lost; /* that the channel would not take */
};

int protocol_open(struct protocol *protocol, struct loop *loop, struct error *err);
void protocol_close(struct protocol *protocol);
void protocol_start(struct protocol *protocol);

/* Whether the core can take these settings while it runs. */
int protocol_check(const struct protocol *protocol, const struct config *config, struct error *err);
/* Gives the core the settings and keys that a reload has put in `files`. */
void protocol_reconfigure(struct protocol *protocol);

void protocol_set_interface(struct protocol *protocol, const struct interface *interface);
void protocol_remove_interface(struct protocol *protocol, uint16_t number);
void protocol_run(struct protocol *protocol, uint64_t now_us);
uint64_t protocol_deadline(const struct protocol *protocol);

bool protocol_is_computing(const struct protocol *protocol);

/* As configured, or by default as suits the algorithm in force. */
bool protocol_rebalances(const struct protocol *protocol);

/* Whether the core has had its neighbours' databases, and has reported its first routes. */
bool protocol_is_synchronised(const struct protocol *protocol);

/* A router's name, or its id while it has none; text returned by value. */
struct router_name {
	char text[ROUTER_NAME_MAX + 1];
};

struct router_name protocol_router_name(const struct protocol *protocol, uint32_t id);
