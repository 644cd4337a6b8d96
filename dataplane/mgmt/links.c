#include "dataplane/mgmt/state.h"

#include <rte_random.h>

static const struct interface_config *configured(const struct mgmt *mgmt, uint16_t interface)
{
	return &mgmt->dataplane->config->interfaces.items[interface];
}

/* braid-cp then has to guess the bandwidth, and the shares of all routes follow from it. */
static void warn_of_unknown_speed(const struct interface_config *config, const struct port *port)
{
	if (port->carrier && !port->speed && !config->bandwidth && config->role != ROLE_EDGE)
		log_warning(
			"interface %s: its device reports no speed, so 1G is assumed; give it a "
			"bandwidth",
			config->name);
}

static int install(struct mgmt *mgmt, uint16_t interface)
{
	const struct interface_config *config = configured(mgmt, interface);
	const struct port *port = dataplane_port(mgmt->dataplane, interface);
	struct fib_interface settings = {
		.port = port->id,
		.vlan = config->vlan,
		.mtu = config->mtu,
		.mac = mac_is_zero(&config->mac) ? port->mac : config->mac,
		.enabled = true,
		.carrier = port->carrier,
		.protocol = config->role != ROLE_EDGE,
		.source_check = config->source_check,
	};

	mgmt->macs[interface] = settings.mac;
	if (!port->carrier)
		log_info("interface %s has no carrier yet", config->name);
	warn_of_unknown_speed(config, port);
	return fib_interface_set(mgmt->fib, interface, &settings);
}

static int equip(struct mgmt *mgmt, uint16_t interface, struct error *err)
{
	const struct interface_config *config = configured(mgmt, interface);
	size_t count = config->neighbors.count;
	AUTO_FREE struct stack_neighbor *neighbors = xcalloc(count + 1, sizeof(*neighbors));
	int rc = stack_addresses_set(mgmt->stack, interface, config->addresses.items,
	                             config->addresses.count, err);

	for (size_t i = 0; i < count; i++)
		neighbors[i] = (struct stack_neighbor){config->neighbors.items[i].address,
		                                       config->neighbors.items[i].mac};
	if (rc == 0)
		rc = stack_neighbors_set(mgmt->stack, interface, neighbors, count, err);
	if (rc == 0 && config->twin)
		rc = stack_twin_set(mgmt->stack, interface, config->twin, config->accept_ra, err);
	return rc < 0 ? error_wrap(err, rc, "interface %s", config->name) : 0;
}

int links_start(struct mgmt *mgmt, struct error *err)
{
	const struct config *config = mgmt->dataplane->config;
	int rc = 0;

	for (uint16_t i = 0; i < mgmt->n_interfaces; i++)
		if (install(mgmt, i) < 0)
			return error_set(err, EINVAL, "interface %s: its settings are out of range",
			                 configured(mgmt, i)->name);
	mgmt->stack = stack_create(&(struct stack_config){
		.fib = mgmt->fib,
		.router_id = config->router.id,
		.n_interfaces = mgmt->n_interfaces,
		.seed = rte_rand(),
		.icmp_rate = config->dataplane.icmp_rate,
		.reachable_us = config->dataplane.neighbor_reachable_us,
		.retransmit_us = config->dataplane.neighbor_retransmit_us,
		.transmit = frames_send,
		.context = mgmt,
		.overflowing = frames_are_overflowing,
	});
	for (uint16_t i = 0; i < mgmt->n_interfaces && rc == 0; i++)
		rc = equip(mgmt, i, err);
	return rc;
}

static bool same_state(const struct fib_interface *a, const struct fib_interface *b)
{
	return a->mtu == b->mtu && a->enabled == b->enabled && a->carrier == b->carrier &&
	       a->protocol == b->protocol && a->source_check == b->source_check &&
	       mac_equal(&a->mac, &b->mac);
}

/* The FIB comes first: this is the local repair. */
static int change(struct mgmt *mgmt, uint16_t interface, const struct fib_interface *settings)
{
	if (same_state(settings, fib_interface_get(mgmt->fib, interface)))
		return 0;

	int rc = fib_interface_set(mgmt->fib, interface, settings);

	if (rc < 0)
		return rc;
	if (!settings->carrier || !settings->enabled)
		probes_link_down(&mgmt->probes, interface);
	stack_link_changed(mgmt->stack, interface);
	mgmt->link_unreported[interface] = true;
	mgmt->any_unreported = true;
	return 0;
}

void links_on_carrier(void *context, const struct port *port)
{
	struct mgmt *mgmt = context;

	for (uint16_t i = 0; i < mgmt->n_interfaces; i++) {
		struct fib_interface settings = *fib_interface_get(mgmt->fib, i);

		if (settings.port != port->id)
			continue;
		settings.carrier = port->carrier;
		change(mgmt, i, &settings);
		mgmt->link_unreported[i] = true; /* even if only the speed is new */
		log_info("interface %s: carrier %s", configured(mgmt, i)->name,
		         port->carrier ? "up" : "lost");
		warn_of_unknown_speed(configured(mgmt, i), port);
	}
	mgmt->any_unreported = true;
}

