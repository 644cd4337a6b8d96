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
		count += counter_read(&workers->items[i]->outlets[port->id].dropped);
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
	port->resets++;
	workers_withdraw_port(&mgmt->dataplane->workers, port);
	log_warning("port %s is out of service: %s", port->device->name, describe(port->troubles));
	carrier_refresh(&mgmt->carrier, port);
}

/* Burst callbacks can be removed only while their queues exist. */
static void hand_to_keeper(struct mgmt *mgmt, struct port *port)
{
	capture_release_port(mgmt->capture, port);
	overflow_unwatch(port->overflow);
	port->overflow = NULL;
	port->state = PORT_DOWN;
	keeper_wake(mgmt->dataplane->ports.keeper);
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
	capture_cover_port(mgmt->capture, port);
	workers_admit_port(&mgmt->dataplane->workers, port);
}

static void serve(struct mgmt *mgmt, struct port *port)
{
	port->state = PORT_SERVING;
	carrier_refresh(&mgmt->carrier, port);
}

void service_turn(struct mgmt *mgmt)
{
	struct dataplane *dataplane = mgmt->dataplane;

	for (unsigned i = 0; i < dataplane->ports.count; i++) {
		struct port *port = &dataplane->ports.items[i];
		enum port_state state = port->state;

		if (state == PORT_SERVING && port->device->kind == DEVICE_PCI)
			watch_for_hang(&dataplane->workers, port);
		if (state == PORT_SERVING && port_is_troubled(port))
			withdraw(mgmt, port);
		else if (state == PORT_LEAVING && workers_have_followed(&dataplane->workers))
			hand_to_keeper(mgmt, port);
		else if (state == PORT_STARTED)
			admit(mgmt, port);
		else if (state == PORT_ENTERING && workers_have_followed(&dataplane->workers))
			serve(mgmt, port);
	}
}
