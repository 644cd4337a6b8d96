/* Section 4.3.2 of the scale-free paper: a stream of changes at one router of a thousand. */
#include <math.h>

#include "common/progress.h"
#include "controlplane/core/distribution/ttl.h"
#include "controlplane/tools/sim/engine/action.h"
#include "controlplane/tools/sim/measure.h"
#include "controlplane/tools/sim/reproduce/experiment.h"
#include "controlplane/tools/topology/generate.h"

#define MEAN_GAP_US (100 * MILLISECOND_US)
#define SAMPLE_US (10 * MILLISECOND_US)
#define SAMPLES_PER_POINT 10
#define ROUTERS_ASKED 100
#define PAPER_PROBABILITY 0.5

enum method {
	FLOOD,
	GOSSIP,
	FUZZY,
	SCALE_FREE,
	FLOOD_BATCHED,
	TREE,
	TREE_BATCHED,
	METHODS
};
enum origin {
	HUB,
	LEAF,
	ORIGINS
};

static const struct {
	const char *label, *distribution;
	bool batched; /* beyond what the distribution does by itself */
} methods[] = {
	[FLOOD] = {"flood", "flood", false},
	[GOSSIP] = {"gossip", "gossip", false},
	[FUZZY] = {"fuzzy", "fuzzy", false},
	[SCALE_FREE] = {"scale-free", "scale-free", false},
	[FLOOD_BATCHED] = {"flood, batched", "flood", true},
	[TREE] = {"tree", "tree", false},
	[TREE_BATCHED] = {"tree, batched", "tree", true},
};
static const char *const origin_names[] = {"hub", "leaf"};

struct outcome {
	double updates, messages, duplicates;
	double delay_s; /* from a change until a router knows of it, on average */
};

struct study {
	const struct experiment_options *options;
	struct topology topology;
	struct plot *traffic[ORIGINS], *coverage[ORIGINS];
	struct outcome outcomes[METHODS][ORIGINS];
};

/* Change number k adds k bit/s to a link, so a router's database shows how many it knows of. */
struct stream {
	struct sim *sim;
	uint32_t origin;
	uint64_t base_bandwidth;
	uint64_t changes;
	uint64_t next_us, end_us;
	struct rng rng;
};

static void stream_run_for(struct stream *stream, uint64_t duration_us)
{
	struct sim *sim = stream->sim;
	uint64_t until_us = sim->now_us + duration_us;

	while (stream->next_us < MIN(until_us, stream->end_us)) {
		sim_run_for(sim, stream->next_us - sim->now_us);
		sim_apply(sim, (struct sim_action){SIM_BANDWIDTH,
		                                   sim->nodes[stream->origin].ports.items[0],
		                                   stream->base_bandwidth + ++stream->changes});
		stream->next_us += (uint64_t)(-log(1 - rng_unit(&stream->rng)) * MEAN_GAP_US);
	}
	sim_run_for(sim, until_us - sim->now_us);
}

/* How many changes a router has yet to learn of, on average over a hundred or so. */
static double stream_backlog(const struct stream *stream)
{
	const struct sim *sim = stream->sim;
	uint64_t missing = 0, asked = 0;

	for (uint32_t i = 0; i < sim->node_count; i += MAX(sim->node_count / ROUTERS_ASKED, 1)) {
		struct origin_view view;

		if (i == stream->origin ||
		    !router_origin(sim->nodes[i].router, topology_router_id(stream->origin), &view))
			continue;
		missing += stream->base_bandwidth + stream->changes - view.links[0].bandwidth;
		asked++;
	}
	return (double)missing / MAX(asked, 1);
}

/* The router with the most links, or the last with the fewest. */
static uint32_t find_origin(const struct sim *sim, enum origin origin)
{
	uint32_t found = 0;

	for (uint32_t i = 0; i < sim->node_count; i++)
		if ((sim->nodes[i].ports.count > sim->nodes[found].ports.count) == (origin == HUB))
			found = i;
	return found;
}

static struct stream stream_begin(const struct study *study, struct sim *sim, enum origin origin)
{
	uint32_t router = find_origin(sim, origin);

	return (struct stream){
		.sim = sim,
		.origin = router,
		.base_bandwidth =
			sim->ports.items[sim->nodes[router].ports.items[0]].interface.bandwidth,
		.next_us = sim->now_us,
		.end_us = sim->now_us + (study->options->quick ? 3 : 16) * SECOND_US,
		.rng = {study->options->seed},
	};
}

static int study_origin(struct study *study, struct sim *sim, enum method method,
                        enum origin origin, struct error *err)
{
	struct stream stream = stream_begin(study, sim, origin);
	struct outcome *outcome = &study->outcomes[method][origin];
	uint64_t messages_before = sim_counts(sim).of[SIM_MESSAGES];
	struct measurement measurement = {0};
	double backlog = 0;
	int rc = 0;

	measure_begin(&measurement, sim);
	for (unsigned sample = 1;
	     sim->now_us < stream.end_us ||
	     (backlog > 0 && sim->now_us < stream.end_us + sim->options.limit_us);
	     sample++) {
		double time_s = (double)(sample * SAMPLE_US) / SECOND_US;

		stream_run_for(&stream, SAMPLE_US);
		backlog = stream_backlog(&stream);
		outcome->delay_s += backlog * SAMPLE_US / SECOND_US;
		if (sample % SAMPLES_PER_POINT)
			continue;
		progress_show("scale-free: %s from the %s", methods[method].label,
		              origin_names[origin]);
		plot_add(study->traffic[origin], methods[method].label, time_s,
		         sim_counts(sim).of[SIM_MESSAGES] - messages_before);
		plot_add(study->coverage[origin], methods[method].label, time_s,
		         stream.changes - backlog);
	}
	measure_end(&measurement, sim);
	outcome->delay_s /= stream.changes;
	outcome->updates = measurement.counts.of[SIM_UPDATES];
	outcome->messages = measurement.counts.of[SIM_MESSAGES];
	outcome->duplicates = measurement.counts.of[SIM_DUPLICATES];
	if (measurement.unconverged)
		rc = error_set(err, EPROTO, "%s did not converge", methods[method].label);
	measurement_free(&measurement);
	return rc;
}

