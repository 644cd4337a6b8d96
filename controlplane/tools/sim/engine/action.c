#include "controlplane/tools/sim/engine/action.h"

#include "controlplane/tools/sim/engine/internal.h"

static void mend(struct sim_port *port)
{
	port->unplugged = port->muted = false;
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

static void apply_to_node(struct sim_node *node, struct sim_action action)
{
	if (action.verb == SIM_ROUTER_DOWN)
		sim_node_power_off(node);
	else if (action.verb == SIM_CONTROL_DOWN)
		sim_node_stop(node);
	else if (action.verb == SIM_OLD_RELEASE)
		node->has_old_release = action.value;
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
