#include "controlplane/daemon/dispatch.h"

#include "controlplane/daemon/dataplane/gateways.h"

static void set_link(struct daemon *daemon, struct interface *interface,
                     const struct channel_link *link)
{
	const char *state = interface_state_name(interface);

	interface->link = *link;
	links_changed(&daemon->links, interface);
	if (strcmp(state, interface_state_name(interface)) != 0)
		events_link(&daemon->events, interface);
}

static void lose_link(struct daemon *daemon, struct interface *interface)
{
	struct channel_link link = interface->link;

	link.carrier = false;
	set_link(daemon, interface, &link);
}

static void on_connected(void *context, const struct channel_hello *welcome,
                         struct channel_reader links)
{
	struct daemon *daemon = context;
	bool restarted = welcome->instance != daemon->session.instance;

	if (session_check_welcome(&daemon->session, daemon->files.config.router.id,
	                          &daemon->interfaces, welcome, links) < 0) {
		log_error("%s", daemon->session.problem.text);
		return;
	}
	session_begin(&daemon->session, welcome);
	interface_foreach(interface, &daemon->interfaces) {
		interface->cannot_check_sources =
			!channel_client_has_layouts(daemon->session.channel);
		if (restarted)
			links_adopt(&daemon->links, interface, NULL, 0);
		if (!session_lists(links, interface))
			lose_link(daemon, interface);
	}
	if (!daemon->protocol.running)
		daemon->protocol.restarting = welcome->n_routes > 0;
	edits_bind(&daemon->edits, welcome->instance, clock_now_us());
	probes_resend(&daemon->probes, restarted);
	installer_begin_session(&daemon->installer);
	events_dataplane(&daemon->events);
}

static void on_lost(void *context, const char *reason)
{
	struct daemon *daemon = context;

	session_end(&daemon->session, reason);
	load_meter_stop(&daemon->load);
	installer_end_session(&daemon->installer);
	events_dataplane(&daemon->events);
}

static bool is_known(const struct daemon *daemon, uint16_t interface)
{
	return daemon->session.connected && interfaces_have(&daemon->interfaces, interface);
}

static void on_link(void *context, const struct channel_link *link)
{
	struct daemon *daemon = context;
	struct interface *interface;

	if (!is_known(daemon, link->interface))
		return;
	interface = &daemon->interfaces.items[link->interface];
	if (!interface_is_link(interface, link))
		return;
	/* A link that the operator took down stays down, even if the journal has been lost. */
	if (interface->link.mtu == 0 && !link->enabled)
		interface->admin = ADMIN_DOWN;
	set_link(daemon, interface, link);
}

static void on_device(void *context, const struct channel_device *device, size_t n_members)
{
	struct daemon *daemon = context;
	const char *problem = device->problem[0] ? device->problem : NULL;
	struct interface *interface;
	uint64_t bandwidth;
	bool is_news;

	if (!is_known(daemon, device->interface))
		return;
	interface = &daemon->interfaces.items[device->interface];
	bandwidth = interface_bandwidth(interface);
	is_news = g_strcmp0(problem, interface->problem) != 0;
	free(interface->problem);
	interface->problem = problem ? xstrdup(problem) : NULL;
	interface->members.count = 0;
	for (size_t i = 0; i < n_members; i++)
		vec_push(&interface->members, device->members[i]);
	links_changed(&daemon->links, interface);
	if (is_news || bandwidth != interface_bandwidth(interface))
		events_link(&daemon->events, interface);
}

static void on_adopted(void *context, const struct channel_adopted *adopted, size_t n_addresses)
{
	struct daemon *daemon = context;

	if (is_known(daemon, adopted->interface))
		links_adopt(&daemon->links, &daemon->interfaces.items[adopted->interface],
		            adopted->addresses, n_addresses);
}

static void on_liveness(void *context, const struct channel_liveness *liveness)
{
	struct daemon *daemon = context;

	if (is_known(daemon, liveness->interface))
		probes_report(&daemon->probes, liveness);
}

static void on_gateway(void *context, const struct channel_gateway *report)
{
	struct daemon *daemon = context;
	enum gateway_state before;
	const struct watch *watch = gateways_report(&daemon->rib.groups, report, &before);

	if (watch)
		events_gateway(&daemon->events, watch, before);
}

static void on_frame(void *context, const struct channel_frame *frame, size_t size)
{
	struct daemon *daemon = context;

	if (is_known(daemon, frame->interface) && daemon->protocol.running)
		router_receive(daemon->protocol.router, frame->interface, frame->payload, size,
		               clock_now_us());
}

static void on_failed(void *context, const struct channel_record *operation, int error)
{
	installer_refused(&((struct daemon *)context)->installer, operation, error);
}

static void on_reply(void *context, const struct channel_reply *reply, struct channel_reader *items)
{
	queries_answer(&((struct daemon *)context)->session.queries, reply, items);
}

static void on_captured(void *context, const struct channel_captured *packet, size_t size)
{
	struct daemon *daemon = context;

	if (is_known(daemon, packet->interface))
		daemon->session.capture_missed += !events_packet(&daemon->events, packet, size);
}

const struct channel_handlers dispatch_from_dataplane = {
	.connected = on_connected,
	.lost = on_lost,
	.link = on_link,
	.device = on_device,
	.adopted = on_adopted,
	.liveness = on_liveness,
	.frame = on_frame,
	.failed = on_failed,
	.reply = on_reply,
	.captured = on_captured,
	.gateway = on_gateway,
};

void dispatch_receive(struct daemon *daemon, uint64_t now_us)
{
	channel_client_run(daemon->session.channel);
	if (now_us < daemon->session.give_up_at_us)
		return;
	daemon->session.give_up_at_us = TIME_NEVER;
	interface_foreach(interface, &daemon->interfaces)
		lose_link(daemon, interface);
}

static int on_send(void *context, const struct router_frame *frame)
{
	struct daemon *daemon = context;
	/* These tell a neighbour that it can rely on routes that came just before them. */
	bool vouches = frame->kinds & (1U << TRAFFIC_SETTLED | 1U << TRAFFIC_VECTOR);

	if (vouches)
		installer_send_ahead(&daemon->installer);
	return channel_client_send_frame(daemon->session.channel, frame->interface,
	                                 &frame->destination, frame->data, frame->length, vouches);
}

static void on_event(void *context, const struct router_event *event)
{
	struct daemon *daemon = context;

	if (event->type == ROUTER_NEIGHBOR_UP)
		probes_start(&daemon->probes, event);
	else if (event->type == ROUTER_NEIGHBOR_DOWN)
		probes_stop(&daemon->probes, event);
	events_protocol(&daemon->events, event);
}

static void on_destination(void *context, uint64_t destination)
{
	events_destination(&((struct daemon *)context)->events, destination);
}

const struct protocol_handlers dispatch_from_core = {on_send, on_event, on_destination};
