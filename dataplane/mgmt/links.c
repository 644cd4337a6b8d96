#include "dataplane/mgmt/state.h"

#include <glib.h>

/* braid-cp then has to guess the bandwidth, and the shares of all routes follow from it. */
static void warn_of_unknown_speed(const struct mgmt *mgmt, const struct interface *interface)
{
	const struct config *file = mgmt->reread.path ? &mgmt->reread : mgmt->dataplane->config;

	if (!interface->port->carrier || interface->port->speed)
		return;
	vec_foreach(config, &file->interfaces)
		if (strcmp(config->name, interface->name) == 0 && !config->bandwidth &&
		    config->role != ROLE_EDGE)
			log_warning("interface %s: its device reports no speed, so 1G is assumed; "
			            "give it a bandwidth",
			            interface->name);
}

static bool same_state(const struct fib_interface *a, const struct fib_interface *b)
{
	return a && a->port == b->port && a->vlan == b->vlan && a->mtu == b->mtu &&
	       a->enabled == b->enabled && a->carrier == b->carrier && a->protocol == b->protocol &&
	       a->source_check == b->source_check && mac_equal(&a->mac, &b->mac);
}

static struct fib_interface settings_of(const struct mgmt *mgmt, const struct interface *interface)
{
	return *fib_interface_get(mgmt->fib, interface->number);
}

/* Fills in what follows from its port. The FIB comes first: this is the local repair. */
static void change(struct mgmt *mgmt, struct interface *interface, struct fib_interface settings)
{
	const struct port *port = interface->port;
	uint16_t number = interface->number;

	settings.port = port->index;
	settings.vlan = interface->vlan;
	settings.carrier = port->carrier;
	settings.mac = mac_is_zero(&interface->mac) ? port->mac : interface->mac;
	mgmt->macs[number] = settings.mac;
	if (same_state(fib_interface_get(mgmt->fib, number), &settings))
		return;
	fib_interface_set(mgmt->fib, number, &settings);
	if (!settings.carrier || !settings.enabled)
		probes_link_down(&mgmt->probes, number);
	stack_link_changed(mgmt->stack, number);
	report_soon(mgmt, interface, REPORT_LINK);
}

static void mark_filters(struct mgmt *mgmt, const struct interface *interface)
{
	mgmt->stale_filters |= RTE_BIT64(interface->port->index);
}

uint16_t links_mtu_limit(struct mgmt *mgmt, const struct port *port)
{
	uint16_t limit = port_mtu_limit(port);

	members_foreach(member, mgmt_ports(mgmt), port)
		limit = MIN(limit, port_mtu_limit(member));
	return limit;
}

static int allow_mtu(struct mgmt *mgmt, struct port *port, uint16_t mtu)
{
	int rc = port_allow_mtu(port, mtu);

	members_foreach(member, mgmt_ports(mgmt), port)
		rc = rc ?: port_allow_mtu(member, mtu);
	return rc;
}

void links_define(struct mgmt *mgmt, const struct interface_config *config, struct port *port)
{
	struct interface *interface = &mgmt->interfaces[config->number];
	struct fib_interface settings = {.mtu = config->mtu, .enabled = true};

	if (interface->port) {
		settings = settings_of(mgmt, interface);
		mark_filters(mgmt, interface);
	} else {
		*interface = (struct interface){.number = config->number};
		counters_add_interface(mgmt, interface);
	}
	mgmt->n_numbers = MAX(mgmt->n_numbers, config->number + 1);
	g_strlcpy(interface->name, config->name, sizeof(interface->name));
	g_strlcpy(interface->twin, config->twin ?: "", sizeof(interface->twin));
	interface->port = port;
	interface->identity = channel_link_identity(config->device, config->vlan);
	interface->vlan = config->vlan;
	interface->mtu = config->mtu;
	interface->mac = config->mac;
	settings.mtu = MIN(settings.mtu, links_mtu_limit(mgmt, port));
	allow_mtu(mgmt, port, settings.mtu);
	change(mgmt, interface, settings);
	mark_filters(mgmt, interface);
	report_soon(mgmt, interface, REPORT_LINK | REPORT_DEVICE);
}

void links_remove(struct mgmt *mgmt, struct interface *interface)
{
	uint16_t number = interface->number;

	fib_interface_del(mgmt->fib, number);
	vec_foreach(session, &mgmt->probes.sessions)
		if (session->interface == number)
			probes_del(
				&mgmt->probes,
				&(struct channel_probe){.interface = number, .peer = session->peer},
				mgmt->now_us);
	stack_link_remove(mgmt->stack, number);
	mark_filters(mgmt, interface);
	vec_free(&interface->addresses);
	interface->port = NULL;
	while (mgmt->n_numbers && !mgmt->interfaces[mgmt->n_numbers - 1].port)
		mgmt->n_numbers--;
}

static int set_addresses(struct mgmt *mgmt, struct interface *interface,
                         const struct ip_prefix *addresses, size_t count, struct error *err)
{
	int rc = stack_addresses_set(mgmt->stack, interface->number, addresses, count, err);

	if (rc < 0)
		return rc;
	interface->addresses.count = 0;
	for (size_t i = 0; i < count; i++)
		vec_push(&interface->addresses, addresses[i]);
	mark_filters(mgmt, interface);
	return 0;
}