void links_on_new_mac(struct mgmt *mgmt, const struct port *port)
{
	for (uint16_t i = 0; i < mgmt->n_interfaces; i++) {
		struct fib_interface settings = *fib_interface_get(mgmt->fib, i);

		if (settings.port != port->id || !mac_is_zero(&configured(mgmt, i)->mac))
			continue;
		settings.mac = mgmt->macs[i] = port->mac;
		change(mgmt, i, &settings);
		log_warning("interface %s: its MAC is now %s", configured(mgmt, i)->name,
		            mac_text(&port->mac).text);
	}
}

void links_on_liveness(void *context, const struct probe_session *session, const char *reason)
{
	struct mgmt *mgmt = context;
	struct fib_nexthop nexthop = {.interface = session->interface, .mac = session->peer};
	const char *name = configured(mgmt, session->interface)->name;

	fib_nexthop_set_alive(mgmt->fib, &nexthop, !session->failed);
	mgmt->any_unreported = true;
	if (session->failed)
		log_warning("neighbour %s on %s is dead: %s", mac_text(&session->peer).text, name,
		            reason);
	else if (session->alive)
		log_info("neighbour %s on %s answers probes", mac_text(&session->peer).text, name);
}

static int refuse(const struct mgmt *mgmt, uint16_t interface, int rc, const struct error *err)
{
	if (rc < 0)
		log_warning("interface %s: %s", configured(mgmt, interface)->name, err->text);
	return rc;
}

int links_set(struct mgmt *mgmt, const struct channel_interface *wanted, size_t n_addresses)
{
	uint16_t interface = wanted->interface;
	struct error err;

	if (interface >= mgmt->n_interfaces)
		return -ENODEV;

	struct fib_interface settings = *fib_interface_get(mgmt->fib, interface);
	uint16_t mtu = wanted->mtu ? wanted->mtu : configured(mgmt, interface)->mtu;
	int mtu_rc = mtu > settings.mtu
	                     ? port_allow_mtu(dataplane_port(mgmt->dataplane, interface), mtu)
	                     : 0;

	if (mtu < CONFIG_MTU_MIN || wanted->role > ROLE_EDGE ||
	    wanted->source_check > SOURCE_CHECK_STRICT)
		return -EINVAL;
	/* The rest still applies: an MTU that must wait for a restart may not keep a link up. */
	if (mtu_rc == 0)
		settings.mtu = mtu;
	else
		log_warning("interface %s: an MTU of %u takes a restart of braid-dp",
		            configured(mgmt, interface)->name, mtu);
	settings.enabled = wanted->enabled;
	settings.protocol = wanted->role != ROLE_EDGE;
	settings.source_check = wanted->source_check;

	int rc = change(mgmt, interface, &settings);

	if (rc < 0)
		return rc;
	rc = stack_addresses_set(mgmt->stack, interface, wanted->addresses, n_addresses, &err);
	if (rc < 0)
		return refuse(mgmt, interface, rc, &err);
	filters_set_addresses(dataplane_port(mgmt->dataplane, interface), interface,
	                      wanted->addresses, n_addresses);
	keeper_wake(mgmt->dataplane->ports.keeper);
	return mtu_rc;
}

int links_set_neighbors(struct mgmt *mgmt, const struct channel_neighbors *list, size_t count)
{
	AUTO_FREE struct stack_neighbor *neighbors = xcalloc(count + 1, sizeof(*neighbors));
	struct error err;

	if (list->interface >= mgmt->n_interfaces)
		return -ENODEV;
	for (size_t i = 0; i < count; i++)
		neighbors[i] =
			(struct stack_neighbor){list->neighbors[i].address, list->neighbors[i].mac};

	int rc = stack_neighbors_set(mgmt->stack, list->interface, neighbors, count, &err);

	return refuse(mgmt, list->interface, rc, &err);
}

void links_describe(struct mgmt *mgmt, uint16_t interface, struct channel_link *link)
{
	const struct fib_interface *settings = fib_interface_get(mgmt->fib, interface);
	const struct interface_config *config = configured(mgmt, interface);
	const struct port *port = dataplane_port(mgmt->dataplane, interface);

	link->speed = port->speed;
	link->mtu_limit = port_mtu_limit(port);
	link->identity = channel_link_identity(config->device, config->vlan);
	link->interface = interface;
	link->mtu = settings->mtu;
	link->mac = settings->mac;
	link->carrier = settings->carrier;
	link->enabled = settings->enabled;
}

/* Returns whether the message must be sent again: soon, or once braid-cp is attached. */
static bool report(struct mgmt *mgmt)
{
	int rc = channel_server_send_urgent(mgmt->server, &mgmt->message);

	mgmt->any_unreported |= rc == -EAGAIN;
	return rc < 0;
}

void links_report(struct mgmt *mgmt)
{
	if (!mgmt->any_unreported)
		return;
	mgmt->any_unreported = false;
	for (uint16_t i = 0; i < mgmt->n_interfaces; i++) {
		if (!mgmt->link_unreported[i])
			continue;
		links_describe(mgmt, i, channel_begin(&mgmt->message, CHANNEL_LINK, 0));
		mgmt->link_unreported[i] = report(mgmt);
	}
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

void links_report_gateways(struct mgmt *mgmt)
{
	stack_watches_report(mgmt->stack, report_gateway, mgmt);
}
