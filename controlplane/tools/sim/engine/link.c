/* The media between routers, and what the dataplane learns of them by carrier and by probes. */
#include "common/bytes.h"
#include "controlplane/tools/sim/engine/internal.h"

#define DEFAULT_MTU 1500
#define NEWS_KINDS                                                                                 \
	(1U << TRAFFIC_UPDATE | 1U << TRAFFIC_SUMMARY | 1U << TRAFFIC_PARENT | 1U << TRAFFIC_VECTOR)
#define COUNTED_KINDS (NEWS_KINDS | 1U << TRAFFIC_DIGEST)

static struct mac_addr mac_of_port(uint32_t port)
{
	struct mac_addr mac = {{0x02}};

	store_uint(&mac.bytes[2], port, sizeof(port));
	return mac;
}

uint32_t sim_port_of_mac(const struct mac_addr *mac)
{
	struct reader in = reader_over(&mac->bytes[2], sizeof(uint32_t));

	return read_u32(&in);
}

void sim_link_add(struct sim *sim, uint32_t index)
{
	static const enum link_use uses[] = {
		[ROLE_BOTH] = LINK_USE_BOTH,
		[ROLE_DATA] = LINK_USE_DATA,
		[ROLE_CONTROL] = LINK_USE_CONTROL,
		[ROLE_EDGE] = LINK_USE_NONE,
	};
	const struct topology_link *link = &sim->topology->links[index];

	sim->links[index].first_port = sim->ports.count;
	sim->links[index].port_count = link->end_count;
	for (const struct topology_end *end = link->ends; end < link->ends + link->end_count;
	     end++) {
		struct sim_node *node = &sim->nodes[end->router];
		uint32_t number = sim->ports.count;
		struct sim_port *port = vec_add(&sim->ports);

		port->node = end->router;
		port->link = index;
		port->index = node->ports.count;
		port->interface = (struct router_interface){
			.use = uses[end->role],
			.enabled = true,
			.mac = mac_of_port(number),
			.mtu = link->mtu ? link->mtu : DEFAULT_MTU,
			.bandwidth = end->bandwidth,
			.cost = end->cost,
			.broadcast_cost = end->broadcast_cost,
		};
		vec_push(&node->ports, number);
	}
}

static bool is_lit(const struct sim *sim, uint32_t port)
{
	return !sim->ports.items[port].unplugged && sim->nodes[sim_node_of(sim, port)].powered;
}

/* A switch keeps the carrier up whatever happens to the other routers on it. */
static bool has_carrier(const struct sim *sim, uint32_t port)
{
	return is_lit(sim, port) && (sim->topology->links[sim->ports.items[port].link].shared ||
	                             is_lit(sim, sim_next_peer(sim, port, UINT32_MAX)));
}

static bool is_working(const struct sim *sim, uint32_t port)
{
	return is_lit(sim, port) && !sim->ports.items[port].muted &&
	       !sim->ports.items[port].removed;
}

bool sim_passes(const struct sim *sim, uint32_t from, uint32_t to)
{
	return is_working(sim, from) && is_working(sim, to);
}

enum link_use sim_adjacency(const struct sim *sim, uint32_t from, uint32_t to)
{
	const struct sim_port *a = &sim->ports.items[from], *b = &sim->ports.items[to];

	if (!sim_passes(sim, from, to) || !sim->nodes[a->node].router ||
	    !sim->nodes[b->node].router)
		return LINK_USE_NONE;
	return a->interface.use & b->interface.use;
}

static void judge_later(struct sim *sim, uint32_t port, uint64_t delay_us)
{
	sim_queue_push(&sim->queue, (struct sim_event){
					    .time_us = sim->now_us + delay_us,
					    .type = SIM_EVENT_PROBE,
					    .target = port,
				    });
	sim->pending++;
}

void sim_link_refresh(struct sim *sim, uint32_t index)
{
	const struct sim_link *link = &sim->links[index];

	for (uint32_t number = link->first_port; number < link->first_port + link->port_count;
	     number++) {
		struct sim_port *port = &sim->ports.items[number];
		struct sim_node *node = &sim->nodes[port->node];

		port->interface.carrier = has_carrier(sim, number);
		if (node->router && !port->removed)
			router_set_interface(node->router, port->index, &port->interface,
			                     sim->now_us);
		if (port->probes.count)
			judge_later(sim, number, sim->options.detect_us);
		sim_node_wake(node);
	}
	sim_loops_note_link(sim);
}

