/* Each router's forwarding table, kept from the core's callbacks as the dataplane's is. */
#include "controlplane/sim/engine/internal.h"

const struct sim_route *sim_route(const struct sim *sim, uint32_t from, uint32_t to)
{
	return sim->nodes[from].fib ? sim->nodes[from].fib[to] : NULL;
}

static void replace_route(struct sim_node *node, uint32_t to, struct sim_route *route)
{
	if (!node->fib)
		node->fib = xcalloc(node->sim->node_count, sizeof(*node->fib));
	free(node->fib[to]);
	node->fib[to] = route;
	node->sim->active_us = node->sim->now_us;
	sim_loops_note_route(node->sim, node->index, to);
}

void sim_fib_set_route(struct sim_node *node, const struct router_route *route)
{
	uint64_t to = route->destination - topology_router_id(0);
	uint32_t count = route->hop_count + route->alternate_count;
	struct sim_route *copy = NULL;

	if (route->destination & DESTINATION_ANYCAST)
		return;
	if (route->hop_count) {
		copy = xcalloc(1, sizeof(*copy) + count * sizeof(copy->hops[0]));
		copy->hop_count = route->hop_count;
		copy->alternate_count = route->alternate_count;
	}
	for (uint32_t i = 0; copy && i < count; i++) {
		const struct router_hop *hop = i < route->hop_count
		                                       ? &route->hops[i]
		                                       : &route->alternates[i - route->hop_count];

		copy->hops[i] = (struct sim_hop){node->ports.items[hop->interface],
		                                 sim_port_of_mac(&hop->mac), hop->weight};
	}
	replace_route(node, to, copy);
}

void sim_fib_set_prefix(struct sim_node *node, const struct ip_prefix *prefix, uint64_t destination)
{
	for (size_t i = 0; i < node->learned.count; i++)
		if (ip_prefix_equal(&node->learned.items[i].prefix, prefix))
			vec_remove(&node->learned, i);
	if (destination)
		vec_push(&node->learned, (struct sim_prefix){*prefix, destination});
}

void sim_fib_mark_stale(struct sim_node *node)
{
	for (uint32_t to = 0; node->fib && to < node->sim->node_count; to++)
		if (node->fib[to])
			node->fib[to]->stale = true;
	vec_free(&node->learned);
}

void sim_fib_sweep(struct sim_node *node)
{
	for (uint32_t to = 0; node->fib && to < node->sim->node_count; to++)
		if (node->fib[to] && node->fib[to]->stale)
			replace_route(node, to, NULL);
}
