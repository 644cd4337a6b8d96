#include "controlplane/tools/sim/history.h"

#include <inttypes.h>

#include "common/units.h"
#include "controlplane/tools/sim/check.h"
#include "controlplane/tools/sim/incidents.h"
#include "controlplane/tools/sim/measure.h"
#include "controlplane/topology/write.h"

#define ROUTERS_MAX 12
#define FADED_US (80 * SECOND_US) /* by when no price is left */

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
		rc = check_algorithms(sim, err);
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
	incidents_repair(history, 1);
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
		incidents_draw(&history);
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
