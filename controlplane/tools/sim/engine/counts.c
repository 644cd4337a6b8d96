#include "controlplane/tools/sim/engine/internal.h"

void sim_counts_add_router(struct sim_counts *counts, const struct router *router)
{
	static const enum traffic_kind counted[] = {TRAFFIC_UPDATE, TRAFFIC_SUMMARY, TRAFFIC_PARENT,
	                                            TRAFFIC_DIGEST, TRAFFIC_VECTOR};
	const struct router_counters *counters = router_counters(router);

	for (size_t i = 0; i < ARRAY_SIZE(counted); i++) {
		counts->of[SIM_MESSAGES] += counters->messages[counted[i]];
		counts->of[SIM_BYTES] += counters->message_bytes[counted[i]];
	}
	counts->of[SIM_UPDATES] += counters->messages[TRAFFIC_UPDATE];
	counts->of[SIM_DUPLICATES] += counters->duplicates;
	counts->of[SIM_PARENT_CHANGES] += counters->parent_changes;
	counts->of[SIM_DIGESTS] += counters->messages[TRAFFIC_DIGEST];
	counts->of[SIM_DIGEST_BYTES] += counters->message_bytes[TRAFFIC_DIGEST];
	counts->of[SIM_FRAMES] += counters->frames_sent;
	counts->of[SIM_FRAME_BYTES] += counters->bytes_sent;
	counts->of[SIM_RETRANSMISSIONS] += counters->retransmissions;
}

struct sim_counts sim_counts(const struct sim *sim)
{
	struct sim_counts counts = sim->retired;

	for (uint32_t i = 0; i < sim->node_count; i++)
		if (sim->nodes[i].router)
			sim_counts_add_router(&counts, sim->nodes[i].router);
	sim_loops_count(sim, &counts);
	return counts;
}
