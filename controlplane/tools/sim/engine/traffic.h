/*
 * Traffic in the simulator: a fluid that follows the forwarding tables, and that routers measure as
 * braid-cp does, each on a clock of its own. A full link drops nothing and slows nobody down, so
 * utilisation is the load that is offered, and may be above 1.
 */
#pragma once

#include "controlplane/tools/sim/engine/sim.h"
#include "controlplane/tools/topology/demands.h"

struct sim_flow {
	double busiest; /* utilisation, now */
	double moved;   /* the part of all traffic that has changed its next hop, since the start */
};

/* From now on this traffic flows, in place of any other. */
void sim_traffic_set(struct sim *sim, const struct demands *demands);

struct sim_flow sim_traffic_flow(struct sim *sim);

/* The bit/s that a port sends now. */
double sim_traffic_sent(struct sim *sim, uint32_t port);

/* Runs until no route has changed for some time. Returns false if that takes minutes. */
bool sim_traffic_settle(struct sim *sim);
