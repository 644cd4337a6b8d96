/* Section 5 of the GCTBP paper: six events on 20 routers, and the avoidance of costly links. */
#include <math.h>

#include "common/progress.h"
#include "controlplane/tools/sim/measure.h"
#include "controlplane/tools/sim/reproduce/experiment.h"
#include "controlplane/tools/topology/generate.h"

#define ROUTERS 20
#define COSTLY 1000
#define EVENTS (MEASURE_ROUTER_UP + 1)

enum protocol {
	FLOOD_FULL,
	FLOOD,
	TBRPF,
	GCTBP,
	PROTOCOLS
};

static const struct {
	const char *label, *distribution;
	uint64_t greatest_cost;
} protocols[] = {
	[FLOOD_FULL] = {"flood-full", "flood-full", 1},
	[FLOOD] = {"flood", "flood", 1},
	[TBRPF] = {"tree, equal (TBRPF)", "tree", 1},
	[GCTBP] = {"tree, 1 to 50 (GCTBP)", "tree", 50},
};

/* Links added with each router: from 37 links in all to the full mesh. Each list ends with 0. */
static const uint32_t densities[] = {2, 3, 4, 5, 7, 9, 12, 15, 19, 0};
static const uint32_t quick_densities[] = {2, 19, 0};

struct cost {
	double bytes, time_ms, parent_changes;
};

struct study {
	const struct experiment_options *options;
	struct plot *bytes[EVENTS], *times[EVENTS], *parents, *costly;
	struct cost last[PROTOCOLS][EVENTS]; /* on the latest network */
	double slowest_start[PROTOCOLS];     /* over flood-full's time */
	double best_router_down;             /* GCTBP's saving over TBRPF, in percent */
	unsigned costly_cases, costly_cases_used, avoidable_links_used;
	double slowest_costly_change, slowest_costly_start;
};

static int generate(const struct study *study, uint32_t density, uint64_t greatest_cost,
                    struct topology *topology, struct error *err)
{
	struct topology_recipe recipe = {
		.model = TOPOLOGY_BARABASI_ALBERT,
		.routers = ROUTERS,
		.seed = study->options->seed,
		.links_per_router = density,
	};
	struct rng rng = {study->options->seed};
	int rc = topology_generate(topology, &recipe, err);

	/* Costs are drawn apart from the links, so that all protocols get the same network. */
	for (uint32_t i = 0; rc == 0 && i < topology->link_count; i++)
		topology->links[i].ends[0].broadcast_cost =
			topology->links[i].ends[1].broadcast_cost =
				1 + rng_below(&rng, greatest_cost);
	return rc;
}

/* The paper's attribute change is one of every link at once. */
static void change_all_links(struct measurement *measurement, struct sim *sim)
{
	measure_pause(sim);
	measure_begin(measurement, sim);
	for (uint32_t port = 0; port < sim->ports.count; port++)
		measure_toggle_bandwidth(sim, port);
	measure_end(measurement, sim);
}

/* Measures the first `count` events. The caller frees the measurements. */
static int simulate(const struct study *study, const struct topology *topology,
                    const char *distribution, struct measurement *measurements, int count,
                    struct error *err)
{
	struct sim_options options = sim_default_options();
	struct sim *sim = NULL;
	int rc;

	options.settings.distribution = distribution;
	options.seed = study->options->seed;
	rc = sim_create(topology, &options, &sim, err);
	for (int event = 0; event < count && rc == 0; event++) {
		progress_show("tree: %s on %u links", distribution, topology->link_count);
		if (event == MEASURE_ATTRIBUTE_CHANGE)
			change_all_links(&measurements[event], sim);
		else
			measure_events(&measurements[event], sim, event,
			               study->options->quick ? 1 : ROUTERS);
		if (measurements[event].unconverged)
			rc = error_set(err, EPROTO, "%s did not converge", distribution);
	}
	sim_destroy(sim);
	return rc;
}

static int study_protocol(struct study *study, uint32_t density, enum protocol protocol,
                          struct error *err)
{
	const char *label = protocols[protocol].label;
	struct measurement measurements[EVENTS] = {0};
	struct topology topology = {0};
	int rc = generate(study, density, protocols[protocol].greatest_cost, &topology, err);

