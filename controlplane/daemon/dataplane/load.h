/* Under `adaptive`: reads braid-dp's totals of traffic, and turns them into utilisations. */
#pragma once

#include "controlplane/core/router.h"
#include "controlplane/daemon/dataplane/query.h"
#include "controlplane/daemon/interface.h"

struct traffic_totals VEC_OF(struct channel_traffic);

/* A zeroed one is ready. */
struct load_meter {
	struct query query;
	struct traffic_totals last; /* by interface */
	uint64_t due_us;
};

struct utilisation {
	float sent;
	float received;
};

/*
 * Of one interface between two readings of all: the greater of its part of its bandwidth, and
 * of the part of its port's wire that all VLANs take, framing included.
 */
struct utilisation load_between(const struct interfaces *interfaces, uint16_t index,
                                const struct channel_traffic *before,
                                const struct channel_traffic *after);

/* Asks when it is due, and gives the router what has been answered. */
void load_meter_run(struct load_meter *meter, struct queries *queries,
                    const struct interfaces *interfaces, struct router *router, uint64_t now_us);
uint64_t load_meter_deadline(const struct load_meter *meter);

/* Forgets the totals, which another braid-dp would not go on from, and frees them. */
void load_meter_stop(struct load_meter *meter);
