#include "common/progress.h"
#include "controlplane/tools/sim/engine/internal.h"

struct sim_options sim_default_options(void)
{
	struct sim_options options = {
		.settings = router_default_settings(),
		.seed = 1,
		.detect_us = 30 * MILLISECOND_US,
		.limit_us = 600 * SECOND_US,
	};

	options.settings.no_routes = true;
	options.settings.damping_us = 0;
	return options;
}

int sim_create(const struct topology *topology, const struct sim_options *options,
               struct sim **result, struct error *err)
{
	struct sim *sim;
	int rc = 0;

	if (topology->router_count > ROUTER_ORIGINS_MAX)
		return error_set(err, E2BIG, "%u routers are more than a database holds (%u)",
		                 topology->router_count, ROUTER_ORIGINS_MAX);
	sim = xcalloc(1, sizeof(*sim));
	sim->topology = topology;
	sim->options = *options;
	sim->rng.state = mix64(options->seed);
	sim->node_count = topology->router_count;
	sim->nodes = xcalloc(sim->node_count, sizeof(*sim->nodes));
	sim->links = xcalloc(topology->link_count, sizeof(*sim->links));
	sim->route_cache = route_cache_new();
	sim->loops = sim_loops_new(sim->node_count);
	for (uint32_t i = 0; i < sim->node_count; i++)
		sim->nodes[i] = (struct sim_node){.sim = sim,
		                                  .index = i,
		                                  .settings = options->settings,
		                                  .traffic_percent = 100};
	for (uint32_t i = 0; i < topology->link_count; i++)
		sim_link_add(sim, i);
	for (uint32_t i = 0; i < sim->node_count && rc == 0; i++)
		rc = sim_node_start(&sim->nodes[i], err);
	if (rc < 0) {
		sim_destroy(sim);
		return rc;
	}
	*result = sim;
	return 0;
}

static void dispatch(struct sim *sim, const struct sim_event *event)
{
	switch (event->type) {
	case SIM_EVENT_FRAME:
		sim_link_deliver(sim, event->target, event->payload);
		break;
	case SIM_EVENT_PROBE:
		sim_probe_judge(sim, event->target);
		break;
	case SIM_EVENT_TIMER:
		if (sim->nodes[event->target].wake_us == event->time_us)
			sim_node_wake(&sim->nodes[event->target]);
		break;
	case SIM_EVENT_JOB:
		sim_node_finish_job(&sim->nodes[event->target], event->payload);
		break;
	case SIM_EVENT_TRAFFIC:
		sim_traffic_tick(sim);
		break;
	}
}

void sim_destroy(struct sim *sim)
{
	if (!sim)
		return;
	sim_traffic_free(g_steal_pointer(&sim->traffic));
	for (uint32_t i = 0; i < sim->node_count; i++)
		sim_node_stop(&sim->nodes[i]);
	/* With no router left to take them, events only free their payloads. */
	vec_foreach(event, &sim->queue.heap)
		dispatch(sim, event);
	for (uint32_t i = 0; i < sim->node_count; i++) {
		sim_fib_mark_stale(&sim->nodes[i]);
		sim_fib_sweep(&sim->nodes[i]);
		free(sim->nodes[i].fib);
		vec_free(&sim->nodes[i].anycasts);
		vec_free(&sim->nodes[i].ports);
	}
	vec_foreach(port, &sim->ports)
		vec_free(&port->probes);
	route_cache_free(sim->route_cache);
	sim_loops_free(sim->loops);
	vec_free(&sim->queue.heap);
	vec_free(&sim->due);
	vec_free(&sim->ports);
	free(sim->links);
	free(sim->nodes);
	free(sim);
}

/* All input of the instant is fed first, as a daemon drains its queue before it answers. */
static void run_instant(struct sim *sim)
{
	while (sim_queue_next_us(&sim->queue) == sim->now_us) {
		struct sim_event event = sim_queue_pop(&sim->queue);

		dispatch(sim, &event);
	}
	vec_foreach(index, &sim->due) {
		sim_node_run(&sim->nodes[*index]);
		if (sim->options.progress)
			progress_show("%.3f s of virtual time, %zu events queued",
			              (double)sim->now_us / SECOND_US, sim->queue.heap.count);
	}
	sim->due.count = 0;
	sim_loops_check(sim);
}

/* Moves to the next instant at which anything happens, if there is one by `end_us`. */
static bool advance(struct sim *sim, uint64_t end_us)
{
	uint64_t next_us = sim_queue_next_us(&sim->queue);

	sim->now_us = MIN(next_us, end_us);
	return next_us <= end_us;
}

void sim_run_for(struct sim *sim, uint64_t duration_us)
{
	uint64_t end_us = sim->now_us + duration_us;

	do
		run_instant(sim);
	while (advance(sim, end_us));
}

/* Hellos do not count as work to do, though a lost one may have had news. */
static bool is_current(const struct sim *sim, const struct sim_node *node,
                       const struct neighbor_view *neighbor)
{
	uint32_t peer = sim_port_of_mac(&neighbor->mac);

	return neighbor->state == NEIGHBOR_UP && !neighbor->restarting &&
	       mac_equal(&neighbor->mac, &sim->ports.items[peer].interface.mac) &&
	       sim_adjacency(sim, node->ports.items[neighbor->interface], peer);
}

static bool knows_its_neighbors(const struct sim *sim, const struct sim_node *node)
{
	struct neighbor_view neighbor;
	size_t known = 0, real = 0;

	for (size_t i = 0; router_neighbor(node->router, i, &neighbor); i++) {
		if (neighbor.state != NEIGHBOR_UP && neighbor.state != NEIGHBOR_GRACE)
			continue;
		if (!is_current(sim, node, &neighbor))
			return false;
		known++;
	}
	vec_foreach(port, &node->ports) {
		sim_peer_foreach(peer, sim, *port)
			real += sim_adjacency(sim, *port, peer) != LINK_USE_NONE;
	}
	return known == real;
}

static bool is_settled(struct sim *sim)
{
	if (sim->pending)
		return false;
	/* The router that was last found wanting most likely still is. */
	for (uint32_t i = 0; i < sim->node_count; i++) {
		const struct sim_node *node = &sim->nodes[sim->last_unsettled];

		if (node->router && !knows_its_neighbors(sim, node))
			return false;
		sim->last_unsettled = (sim->last_unsettled + 1) % sim->node_count;
	}
	return true;
}

bool sim_settle(struct sim *sim)
{
	uint64_t end_us = sim->now_us + sim->options.limit_us;

	do {
		run_instant(sim);
		if (is_settled(sim))
			return true;
	} while (advance(sim, end_us));
	return false;
}

FILE *sim_trace_as(const struct sim *sim, const char *name)
{
	fprintf(sim->options.trace, "%11.6f %s: ", (double)sim->now_us / SECOND_US, name);
	return sim->options.trace;
}

FILE *sim_trace(const struct sim *sim, uint32_t node)
{
	return sim_trace_as(sim, sim->topology->routers[node].name);
}

struct ip_prefix sim_prefix(uint32_t node, unsigned which)
{
	uint32_t subnet = which < SIM_OWN_PREFIXES ? node + 1 : 0;
	uint8_t ipv6[16] = {0x20, 0x01, 0x0d, 0xb8, (uint8_t)(subnet >> 8), (uint8_t)subnet};

	if (which % 2)
		return (struct ip_prefix){ip_addr_from_bytes(IP_V6, ipv6), 48};
	return (struct ip_prefix){ip_addr_from_u32(UINT32_C(10) << 24 | subnet << 8), 24};
}
