/*
 * Linux twins: a TAP device for an interface, with the same MAC, MTU, carrier and addresses, so
 * that programs on this machine can use the link.
 *
 * The kernel resolves its own neighbours and routes its own packets; what it sends leaves the
 * interface. It sees the answers to ARP and ND, but the stack alone answers questions.
 */
#pragma once

#include "common/vec.h"
#include "dataplane/stack/packet.h"

#include <net/if.h>

struct link;
struct stack;

struct link_addresses VEC_OF(struct ip_prefix);
struct twin_macs VEC_OF(struct mac_addr);

struct twin {
	int fd; /* -1 if the interface has no twin */
	unsigned ifindex;
	char name[IFNAMSIZ];
	bool accept_ra;
	struct mac_addr mac;             /* the one that we gave it */
	struct link_addresses addresses; /* those that we gave it */
	bool changed;                    /* in Linux, since adopt_update() */
	bool exceeds_limits;
	struct twin_macs idle_macs;
};

static inline bool twin_exists(const struct twin *twin)
{
	return twin->fd >= 0;
}

/* Brings the link's twin, if it has one, up to date. Failures are logged. */
void twin_sync(struct stack *stack, struct link *link);

/* Deletes the link's twin, if it has one, and gives up what was adopted from it. */
void twin_remove(struct stack *stack, struct link *link);
void twins_close(struct stack *stack);

/* twin_frames.c */

/* Hands a packet for the router to the kernel. False if no twin can take it. */
bool twin_deliver(struct stack *stack, const struct packet *packet);

/* Shows a frame to the link's twin, if it has one. */
void twin_mirror(struct stack *stack, const struct link *link, struct span frame);
