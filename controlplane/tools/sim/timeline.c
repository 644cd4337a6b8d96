#include "controlplane/tools/sim/timeline.h"

void timeline_record(struct timeline *timeline, struct sim *sim, const struct script *script,
                     unsigned seconds)
{
	struct sim_counts counts = sim_counts(sim);
	struct sim_flow flow = sim_traffic_flow(sim);
	uint64_t start_us = sim->now_us;
	size_t played = 0;

	vec_push(timeline, (struct moment){.busiest = flow.busiest});
	for (unsigned second = 1; second <= seconds; second++) {
		struct sim_counts before = counts;
		double moved_before = flow.moved;

		script_play_until(sim, script, &played, start_us, start_us + second * SECOND_US);
		counts = sim_counts(sim);
		flow = sim_traffic_flow(sim);
		vec_push(timeline,
		         (struct moment){flow.busiest, flow.moved - moved_before,
		                         counts.of[SIM_UPDATES] - before.of[SIM_UPDATES],
		                         counts.of[SIM_FRAME_BYTES] - before.of[SIM_FRAME_BYTES]});
	}
}

double timeline_moved(const struct timeline *timeline, size_t from, size_t to)
{
	double moved = 0;

	for (size_t second = from + 1; second <= to; second++)
		moved += timeline->items[second].moved;
	return moved;
}
