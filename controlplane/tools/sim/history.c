#include "controlplane/tools/sim/history.h"

#include <inttypes.h>
#include <math.h>

#include "common/units.h"
#include "controlplane/algorithms/algorithm.h"
#include "controlplane/tools/sim/check.h"
#include "controlplane/tools/sim/engine/traffic.h"
#include "controlplane/tools/sim/measure.h"
#include "controlplane/tools/sim/script.h"
#include "controlplane/topology/write.h"

#define ROUTERS_MAX 12
#define STEPS_MAX 24
#define FADED_US (80 * SECOND_US) /* by when no price is left */

struct history {
	struct rng rng;
	struct topology topology;
	struct sim *sim;
	struct script script;
	struct demands demands; /* under adaptive */
	uint64_t time_us;
	bool calm; /* nothing fails, so no loop has an excuse but a time-out */
};

static uint32_t draw(struct history *history, uint32_t bound)
{
	return rng_below(&history->rng, bound);
}

static bool one_in(struct history *history, uint32_t chances)
{
	return draw(history, chances) == 0;
}

/* Few values, so that paths often tie. */
static uint64_t draw_bandwidth(struct history *history)
{
	static const uint64_t gigabits[] = {1, 1, 2, 10, 40};

	return gigabits[draw(history, ARRAY_SIZE(gigabits))] * 1000000000;
}

static struct topology_end draw_end(struct history *history, uint32_t router)
{
	struct topology_end end = {.router = router, .bandwidth = draw_bandwidth(history)};

	if (one_in(history, 6))
		end.cost = 1 + draw(history, 100);
	if (one_in(history, 2))
		end.broadcast_cost = 1 + draw(history, 50);
	return end;
}

static void add_link(struct history *history, uint32_t a, uint32_t b)
{
	struct topology_end near = draw_end(history, a), far = draw_end(history, b);

	if (!one_in(history, 4))
		far.bandwidth = near.bandwidth;
	if (one_in(history, 8))
		near.role = far.role = one_in(history, 2) ? ROLE_DATA : ROLE_CONTROL;
	topology_add_link(&history->topology, near, far)->delay_us = 100 + draw(history, 10000);
}

static void add_segment(struct history *history, const char *name)
{
	struct topology_end ends[ROUTERS_MAX];
	uint32_t count = 0;

	for (uint32_t router = 0; router < history->topology.router_count; router++)
		if (one_in(history, 2))
			ends[count++] = draw_end(history, router);
	if (count >= 2)
		topology_add_segment(&history->topology, name, ends, count);
}

/* A tree, further links that may be parallel, and now and then segments. */
static void draw_topology(struct history *history)
{
	uint32_t routers = 2 + draw(history, ROUTERS_MAX - 1);

	for (uint32_t i = 0; i < routers; i++) {
		AUTO_FREE char *name = xasprintf("r%u", i);

		topology_add_router(&history->topology, name);
		if (i)
			add_link(history, draw(history, i), i);
	}
	for (uint32_t extra = draw(history, 2 * routers); extra > 0; extra--) {
		uint32_t a = draw(history, routers);

		add_link(history, a, (a + 1 + draw(history, routers - 1)) % routers);
	}
	if (one_in(history, 3))
		add_segment(history, "lan1");
	if (one_in(history, 8))
		add_segment(history, "lan2");
}

static struct sim_options draw_options(struct history *history, const struct history_options *fixed)
{
	struct sim_options options = sim_default_options();
	struct router_settings *settings = &options.settings;

