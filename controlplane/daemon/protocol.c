#include <sodium.h>

#include "controlplane/daemon/control/events.h"
#include "controlplane/daemon/daemon.h"

/* Every change of the announced prefixes sends them all, so more of them go less often. */
#define ANNOUNCE_PAUSE_US (10 * MILLISECOND_US)
#define ANNOUNCE_PAUSE_PER_PREFIX_US 20

static void on_send(void *context, const struct router_frame *frame)
{
	struct daemon *daemon = context;
	/* These tell a neighbour that it can rely on routes that came just before them. */
	bool vouches = frame->kinds & (1U << TRAFFIC_SETTLED | 1U << TRAFFIC_VECTOR);

	if (vouches)
		dataplane_send_ahead(daemon);
	if (channel_client_send_frame(daemon->dataplane.channel, frame->interface,
	                              &frame->destination, frame->data, frame->length, vouches) < 0)
		daemon->protocol.frames_lost++;
}

static void on_event(void *context, const struct router_event *event)
{
	struct daemon *daemon = context;

	if (event->type == ROUTER_NEIGHBOR_UP)
		probes_start(daemon, event);
	else if (event->type == ROUTER_NEIGHBOR_DOWN)
		probes_stop(daemon, event);
	events_protocol(daemon, event);
}

static void on_route(void *context, const struct router_route *route)
{
	struct daemon *daemon = context;

	groups_set_route(&daemon->rib.groups, route);
	events_destination(daemon, route->destination);
}

static void on_prefix(void *context, const struct ip_prefix *prefix, const struct router_lead *lead)
{
	struct daemon *daemon = context;
	struct rib_route route = {
		.source = RIB_BRAID,
		.metric = lead->metric,
		.drained = lead->drained,
		.weighs_own_exit = lead->weighs_own_exit,
	};

	if (!lead->destination) {
		rib_del(&daemon->rib, prefix, RIB_BRAID, 0);
		return;
	}
	route.group = groups_for_destination(&daemon->rib.groups, lead->destination);
	rib_set(&daemon->rib, prefix, &route, NULL);
}

static struct router_settings settings_from(const struct routing_config *routing)
{
	struct router_settings settings = router_default_settings();

	settings.algorithm = algorithm_names[routing->algorithm];
	settings.distribution = distribution_names[routing->distribution];
	settings.hop_limit = routing->hop_limit;
	settings.hello_us = routing->hello_interval_us;
	settings.hold_us = routing->hold_time_us;
	settings.grace_us = routing->grace_time_us;
	if (routing->batch_interval_us != CONFIG_AUTO)
		settings.batch_us = routing->batch_interval_us;
	if (routing->digest_interval_us != CONFIG_AUTO)
		settings.digest_us = routing->digest_interval_us;
	if (routing->settle_time_us != CONFIG_AUTO)
		settings.stage_us = routing->settle_time_us;
	if (routing->gossip_probability > 0)
		settings.probability = routing->gossip_probability;
	if (!routing->damping)
		settings.damping_us = 0;
	return settings;
}

static int create_router(struct daemon *daemon, struct error *err)
{
	struct router_config config = {
		.id = daemon->config.router.id,
		.name = daemon->config.router.name,
		.restarting = daemon->protocol.restarting,
		.settings = settings_from(&daemon->config.routing),
		.callbacks = {on_send, on_event, on_route, on_prefix},
		.context = daemon,
	};

	randombytes_buf(&config.seed, sizeof(config.seed));
	return router_create(&config, clock_now_us(), &daemon->protocol.router, err);
}

static void compute(void *job)
{
	route_job_run(job, NULL);
}

int protocol_open(struct daemon *daemon, struct error *err)
{
	int rc = create_router(daemon, err);

	if (rc < 0)
		return error_wrap(err, rc, "%s: routing", daemon->config.path);
	return task_open(&daemon->protocol.computation, &daemon->loop, compute, err);
}

void protocol_close(struct daemon *daemon)
{
	struct route_job *job = task_close(&daemon->protocol.computation);

	if (daemon->protocol.router)
		router_destroy(daemon->protocol.router);
	if (job)
		route_job_free(job);
}

