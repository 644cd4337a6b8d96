#include "controlplane/tools/sim/incidents.h"

#include <math.h>

#include "controlplane/algorithms/algorithm.h"
#include "controlplane/tools/sim/engine/traffic.h"

#define STEPS_MAX 24

/* From 0.1 ms to 10 s, evenly by order of magnitude: within a handshake, or past a hold time. */
static void wait_a_while(struct history *history)
{
	history->time_us += (uint64_t)(100 * pow(10, 5 * rng_unit(&history->rng)));
}

static void add_step(struct history *history, enum sim_verb verb, uint32_t target, uint64_t value)
{
	vec_push(&history->script, (struct script_step){history->time_us, {verb, target, value}});
}

static void add_partition(struct history *history)
{
	const struct sim *sim = history->sim;
	uint32_t side = draw(history, 1U << sim->node_count);
	enum sim_verb cut = one_in(history, 2) ? SIM_LINK_DOWN : SIM_BLACKHOLE;

	for (uint32_t port = 0; port < sim->ports.count; port++) {
		bool crosses = false;

		sim_peer_foreach(peer, sim, port)
			crosses |= !(side >> sim_node_of(sim, peer) & 1);
		if (crosses && side >> sim_node_of(sim, port) & 1)
			add_step(history, cut, port, 0);
	}
}

void incidents_repair(struct history *history, uint32_t chances)
{
	uint32_t routers_down = 0;
	AUTO_FREE bool *ports_down = xcalloc(history->sim->ports.count, sizeof(bool));

	vec_foreach(step, &history->script) {
		struct sim_action action = step->action;

		if (action.verb <= SIM_REMOVE)
			ports_down[action.target] = action.verb != SIM_LINK_UP;
		else if (action.verb == SIM_ROUTER_DOWN)
			routers_down |= 1U << action.target;
		else if (action.verb == SIM_ROUTER_UP)
			routers_down &= ~(1U << action.target);
	}
	for (uint32_t port = 0; port < history->sim->ports.count; port++)
		if (ports_down[port] && one_in(history, chances))
			add_step(history, SIM_LINK_UP, port, 0);
	for (uint32_t router = 0; router < history->sim->node_count; router++)
		if (routers_down >> router & 1 && one_in(history, chances))
			add_step(history, SIM_ROUTER_UP, router, 0);
}

static void add_attribute_change(struct history *history, uint32_t port)
{
	uint32_t choice = draw(history, 4);

	if (choice == 0)
		add_step(history, SIM_COST, port, draw(history, 200));
	else if (choice == 1)
		add_step(history, SIM_BROADCAST_COST, port, 1 + draw(history, 1000));
	else if (choice == 2 &&
	         !sim_is_distance_vector(history->sim)) /* whose last resort is not spf's */
		add_step(history, one_in(history, 3) ? SIM_UNDRAIN : SIM_DRAIN, port, 0);
	else
		add_step(history, SIM_BANDWIDTH, port, draw_bandwidth(history));
}

/* From far narrower than the links to as wide. */
static void add_exit_bandwidth(struct history *history, uint32_t router)
{
	add_step(history, SIM_EXIT_BANDWIDTH, router,
	         draw_bandwidth(history) / (one_in(history, 4) ? 100 : 1));
}

/* In a calm history one router keeps the prefixes in common: nothing orders their first routes. */
static void add_announce(struct history *history, uint32_t router, unsigned prefixes)
{
	unsigned shared = (1U << SIM_PREFIXES) - (1U << SIM_OWN_PREFIXES);

	add_step(history, SIM_ANNOUNCE, router, prefixes | (history->calm && !router ? shared : 0));
}

static void add_router_drain(struct history *history, uint32_t router, bool drained)
{
	add_step(history, SIM_EXIT_DRAINED, router, drained);
	vec_foreach(port, &history->sim->nodes[router].ports)
		if (!sim_is_distance_vector(history->sim))
			add_step(history, drained ? SIM_DRAIN : SIM_UNDRAIN, *port, 0);
}

static void add_exit_change(struct history *history, uint32_t router)
{
	uint32_t choice = draw(history, 6);

	if (choice == 0)
		add_step(history, SIM_EXIT_METRIC, router, draw(history, 3));
	else if (choice == 1)
		add_exit_bandwidth(history, router);
	else if (choice == 2)
		add_router_drain(history, router, !one_in(history, 3));
	else
		add_announce(history, router, draw(history, 1U << SIM_PREFIXES));
}

static void add_restart(struct history *history, uint32_t router, uint32_t port)
{
	if (one_in(history, 8))
		add_step(history, SIM_OLD_RELEASE, router, draw(history, 3));
	add_step(history, one_in(history, 2) ? SIM_CONTROL_DOWN : SIM_ROUTER_DOWN, router, 0);
	wait_a_while(history);
	if (history->rival >= 0 && one_in(history, 2))
		add_step(history, SIM_ALGORITHM, router, history->rival);
	if (one_in(history, 2)) {
		add_step(history, SIM_LINK_DOWN, port, 0);
		wait_a_while(history);
	}
	add_step(history, SIM_ROUTER_UP, router, 0);
}

