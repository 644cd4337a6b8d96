/*
 * LACP, by DPDK's bonding driver in mode 4.
 *
 * That driver cannot lose or reset a member while workers use the bond, sees no carrier on
 * af_packet, and changes its system id with its members. So it is given a proxy for each member: a
 * null device, which has the bond's MAC and through which only the member's LACP frames pass. The
 * members stay ordinary ports, and the workers spread flows over those that LACP has agreed on.
 *
 * The keeper opens and closes; the rest is the management thread's.
 */
#pragma once

#include "common/config/config.h"

#include <rte_mempool.h>

#define LACP_FRAME_SIZE 124

struct lacp;
struct lacp_member;

/* Release it with free(), after its members. */
struct lacp *lacp_new(const struct mac_addr *system);
struct lacp_member *lacp_member_new(struct lacp *lacp);
void lacp_member_free(struct lacp_member *member);

/* `index` makes the names of their devices differ. A member may be closed twice. */
int lacp_open(struct lacp *lacp, unsigned index, int node, struct error *err);
void lacp_close(struct lacp *lacp);
int lacp_member_open(struct lacp_member *member, unsigned index, struct error *err);
void lacp_member_close(struct lacp_member *member);

void lacp_set_rate(struct lacp *lacp, enum lacp_rate rate);

/*
 * Takes LACP frames out of a DPDK port's receive queues, and drops all others unless it collects.
 * No worker may be using the port.
 */
void lacp_listen(struct lacp_member *member, uint16_t port, uint16_t n_queues);
void lacp_stop_listening(struct lacp_member *member);
void lacp_set_collecting(struct lacp_member *member, bool collecting);
uint64_t lacp_dropped(const struct lacp_member *member);

/* A member takes part while it has a carrier. Leaving gives it a frame that tells the partner. */
int lacp_join(struct lacp_member *member, struct rte_mempool *pool);
void lacp_leave(struct lacp_member *member);
bool lacp_has_joined(const struct lacp_member *member);

/* Passes frames to and from the driver. Call it at least every 100 ms. */
void lacp_exchange(struct lacp *lacp);

/* The frame that is to be sent on the member, without its source, or NULL. */
uint8_t *lacp_take_frame(struct lacp_member *member);

struct lacp_status {
	bool attached; /* the partner may begin to send */
	bool distributing;
	uint64_t partner; /* its system id and key; 0 if none answers */
};

struct lacp_status lacp_status(const struct lacp_member *member);
