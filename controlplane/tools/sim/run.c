/* braid-sim run: what an event costs. */
#include <jansson.h>

#include "common/progress.h"
#include "common/units.h"
#include "controlplane/tools/sim/arguments.h"
#include "controlplane/tools/sim/commands.h"
#include "controlplane/tools/sim/measure.h"
#include "controlplane/tools/sim/script.h"

#define DEFAULT_EVENT_LIMIT 200

static const char help[] =
	"Usage: braid-sim run [OPTION]... FILE\n"
	"Run a network of routers in virtual time, and print what an event costs on average.\n"
	"\n"
	"  --distribution D     tree (default), flood, scale-free, flood-full, gossip or fuzzy\n"
	"  --event E            start (default), attribute-change, link-down, link-up,\n"
	"                       router-down or router-up; it befalls each link or router in turn\n"
	"  --count N            ...or N of them drawn at random, if there are more (200)\n"
	"  --script FILE        instead, play lines such as '10ms link-down Denver Seattle'\n"
	"  --algorithm A        compute routes too, and count loops: lbra, balanced, adaptive,\n"
	"                       mara, spf, hop-limited or distance-vector\n"
	"  --hop-limit K        for hop-limited (auto)\n"
	"  --probability P      of forwarding on a link, for gossip and scale-free\n"
	"  --batch TIME         send attribute changes at this interval\n"
	"  --loss P             lose this share of the frames, from 0 to 1 (0)\n"
	"  --jitter TIME        delay each frame by up to this much more, which reorders them (0)\n"
	"  --compute-time TIME  how long routers take to compute routes, on average (0)\n"
	"  --detect-time TIME   how long liveness probes take; 0 for no probes (30ms)\n"
	"  --time-limit TIME    give up on converging after this much virtual time (10min)\n"
	"  --no-loop-avoidance  install new routes at once\n"
	"  --no-virtual-node    have distance-vector ignore shared segments\n"
	"  --trace              log adjacencies, warnings and loops on stderr\n"
	"  --seed S             the same seed gives the same run (1)\n"
	"  --json               print JSON, with the traffic on every link\n" READ_OPTIONS_HELP;

static const struct {
	const char *key, *label;
} count_names[] = {
	[SIM_UPDATES] = {"updates", "updates"},
	[SIM_MESSAGES] = {"messages", "messages of all kinds"},
	[SIM_BYTES] = {"bytes", "bytes in those messages"},
	[SIM_DUPLICATES] = {"duplicates", "duplicate updates"},
	[SIM_PARENT_CHANGES] = {"parent_changes", "parent changes"},
	[SIM_DIGESTS] = {"digests", "digests"},
	[SIM_DIGEST_BYTES] = {"digest_bytes", "bytes in digests"},
	[SIM_FRAMES] = {"frames", "frames, with hellos and acks"},
	[SIM_FRAME_BYTES] = {"frame_bytes", "bytes in frames"},
	[SIM_RETRANSMISSIONS] = {"retransmissions", "frames sent again"},
};

struct request {
	struct sim_options options;
	struct read_options read;
	int event;
	uint64_t event_limit;
	const char *script;
	bool json;
};

static double mean_ms(const struct measurement *measurement, uint64_t sum_us)
{
	return measure_mean(measurement, sum_us) / MILLISECOND_US;
}

static const char *distribution_name(const struct sim *sim)
{
	return sim_is_distance_vector(sim) ? ROUTER_DISTANCE_VECTOR
	                                   : sim->options.settings.distribution;
}

static const char *event_name(const struct request *request)
{
	return request->script ? "script" : measure_event_names[request->event];
}

/* Whole means are written as integers, which any reader can compare exactly. */
static json_t *json_mean(const struct measurement *measurement, uint64_t sum)
{
	unsigned events = MAX(measurement->events, 1);

	return sum % events ? json_real(measure_mean(measurement, sum))
	                    : json_integer((json_int_t)(sum / events));
}

static json_t *links_to_json(const struct topology *topology, const struct measurement *measurement)
{
	json_t *links = json_array();

	for (uint32_t i = 0; i < topology->link_count; i++) {
		json_t *routers = json_array();

		for (uint32_t end = 0; end < topology->links[i].end_count; end++)
			json_array_append_new(routers,
			                      json_integer(topology->links[i].ends[end].router));
		json_array_append_new(
			links,
			json_pack("{so so so}", "routers", routers, "frames",
		                  json_mean(measurement, measurement->links[i].frames), "bytes",
		                  json_mean(measurement, measurement->links[i].bytes)));
	}
	return links;
}

static void print_json(const struct sim *sim, const struct request *request,
                       const struct measurement *measurement)
{
	const struct router_settings *settings = &sim->options.settings;
	const uint64_t *counts = measurement->counts.of;
	json_auto_t *result = json_pack(
		"{sb ss ss si si sf sf}", "converged", !measurement->unconverged, "distribution",
		distribution_name(sim), "event", event_name(request), "events", measurement->events,
		"routers", sim->node_count, "time_ms", mean_ms(measurement, measurement->time_us),
		"longest_ms", (double)measurement->longest_us / MILLISECOND_US);

	for (size_t i = 0; i < ARRAY_SIZE(count_names); i++)
		json_object_set_new(result, count_names[i].key, json_mean(measurement, counts[i]));
	if (!settings->no_routes)
		json_object_update_new(
			result, json_pack("{ss so sf si}", "algorithm", settings->algorithm,
		                          "loops", json_mean(measurement, counts[SIM_LOOPS]),
		                          "loop_ms", mean_ms(measurement, counts[SIM_LOOP_US]),
		                          "events_with_loops", measurement->looping));
	json_object_set_new(result, "links", links_to_json(sim->topology, measurement));
	json_dumpf(result, stdout, JSON_REAL_PRECISION(12));
	putchar('\n');
}

