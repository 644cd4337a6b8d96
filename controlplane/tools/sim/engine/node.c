/* Drives one router's core, as braid-cp does. */
#include "controlplane/tools/sim/engine/internal.h"

static void on_send(void *context, const struct router_frame *frame)
{
	struct sim_node *node = context;

	sim_link_send(node->sim, node->ports.items[frame->interface], frame);
}

static void trace_event(const struct sim_node *node, const struct router_event *event)
{
	static const char *const changes[] = {
		[ROUTER_NEIGHBOR_UP] = "up",
		[ROUTER_NEIGHBOR_DOWN] = "down",
		[ROUTER_NEIGHBOR_GRACE] = "in grace",
		[ROUTER_NEIGHBOR_REFUSED] = "refused",
	};
	FILE *out = sim_trace(node->sim, node->index);

	if (event->type < ARRAY_SIZE(changes))
		fprintf(out, "%s on interface %u is %s: ",
		        node->sim->topology->routers[event->neighbor - topology_router_id(0)].name,
		        event->interface, changes[event->type]);
	fprintf(out, "%s\n", event->reason);
}

static void on_event(void *context, const struct router_event *event)
{
	struct sim_node *node = context;

	if (node->sim->options.trace)
		trace_event(node, event);
	if (event->type == ROUTER_NEIGHBOR_UP)
		sim_probe_start(node->sim, node->ports.items[event->interface],
		                sim_port_of_mac(&event->mac));
	else if (event->type == ROUTER_NEIGHBOR_DOWN)
		sim_probe_stop(node->sim, node->ports.items[event->interface],
		               sim_port_of_mac(&event->mac));
	else if (event->type == ROUTER_SYNCHRONIZED)
		sim_fib_sweep(node);
}

static void on_route(void *context, const struct router_route *route)
{
	sim_fib_set_route(context, route);
}

static void on_prefix(void *context, const struct ip_prefix *prefix, const struct router_lead *lead)
{
	sim_fib_set_prefix(context, prefix, lead);
}

static void set_busy(struct sim_node *node, bool busy)
{
	node->sim->pending += (uint64_t)busy - node->busy;
	node->busy = busy;
}

void sim_node_announce(struct sim_node *node)
{
	struct router_offer offers[SIM_PREFIXES];
	struct way_out spread = node->exit;
	size_t count = 0;

	if (!node->router)
		return;
	spread.scope = SCOPE_ALL;
	for (unsigned which = 0; which < SIM_PREFIXES; which++)
		if (node->announced & 1U << which)
			offers[count++] = (struct router_offer){
				sim_prefix(node->index, which),
				which == SIM_PREFIXES - 1 ? &spread : &node->exit};
	router_set_prefixes(node->router, offers, count, NULL);
	sim_node_wake(node);
}

static void refresh_links(struct sim_node *node)
{
	vec_foreach(port, &node->ports)
		sim_link_refresh(node->sim, node->sim->ports.items[*port].link);
}

int sim_node_start(struct sim_node *node, struct error *err)
{
	struct sim *sim = node->sim;
	struct router_config config = {
		.id = topology_router_id(node->index),
		.name = sim->topology->routers[node->index].name,
		.seed = rng_next(&sim->rng),
		.restarting = node->powered,
		.settings = node->next_release ? sim->options.settings : node->settings,
		.callbacks = {on_send, on_event, on_route, on_prefix},
		.context = node,
	};
	int rc;

	if (node->ports.count > ROUTER_INTERFACES_MAX)
		return error_set(err, E2BIG, "%s has %zu links, and a router takes %u", config.name,
		                 node->ports.count, ROUTER_INTERFACES_MAX);
	node->release = node->next_release;
	config.settings.rigid = node->release != SIM_CURRENT;
	config.settings.no_features = node->release == SIM_WITHOUT_FEATURES ? FEATURES_ALL : 0;
	rc = router_create(&config, sim->now_us, &node->router, err);
	if (rc < 0)
		return rc;
	node->keeps_prefixes = node->powered;
	node->powered = true;
	node->starts++;
	node->wake_us = TIME_NEVER;
	node->computing_until_us = 0;
	sim_fib_mark_stale(node);
	refresh_links(node);
	sim_node_announce(node);
	return 0;
}