static int study_method(struct study *study, enum method method, struct error *err)
{
	struct sim_options options = sim_default_options();
	struct sim *sim;
	int rc;

	options.settings.distribution = methods[method].distribution;
	options.seed = study->options->seed;
	options.progress = true;
	if (methods[method].batched)
		options.settings.batch_us = SECOND_US;
	if (method == GOSSIP)
		options.settings.probability = PAPER_PROBABILITY;
	rc = sim_create(&study->topology, &options, &sim, err);
	if (rc < 0)
		return rc;
	if (!sim_settle(sim))
		rc = error_set(err, EPROTO, "%s did not start", methods[method].label);
	for (enum origin origin = 0; origin < ORIGINS && rc == 0; origin++)
		rc = study_origin(study, sim, method, origin, err);
	sim_destroy(sim);
	return rc;
}

static void add_plots(struct study *study, struct report *report)
{
	static const char *const titles[] = {"Changes at the hub", "Changes at a leaf"};

	for (enum origin origin = 0; origin < ORIGINS; origin++) {
		AUTO_FREE char *traffic = xasprintf("%s-traffic", origin_names[origin]);
		AUTO_FREE char *coverage = xasprintf("%s-coverage", origin_names[origin]);

		study->traffic[origin] =
			report_plot(report, traffic,
		                    (struct plot){.title = titles[origin],
		                                  .x_label = "time, s",
		                                  .y_label = "messages so far, with digests",
		                                  .log_y = true});
		study->coverage[origin] = report_plot(
			report, coverage,
			(struct plot){.title = titles[origin],
		                      .x_label = "time, s",
		                      .y_label = "changes known to the average router"});
	}
}

static double saving(double ours, double other)
{
	return 100 * (1 - ours / other);
}

static void add_figures(const struct study *study, enum origin origin, struct report *report)
{
	const struct outcome *ours = &study->outcomes[SCALE_FREE][origin];
	const struct outcome *flood = &study->outcomes[FLOOD][origin];
	const char *name = origin_names[origin];

	report_figure(report, origin == HUB ? "90%" : "95%", saving(ours->updates, flood->updates),
	              "%", "%s: updates saved over flood", name);
	report_figure(report, NULL, saving(ours->messages, flood->messages), "%",
	              "%s: the same, with digests counted", name);
	for (enum method other = GOSSIP; other <= FUZZY; other++)
		report_figure(report, origin == HUB ? "40%" : "80%",
		              saving(ours->updates, study->outcomes[other][origin].updates), "%",
		              "%s: updates saved over %s", name, methods[other].label);
	report_figure(report, "9x", study->outcomes[GOSSIP][origin].duplicates / ours->duplicates,
	              "x", "%s: gossip's duplicates over its own", name);
	report_figure(report, "about 1 s", ours->delay_s, "s", "%s: mean delay", name);
	for (enum method other = FLOOD_BATCHED; other < METHODS; other++) {
		const struct outcome *outcome = &study->outcomes[other][origin];

		report_figure(report, NULL, saving(outcome->messages, flood->messages), "%",
		              "%s: saved by %s, %.2f s late", name, methods[other].label,
		              outcome->delay_s);
	}
}

static void add_notes(struct report *report)
{
	report_note(
		report,
		"Ten changes a second in batches of 1 s save 90%% with plain flooding, so batching "
		"gives most of the gain. The paper does not say which interval it used.");
	report_note(
		report,
		"The paper lets routers miss changes; Braid's digests find and repair that, and the "
		"repairs count as updates. They cost it the lead over fuzzy, which leaves nothing "
		"to chance. Equation 10 also underestimates how far a wave goes, so that from a "
		"leaf the narrowest already covers most of the network.");
	report_note(
		report,
		"Equation 7 is the share of links that may be removed, and not a probability of "
		"forwarding, as the paper takes it.");
}

static int run(const struct experiment_options *options, struct report *report, struct error *err)
{
	struct topology_recipe recipe = {
		.model = TOPOLOGY_BARABASI_ALBERT,
		.routers = options->quick ? 60 : 1000,
		.seed = options->seed,
	};
	struct study study = {.options = options};
	int rc = topology_generate(&study.topology, &recipe, err);

	add_plots(&study, report);
	for (enum method method = 0; method < METHODS && rc == 0; method++)
		rc = study_method(&study, method, err);
	topology_free(&study.topology);
	if (rc < 0)
		return rc;
	add_figures(&study, HUB, report);
	add_figures(&study, LEAF, report);
	report_figure(report, "0.902", percolation_removable_share(2.39033, 2, 53), "",
	              "equation 7 for gamma 2.39033, K 53, m 2");
	add_notes(report);
	return 0;
}

const struct experiment experiment_scale_free = {
	.name = "scale-free",
	.title = "flooding by chance and with a limited reach, in scale-free networks",
	.paper = "Makino, A flooding method for routing in scale-free networks (in Japanese), 2004",
	.run = run,
};
