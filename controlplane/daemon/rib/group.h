/*
 * Next-hop groups: what prefixes point to, here and in the FIB.
 *
 * A Braid group stands for one of the core's destinations, and its key is that destination's name.
 * A gateway group stands for a set of gateways, and its key is their hash. Either way a restarted
 * braid-cp arrives at the same keys, so it finds its groups in the FIB and moves no flow.
 *
 * A blend stands for one of each, where this router's own exit takes a share of a destination.
 *
 * A group that changes, or loses its last reference, waits in a queue until braid-dp is told.
 */
#pragma once

#include <glib.h>

#include "controlplane/core/router.h"
#include "controlplane/daemon/interface.h"
#include "controlplane/daemon/rib/watch.h"

struct hop_list VEC_OF(struct channel_hop);

struct group {
	uint64_t key;
	uint64_t version; /* of its hops; never the same in two groups */
	struct hop_list hops;
	VEC(struct gateway) gateways;
	uint8_t discard;      /* enum discard, if it has no gateways */
	uint32_t own_weight;  /* of a Braid group: what a blend of it gives to the gateways */
	struct group *onward; /* of a blend: its Braid group, */
	struct group *own;    /* and its gateway group */
	uint32_t references;
	bool ends_hold;   /* of a Braid group or blend: hops of one end may trade flows */
	bool drained;     /* its only gateways that work are on drained links */
	bool usable;      /* otherwise its routes yield to less preferred ones */
	bool tentative;   /* usable only by gateways that have yet to answer */
	uint64_t working; /* a bit for each gateway's hop that works */
	bool queued;
	bool sent;   /* braid-dp has it */
	bool failed; /* braid-dp refused it */
};

struct groups {
	const struct interfaces *interfaces;
	GHashTable *by_key;
	struct watches watches;
	VEC(struct group *) queue;
	VEC(struct group *) blends;
	uint64_t versions;
	uint64_t braid_changes;
	size_t failed;
	bool unresolved;        /* set it after a change of addresses, link state or a watch */
	bool usability_changed; /* for the RIB to notice and clear */
};

void groups_init(struct groups *groups, const struct interfaces *interfaces);
void groups_free(struct groups *groups);

bool group_key_is_braid(uint64_t key);
/* Whether its hops may lead to different servers or NATs, so that flows must keep to them. */
bool group_is_pinned(const struct group *group);
struct group *groups_find(const struct groups *groups, uint64_t key);

/* These find or create a group. A new one lasts until the queue is next emptied, unless held. */
struct group *groups_for_destination(struct groups *groups, uint64_t destination);
struct group *groups_for_gateways(struct groups *groups, const struct gateway *gateways,
                                  size_t count);
struct group *groups_for_discard(struct groups *groups, enum discard discard);
struct group *groups_for_blend(struct groups *groups, struct group *onward, struct group *own);

/* Both accept NULL. */
void group_hold(struct group *group);
void group_release(struct groups *groups, struct group *group);

/* Whether its link is up and its gateway has not failed. A change sets `usability_changed`. */
bool hop_works(const struct groups *groups, const struct channel_hop *hop);

/* The part of the traffic that a hop should carry, among those of its kind that work. */
double group_share(const struct groups *groups, const struct group *group,
                   const struct channel_hop *hop);

/* The same next hop, at any weight, or NULL. */
const struct channel_hop *hop_list_find(const struct hop_list *hops, const struct channel_hop *hop);

/* Appends the next hops of one of the core's routes, as braid-dp takes them. */
void hop_list_from_route(struct hop_list *hops, const struct router_route *route);
void groups_set_route(struct groups *groups, const struct router_route *route);

/* Matches gateways to interfaces again, if they are `unresolved`. */
void groups_resolve(struct groups *groups);

/* The next group to set in braid-dp, or to delete there if it has no references; or NULL. */
struct group *groups_next_change(const struct groups *groups);
void groups_commit_change(struct groups *groups);

void groups_fail(struct groups *groups, uint64_t key);
void groups_resend(struct groups *groups, bool only_failed);
