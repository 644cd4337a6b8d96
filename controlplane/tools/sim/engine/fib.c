/* Each router's forwarding table, kept from the core's callbacks as the dataplane's is. */
#include "controlplane/tools/sim/engine/internal.h"

static bool is_router(uint64_t destination)
{
	return !(destination & DESTINATION_ANYCAST);
}

static struct sim_anycast *find_anycast(const struct sim_node *node, uint64_t destination)
{
	vec_foreach(anycast, &node->anycasts)
		if (anycast->destination == destination)
			return anycast;
	return NULL;
}

static const struct sim_route *route_to(const struct sim_node *node, uint64_t destination)
{
	const struct sim_anycast *anycast = find_anycast(node, destination);

	if (!destination || !is_router(destination))
		return anycast ? anycast->route : NULL;
	return node->fib ? node->fib[destination - topology_router_id(0)] : NULL;
}

const struct sim_route *sim_route(const struct sim *sim, uint32_t from, uint32_t to)
{
	const struct sim_node *node = &sim->nodes[from];

	if (to >= sim->node_count)
		return route_to(node, node->shared[to - sim->node_count]);
	return node->fib ? node->fib[to] : NULL;
}

const struct router_lead *sim_lead(const struct sim_node *node, const struct ip_prefix *prefix)
{
	vec_foreach(learned, &node->learned)
		if (ip_prefix_equal(&learned->prefix, prefix))
			return &learned->lead;
	return NULL;
}

/* As braid-cp chooses between the network's route and the router's own. */
static uint64_t choose_destination(const struct sim_node *node, unsigned which)
{
	struct ip_prefix prefix = sim_prefix(node->index, which);
	const struct router_lead *lead = sim_lead(node, &prefix);

	if (!lead || !route_to(node, lead->destination))
		return 0;
	if (node->announced & 1U << which && !router_lead_beats(lead, way_out_rank(&node->exit)))
		return 0;
	return lead->destination;
}

void sim_fib_choose_shared(struct sim_node *node)
{
	for (unsigned i = 0; i < SIM_SHARED_PREFIXES && !node->keeps_prefixes; i++) {
		uint64_t destination = choose_destination(node, SIM_OWN_PREFIXES + i);

		if (destination != node->shared[i])
			sim_loops_note_route(node->sim, node->index, node->sim->node_count + i);
		node->shared[i] = destination;
	}
}

static void replace_anycast(struct sim_node *node, uint64_t destination, struct sim_route *route)
{
	struct sim_anycast *old = find_anycast(node, destination);

	if (old) {
		free(old->route);
		vec_remove(&node->anycasts, old - node->anycasts.items);
	}
	if (route)
		vec_push(&node->anycasts, (struct sim_anycast){destination, route});
}

static void replace_route(struct sim_node *node, uint64_t destination, struct sim_route *route)
{
	struct sim *sim = node->sim;
	uint32_t to = destination - topology_router_id(0);

	if (!node->fib)
		node->fib = xcalloc(sim->node_count, sizeof(*node->fib));
	if (is_router(destination)) {
		sim_traffic_note_route(sim, node->index, to, route);
		free(node->fib[to]);
		node->fib[to] = route;
		sim_loops_note_route(sim, node->index, to);
	} else {
		replace_anycast(node, destination, route);
	}
	sim->active_us = sim->now_us;
	for (unsigned i = 0; i < SIM_SHARED_PREFIXES; i++)
		if (node->shared[i] == destination)
			sim_loops_note_route(sim, node->index, sim->node_count + i);
}

void sim_fib_set_route(struct sim_node *node, const struct router_route *route)
{
	uint32_t count = route->hop_count + route->alternate_count;
	struct sim_route *copy = NULL;

	if (route->hop_count) {
		copy = xcalloc(1, sizeof(*copy) + count * sizeof(copy->hops[0]));
		copy->hop_count = route->hop_count;
		copy->alternate_count = route->alternate_count;
		copy->leaves_too = route->own_weight;
	}
	for (uint32_t i = 0; copy && i < count; i++) {
		const struct router_hop *hop = i < route->hop_count
		                                       ? &route->hops[i]
		                                       : &route->alternates[i - route->hop_count];

		copy->hops[i] = (struct sim_hop){node->ports.items[hop->interface],
		                                 sim_port_of_mac(&hop->mac), hop->weight, hop->mac};
	}
	replace_route(node, route->destination, copy);
}

void sim_fib_set_prefix(struct sim_node *node, const struct ip_prefix *prefix,
                        const struct router_lead *lead)
{
	for (size_t i = 0; i < node->learned.count; i++)
		if (ip_prefix_equal(&node->learned.items[i].prefix, prefix))
			vec_remove(&node->learned, i);
	if (lead->destination)
		vec_push(&node->learned, (struct sim_prefix){*prefix, *lead});
}

void sim_fib_mark_stale(struct sim_node *node)
{
	for (uint32_t to = 0; node->fib && to < node->sim->node_count; to++)
		if (node->fib[to])
			node->fib[to]->stale = true;
	vec_foreach(anycast, &node->anycasts)
		anycast->route->stale = true;
	vec_free(&node->learned);
}

void sim_fib_sweep(struct sim_node *node)
{
	for (uint32_t to = 0; node->fib && to < node->sim->node_count; to++)
		if (node->fib[to] && node->fib[to]->stale)
			replace_route(node, topology_router_id(to), NULL);
	for (size_t i = node->anycasts.count; i-- > 0;)
		if (node->anycasts.items[i].route->stale)
			replace_route(node, node->anycasts.items[i].destination, NULL);
	node->keeps_prefixes = false;
}