void sim_node_reconfigure(struct sim_node *node)
{
	if (!node->router || node->release != SIM_CURRENT)
		return;
	router_reconfigure(node->router, &node->settings,
	                   node->sim->topology->routers[node->index].name, node->sim->now_us);
	sim_node_wake(node);
}

void sim_node_stop(struct sim_node *node)
{
	if (!node->router)
		return;
	sim_counts_add_router(&node->sim->retired, node->router);
	router_destroy(node->router);
	node->router = NULL;
	set_busy(node, false);
}

void sim_node_power_off(struct sim_node *node)
{
	sim_node_stop(node);
	node->powered = false;
	sim_fib_mark_stale(node);
	sim_fib_sweep(node);
	sim_fib_choose_shared(node);
	vec_foreach(port, &node->ports)
		node->sim->ports.items[*port].probes.count = 0;
	refresh_links(node);
}

void sim_node_wake(struct sim_node *node)
{
	if (!node->due && node->router) {
		vec_push(&node->sim->due, node->index);
		node->due = true;
	}
}

static void compute(struct sim_node *node, struct route_job *job)
{
	route_job_run(job, node->sim->route_cache);
	router_finish_job(node->router, job, node->sim->now_us);
}

/* One thread works through the jobs in order. */
static void compute_later(struct sim_node *node, struct route_job *job)
{
	struct sim *sim = node->sim;
	struct sim_job pending = {job, node->starts};

	node->computing_until_us = MAX(node->computing_until_us, sim->now_us) +
	                           sim->options.compute_us / 2 +
	                           rng_below(&sim->rng, sim->options.compute_us + 1);
	sim_queue_push(&sim->queue, (struct sim_event){
					    .time_us = node->computing_until_us,
					    .type = SIM_EVENT_JOB,
					    .target = node->index,
					    .payload = xmemdup(&pending, sizeof(pending)),
				    });
	sim->pending++;
}

void sim_node_finish_job(struct sim_node *node, struct sim_job *pending)
{
	if (node->router && node->starts == pending->start) {
		compute(node, pending->job);
		sim_node_wake(node);
	} else {
		route_job_free(pending->job);
	}
	node->sim->pending--;
	free(pending);
}

static void run_with_jobs(struct sim_node *node)
{
	struct sim *sim = node->sim;
	struct route_job *job;

	router_run(node->router, sim->now_us);
	while ((job = router_take_job(node->router))) {
		if (sim->options.compute_us) {
			compute_later(node, job);
		} else {
			compute(node, job);
			router_run(node->router, sim->now_us);
		}
	}
}

void sim_node_run(struct sim_node *node)
{
	struct sim *sim = node->sim;
	uint64_t wake_us;

	node->due = false;
	if (!node->router)
		return;
	run_with_jobs(node);
	sim_fib_choose_shared(node);
	if (router_counters(node->router)->stage_timeouts > node->stage_timeouts)
		sim_loops_note_timeout(sim);
	node->stage_timeouts = router_counters(node->router)->stage_timeouts;
	set_busy(node, !router_is_idle(node->router));

	/* Time moves on even for a router that is always due, so the limit on a run holds. */
	wake_us = MAX(router_deadline(node->router), sim->now_us + 1);
	if (wake_us < node->wake_us || node->wake_us <= sim->now_us) {
		node->wake_us = wake_us;
		sim_queue_push(&sim->queue, (struct sim_event){
						    .time_us = wake_us,
						    .type = SIM_EVENT_TIMER,
						    .target = node->index,
					    });
	}
}
