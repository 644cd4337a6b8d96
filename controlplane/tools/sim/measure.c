#include "controlplane/tools/sim/measure.h"

#include "controlplane/tools/sim/check.h"
#include "controlplane/tools/sim/engine/action.h"

#define PAUSE_US (100 * MILLISECOND_US)

const char *const measure_event_names[] = {
	"start", "attribute-change", "link-down", "link-up", "router-down", "router-up", NULL,
};

struct targets VEC_OF(uint32_t);

/* The totals so far are taken away at the beginning (sign -1) and added at the end. */
static void add_totals(struct measurement *measurement, const struct sim *sim, int sign)
{
	struct sim_counts counts = sim_counts(sim);

	for (int kind = 0; kind < SIM_COUNT_KINDS; kind++)
		measurement->counts.of[kind] += sign * counts.of[kind];
	for (uint32_t i = 0; i < sim->topology->link_count; i++) {
		measurement->links[i].frames += sign * sim->links[i].frames;
		measurement->links[i].bytes += sign * sim->links[i].bytes;
	}
}

void measure_begin(struct measurement *measurement, struct sim *sim)
{
	if (!measurement->links)
		measurement->links =
			xcalloc(sim->topology->link_count, sizeof(*measurement->links));
	measurement->begun_us = sim->active_us = sim->now_us;
	measurement->loops_before = measurement->counts.of[SIM_LOOPS];
	add_totals(measurement, sim, -1);
}

void measure_end(struct measurement *measurement, struct sim *sim)
{
	bool converged = sim_settle(sim) && check_fingerprints(sim, NULL) == 0;
	uint64_t time_us = sim->active_us - measurement->begun_us;

	add_totals(measurement, sim, 1);
	measurement->events++;
	measurement->unconverged += !converged;
	measurement->looping += measurement->counts.of[SIM_LOOPS] > measurement->loops_before;
	measurement->time_us += time_us;
	measurement->longest_us = MAX(measurement->longest_us, time_us);
}

void measure_pause(struct sim *sim)
{
	uint64_t least_us =
		sim_is_distance_vector(sim) ? router_caution_us(&sim->options.settings) : PAUSE_US;

	sim_run_for(sim, least_us + rng_below(&sim->rng, SECOND_US));
}

void measure_toggle_bandwidth(struct sim *sim, uint32_t number)
{
	const struct sim_port *port = &sim->ports.items[number];
	const struct topology_link *link = &sim->topology->links[port->link];
	uint64_t bandwidth = link->ends[number - sim->links[port->link].first_port].bandwidth;

	if (port->interface.bandwidth == bandwidth)
		bandwidth = bandwidth > 1 ? bandwidth / 2 : 2;
	sim_apply(sim, (struct sim_action){SIM_BANDWIDTH, number, bandwidth});
}

/* A point-to-point link counts once, and a segment once for each router on it. */
static bool is_link_target(const struct sim *sim, uint32_t port, enum link_use needed)
{
	uint32_t link = sim->ports.items[port].link;

	if (!sim->topology->links[link].shared && port != sim->links[link].first_port)
		return false;
	sim_peer_foreach(peer, sim, port)
		if (sim_adjacency(sim, port, peer) & needed)
			return true;
	return false;
}

static struct targets draw_targets(const struct sim *sim, enum measure_event event, unsigned limit)
{
	enum link_use needed = event == MEASURE_ATTRIBUTE_CHANGE ? LINK_USE_DATA : LINK_USE_BOTH;
	bool routers = event >= MEASURE_ROUTER_DOWN;
	struct rng rng = {sim->options.seed};
	struct targets targets = {0};

	for (uint32_t i = 0; i < (routers ? sim->node_count : sim->ports.count); i++)
		if (routers || is_link_target(sim, i, needed))
			vec_push(&targets, i);
	while (targets.count > limit)
		vec_remove(&targets, rng_below(&rng, targets.count));
	return targets;
}

static void apply_and_settle(struct measurement *measurement, struct sim *sim,
                             struct sim_action action, bool measured)
{
	if (measured)
		measure_begin(measurement, sim);
	sim_apply(sim, action);
	if (measured)
		measure_end(measurement, sim);
	else
		measurement->unconverged += !sim_settle(sim);
}

static void measure_target(struct measurement *measurement, struct sim *sim,
                           enum measure_event event, uint32_t target)
{
	bool router = event >= MEASURE_ROUTER_DOWN;
	bool failure = event == MEASURE_LINK_DOWN || event == MEASURE_ROUTER_DOWN;
	struct sim_action fail = {router ? SIM_ROUTER_DOWN : SIM_LINK_DOWN, target, 0};
	struct sim_action mend = {router ? SIM_ROUTER_UP : SIM_LINK_UP, target, 0};

	if (event == MEASURE_ATTRIBUTE_CHANGE) {
		measure_begin(measurement, sim);
		measure_toggle_bandwidth(sim, target);
		measure_end(measurement, sim);
		measure_toggle_bandwidth(sim, target);
		measurement->unconverged += !sim_settle(sim);
	} else {
		apply_and_settle(measurement, sim, fail, failure);
		apply_and_settle(measurement, sim, mend, !failure);
	}
}

void measure_events(struct measurement *measurement, struct sim *sim, enum measure_event event,
                    unsigned limit)
{
	struct targets targets;

	if (event == MEASURE_START) {
		measure_begin(measurement, sim);
		measure_end(measurement, sim);
		return;
	}
	measurement->unconverged += !sim_settle(sim);
	targets = draw_targets(sim, event, limit);
	vec_foreach(target, &targets) {
		measure_pause(sim);
		measure_target(measurement, sim, event, *target);
	}
	vec_free(&targets);
}

double measure_mean(const struct measurement *measurement, uint64_t sum)
{
	return measurement->events ? (double)sum / measurement->events : 0;
}

void measurement_free(struct measurement *measurement)
{
	free(measurement->links);
	*measurement = (struct measurement){0};
}
