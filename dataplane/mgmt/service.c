/* Moves ports in and out of service, a step in each turn, and never waits: see enum port_state. */
#include "dataplane/mgmt/capture.h"
#include "dataplane/mgmt/state.h"

#define HUNG_READINGS 5 /* a second apart, so as patient as Linux */

static const char *describe(unsigned troubles)
{
	if (troubles & TROUBLE_GONE)
		return "its device has failed or was removed";
	if (troubles & TROUBLE_RESET)
		return "its driver asks for a reset";
	if (troubles & TROUBLE_HUNG)
		return "it has stopped sending";
	if (troubles & TROUBLE_WRONG_RULE)
		return "its flow rule catches other frames too, so it will do without";
	return "its driver is recovering from a fault";
}

static uint64_t count_refused(const struct workers *workers, const struct port *port)
{
	uint64_t count = port->control_refused;

	for (unsigned i = 0; i < workers->count; i++)
		count += counter_read(&workers->items[i]->outlets[port->index].dropped);
	return count;
}

/* i40e, ice and vmxnet3 only write a line to the log when the NIC stops their queues. */
static void watch_for_hang(const struct workers *workers, struct port *port)
{
	struct hang_watch *watch = &port->hang;
	struct port_progress now = statistics_progress(port);

	if (now.readings == watch->seen.readings)
		return;

	uint64_t refused = count_refused(workers, port);

	if (now.sent != watch->seen.sent || !port->carrier)
		watch->readings = 0;
	else if (refused != watch->refused && ++watch->readings == HUNG_READINGS)
		port->troubles |= TROUBLE_HUNG;
	watch->seen = now;
	watch->refused = refused;
}

static void withdraw(struct mgmt *mgmt, struct port *port)
{
	port->state = PORT_LEAVING;
	workers_withdraw_port(&mgmt->dataplane->workers, port);
	carrier_refresh(&mgmt->carrier, port);
	if (port->retired)
		return;
	port->resets++;
	port_set_problem(port, describe(port->troubles));
	log_warning("port %s is out of service: %s", port->device->name, describe(port->troubles));
}

/* Burst callbacks can be removed only while their queues exist. */
static void hand_to_keeper(struct mgmt *mgmt, struct port *port)
{
	capture_release_port(mgmt->capture, port);
	overflow_unwatch(port->overflow);
	port->overflow = NULL;
	if (port->member)
		lacp_stop_listening(port->member);
	statistics_drops(port); /* the last of its sockets */
	port->state = PORT_DOWN;
	keeper_wake(mgmt_ports(mgmt)->keeper);
}

static void admit(struct mgmt *mgmt, struct port *port)
{
	port->state = PORT_ENTERING;
	port->misdirected_lately = 0;
	port->hang.readings = 0;
	if (!mac_equal(&port->mac, &port->device_mac)) {
		port->mac = port->device_mac;
		links_on_new_mac(mgmt, port);
	}
	if (port->member)
		lacp_listen(port->member, port->id, port->n_rx + port->has_control);
	capture_cover_port(mgmt->capture, port);
	workers_admit_port(&mgmt->dataplane->workers, port);
}

static void serve(struct mgmt *mgmt, struct port *port)
{
	port->state = PORT_SERVING;
	port->has_served = true;
	mgmt->bonds_due_us = 0;
	carrier_refresh(&mgmt->carrier, port);
}

static struct filter_wishes gather_wishes(struct mgmt *mgmt, const struct port *home)
{
	struct filter_wishes wishes = {0};

	if (home->lacp)
		filters_wish_mac(&wishes, &home->mac);
	interfaces_foreach(interface, mgmt) {
		size_t count;
		const struct channel_adopted_address *adopted =
			stack_adopted(mgmt->stack, interface->number, &count);

		if (interface->port != home)
			continue;
		filters_wish(&wishes, interface->vlan, &interface->mac, interface->twin,
		             &interface->addresses);
		for (size_t i = 0; i < count; i++) {
			filters_wish_mac(&wishes, &adopted[i].mac);
			filters_wish_groups(&wishes, &adopted[i].address);
		}
	}
	return wishes;
}

void service_renew_filters(struct mgmt *mgmt)
{
	ports_foreach(port, mgmt_ports(mgmt)) {
		if (port->retired || !(mgmt->stale_filters & RTE_BIT64(port_home(port)->index)))
			continue;

		struct filter_wishes wishes = gather_wishes(mgmt, port_home(port));

		filters_set(port, &wishes);
	}
	mgmt->stale_filters = 0;
	keeper_wake(mgmt_ports(mgmt)->keeper);
}

void service_start(struct mgmt *mgmt)
{
	ports_foreach(port, mgmt_ports(mgmt))
		if (port->state == PORT_STARTED) {
			admit(mgmt, port);
			serve(mgmt, port);
			carrier_receive(&mgmt->carrier);
		}
}

/* Returns whether it took one. */
static bool take_step(struct mgmt *mgmt, struct port *port)
{
	const struct workers *workers = &mgmt->dataplane->workers;
	enum port_state state = port->state;
	bool done = port->retired && mgmt->now_us >= port->linger_us;

	if (state == PORT_SERVING && port->device->kind == DEVICE_PCI)
		watch_for_hang(workers, port);
	if (state == PORT_SERVING && (done || port_is_troubled(port)))
		withdraw(mgmt, port);
	else if (state == PORT_LEAVING && workers_have_followed(workers))
		hand_to_keeper(mgmt, port);
	else if (state == PORT_STARTED)
		admit(mgmt, port);
	else if (state == PORT_ENTERING && workers_have_followed(workers))
		serve(mgmt, port);
	else if (state == PORT_CLOSED && port->retired)
		ports_free(port);
	else
		return false;
	return true;
}

void service_turn(struct mgmt *mgmt)
{
	ports_foreach(port, mgmt_ports(mgmt)) {
		mgmt->sources_changed |= take_step(mgmt, port);
		if (port->has_new_problem && atomic_exchange(&port->has_new_problem, false))
			report_device_soon(mgmt, port);
	}
	if (mgmt->stale_filters)
		service_renew_filters(mgmt);
}
