#include "controlplane/tools/sim/engine/action.h"

#include "controlplane/algorithms/algorithm.h"
#include "controlplane/tools/sim/engine/internal.h"

static void mend(struct sim_port *port)
{
	port->unplugged = port->muted = port->removed = false;
}

/* The core is told first, and says goodbye while the port is still there. */
static void remove_port(struct sim *sim, struct sim_port *port)
{
	struct sim_node *node = &sim->nodes[port->node];

	if (!node->router)
		return;
	router_set_interface(node->router, port->index, &(struct router_interface){0}, sim->now_us);
	sim_node_run(node);
}

static void renumber(struct sim *sim, struct sim_port *port)
{
	struct sim_node *node = &sim->nodes[port->node];
	uint16_t first = port->index, second = (first + 1) % node->ports.count;
	uint32_t number = node->ports.items[first];
	struct sim_port *other = &sim->ports.items[node->ports.items[second]];

	remove_port(sim, port);
	remove_port(sim, other);
	node->ports.items[first] = node->ports.items[second];
	node->ports.items[second] = number;
	other->index = first;
	port->index = second;
	sim_link_refresh(sim, other->link);
}

static void apply_to_port(struct sim *sim, struct sim_action action)
{
	struct sim_port *port = &sim->ports.items[action.target];

	switch (action.verb) {
	case SIM_LINK_DOWN:
		port->unplugged = true;
		break;
	case SIM_LINK_UP:
		mend(port);
		if (!sim->topology->links[port->link].shared)
			mend(&sim->ports.items[sim_next_peer(sim, action.target, UINT32_MAX)]);
		break;
	case SIM_BLACKHOLE:
		port->muted = true;
		break;
	case SIM_REMOVE:
		remove_port(sim, port);
		port->removed = true;
		break;
	case SIM_RENUMBER:
		renumber(sim, port);
		break;
	case SIM_NEW_MAC:
		port->interface.mac.bytes[1]++;
		break;
	case SIM_BANDWIDTH:
		port->interface.bandwidth = action.value;
		break;
	case SIM_COST:
		port->interface.cost = action.value;
		break;
	case SIM_BROADCAST_COST:
		port->interface.broadcast_cost = action.value;
		break;
	default:
		port->interface.drained = action.verb == SIM_DRAIN;
	}
	sim_link_refresh(sim, port->link);
}

static void change_offers(struct sim_node *node, struct sim_action action)
{
	if (action.verb == SIM_ANNOUNCE)
		node->announced = action.value;
	else if (action.verb == SIM_EXIT_METRIC)
		node->exit.metric = action.value;
	else if (action.verb == SIM_EXIT_BANDWIDTH)
		node->exit.bandwidth = action.value;
	else
		node->exit.drained = action.value;
	sim_node_announce(node);
}

static void change_settings(struct sim_node *node, struct sim_action action)
{
	struct router_settings *settings = &node->settings;

	if (action.verb == SIM_ALGORITHM) {
		settings->algorithm = algorithms[action.value]->name;
	} else if (action.verb == SIM_HOP_LIMIT) {
		settings->hop_limit = action.value;
	} else if (action.verb == SIM_HELLO_INTERVAL) {
		settings->hello_us = action.value;
		settings->hold_us = 4 * action.value;
	} else {
		settings->batch_us = action.value;
	}
	sim_node_reconfigure(node);
}

static void apply_to_node(struct sim_node *node, struct sim_action action)
{
	if (action.verb >= SIM_ALGORITHM)
		change_settings(node, action);
	else if (action.verb == SIM_ROUTER_DOWN)
		sim_node_power_off(node);
	else if (action.verb == SIM_CONTROL_DOWN)
		sim_node_stop(node);
	else if (action.verb == SIM_OLD_RELEASE)
		node->next_release = action.value;
	else if (action.verb == SIM_TRAFFIC)
		node->traffic_percent = action.value;
	else if (action.verb == SIM_BLIND)
		node->blind = action.value;
	else if (action.verb != SIM_ROUTER_UP)
		change_offers(node, action);
	else if (!node->router && sim_node_start(node, NULL) < 0)
		abort(); /* it has started with these settings before */
}

void sim_apply(struct sim *sim, struct sim_action action)
{
	if (sim_verb_names_port(action.verb))
		apply_to_port(sim, action);
	else
		apply_to_node(&sim->nodes[action.target], action);
	sim_traffic_note_change(sim);
}
