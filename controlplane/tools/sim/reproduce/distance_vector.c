/*
 * Sections 4 and 5.3 of the distance-vector paper: n routers on one segment, each with a slow link
 * to a partner. One router loses its attachment, and gets it back.
 */
#include <math.h>

#include "common/progress.h"
#include "controlplane/tools/sim/check.h"
#include "controlplane/tools/sim/engine/action.h"
#include "controlplane/tools/sim/reproduce/experiment.h"

#define SEGMENT_BANDWIDTH 100000000
#define BACKUP_BANDWIDTH 10000000
#define SMALLEST 8

enum phase {
	LOSS,
	RETURN,
	PHASES
};
enum variant {
	PLAIN,
	VIRTUAL_NODE,
	VARIANTS
};

enum worker {
	ITSELF,
	OTHER,
	WORKERS
};

static const char *const phase_names[] = {"loss", "return"};
static const char *const variant_names[] = {"no virtual node", "virtual node"};
static const char *const worker_names[] = {"itself", "others"};

struct study {
	struct plot *plots[PHASES];
	/* On the last two sizes. Of the other routers, the busiest counts. */
	double work[VARIANTS][PHASES][WORKERS], earlier_work[VARIANTS][PHASES][WORKERS];
	uint64_t loops;
};

static void build_network(struct topology *topology, uint32_t routers)
{
	AUTO_FREE struct topology_end *ends = xcalloc(routers, sizeof(*ends));

	for (uint32_t i = 0; i < routers; i++) {
		AUTO_FREE char *name = xasprintf("r%u", i);

		ends[i] = (struct topology_end){.router = topology_add_router(topology, name),
		                                .bandwidth = SEGMENT_BANDWIDTH};
	}
	topology_add_segment(topology, "fddi", ends, routers);
	for (uint32_t i = 0; i < routers; i++)
		ends[i].bandwidth = BACKUP_BANDWIDTH;
	for (uint32_t i = 0; i + 1 < routers; i += 2)
		topology_add_link(topology, ends[i], ends[i + 1]);
}

static uint64_t work_of(const struct sim *sim, uint32_t router)
{
	return router_counters(sim->nodes[router].router)->vector_work;
}

static int measure_phase(struct study *study, struct sim *sim, enum variant variant,
                         enum phase phase, struct error *err)
{
	AUTO_FREE uint64_t *before = xcalloc(sim->node_count, sizeof(*before));
	uint32_t last = sim->node_count - 1;
	uint64_t most[WORKERS] = {0};

	for (uint32_t i = 0; i < sim->node_count; i++)
		before[i] = work_of(sim, i);
	sim_apply(sim, (struct sim_action){phase == LOSS ? SIM_LINK_DOWN : SIM_LINK_UP,
	                                   sim->nodes[last].ports.items[0], 0});
	if (!sim_settle(sim))
		return error_set(err, EPROTO, "%u routers did not converge", sim->node_count);
	most[ITSELF] = work_of(sim, last) - before[last];
	for (uint32_t i = 0; i < last; i++)
		most[OTHER] = MAX(most[OTHER], work_of(sim, i) - before[i]);

	for (enum worker worker = 0; worker < WORKERS; worker++) {
		AUTO_FREE char *label =
			xasprintf("%s, %s", variant_names[variant], worker_names[worker]);

		study->earlier_work[variant][phase][worker] = study->work[variant][phase][worker];
		study->work[variant][phase][worker] = most[worker];
		plot_add(study->plots[phase], label, sim->node_count, most[worker]);
	}
	return check_routes(sim, err);
}

static int study_variant(struct study *study, const struct topology *topology, enum variant variant,
                         uint64_t seed, struct error *err)
{
	struct sim_options options = sim_default_options();
	struct sim *sim;
	int rc;

	options.settings.algorithm = ROUTER_DISTANCE_VECTOR;
	options.settings.no_routes = false;
	options.settings.no_virtual_node = variant == PLAIN;
	options.seed = seed;
	progress_show("distance-vector: %u routers, %s", topology->router_count,
	              variant_names[variant]);
	rc = sim_create(topology, &options, &sim, err);
	if (rc < 0)
		return rc;
	if (!sim_settle(sim))
		rc = error_set(err, EPROTO, "%u routers did not start", sim->node_count);
	for (enum phase phase = 0; phase < PHASES && rc == 0; phase++) {
		sim_run_for(sim, router_caution_us(&options.settings));
		rc = measure_phase(study, sim, variant, phase, err);
	}
	study->loops += sim_counts(sim).of[SIM_LOOPS];
	sim_destroy(sim);
	return rc;
}

static void add_growth(const struct study *study, enum phase phase, enum variant variant,
                       struct report *report)
{
	const double *work = study->work[variant][phase],
		     *earlier = study->earlier_work[variant][phase];

	for (enum worker worker = 0; worker < WORKERS; worker++)
		report_figure(report, variant == PLAIN && worker == ITSELF ? "2" : "1",
		              log2(work[worker] / earlier[worker]), "", "%s, %s, %s: power of n",
		              phase_names[phase], variant_names[variant], worker_names[worker]);
}

static void add_figures(const struct study *study, uint32_t largest, struct report *report)
{
	for (enum phase phase = 0; phase < PHASES; phase++)
		for (enum variant variant = 0; variant < VARIANTS; variant++)
			add_growth(study, phase, variant, report);
	report_figure(report, NULL,
	              study->work[PLAIN][LOSS][ITSELF] / study->work[VIRTUAL_NODE][LOSS][ITSELF],
	              "x", "loss, %u routers: work saved by the virtual node", largest);
	report_figure(report, "0", study->loops, "", "transient loops");
	report_note(
		report,
		"Work is the entries that a router receives and the offers that it examines. The "
		"paper derives its orders of growth, some with a factor of log n; ours are the "
		"measured slopes from %u to %u routers.",
		largest / 2, largest);
	report_note(
		report,
		"Without the virtual node every router holds n offers for each destination. The "
		"paper keeps them sorted; we examine them all, so the others do n^2 work too.");
	report_note(
		report,
		"The paper's returning router offers only itself. Ours cannot yet know who is on "
		"the segment, so it offers all that it has learned over its backup link to every "
		"neighbour, and takes that back a round trip later.");
}

static int run(const struct experiment_options *options, struct report *report, struct error *err)
{
	static const char *const titles[] = {"One router leaves the segment", "It comes back"};
	uint32_t largest = options->quick ? 16 : 64;
	struct study study = {0};
	int rc = 0;

	for (enum phase phase = 0; phase < PHASES; phase++)
		study.plots[phase] = report_plot(report, phase_names[phase],
		                                 (struct plot){.title = titles[phase],
		                                               .x_label = "routers on the segment",
		                                               .y_label = "work",
		                                               .log_x = true,
		                                               .log_y = true});
	for (uint32_t routers = SMALLEST; routers <= largest && rc == 0; routers *= 2) {
		struct topology topology = {0};

		build_network(&topology, routers);
		for (enum variant variant = 0; variant < VARIANTS && rc == 0; variant++)
			rc = study_variant(&study, &topology, variant, options->seed, err);
		topology_free(&topology);
	}
	if (rc == 0)
		add_figures(&study, largest, report);
	return rc;
}

const struct experiment experiment_distance_vector = {
	.name = "distance-vector",
	.title = "a shared segment as one virtual node",
	.paper = "Konishi, Discussion on Enhancement of Unisys DCA Routing Functionality",
	.run = run,
};
