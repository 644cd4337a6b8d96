#include "controlplane/tools/sim/engine/traffic.h"

#include "controlplane/algorithms/algorithm.h"
#include "controlplane/tools/sim/engine/internal.h"

#define TICKS 8 /* in each router's interval of measuring */
#define TICK_US (PRICE_INTERVAL_US / TICKS)
#define REST_US (10 * SECOND_US)
#define SETTLE_LIMIT_US (180 * SECOND_US)

struct port_traffic {
	double sent, received;         /* bit/s, now */
	double sent_sum, received_sum; /* over the ticks since its router last measured */
};

struct sim_traffic {
	double *demands; /* [to * routers + from] */
	double *amounts; /* likewise, with what passes through */
	double total, moved;
	struct port_traffic *ports;
	uint8_t *phases; /* by router: the tick on which it measures */
	uint64_t ticks;
	uint64_t changed_us;
	bool changed;

	/* For one destination at a time. */
	bool *visited;
	VEC(uint32_t) order; /* each router after those that it sends to */
};

/* The hops that a dataplane would use now. */
struct spread {
	const struct sim_hop *hops[ROUTE_MAX_HOPS];
	unsigned count;
	double weight;
};

static void spread_of(const struct sim *sim, const struct sim_route *route, struct spread *spread)
{
	spread->count = 0;
	spread->weight = 0;
	for (unsigned i = 0; route && i < route->hop_count + route->alternate_count; i++) {
		if (i == route->hop_count && spread->count)
			break;
		if (!sim_hop_is_alive(sim, &route->hops[i]))
			continue;
		spread->hops[spread->count++] = &route->hops[i];
		spread->weight += route->hops[i].weight;
	}
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than there are routers */
static void visit(const struct sim *sim, uint32_t from, uint32_t to)
{
	const struct sim_route *route = sim_route(sim, from, to);

	if (sim->traffic->visited[from])
		return;
	sim->traffic->visited[from] = true;
	for (unsigned i = 0; route && i < route->hop_count; i++)
		visit(sim, sim_node_of(sim, route->hops[i].peer), to);
	vec_push(&sim->traffic->order, from);
}

static void pass_on(const struct sim *sim, uint32_t from, uint32_t to, double *amounts)
{
	struct port_traffic *ports = sim->traffic->ports;
	struct spread spread;

	spread_of(sim, sim_route(sim, from, to), &spread);
	for (unsigned i = 0; i < spread.count; i++) {
		const struct sim_hop *hop = spread.hops[i];
		double amount = amounts[from] * hop->weight / spread.weight;

		ports[hop->port].sent += amount;
		if (!sim_passes(sim, hop->port, hop->peer))
			continue;
		ports[hop->peer].received += amount;
		amounts[sim_node_of(sim, hop->peer)] += amount;
	}
}

/* What goes round a loop is counted once. */
static void carry(const struct sim *sim, uint32_t to)
{
	struct sim_traffic *traffic = sim->traffic;
	size_t routers = sim->node_count;
	double *amounts = &traffic->amounts[to * routers];

	memset(traffic->visited, 0, routers * sizeof(*traffic->visited));
	traffic->order.count = 0;
	for (uint32_t from = 0; from < routers; from++) {
		amounts[from] = traffic->demands[to * routers + from] *
		                sim->nodes[from].traffic_percent / 100;
		traffic->total += amounts[from];
		if (amounts[from] > 0)
			visit(sim, from, to);
	}
	for (size_t i = traffic->order.count; i-- > 0;)
		pass_on(sim, traffic->order.items[i], to, amounts);
}

static void refresh(const struct sim *sim)
{
	struct sim_traffic *traffic = sim->traffic;

	if (!traffic->changed)
		return;
	traffic->changed = false;
	traffic->total = 0;
	for (size_t port = 0; port < sim->ports.count; port++)
		traffic->ports[port].sent = traffic->ports[port].received = 0;
	for (uint32_t to = 0; to < sim->node_count; to++)
		carry(sim, to);
}

/* Nearly normal, with a mean of 1. */
static double draw_noise(struct sim *sim)
{
	return 1 + sim->options.noise * 2 *
	                   (rng_unit(&sim->rng) + rng_unit(&sim->rng) + rng_unit(&sim->rng) - 1.5);
}

static void measure(struct sim *sim, struct sim_node *node)
{
	vec_foreach(number, &node->ports) {
		const struct sim_port *port = &sim->ports.items[*number];
		struct port_traffic *traffic = &sim->traffic->ports[*number];
		double scale = draw_noise(sim) / TICKS / (double)port->interface.bandwidth;

		if (node->router && !node->blind)
			router_set_load(node->router, port->index,
			                (float)(traffic->sent_sum * scale),
			                (float)(traffic->received_sum * scale), sim->now_us);
		traffic->sent_sum = traffic->received_sum = 0;
	}
	sim_node_wake(node);
}

static void schedule_tick(struct sim *sim)
{
	sim_queue_push(&sim->queue, (struct sim_event){.time_us = sim->now_us + TICK_US,
	                                               .type = SIM_EVENT_TRAFFIC});
}

void sim_traffic_tick(struct sim *sim)
{
	struct sim_traffic *traffic = sim->traffic;

	if (!traffic)
		return;
	refresh(sim);
	for (size_t port = 0; port < sim->ports.count; port++) {
		traffic->ports[port].sent_sum += traffic->ports[port].sent;
		traffic->ports[port].received_sum += traffic->ports[port].received;
	}
	traffic->ticks++;
	for (uint32_t i = 0; i < sim->node_count; i++)
		if (traffic->phases[i] == traffic->ticks % TICKS)
			measure(sim, &sim->nodes[i]);
	schedule_tick(sim);
}

static void start(struct sim *sim)
{
	size_t routers = sim->node_count;

	sim->traffic = xcalloc(1, sizeof(*sim->traffic));
	*sim->traffic = (struct sim_traffic){
		.demands = xcalloc(routers * routers, sizeof(double)),
		.amounts = xcalloc(routers * routers, sizeof(double)),
		.ports = xcalloc(sim->ports.count, sizeof(struct port_traffic)),
		.phases = xcalloc(routers, sizeof(uint8_t)),
		.visited = xcalloc(routers, sizeof(bool)),
	};
	for (size_t i = 0; i < routers; i++)
		sim->traffic->phases[i] = rng_below(&sim->rng, TICKS);
	schedule_tick(sim);
}

void sim_traffic_set(struct sim *sim, const struct demands *demands)
{
	size_t routers = sim->node_count;

	if (!sim->traffic)
		start(sim);
	memset(sim->traffic->demands, 0, routers * routers * sizeof(double));
	vec_foreach(demand, demands)
		sim->traffic->demands[demand->to * routers + demand->from] += demand->rate;
	sim_traffic_note_change(sim);
}

void sim_traffic_free(struct sim_traffic *traffic)
{
	if (!traffic)
		return;
	free(traffic->demands);
	free(traffic->amounts);
	free(traffic->ports);
	free(traffic->phases);
	free(traffic->visited);
	vec_free(&traffic->order);
	free(traffic);
}

void sim_traffic_note_change(struct sim *sim)
{
	if (!sim->traffic)
		return;
	sim->traffic->changed = true;
	sim->traffic->changed_us = sim->now_us;
}

void sim_traffic_note_route(struct sim *sim, uint32_t from, uint32_t to,
                            const struct sim_route *route)
{
	struct sim_traffic *traffic = sim->traffic;
	struct spread old, new;
	double kept = 0;

	sim_traffic_note_change(sim);
	if (!traffic || traffic->total == 0)
		return;
	spread_of(sim, sim_route(sim, from, to), &old);
	spread_of(sim, route, &new);
	for (unsigned i = 0; i < old.count; i++)
		for (unsigned j = 0; j < new.count; j++)
			if (old.hops[i]->peer == new.hops[j]->peer)
				kept += MIN(old.hops[i]->weight / old.weight,
				            new.hops[j]->weight / new.weight);
	traffic->moved += MAX(1 - kept, 0) * traffic->amounts[(size_t)to * sim->node_count + from] /
	                  traffic->total;
}

double sim_traffic_sent(struct sim *sim, uint32_t port)
{
	refresh(sim);
	return sim->traffic->ports[port].sent;
}

struct sim_flow sim_traffic_flow(struct sim *sim)
{
	struct sim_flow flow = {.moved = sim->traffic->moved};

	refresh(sim);
	for (size_t number = 0; number < sim->ports.count; number++) {
		const struct sim_port *port = &sim->ports.items[number];
		const struct port_traffic *traffic = &sim->traffic->ports[number];
		double inbound = sim->topology->links[port->link].shared ? traffic->received : 0;

		flow.busiest = MAX(flow.busiest,
		                   MAX(traffic->sent, inbound) / (double)port->interface.bandwidth);
	}
	return flow;
}

bool sim_traffic_settle(struct sim *sim)
{
	uint64_t end_us = sim->now_us + SETTLE_LIMIT_US;

	while (sim->now_us < MIN(sim->traffic->changed_us + REST_US, end_us))
		sim_run_for(sim, SECOND_US);
	return sim->now_us >= sim->traffic->changed_us + REST_US;
}
