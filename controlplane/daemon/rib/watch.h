/*
 * The gateways that braid-dp watches for us, and what it last said of each.
 *
 * A watch is one gateway on one interface with one list of checks, and its key is their hash. So a
 * restarted braid-cp finds the verdicts that braid-dp reached without it. A watch lasts as long as
 * a group has a hop with its key, whether or not that group's routes are in use.
 */
#pragma once

#include <glib.h>

#include "controlplane/daemon/rib/gateway.h"

struct watch {
	uint64_t key;
	uint16_t interface;
	struct ip_addr address;
	struct check_list check;

	struct channel_gateway report; /* zero, and so pending, until braid-dp has given one */
	uint64_t reported_us;
	uint32_t references;
	bool queued;
	bool sent;
};

struct watches {
	GHashTable *by_key;
	VEC(struct watch *) queue;
	size_t unreported; /* that braid-dp has said nothing of yet */
};

void watches_init(struct watches *watches);
void watches_free(struct watches *watches);

struct watch *watches_find(const struct watches *watches, uint64_t key);
/* Finds or creates one, and returns its key. It lasts until the queue is emptied, unless held. */
uint64_t watches_add(struct watches *watches, const struct gateway *gateway, uint16_t interface);

/* Both ignore the key 0. */
void watches_hold(struct watches *watches, uint64_t key);
void watches_release(struct watches *watches, uint64_t key);

void watches_take_report(struct watches *watches, struct watch *watch,
                         const struct channel_gateway *report, uint64_t now_us);

/* The next watch to set in braid-dp, or to delete there if it has no references; or NULL. */
struct watch *watches_next_change(const struct watches *watches);
void watches_commit_change(struct watches *watches);
void watches_resend(struct watches *watches);

/* By interface and address. Free the array with free(). */
const struct watch **watches_sorted(const struct watches *watches, size_t *count);
