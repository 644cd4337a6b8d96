#include "controlplane/daemon/protocol.h"

#include <sodium.h>

#include "common/units.h"

/* Every change of the announced prefixes sends them all, so more of them go less often. */
#define ANNOUNCE_PAUSE_US (10 * MILLISECOND_US)
#define ANNOUNCE_PAUSE_PER_PREFIX_US 20

static void on_send(void *context, const struct router_frame *frame)
{
	struct protocol *protocol = context;

	if (protocol->handlers->send(protocol->context, frame) < 0)
		protocol->frames_lost++;
}

static void on_event(void *context, const struct router_event *event)
{
	struct protocol *protocol = context;

	protocol->handlers->event(protocol->context, event);
}

static void on_route(void *context, const struct router_route *route)
{
	struct protocol *protocol = context;

	groups_set_route(&protocol->rib->groups, route);
	protocol->handlers->destination(protocol->context, route->destination);
}

static void on_prefix(void *context, const struct ip_prefix *prefix, const struct router_lead *lead)
{
	struct protocol *protocol = context;
	struct rib_route route = {
		.source = RIB_BRAID,
		.metric = lead->metric,
		.drained = lead->drained,
		.weighs_own_exit = lead->weighs_own_exit,
	};

	if (!lead->destination) {
		rib_del(protocol->rib, prefix, RIB_BRAID, 0);
		return;
	}
	route.group = groups_for_destination(&protocol->rib->groups, lead->destination);
	rib_set(protocol->rib, prefix, &route, NULL);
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

static int create_router(struct protocol *protocol, struct error *err)
{
	struct router_config config = {
		.id = protocol->files->config.router.id,
		.name = protocol->files->config.router.name,
		.restarting = protocol->restarting,
		.settings = settings_from(&protocol->files->config.routing),
		.callbacks = {on_send, on_event, on_route, on_prefix},
		.context = protocol,
	};

	protocol->algorithm = protocol->files->config.routing.algorithm;
	randombytes_buf(&config.seed, sizeof(config.seed));
	return router_create(&config, clock_now_us(), &protocol->router, err);
}

static void compute(void *job)
{
	route_job_run(job, NULL);
}

int protocol_open(struct protocol *protocol, struct loop *loop, struct error *err)
{
	int rc = create_router(protocol, err);

	if (rc < 0)
		return error_wrap(err, rc, "%s: routing", protocol->files->config.path);
	return task_open(&protocol->computation, loop, compute, err);
}

void protocol_close(struct protocol *protocol)
{
	struct route_job *job = task_close(&protocol->computation);

	if (protocol->router)
		router_destroy(protocol->router);
	if (job)
		route_job_free(job);
}

void protocol_set_interface(struct protocol *protocol, const struct interface *interface)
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
		.enabled = interface_admin(interface) != ADMIN_DOWN && interface->link.enabled,
		.carrier = interface->link.carrier,
		.drained = interface_admin(interface) == ADMIN_DRAINED || protocol->rib->drained,
		.mac = interface->link.mac,
		.mtu = interface->link.mtu,
		.bandwidth = interface_bandwidth(interface),
		.cost = interface->cost,
		.broadcast_cost = interface->broadcast_cost,
	};

	if (protocol->running)
		router_set_interface(protocol->router, interface->number, &settings,
		                     clock_now_us());
}

void protocol_remove_interface(struct protocol *protocol, uint16_t number)
{
	static const struct router_interface none = {.use = LINK_USE_NONE};

	if (protocol->running)
		router_set_interface(protocol->router, number, &none, clock_now_us());
}

int protocol_check(const struct protocol *protocol, const struct config *config, struct error *err)
{
	struct router_settings settings = settings_from(&config->routing);
	struct error cause;
	int rc = router_check_settings(protocol->router, &settings, &cause);

	if (rc == -EPERM)
		return error_set(err, EPERM, "%s of braid-cp", cause.text);
	return rc < 0 ? error_set(err, -rc, "%s: routing: %s", config->path, cause.text) : 0;
}

void protocol_reconfigure(struct protocol *protocol)
{
	const struct config *config = &protocol->files->config;
	struct router_settings settings = settings_from(&config->routing);

	router_reconfigure(protocol->router, &settings, config->router.name, clock_now_us());
	router_set_keys(protocol->router, &protocol->files->keys);
}

void protocol_start(struct protocol *protocol)
{
	router_destroy(protocol->router);
	if (create_router(protocol, NULL) < 0)
		abort(); /* it took the same settings in protocol_open() */
	protocol->running = true;
	router_set_keys(protocol->router, &protocol->files->keys);
	interface_foreach(interface, protocol->interfaces)
		protocol_set_interface(protocol, interface);
}

static void announce(struct protocol *protocol, uint64_t now_us)
{
	struct rib_offers offers = rib_announced(protocol->rib);
	struct error err;

	if (router_set_prefixes(protocol->router, offers.items, offers.count, &err) < 0)
		log_error("cannot announce this router's prefixes: %s", err.text);
	protocol->rib->announced_changed = false;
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

static void note_algorithm(struct protocol *protocol)
{
	const char *name = router_algorithm(protocol->router).name;

	if (strcmp(name, algorithm_names[protocol->algorithm]) == 0)
		return;
	protocol->algorithm = choice_parse(name, algorithm_names, NULL);
	log_info("the algorithm in force is now %s", name);
}

static void advance(struct protocol *protocol, uint64_t now_us)
{
	struct route_job *job;

	if (protocol->rib->announced_changed && now_us >= protocol->announce_after_us)
		announce(protocol, now_us);
	job = task_collect(&protocol->computation);
	if (job)
		router_finish_job(protocol->router, job, now_us);
	run_router(protocol, now_us);
	note_algorithm(protocol);
}

static bool is_changing_hands(const void *context, const struct ip_prefix *prefix)
{
	const struct protocol *protocol = context;

	return protocol_is_computing(protocol) && router_hears_of_prefix(protocol->router, prefix);
}

void protocol_run(struct protocol *protocol, uint64_t now_us)
{
	if (protocol->running)
		advance(protocol, now_us);
	rib_end_partings(protocol->rib, is_changing_hands, protocol);
}

uint64_t protocol_deadline(const struct protocol *protocol)
{
	uint64_t core_us;

	if (!protocol->running)
		return TIME_NEVER;
	core_us = router_deadline(protocol->router);
	return protocol->rib->announced_changed ? MIN(core_us, protocol->announce_after_us)
	                                        : core_us;
}

bool protocol_is_computing(const struct protocol *protocol)
{
	return task_is_busy(&protocol->computation) || !router_is_idle(protocol->router) ||
	       protocol->rib->announced_changed;
}

bool protocol_rebalances(const struct protocol *protocol)
{
	struct routing_config in_force = protocol->files->config.routing;

	in_force.algorithm = protocol->algorithm;
	return routing_rebalances(&in_force);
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
