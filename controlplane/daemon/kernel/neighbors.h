/*
 * Neighbours that nobody asks for by ARP or ND, both ways: the kernel's permanent ones on a twin go
 * to braid-dp, and the static ones of the configuration go to the twin.
 */
#pragma once

#include "controlplane/daemon/interface.h"
#include "controlplane/daemon/kernel/route.h"
#include "controlplane/daemon/kernel/twins.h"

struct neighbors {
	struct mnl_socket *socket; /* to write to */
	struct interfaces *interfaces;
	const struct twins *twins;
	VEC(struct permanent_neighbor) permanent;
	uint32_t generation;
	bool unwritten; /* the twins may not have what the configuration says */
	bool warned;
};

void neighbors_free(struct neighbors *neighbors);

/* Around a dump: the sweep removes those that no message has named since the mark. */
void neighbors_mark(struct neighbors *neighbors);
void neighbors_sweep(struct neighbors *neighbors);
void neighbors_apply(struct neighbors *neighbors, const struct nlmsghdr *message);

void neighbors_write(struct neighbors *neighbors);

/* Appends other programs' neighbours on an interface, but for those that `list` has. */
void neighbors_append(const struct neighbors *neighbors, uint16_t interface,
                      struct neighbor_list *list);