void protocol_set_interface(struct daemon *daemon, const struct interface *interface)
{
	static const enum link_use uses[] = {
		[ROLE_BOTH] = LINK_USE_BOTH,
		[ROLE_DATA] = LINK_USE_DATA,
		[ROLE_CONTROL] = LINK_USE_CONTROL,
		[ROLE_EDGE] = LINK_USE_NONE,
	};
	struct router_interface settings = {
		.use = uses[interface->config->role],
		/* A hello sent before braid-dp has opened the interface would be lost. */
		.enabled = interface->admin != ADMIN_DOWN && interface->link.enabled,
		.carrier = interface->link.carrier,
		.drained = interface->admin == ADMIN_DRAINED || daemon->rib.drained,
		.mac = interface->link.mac,
		.mtu = interface->link.mtu,
		.bandwidth = interface_bandwidth(interface),
		.cost = interface->cost,
		.broadcast_cost = interface->broadcast_cost,
	};

	if (daemon->protocol.running)
		router_set_interface(daemon->protocol.router, interface->index, &settings,
		                     clock_now_us());
}

static bool may_start(const struct daemon *daemon)
{
	return daemon->dataplane.connected &&
	       (!daemon->protocol.restarting ||
	        (daemon_has_all_routes(daemon) && !rib_is_scanning(&daemon->rib)));
}

static void start(struct daemon *daemon)
{
	struct protocol *protocol = &daemon->protocol;

	router_destroy(protocol->router);
	if (create_router(daemon, NULL) < 0)
		abort(); /* it took the same settings in protocol_open() */
	protocol->running = true;
	router_set_keys(protocol->router, &daemon->keys);
	vec_foreach(interface, &daemon->interfaces)
		protocol_set_interface(daemon, interface);
}

static void announce(struct daemon *daemon, uint64_t now_us)
{
	struct protocol *protocol = &daemon->protocol;
	struct rib_offers offers = rib_announced(&daemon->rib);
	struct error err;

	if (router_set_prefixes(protocol->router, offers.items, offers.count, &err) < 0)
		log_error("cannot announce this router's prefixes: %s", err.text);
	daemon->rib.announced_changed = false;
	protocol->announce_after_us =
		now_us + ANNOUNCE_PAUSE_US + offers.count * ANNOUNCE_PAUSE_PER_PREFIX_US;
	rib_offers_free(&offers);
}

static void run_router(struct protocol *protocol, uint64_t now_us)
{
	struct route_job *job;

	router_run(protocol->router, now_us);
	while (!task_is_busy(&protocol->computation) && (job = router_take_job(protocol->router))) {
		if (!route_job_is_brief(job)) {
			task_start(&protocol->computation, job);
			return;
		}
		compute(job);
		router_finish_job(protocol->router, job, now_us);
		router_run(protocol->router, now_us);
	}
}

static void advance(struct daemon *daemon, uint64_t now_us)
{
	struct protocol *protocol = &daemon->protocol;
	struct route_job *job;

	if (daemon->rib.announced_changed && now_us >= protocol->announce_after_us)
		announce(daemon, now_us);
	job = task_collect(&protocol->computation);
	if (job)
		router_finish_job(protocol->router, job, now_us);
	run_router(protocol, now_us);
}

static bool is_changing_hands(const void *context, const struct ip_prefix *prefix)
{
	const struct daemon *daemon = context;

	return protocol_is_computing(daemon) &&
	       router_hears_of_prefix(daemon->protocol.router, prefix);
}

void protocol_run(struct daemon *daemon, uint64_t now_us)
{
	if (!daemon->protocol.running && may_start(daemon))
		start(daemon);
	if (daemon->protocol.running)
		advance(daemon, now_us);
	rib_end_partings(&daemon->rib, is_changing_hands, daemon);
}

uint64_t protocol_deadline(const struct daemon *daemon)
{
	const struct protocol *protocol = &daemon->protocol;
	uint64_t core_us;

	if (!protocol->running)
		return TIME_NEVER;
	core_us = router_deadline(protocol->router);
	return daemon->rib.announced_changed ? MIN(core_us, protocol->announce_after_us) : core_us;
}

bool protocol_is_computing(const struct daemon *daemon)
{
	return task_is_busy(&daemon->protocol.computation) ||
	       !router_is_idle(daemon->protocol.router) || daemon->rib.announced_changed;
}

bool protocol_is_synchronised(const struct protocol *protocol)
{
	return protocol->running && router_is_synchronized(protocol->router);
}

struct router_name protocol_router_name(const struct protocol *protocol, uint32_t id)
{
	struct origin_view origin;
	struct router_name name;

	if (router_origin(protocol->router, id, &origin) && origin.name[0])
		g_strlcpy(name.text, origin.name, sizeof(name.text));
	else
		g_strlcpy(name.text, router_id_text(id).text, sizeof(name.text));
	return name;
}
