#include "dataplane/mgmt/state.h"

#include <glib.h>

void report_describe_link(struct mgmt *mgmt, const struct interface *interface,
                          struct channel_link *link)
{
	const struct fib_interface *settings = fib_interface_get(mgmt->fib, interface->number);

	link->speed = interface->port->speed;
	link->mtu_limit = links_mtu_limit(mgmt, interface->port);
	link->identity = interface->identity;
	link->interface = interface->number;
	link->mtu = settings->mtu;
	link->mac = settings->mac;
	link->carrier = settings->carrier;
	link->enabled = settings->enabled;
}

void report_soon(struct mgmt *mgmt, struct interface *interface, unsigned reports)
{
	interface->unreported |= reports;
	mgmt->any_unreported = true;
}

void report_device_soon(struct mgmt *mgmt, const struct port *port)
{
	interfaces_foreach(interface, mgmt)
		if (interface->port == port)
			report_soon(mgmt, interface, REPORT_DEVICE);
}

static void write_link(struct mgmt *mgmt, const struct interface *interface)
{
	report_describe_link(mgmt, interface, channel_begin(&mgmt->message, CHANNEL_LINK, 0));
}

static void write_device(struct mgmt *mgmt, const struct interface *interface)
{
	size_t count = 0;

	members_foreach(member, mgmt_ports(mgmt), interface->port)
		count++;

	struct channel_device *device = channel_begin(&mgmt->message, CHANNEL_DEVICE, count);
	struct channel_bond_member *item = device->members;

	device->interface = interface->number;
	g_strlcpy(device->problem, port_problem(interface->port).text, sizeof(device->problem));
	members_foreach(member, mgmt_ports(mgmt), interface->port) {
		item->speed = member->speed;
		item->carrier = member->carrier;
		item->active = member->aggregated;
		g_strlcpy(item->name, member->device->name, sizeof(item->name));
		item++;
	}
}

static void write_adopted(struct mgmt *mgmt, const struct interface *interface)
{
	size_t count;
	const struct channel_adopted_address *addresses =
		stack_adopted(mgmt->stack, interface->number, &count);
	struct channel_adopted *adopted = channel_begin(&mgmt->message, CHANNEL_ADOPTED, count);

	adopted->interface = interface->number;
	for (size_t i = 0; i < count; i++)
		adopted->addresses[i] = addresses[i];
}

/* Returns whether the message must be sent again: soon, or once braid-cp is attached. */
static bool report(struct mgmt *mgmt)
{
	int rc = channel_server_send_urgent(mgmt->server, &mgmt->message);

	mgmt->any_unreported |= rc == -EAGAIN;
	return rc < 0;
}

static void report_interface(struct mgmt *mgmt, struct interface *interface)
{
	static const struct {
		enum report kind;
		void (*write)(struct mgmt *mgmt, const struct interface *interface);
	} reports[] = {
		{REPORT_DEVICE, write_device},
		{REPORT_LINK, write_link},
		{REPORT_ADOPTED, write_adopted},
	};

	for (size_t i = 0; i < ARRAY_SIZE(reports); i++) {
		if (!(interface->unreported & reports[i].kind))
			continue;
		reports[i].write(mgmt, interface);
		if (!report(mgmt))
			interface->unreported &= ~(unsigned)reports[i].kind;
	}
}

void report_links(struct mgmt *mgmt)
{
	if (!mgmt->any_unreported)
		return;
	mgmt->any_unreported = false;
	interfaces_foreach(interface, mgmt)
		report_interface(mgmt, interface);
	vec_foreach(session, &mgmt->probes.sessions) {
		if (!session->unreported)
			continue;
		probe_describe(session, channel_begin(&mgmt->message, CHANNEL_LIVENESS, 0));
		session->unreported = report(mgmt);
	}
}

/* Without a session it is dropped: the next one sets every watch again, and so asks for it. */
static bool report_gateway(void *context, const struct channel_gateway *gateway)
{
	struct mgmt *mgmt = context;

	if (channel_server_congested(mgmt->server))
		return false;
	memcpy(channel_begin(&mgmt->message, CHANNEL_GATEWAY, 0), gateway, sizeof(*gateway));
	channel_server_send(mgmt->server, &mgmt->message);
	return true;
}

void report_gateways(struct mgmt *mgmt)
{
	stack_watches_report(mgmt->stack, report_gateway, mgmt);
}