int links_equip(struct mgmt *mgmt, const struct interface_config *config, struct error *err)
{
	struct interface *interface = &mgmt->interfaces[config->number];
	struct fib_interface settings = settings_of(mgmt, interface);
	size_t count = config->neighbors.count;
	AUTO_FREE struct stack_neighbor *neighbors = xcalloc(count + 1, sizeof(*neighbors));

	settings.protocol = config->role != ROLE_EDGE;
	settings.source_check = config->source_check;
	change(mgmt, interface, settings);
	for (size_t i = 0; i < count; i++)
		neighbors[i] = (struct stack_neighbor){config->neighbors.items[i].address,
		                                       config->neighbors.items[i].mac};
	return set_addresses(mgmt, interface, config->addresses.items, config->addresses.count, err)
	               ?: stack_neighbors_set(mgmt->stack, config->number, neighbors, count, err);
}

void links_on_carrier(void *context, struct port *port)
{
	struct mgmt *mgmt = context;

	if (port->bond) {
		bonds_tend(mgmt, port->bond);
		report_device_soon(mgmt, port->bond);
	}
	interfaces_foreach(interface, mgmt) {
		if (interface->port != port)
			continue;

		bool had_carrier = settings_of(mgmt, interface).carrier;

		change(mgmt, interface, settings_of(mgmt, interface));
		report_soon(mgmt, interface, REPORT_LINK); /* even if only the speed is new */
		if (had_carrier != port->carrier)
			log_info("interface %s: carrier %s", interface->name,
			         port->carrier ? "up" : "lost");
		warn_of_unknown_speed(mgmt, interface);
	}
}

void links_on_new_mac(struct mgmt *mgmt, const struct port *port)
{
	interfaces_foreach(interface, mgmt) {
		if (interface->port != port || !mac_is_zero(&interface->mac))
			continue;
		change(mgmt, interface, settings_of(mgmt, interface));
		if (port->has_served)
			log_warning("interface %s: its MAC is now %s", interface->name,
			            mac_text(&port->mac).text);
	}
}

void links_on_adopted(void *context, uint16_t number)
{
	struct interface *interface = interface_find(context, number);

	if (!interface)
		return;
	mark_filters(context, interface);
	report_soon(context, interface, REPORT_ADOPTED);
}

void links_on_liveness(void *context, const struct probe_session *session, const char *reason)
{
	struct mgmt *mgmt = context;
	struct fib_nexthop nexthop = {.interface = session->interface, .mac = session->peer};
	const char *name = mgmt->interfaces[session->interface].name;

	fib_nexthop_set_alive(mgmt->fib, &nexthop, !session->failed);
	mgmt->any_unreported = true;
	if (session->failed)
		log_warning("neighbour %s on %s is dead: %s", mac_text(&session->peer).text, name,
		            reason);
	else if (session->alive)
		log_info("neighbour %s on %s answers probes", mac_text(&session->peer).text, name);
}

static int refuse(const struct interface *interface, int rc, const struct error *err)
{
	if (rc < 0)
		log_warning("interface %s: %s", interface->name, err->text);
	return rc;
}

int links_set(struct mgmt *mgmt, const struct channel_interface *wanted, size_t n_addresses)
{
	struct interface *interface = interface_find(mgmt, wanted->interface);
	struct error err;

	if (!interface)
		return -ENODEV;

	struct fib_interface settings = settings_of(mgmt, interface);
	uint16_t mtu = wanted->mtu ?: interface->mtu;

	if (mtu < CONFIG_MTU_MIN || wanted->role > ROLE_EDGE)
		return -EINVAL;

	int mtu_rc = mtu > settings.mtu ? allow_mtu(mgmt, interface->port, mtu) : 0;

	/* The rest still applies: an MTU that must wait for a restart may not keep a link up. */
	if (mtu_rc == 0)
		settings.mtu = mtu;
	else
		log_warning("interface %s: an MTU of %u takes a restart of braid-dp",
		            interface->name, mtu);
	settings.enabled = wanted->enabled;
	settings.protocol = wanted->role != ROLE_EDGE;
	change(mgmt, interface, settings);

	int rc = set_addresses(mgmt, interface, wanted->addresses, n_addresses, &err);

	return refuse(interface, rc, &err) ?: mtu_rc;
}

int links_set_source_check(struct mgmt *mgmt, const struct channel_source_check *wanted)
{
	struct interface *interface = interface_find(mgmt, wanted->interface);

	if (!interface)
		return -ENODEV;
	if (wanted->mode > SOURCE_CHECK_STRICT)
		return -EINVAL;

	struct fib_interface settings = settings_of(mgmt, interface);

	settings.source_check = wanted->mode;
	change(mgmt, interface, settings);
	return 0;
}

int links_set_neighbors(struct mgmt *mgmt, const struct channel_neighbors *list, size_t count)
{
	AUTO_FREE struct stack_neighbor *neighbors = xcalloc(count + 1, sizeof(*neighbors));
	const struct interface *interface = interface_find(mgmt, list->interface);
	struct error err;

	if (!interface)
		return -ENODEV;
	for (size_t i = 0; i < count; i++)
		neighbors[i] =
			(struct stack_neighbor){list->neighbors[i].address, list->neighbors[i].mac};

	int rc = stack_neighbors_set(mgmt->stack, list->interface, neighbors, count, &err);

	return refuse(interface, rc, &err);
}