	settings->algorithm = algorithm_names[draw(history, ALGORITHM_ADAPTIVE + 1)];
	settings->distribution = distribution_names[draw(history, DISTRIBUTION_FUZZY + 1)];
	if (fixed->algorithm)
		settings->algorithm = fixed->algorithm;
	if (fixed->distribution)
		settings->distribution = fixed->distribution;
	settings->no_routes = false;
	if (one_in(history, 3))
		settings->damping_us = router_default_settings().damping_us;
	if (one_in(history, 3))
		settings->retain_us = 5 * SECOND_US;
	if (one_in(history, 3))
		settings->hop_limit = 1 + draw(history, 4);
	if (one_in(history, 3))
		settings->grace_us = 0;
	options.trace = fixed->trace;
	options.seed = rng_next(&history->rng);
	history->calm = one_in(history, 4);
	options.loss = history->calm || one_in(history, 8) ? 0 : 0.1;
	options.jitter_us = one_in(history, 2) ? 0 : draw(history, 20 * MILLISECOND_US);
	options.compute_us = one_in(history, 2) ? 0 : draw(history, 50 * MILLISECOND_US);
	if (one_in(history, 4))
		options.detect_us = 0;
	return options;
}

/* From 0.1 ms to 10 s, evenly by order of magnitude: within a handshake, or past a hold time. */
static void wait_a_while(struct history *history)
{
	history->time_us += (uint64_t)(100 * pow(10, 5 * rng_unit(&history->rng)));
}

static void add_step(struct history *history, enum sim_verb verb, uint32_t target, uint64_t value)
{
	vec_push(&history->script, (struct script_step){history->time_us, {verb, target, value}});
}

static void add_partition(struct history *history)
{
	const struct sim *sim = history->sim;
	uint32_t side = draw(history, 1U << sim->node_count);
	enum sim_verb cut = one_in(history, 2) ? SIM_LINK_DOWN : SIM_BLACKHOLE;

	for (uint32_t port = 0; port < sim->ports.count; port++) {
		bool crosses = false;

		sim_peer_foreach(peer, sim, port)
			crosses |= !(side >> sim_node_of(sim, peer) & 1);
		if (crosses && side >> sim_node_of(sim, port) & 1)
			add_step(history, cut, port, 0);
	}
}

/* Mends what the steps so far have broken: all of it, or each thing by chance. */
static void add_repairs(struct history *history, uint32_t chances)
{
	uint32_t routers_down = 0;
	AUTO_FREE bool *ports_down = xcalloc(history->sim->ports.count, sizeof(bool));

	vec_foreach(step, &history->script) {
		struct sim_action action = step->action;

		if (action.verb <= SIM_BLACKHOLE)
			ports_down[action.target] = action.verb != SIM_LINK_UP;
		else if (action.verb == SIM_ROUTER_DOWN)
			routers_down |= 1U << action.target;
		else if (action.verb == SIM_ROUTER_UP)
			routers_down &= ~(1U << action.target);
	}
	for (uint32_t port = 0; port < history->sim->ports.count; port++)
		if (ports_down[port] && one_in(history, chances))
			add_step(history, SIM_LINK_UP, port, 0);
	for (uint32_t router = 0; router < history->sim->node_count; router++)
		if (routers_down >> router & 1 && one_in(history, chances))
			add_step(history, SIM_ROUTER_UP, router, 0);
}

static void add_attribute_change(struct history *history, uint32_t port)
{
	uint32_t choice = draw(history, 4);

	if (choice == 0)
		add_step(history, SIM_COST, port, draw(history, 200));
	else if (choice == 1)
		add_step(history, SIM_BROADCAST_COST, port, 1 + draw(history, 1000));
	else if (choice == 2 &&
	         !sim_is_distance_vector(history->sim)) /* whose last resort is not spf's */
		add_step(history, one_in(history, 3) ? SIM_UNDRAIN : SIM_DRAIN, port, 0);
	else
		add_step(history, SIM_BANDWIDTH, port, draw_bandwidth(history));
}

/* From far narrower than the links to as wide. */
static void add_exit_bandwidth(struct history *history, uint32_t router)
{
	add_step(history, SIM_EXIT_BANDWIDTH, router,
	         draw_bandwidth(history) / (one_in(history, 4) ? 100 : 1));
}

/* In a calm history one router keeps the prefixes in common: nothing orders their first routes. */
static void add_announce(struct history *history, uint32_t router, unsigned prefixes)
{
	unsigned shared = (1U << SIM_PREFIXES) - (1U << SIM_OWN_PREFIXES);

	add_step(history, SIM_ANNOUNCE, router, prefixes | (history->calm && !router ? shared : 0));
}

