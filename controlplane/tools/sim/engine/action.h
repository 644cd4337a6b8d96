/* What can be done to a simulated network. Doing what is already so changes nothing. */
#pragma once

#include "controlplane/tools/sim/engine/sim.h"

enum sim_verb {
	/* These name a port. */
	SIM_LINK_DOWN,
	SIM_LINK_UP, /* mends both a cut and a blackhole */
	SIM_BLACKHOLE,
	SIM_REMOVE,   /* until it is mended as a cut is */
	SIM_RENUMBER, /* it and the router's next interface are removed, and return with each
	                 other's numbers */
	SIM_NEW_MAC,
	SIM_DRAIN,
	SIM_UNDRAIN,
	SIM_BANDWIDTH,
	SIM_COST,
	SIM_BROADCAST_COST,
	/* These name a router. */
	SIM_ROUTER_DOWN,
	SIM_ROUTER_UP,    /* after either way of going down */
	SIM_CONTROL_DOWN, /* the dataplane goes on forwarding */
	SIM_ANNOUNCE,     /* the value has a bit for each sim_prefix() */
	SIM_OLD_RELEASE,  /* the value is the enum sim_release of its next start */
	SIM_EXIT_METRIC,
	SIM_EXIT_BANDWIDTH,
	SIM_EXIT_DRAINED,
	SIM_TRAFFIC, /* the value is the percentage of its demands that it sends */
	SIM_BLIND,   /* whether it gets no measurements of load */
	/* These change its settings, as a reload does. An older release keeps the simulation's. */
	SIM_ALGORITHM, /* the value is an index into algorithms[] */
	SIM_HOP_LIMIT,
	SIM_HELLO_INTERVAL, /* the hold time becomes four times that */
	SIM_BATCH_INTERVAL,
};

struct sim_action {
	enum sim_verb verb;
	uint32_t target;
	uint64_t value;
};

static inline bool sim_verb_names_port(enum sim_verb verb)
{
	return verb < SIM_ROUTER_DOWN;
}

void sim_apply(struct sim *sim, struct sim_action action);
