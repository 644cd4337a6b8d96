#include "controlplane/daemon/control/events.h"
#include "controlplane/daemon/daemon.h"

/* A resync reconnects well within this, and must not disturb the neighbours. */
#define RECONNECT_US SECOND_US
#define RESTART_BOTH "restart both with one configuration"

static bool has_interfaces(const struct interface_list *interfaces, struct channel_reader links)
{
	struct channel_record item;

	vec_foreach(interface, interfaces) {
		if (!channel_next(&links, &item) || item.type != CHANNEL_LINK)
			return false;

		const struct channel_link *link = item.body;

		if (link->identity &&
		    link->identity != channel_link_identity(interface->device, interface->vlan))
			return false;
	}
	return !channel_next(&links, &item);
}

static int check_welcome(const struct config *config, const struct channel_hello *welcome,
                         struct channel_reader links, struct error *err)
{
	if (welcome->router_id != config->router.id)
		return error_set(err, EINVAL,
		                 "braid-dp runs as %s, but braid-cp as %s; " RESTART_BOTH,
		                 router_id_text(welcome->router_id).text,
		                 router_id_text(config->router.id).text);
	if (!has_interfaces(&config->interfaces, links))
		return error_set(err, EINVAL,
		                 "braid-dp and braid-cp differ in their interfaces' number, order, "
		                 "devices or VLANs; " RESTART_BOTH);
	return 0;
}

static void on_connected(void *context, const struct channel_hello *welcome,
                         struct channel_reader links)
{
	struct daemon *daemon = context;
	struct dataplane *dataplane = &daemon->dataplane;

	if (check_welcome(&daemon->config, welcome, links, &dataplane->problem) < 0) {
		log_error("%s", dataplane->problem.text);
		return;
	}
	log_info("connected to braid-dp (pid %u), which holds %u routes", welcome->pid,
	         welcome->n_routes);
	if (channel_client_translates(dataplane->channel))
		log_warning("braid-dp is of an older release: restart it for gateway checks, "
		            "pinned flows, measuring load, rebalancing and kinds of discard");
	if (!daemon->protocol.running)
		daemon->protocol.restarting = welcome->n_routes > 0;
	edits_bind(&daemon->edits, welcome->instance, clock_now_us());
	probes_resend(&daemon->probes, welcome->instance != dataplane->instance);
	dataplane_resend_settings(daemon);
	rib_resend_all(&daemon->rib);
	dataplane->connected = true;
	dataplane->instance = welcome->instance;
	dataplane->pid = welcome->pid;
	dataplane->give_up_at_us = TIME_NEVER;
	dataplane->sessions++;
	events_dataplane(daemon);
}

static void on_lost(void *context, const char *reason)
{
	struct daemon *daemon = context;
	struct dataplane *dataplane = &daemon->dataplane;

	log_warning("lost braid-dp: %s", reason);
	error_format(&dataplane->problem, "%s", reason);
	queries_fail_all(&dataplane->queries);
	load_meter_stop(&daemon->load);
	dataplane->connected = false;
	dataplane->marked = false;
	dataplane->swept = false;
	dataplane->capturing = false;
	dataplane->give_up_at_us = clock_now_us() + RECONNECT_US;
	dataplane->retry_at_us = TIME_NEVER;
	events_dataplane(daemon);
}

static void set_link(struct daemon *daemon, const struct channel_link *link)
{
	struct interface *interface = &daemon->interfaces.items[link->interface];
	const char *state = interface_state_name(interface);

	interface->link = *link;
	daemon_interface_changed(daemon, interface);
	if (strcmp(state, interface_state_name(interface)) != 0)
		events_link(daemon, interface);
}

static bool is_known(const struct daemon *daemon, uint16_t interface)
{
	return daemon->dataplane.connected && interface < daemon->interfaces.count;
}

static void on_link(void *context, const struct channel_link *link)
{
	struct daemon *daemon = context;
	struct interface *interface;

	if (!is_known(daemon, link->interface))
		return;
	/* A link that the operator took down stays down, even if the journal has been lost. */
	interface = &daemon->interfaces.items[link->interface];
	if (interface->link.mtu == 0 && !link->enabled)
		interface->admin = ADMIN_DOWN;
	set_link(daemon, link);
}

static void on_liveness(void *context, const struct channel_liveness *liveness)
{
	if (is_known(context, liveness->interface))
		probes_report(context, liveness);
}

static void on_gateway(void *context, const struct channel_gateway *report)
{
	gateways_report(context, report);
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
	dataplane_refused(context, operation, error);
}

static void on_reply(void *context, const struct channel_reply *reply, struct channel_reader *items)
{
	struct daemon *daemon = context;

	queries_answer(&daemon->dataplane.queries, reply, items);
}

static void on_captured(void *context, const struct channel_captured *packet, size_t size)
{
	if (is_known(context, packet->interface))
		events_packet(context, packet, size);
}

int dataplane_open(struct daemon *daemon, struct error *err)
{
	static const struct channel_handlers handlers = {
		.connected = on_connected,
		.lost = on_lost,
		.link = on_link,
		.liveness = on_liveness,
		.frame = on_frame,
		.failed = on_failed,
		.reply = on_reply,
		.captured = on_captured,
		.gateway = on_gateway,
	};
	struct dataplane *dataplane = &daemon->dataplane;
	struct error denial;
	int rc = channel_client_open(&dataplane->channel, daemon->config.router.run_dir, &handlers,
	                             daemon, err);

	if (rc < 0)
		return rc;
	dataplane->queries.channel = dataplane->channel;
	dataplane->give_up_at_us = TIME_NEVER;
	dataplane->retry_at_us = TIME_NEVER;
	error_format(&dataplane->problem, "waiting for braid-dp in %s",
	             daemon->config.router.run_dir);
	if (channel_client_check_access(dataplane->channel, &denial) < 0)
		log_error("%s", denial.text);
	return loop_watch(&daemon->loop, channel_client_fd(dataplane->channel), EPOLLIN, NULL, err);
}

struct error dataplane_problem(const struct dataplane *dataplane)
{
	struct error problem = dataplane->problem;

	channel_client_check_access(dataplane->channel, &problem);
	return problem;
}

void dataplane_close(struct daemon *daemon)
{
	channel_client_close(daemon->dataplane.channel);
	vec_free(&daemon->dataplane.queries.open);
}

static void lose_all_links(struct daemon *daemon)
{
	daemon->dataplane.give_up_at_us = TIME_NEVER;
	vec_foreach(interface, &daemon->interfaces) {
		struct channel_link link = interface->link;

		link.interface = interface->index;
		link.carrier = false;
		set_link(daemon, &link);
	}
}

void dataplane_receive(struct daemon *daemon, uint64_t now_us)
{
	channel_client_run(daemon->dataplane.channel);
	if (now_us >= daemon->dataplane.give_up_at_us)
		lose_all_links(daemon);
}