static void add_router_drain(struct history *history, uint32_t router, bool drained)
{
	add_step(history, SIM_EXIT_DRAINED, router, drained);
	vec_foreach(port, &history->sim->nodes[router].ports)
		if (!sim_is_distance_vector(history->sim))
			add_step(history, drained ? SIM_DRAIN : SIM_UNDRAIN, *port, 0);
}

static void add_exit_change(struct history *history, uint32_t router)
{
	uint32_t choice = draw(history, 6);

	if (choice == 0)
		add_step(history, SIM_EXIT_METRIC, router, draw(history, 3));
	else if (choice == 1)
		add_exit_bandwidth(history, router);
	else if (choice == 2)
		add_router_drain(history, router, !one_in(history, 3));
	else
		add_announce(history, router, draw(history, 1U << SIM_PREFIXES));
}

static void add_restart(struct history *history, uint32_t router, uint32_t port)
{
	if (one_in(history, 8))
		add_step(history, SIM_OLD_RELEASE, router, draw(history, 2));
	add_step(history, one_in(history, 2) ? SIM_CONTROL_DOWN : SIM_ROUTER_DOWN, router, 0);
	wait_a_while(history);
	if (one_in(history, 2)) {
		add_step(history, SIM_LINK_DOWN, port, 0);
		wait_a_while(history);
	}
	add_step(history, SIM_ROUTER_UP, router, 0);
}

static void add_incident(struct history *history)
{
	uint32_t port = draw(history, history->sim->ports.count);
	uint32_t router = draw(history, history->sim->node_count);
	/* Distance vectors do not hold a new next hop back while a prefix moves. */
	uint32_t calm_from = sim_is_distance_vector(history->sim) ? 14 : 12;
	uint32_t choice = history->calm ? calm_from + draw(history, 7) : draw(history, 19);

	if (choice < 3)
		add_step(history, choice ? SIM_LINK_DOWN : SIM_BLACKHOLE, port, 0);
	else if (choice < 4)
		add_partition(history);
	else if (choice < 5)
		add_step(history, SIM_ROUTER_DOWN, router, 0);
	else if (choice < 8)
		add_restart(history, router, port);
	else if (choice < 11)
		add_repairs(history, 1 + draw(history, 2));
	else if (choice < 14)
		add_attribute_change(history, port);
	else
		add_exit_change(history, router);
}

static void add_first_offers(struct history *history, uint32_t router)
{
	uint32_t shared = one_in(history, 2) ? draw(history, 1U << SIM_SHARED_PREFIXES) : 0;

	add_exit_bandwidth(history, router);
	if (one_in(history, 4))
		add_step(history, SIM_EXIT_METRIC, router, 1);
	add_announce(history, router, shared << SIM_OWN_PREFIXES | ((1U << SIM_OWN_PREFIXES) - 1));
}

/* Few and heavy, so that prices rise high and links turn round. */
static void draw_demands(struct history *history)
{
	uint32_t routers = history->sim->node_count;

	for (uint32_t left = 1 + draw(history, routers); left > 0; left--) {
		uint32_t from = draw(history, routers);

		vec_push(
			&history->demands,
			(struct demand){from, (from + 1 + draw(history, routers - 1)) % routers,
		                        (double)draw_bandwidth(history) * rng_unit(&history->rng)});
	}
}

static void add_load_change(struct history *history)
{
	uint32_t router = history->demands.items[draw(history, history->demands.count)].from;

	if (one_in(history, 8))
		add_step(history, SIM_BLIND, router, draw(history, 2));
	else
		add_step(history, SIM_TRAFFIC, router, 50 * (uint64_t)draw(history, 5));
}

static void draw_script(struct history *history)
{
	for (uint32_t router = 0; router < history->sim->node_count; router++)
		add_first_offers(history, router);
	if (history->calm || !one_in(history, 4))
		history->time_us = (history->calm ? 20 : 10) * SECOND_US;
	for (uint32_t left = 1 + draw(history, STEPS_MAX); left > 0; left--) {
		wait_a_while(history);
		add_incident(history);
		if (history->demands.count && one_in(history, 2))
			add_load_change(history);
	}
}