static void transmit(struct sim *sim, uint32_t from, uint32_t to, const struct router_frame *frame)
{
	uint64_t delay_us = sim->topology->links[sim->ports.items[from].link].delay_us;
	struct sim_frame *copy;

	if (!sim_passes(sim, from, to) || rng_unit(&sim->rng) < sim->options.loss)
		return;
	copy = xreallocarray(NULL, 1, sizeof(*copy) + frame->length);
	*copy = (struct sim_frame){.from = from, .kinds = frame->kinds, .length = frame->length};
	memcpy(copy->data, frame->data, frame->length);
	sim_queue_push(&sim->queue,
	               (struct sim_event){
			       .time_us = sim->now_us + delay_us +
	                                  rng_below(&sim->rng, sim->options.jitter_us + 1),
			       .type = SIM_EVENT_FRAME,
			       .target = to,
			       .payload = copy,
		       });
	sim->pending += frame->kinds != 1U << TRAFFIC_HELLO;
}

void sim_link_send(struct sim *sim, uint32_t port, const struct router_frame *frame)
{
	struct sim_link *link = &sim->links[sim->ports.items[port].link];

	if (frame->kinds & COUNTED_KINDS) {
		link->frames++;
		link->bytes += frame->length;
	}
	if (!mac_is_multicast(&frame->destination)) {
		uint32_t peer = sim_port_of_mac(&frame->destination);

		if (mac_equal(&frame->destination, &sim->ports.items[peer].interface.mac))
			transmit(sim, port, peer, frame);
		return;
	}
	sim_peer_foreach(peer, sim, port)
		transmit(sim, port, peer, frame);
}

void sim_link_deliver(struct sim *sim, uint32_t port, struct sim_frame *frame)
{
	struct sim_node *node = &sim->nodes[sim_node_of(sim, port)];

	/* A goodbye is still on its way when its port is removed. */
	if (node->router && is_working(sim, port) && is_lit(sim, frame->from) &&
	    !sim->ports.items[frame->from].muted) {
		router_receive(node->router, sim->ports.items[port].index, frame->data,
		               frame->length, sim->now_us);
		sim_node_wake(node);
		if (frame->kinds & NEWS_KINDS)
			sim->active_us = sim->now_us;
	}
	sim->pending -= frame->kinds != 1U << TRAFFIC_HELLO;
	free(frame);
}

static struct sim_probe *find_probe(const struct sim_port *port, uint32_t peer)
{
	vec_foreach(probe, &port->probes)
		if (probe->peer == peer)
			return probe;
	return NULL;
}

void sim_probe_start(struct sim *sim, uint32_t number, uint32_t peer)
{
	struct sim_port *port = &sim->ports.items[number];

	if (!sim->options.detect_us)
		return;
	sim_probe_stop(sim, number, peer);
	vec_push(&port->probes, (struct sim_probe){.peer = peer});
	judge_later(sim, number, 2 * sim->topology->links[port->link].delay_us);
}

void sim_probe_stop(struct sim *sim, uint32_t number, uint32_t peer)
{
	struct sim_port *port = &sim->ports.items[number];
	const struct sim_probe *probe = find_probe(port, peer);

	if (!probe)
		return;
	if (probe->verdict == SIM_DEAD)
		sim_loops_note_link(sim);
	vec_remove(&port->probes, probe - port->probes.items);
}

/* Returns a probe whose verdict is out of date. One that has never been answered has none. */
static struct sim_probe *find_mistaken_probe(const struct sim *sim, uint32_t number)
{
	vec_foreach(probe, &sim->ports.items[number].probes)
		if (sim_passes(sim, number, probe->peer) != (probe->verdict == SIM_ALIVE))
			return probe;
	return NULL;
}

void sim_probe_judge(struct sim *sim, uint32_t number)
{
	const struct sim_port *port = &sim->ports.items[number];
	struct sim_node *node = &sim->nodes[port->node];
	struct sim_probe *probe;

	sim->pending--;
	/* The router may stop probes as it is told, so each search starts afresh. */
	while ((probe = find_mistaken_probe(sim, number))) {
		bool alive = probe->verdict != SIM_ALIVE;

		if (probe->verdict != SIM_UNANSWERED)
			sim_loops_note_link(sim);
		probe->verdict = alive ? SIM_ALIVE : SIM_DEAD;
		if (node->router)
			router_set_liveness(node->router, port->index,
			                    topology_router_id(sim_node_of(sim, probe->peer)),
			                    alive, sim->now_us);
		sim_node_wake(node);
	}
}

bool sim_hop_is_alive(const struct sim *sim, const struct sim_hop *hop)
{
	const struct sim_port *port = &sim->ports.items[hop->port];
	const struct sim_probe *probe = find_probe(port, hop->peer);

	return port->interface.carrier && !port->removed && !(probe && probe->verdict == SIM_DEAD);
}