static void add_incident(struct history *history)
{
	uint32_t port = draw(history, history->sim->ports.count);
	uint32_t router = draw(history, history->sim->node_count);
	/* Distance vectors do not hold a new next hop back while a prefix moves. */
	uint32_t calm_from = sim_is_distance_vector(history->sim) ? 14 : 12;
	uint32_t choice = history->calm ? calm_from + draw(history, 7) : draw(history, 19);

	if (choice < 3)
		add_step(history, choice ? SIM_LINK_DOWN : SIM_BLACKHOLE, port, 0);
	else if (choice < 4)
		add_partition(history);
	else if (choice < 5)
		add_step(history, SIM_ROUTER_DOWN, router, 0);
	else if (choice < 8)
		add_restart(history, router, port);
	else if (choice < 11)
		incidents_repair(history, 1 + draw(history, 2));
	else if (choice < 14)
		add_attribute_change(history, port);
	else
		add_exit_change(history, router);
}

static int count_algorithms(void)
{
	int count = 0;

	while (algorithms[count])
		count++;
	return count;
}

/* Several routers in turn, so that majorities change. */
static void add_rollout(struct history *history)
{
	uint32_t routers = history->sim->node_count, first = draw(history, routers);
	uint32_t algorithm =
		one_in(history, 2) ? (uint32_t)history->rival : draw(history, count_algorithms());
	uint32_t hop_limit = draw(history, 5);
	bool together = one_in(history, 4);

	for (uint32_t i = 0, count = 1 + draw(history, routers); i < count; i++) {
		add_step(history, SIM_ALGORITHM, (first + i) % routers, algorithm);
		if (algorithms[algorithm]->limits_hops)
			add_step(history, SIM_HOP_LIMIT, (first + i) % routers, hop_limit);
		if (!together)
			wait_a_while(history);
	}
}

static void add_reload(struct history *history)
{
	static const enum sim_verb to_ports[] = {SIM_REMOVE, SIM_RENUMBER, SIM_NEW_MAC};
	uint32_t router = draw(history, history->sim->node_count);
	uint32_t choice = draw(history, history->calm ? 6 : 9);

	if (choice >= 6)
		add_step(history, to_ports[choice - 6], draw(history, history->sim->ports.count),
		         0);
	else if (choice == 5)
		add_step(history, SIM_HELLO_INTERVAL, router,
		         250 * MILLISECOND_US << draw(history, 5));
	else if (choice == 4)
		add_step(history, SIM_BATCH_INTERVAL, router, draw(history, 3) * SECOND_US);
	else if (history->rival >= 0)
		add_rollout(history);
}

static void add_first_offers(struct history *history, uint32_t router)
{
	uint32_t shared = one_in(history, 2) ? draw(history, 1U << SIM_SHARED_PREFIXES) : 0;

	add_exit_bandwidth(history, router);
	if (one_in(history, 4))
		add_step(history, SIM_EXIT_METRIC, router, 1);
	add_announce(history, router, shared << SIM_OWN_PREFIXES | ((1U << SIM_OWN_PREFIXES) - 1));
}

/* Few and heavy, so that prices rise high and links turn round. */
static void draw_demands(struct history *history)
{
	uint32_t routers = history->sim->node_count;

	for (uint32_t left = 1 + draw(history, routers); left > 0; left--) {
		uint32_t from = draw(history, routers);

		vec_push(
			&history->demands,
			(struct demand){from, (from + 1 + draw(history, routers - 1)) % routers,
		                        (double)draw_bandwidth(history) * rng_unit(&history->rng)});
	}
}

static void add_load_change(struct history *history)
{
	uint32_t router = history->demands.items[draw(history, history->demands.count)].from;

	if (one_in(history, 8))
		add_step(history, SIM_BLIND, router, draw(history, 2));
	else
		add_step(history, SIM_TRAFFIC, router, 50 * (uint64_t)draw(history, 5));
}

static void draw_script(struct history *history)
{
	for (uint32_t router = 0; router < history->sim->node_count; router++)
		add_first_offers(history, router);
	if (history->calm || !one_in(history, 4))
		history->time_us = (history->calm ? 20 : 10) * SECOND_US;
	for (uint32_t left = 1 + draw(history, STEPS_MAX); left > 0; left--) {
		wait_a_while(history);
		if (one_in(history, 4))
			add_reload(history);
		else
			add_incident(history);
		if (history->demands.count && one_in(history, 2))
			add_load_change(history);
	}
}

/* Without traffic, the weights must come back to those of a fresh computation. */
static void end_traffic(struct history *history)
{
	wait_a_while(history);
	for (uint32_t router = 0; router < history->sim->node_count; router++)
		add_step(history, SIM_TRAFFIC, router, 0);
}

void incidents_draw(struct history *history)
{
	const struct algorithm *algorithm =
		algorithm_find(history->sim->options.settings.algorithm);

	history->rival =
		algorithm && one_in(history, 2) ? (int)draw(history, count_algorithms()) : -1;
	if ((algorithm && algorithm->adapts) ||
	    (history->rival >= 0 && algorithms[history->rival]->adapts)) {
		draw_demands(history);
		sim_traffic_set(history->sim, &history->demands);
	}
	draw_script(history);
	if (history->demands.count)
		end_traffic(history);
}