	if (rc == 0)
		rc = simulate(study, &topology, protocols[protocol].distribution, measurements,
		              EVENTS, err);
	for (int event = 0; event < EVENTS; event++) {
		struct measurement *each = &measurements[event];
		struct cost *cost = &study->last[protocol][event];

		cost->bytes = measure_mean(each, each->counts.of[SIM_BYTES]);
		cost->time_ms = measure_mean(each, each->time_us) / MILLISECOND_US;
		cost->parent_changes = measure_mean(each, each->counts.of[SIM_PARENT_CHANGES]);
		plot_add(study->bytes[event], label, topology.link_count, cost->bytes);
		plot_add(study->times[event], label, topology.link_count, cost->time_ms);
		measurement_free(each);
	}
	if (protocol >= TBRPF)
		plot_add(study->parents, label, topology.link_count,
		         study->last[protocol][MEASURE_START].parent_changes);
	study->slowest_start[protocol] =
		fmax(study->slowest_start[protocol],
	             study->last[protocol][MEASURE_START].time_ms /
	                     study->last[FLOOD_FULL][MEASURE_START].time_ms);
	topology_free(&topology);
	return rc;
}

static double saving(const struct study *study, enum protocol ours, enum protocol other,
                     enum measure_event event)
{
	return 100 * (1 - study->last[ours][event].bytes / study->last[other][event].bytes);
}

static void set_role_of_costly(struct topology *topology, enum link_role role)
{
	for (struct topology_link *link = topology->links;
	     link < topology->links + topology->link_count; link++)
		if (link->ends[0].broadcast_cost == COSTLY)
			link->ends[0].role = link->ends[1].role = role;
}

/* Makes a random share of the links costly, and finds the parts that the cheap ones hold together.
 */
static void make_costly(struct topology *topology, unsigned percent, uint64_t seed, uint32_t *parts)
{
	uint32_t wanted = (topology->link_count * percent + 50) / 100;
	struct rng rng = {seed + percent};

	for (uint32_t i = 0; i < topology->link_count; i++) {
		bool costly = rng_below(&rng, topology->link_count - i) < wanted;
		struct topology_end *ends = topology->links[i].ends;

		wanted -= costly;
		ends[0].broadcast_cost = ends[1].broadcast_cost = costly ? COSTLY : 1;
	}
	set_role_of_costly(topology, ROLE_CONTROL);
	topology_parts(topology, parts);
	set_role_of_costly(topology, ROLE_BOTH);
}

static void judge_costly(struct study *study, const struct topology *topology, unsigned percent,
                         const uint32_t *parts, const struct measurement *measurements)
{
	const struct measurement *change = &measurements[MEASURE_ATTRIBUTE_CHANGE];
	const struct cost *equal = study->last[TBRPF];
	AUTO_FREE char *label = xasprintf("%u%% of links costly", percent);
	uint64_t on_costly = 0, on_all = 0;

	for (uint32_t i = 0; i < topology->link_count; i++) {
		const struct topology_end *ends = topology->links[i].ends;

		on_all += change->links[i].bytes;
		if (ends[0].broadcast_cost != COSTLY || !change->links[i].bytes)
			continue;
		on_costly += change->links[i].bytes;
		study->avoidable_links_used += parts[ends[0].router] == parts[ends[1].router];
	}
	plot_add(study->costly, label, topology->link_count, 100.0 * on_costly / on_all);
	study->costly_cases++;
	study->costly_cases_used += on_costly > 0;
	study->slowest_costly_change =
		fmax(study->slowest_costly_change,
	             change->time_us / (equal[MEASURE_ATTRIBUTE_CHANGE].time_ms * MILLISECOND_US));
	study->slowest_costly_start = fmax(study->slowest_costly_start,
	                                   measurements[MEASURE_START].time_us /
	                                           (equal[MEASURE_START].time_ms * MILLISECOND_US));
}

static int study_costly(struct study *study, uint32_t density, unsigned percent, struct error *err)
{
	struct measurement measurements[MEASURE_ATTRIBUTE_CHANGE + 1] = {0};
	struct topology topology = {0};
	uint32_t parts[ROUTERS];
	int rc = generate(study, density, 1, &topology, err);

	if (rc < 0)
		return rc;
	make_costly(&topology, percent, study->options->seed, parts);
	rc = simulate(study, &topology, "tree", measurements, ARRAY_SIZE(measurements), err);
	if (rc == 0)
		judge_costly(study, &topology, percent, parts, measurements);
	for (size_t i = 0; i < ARRAY_SIZE(measurements); i++)
		measurement_free(&measurements[i]);
	topology_free(&topology);
	return rc;
}

