/* What events cost: the traffic and the time from each until the network has settled again. */
#pragma once

#include "controlplane/tools/sim/engine/sim.h"

enum measure_event {
	MEASURE_START,
	MEASURE_ATTRIBUTE_CHANGE,
	MEASURE_LINK_DOWN,
	MEASURE_LINK_UP,
	MEASURE_ROUTER_DOWN,
	MEASURE_ROUTER_UP,
};

/* Indexed by event; ends with NULL. */
extern const char *const measure_event_names[];

struct link_traffic {
	uint64_t frames;
	uint64_t bytes;
};

/* Sums over all events. A zeroed one is empty. */
struct measurement {
	unsigned events;
	unsigned unconverged; /* events that left databases unequal, or the network unsettled */
	unsigned looping;     /* events that caused a loop */
	struct sim_counts counts;
	uint64_t time_us;
	uint64_t longest_us;
	struct link_traffic *links; /* as in the topology */

	uint64_t begun_us;
	uint64_t loops_before;
};

/* One event is whatever is done to the network between these two. The second lets it settle. */
void measure_begin(struct measurement *measurement, struct sim *sim);
void measure_end(struct measurement *measurement, struct sim *sim);

/*
 * Has the event befall each link or router in turn, or `limit` of them drawn at random, and undoes
 * it each time. MEASURE_START needs a network that has not yet run.
 */
void measure_events(struct measurement *measurement, struct sim *sim, enum measure_event event,
                    unsigned limit);

/* Lets rate limits run out, and brings the next event to a random phase of periodic timers. */
void measure_pause(struct sim *sim);

/* Changes the bandwidth of the port with this number, or changes it back. */
void measure_toggle_bandwidth(struct sim *sim, uint32_t number);

double measure_mean(const struct measurement *measurement, uint64_t sum);
void measurement_free(struct measurement *measurement);