/* Without traffic, the weights must come back to those of a fresh computation. */
static void end_traffic(struct history *history)
{
	wait_a_while(history);
	for (uint32_t router = 0; router < history->sim->node_count; router++)
		add_step(history, SIM_TRAFFIC, router, 0);
}

static void draw_events(struct history *history)
{
	const struct algorithm *algorithm =
		algorithm_find(history->sim->options.settings.algorithm);

	if (algorithm && algorithm->adapts) {
		draw_demands(history);
		sim_traffic_set(history->sim, &history->demands);
	}
	draw_script(history);
	if (history->demands.count)
		end_traffic(history);
}

static int check_loops(const struct history *history, struct error *err)
{
	struct sim_counts counts = sim_counts(history->sim);

	if (sim_is_distance_vector(history->sim) &&
	    counts.of[SIM_LOOPS] > counts.of[SIM_PREFIX_LOOPS])
		return error_set(err, EPROTO, "distance-vector has had a loop");
	if (history->calm && counts.of[SIM_STAGED_LOOPS])
		return error_set(err, EPROTO, "traffic has looped, though nothing failed");
	return 0;
}

static int settle_and_check(const struct history *history, struct error *err)
{
	struct sim *sim = history->sim;
	int rc;

	/* A record of load ages from its arrival, which a repair may have brought about. */
	if (history->demands.count)
		sim_run_for(sim, FADED_US);
	if (!sim_settle(sim))
		return error_set(err, ETIMEDOUT, "the network does not settle");
	rc = check_loops(history, err);
	if (rc == 0)
		rc = check_databases(sim, err);
	if (rc == 0)
		rc = check_routes(sim, err);
	return rc < 0 ? rc : check_exits(sim, err);
}

static int play(struct history *history, struct error *err)
{
	size_t played = history->script.count;
	int rc;

	script_play(history->sim, &history->script);
	rc = settle_and_check(history, err);
	if (rc < 0)
		return rc;
	add_repairs(history, 1);
	for (; played < history->script.count; played++)
		sim_apply(history->sim, history->script.items[played].action);
	rc = settle_and_check(history, err);
	return rc < 0 ? error_wrap(err, rc, "once everything is mended") : 0;
}

static void describe(const struct history *history, FILE *out)
{
	const struct sim_options *options = &history->sim->options;

	fprintf(out,
	        "# %s over %s, hop limit %u, loss %g, jitter %s, computation %s, probes %s, "
	        "grace %s\n",
	        options->settings.algorithm, options->settings.distribution,
	        options->settings.hop_limit, options->loss, duration_text(options->jitter_us).text,
	        duration_text(options->compute_us).text, duration_text(options->detect_us).text,
	        duration_text(options->settings.grace_us).text);
	topology_write_yaml(&history->topology, out);
	vec_foreach(demand, &history->demands)
		fprintf(out, "# r%u sends %.0f bit/s to r%u\n", demand->from, demand->rate,
		        demand->to);
	fputs("# events\n", out);
	script_print(history->sim, &history->script, out);
}

int history_run(uint64_t seed, const struct history_options *options, struct error *err)
{
	struct history history = {.rng = {mix64(seed)}};
	struct sim_options sim_options = draw_options(&history, options);
	struct sim *sim = NULL;
	int rc;

	draw_topology(&history);
	rc = sim_create(&history.topology, &sim_options, &sim, err);
	if (sim) {
		history.sim = sim;
		draw_events(&history);
		if (options->trace)
			describe(&history, options->trace);
		rc = play(&history, err);
	}
	if (rc < 0)
		error_prepend(err, "%s over %s", sim_options.settings.algorithm,
		              sim_options.settings.distribution);
	sim_destroy(sim);
	vec_free(&history.script);
	vec_free(&history.demands);
	topology_free(&history.topology);
	return rc;
}