static int study_density(struct study *study, uint32_t density, struct error *err)
{
	static const unsigned percents[] = {5, 10, 20, 30};
	int rc = 0;

	for (enum protocol protocol = 0; protocol < PROTOCOLS && rc == 0; protocol++)
		rc = study_protocol(study, density, protocol, err);
	for (size_t i = 0; i < ARRAY_SIZE(percents) && rc == 0; i++)
		rc = study_costly(study, density, percents[i], err);
	study->best_router_down =
		fmax(study->best_router_down, saving(study, GCTBP, TBRPF, MEASURE_ROUTER_DOWN));
	return rc;
}

static void add_plots(struct study *study, struct report *report)
{
	for (int event = 0; event < EVENTS; event++) {
		const char *name = measure_event_names[event];
		AUTO_FREE char *traffic = xasprintf("%s-traffic", name);
		AUTO_FREE char *time = xasprintf("%s-time", name);

		study->bytes[event] = report_plot(report, traffic,
		                                  (struct plot){.title = name,
		                                                .x_label = "links",
		                                                .y_label = "bytes",
		                                                .log_y = true});
		study->times[event] = report_plot(report, time,
		                                  (struct plot){.title = name,
		                                                .x_label = "links",
		                                                .y_label = "time to converge, ms"});
	}
	study->parents = report_plot(report, "parent-changes",
	                             (struct plot){.title = "Changes of parent during the start",
	                                           .x_label = "links",
	                                           .y_label = "changes"});
	study->costly = report_plot(report, "costly-links",
	                            (struct plot){.title = "Attribute changes on costly links",
	                                          .x_label = "links",
	                                          .y_label = "share of all control traffic, %"});
}

static void add_figures(const struct study *study, struct report *report)
{
	report_figure(report, "89.4%", saving(study, GCTBP, FLOOD, MEASURE_START), "%",
	              "full mesh, start: GCTBP's saving over flood");
	report_figure(report, "95.3%", saving(study, TBRPF, FLOOD, MEASURE_START), "%",
	              "full mesh, start: TBRPF's saving over flood");
	for (int event = MEASURE_ATTRIBUTE_CHANGE; event < EVENTS; event++)
		report_figure(report, "far less traffic", saving(study, GCTBP, FLOOD, event), "%",
		              "full mesh, %s: GCTBP's saving", measure_event_names[event]);
	report_figure(report, "3.3x", study->slowest_start[GCTBP], "x",
	              "start: GCTBP's time over flood-full's, at worst");
	report_figure(report, "1.5x", study->slowest_start[TBRPF], "x",
	              "start: TBRPF's time over flood-full's, at worst");
	report_figure(report, "15.6%", study->best_router_down, "%",
	              "router-down: GCTBP's saving over TBRPF, at best");
	report_figure(report, "0", study->avoidable_links_used, "",
	              "costly links with a detour that carry a change");
	report_figure(report, "2, at 37 links", study->costly_cases_used, "",
	              "networks, of %u, where any costly link does", study->costly_cases);
	report_figure(report, "2x", study->slowest_costly_change, "x",
	              "costly links: time of a change, at worst");
	report_figure(report, "1.5x", study->slowest_costly_start, "x",
	              "costly links: time of the start, at worst");
	report_note(
		report,
		"The paper sends a few bytes for each link, so its messages to parents weigh much. "
		"Braid sends a router's links as one record, beside which they weigh little. Both "
		"trees therefore come near the bound of 19 updates against flooding's 361, or "
		"94.7%%, and neither gains on the other when a router fails.");
	report_note(
		report,
		"Our times include the hellos that open each adjacency, which the paper leaves out. "
		"Whether a costly link must be used depends on whether the draw cuts a router off; "
		"try other seeds.");
}

static int run(const struct experiment_options *options, struct report *report, struct error *err)
{
	struct study study = {.options = options, .best_router_down = -INFINITY};

	add_plots(&study, report);
	for (const uint32_t *each = options->quick ? quick_densities : densities; *each; each++) {
		int rc = study_density(&study, *each, err);

		if (rc < 0)
			return rc;
	}
	add_figures(&study, report);
	return 0;
}

const struct experiment experiment_tree = {
	.name = "tree",
	.title = "broadcasting link state along trees, against flooding",
	.paper =
		"Imaizumi, Nakamura and Murai, A Topology Broadcast Control on Link State Routing, 2005",
	.run = run,
};