static void print_row(const char *label, double value)
{
	printf("  %-30s %14.*f\n", label, value == (double)(uint64_t)value ? 0 : 2, value);
}

static void print_text(const struct sim *sim, const struct request *request,
                       const struct measurement *measurement)
{
	const uint64_t *counts = measurement->counts.of;
	uint64_t busiest = 0;

	printf("%s under %s on %u routers: %s\n", event_name(request), distribution_name(sim),
	       sim->node_count, measurement->unconverged ? "did NOT converge" : "converged");
	if (measurement->events > 1)
		printf("Means over %u events:\n", measurement->events);
	print_row("time to converge, ms", mean_ms(measurement, measurement->time_us));
	for (size_t i = 0; i < ARRAY_SIZE(count_names); i++)
		print_row(count_names[i].label, measure_mean(measurement, counts[i]));
	for (uint32_t i = 0; i < sim->topology->link_count; i++)
		busiest = MAX(busiest, measurement->links[i].bytes);
	print_row("bytes on the busiest link", measure_mean(measurement, busiest));
	if (!sim->options.settings.no_routes) {
		print_row("transient loops", measure_mean(measurement, counts[SIM_LOOPS]));
		print_row("their time together, ms", mean_ms(measurement, counts[SIM_LOOP_US]));
	}
}

static int measure_script(struct measurement *measurement, struct sim *sim, const char *path,
                          struct error *err)
{
	struct script script = {0};
	int rc = script_load(sim, path, &script, err);

	if (rc == 0) {
		measurement->unconverged += !sim_settle(sim);
		measure_begin(measurement, sim);
		script_play(sim, &script);
		measure_end(measurement, sim);
	}
	vec_free(&script);
	return rc;
}

static int measure(struct sim *sim, const struct request *request, struct error *err)
{
	struct measurement measurement = {0};
	int rc = 0;

	if (request->script)
		rc = measure_script(&measurement, sim, request->script, err);
	else
		measure_events(&measurement, sim, request->event, request->event_limit);
	progress_clear();
	if (rc == 0 && !measurement.events)
		rc = error_set(err, EINVAL, "no link can have the event %s", event_name(request));
	if (rc == 0)
		(request->json ? print_json : print_text)(sim, request, &measurement);
	if (rc == 0 && measurement.unconverged)
		rc = error_set(err, ETIMEDOUT, "the network did not converge within %s",
		               duration_text(sim->options.limit_us).text);
	measurement_free(&measurement);
	return rc;
}

static int run_file(int argc, char **argv, const struct request *request)
{
	struct topology topology = {0};
	struct sim *sim = NULL;
	struct error err;
	int status = arguments_load_topology(argc, argv, &request->read, &topology);

	if (status == EXIT_SUCCESS && (sim_create(&topology, &request->options, &sim, &err) < 0 ||
	                               measure(sim, request, &err) < 0))
		status = cli_fail(&err);
	sim_destroy(sim);
	topology_free(&topology);
	return status;
}

static const struct option long_options[] = {
	{"event", required_argument, NULL, 'e'},
	{"count", required_argument, NULL, 'c'},
	{"script", required_argument, NULL, 's'},
	{"trace", no_argument, NULL, 't'},
	{"json", no_argument, NULL, 'j'},
	{"algorithm", required_argument, NULL, OPTION_ALGORITHM},
	{"distribution", required_argument, NULL, OPTION_DISTRIBUTION},
	{"hop-limit", required_argument, NULL, OPTION_HOP_LIMIT},
	{"seed", required_argument, NULL, OPTION_SEED},
	{"probability", required_argument, NULL, OPTION_PROBABILITY},
	{"batch", required_argument, NULL, OPTION_BATCH},
	{"loss", required_argument, NULL, OPTION_LOSS},
	{"jitter", required_argument, NULL, OPTION_JITTER},
	{"compute-time", required_argument, NULL, OPTION_COMPUTE_TIME},
	{"detect-time", required_argument, NULL, OPTION_DETECT_TIME},
	{"time-limit", required_argument, NULL, OPTION_TIME_LIMIT},
	{"no-loop-avoidance", no_argument, NULL, OPTION_NO_LOOP_AVOIDANCE},
	{"no-virtual-node", no_argument, NULL, OPTION_NO_VIRTUAL_NODE},
	READ_OPTIONS,
	CLI_COMMON_OPTIONS,
};

int run_command(int argc, char **argv)
{
	struct request request = {.options = sim_default_options(),
	                          .event_limit = DEFAULT_EVENT_LIMIT};
	bool has_event = false;
	struct error err;
	int status;

	request.options.progress = true;
	for (int option; (option = getopt_long(argc, argv, "hV", long_options, NULL)) != -1;) {
		if (option == 'e') {
			has_event = true;
			request.event = choice_parse(optarg, measure_event_names, &err);
			if (request.event < 0)
				return cli_usage("--event: %s", err.text);
		} else if (option == 'c') {
			if (uint_parse(optarg, 1, UINT32_MAX, &request.event_limit, &err) < 0)
				return cli_usage("--count: %s", err.text);
		} else if (option == 's') {
			request.script = optarg;
		} else if (option == 't') {
			request.options.trace = stderr;
		} else if (option == 'j') {
			request.json = true;
		} else if (!arguments_take(option, long_options, help, &request.options,
		                           &request.read, &status)) {
			return status;
		}
	}
	if (has_event && request.script)
		return cli_usage("give either --event or --script");
	return run_file(argc, argv, &request);
}
