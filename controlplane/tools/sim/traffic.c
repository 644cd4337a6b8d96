/* braid-sim traffic: how routes follow a traffic matrix, second by second. */
#include <inttypes.h>
#include <jansson.h>

#include "common/progress.h"
#include "common/units.h"
#include "controlplane/tools/sim/arguments.h"
#include "controlplane/tools/sim/commands.h"
#include "controlplane/tools/sim/timeline.h"

#define DEFAULT_SECONDS 120
#define ROWS 24 /* at most, in text */

static const char help[] =
	"Usage: braid-sim traffic [OPTION]... FILE --demands FILE\n"
	"Start traffic in a converged network, and print how the routers follow it.\n"
	"\n"
	"  --demands FILE       traffic between routers, as for plan\n"
	"  --scale X            multiply all of it (1)\n"
	"  --duration TIME      how long to run (2min)\n"
	"  --script FILE        play lines such as '60s link-down Denver Seattle' meanwhile\n"
	"  --algorithm A        adaptive (default), or any other to compare\n"
	"  --distribution D     tree (default), flood, scale-free, flood-full, gossip or fuzzy\n"
	"  --noise X            the relative standard deviation of a measurement (0)\n"
	"  --loss P             lose this share of the protocol's frames, from 0 to 1 (0)\n"
	"  --jitter TIME        delay each of them by up to this much more (0)\n"
	"  --compute-time TIME  how long routers take to compute routes or weights (0)\n"
	"  --trace              log adjacencies, warnings and loops on stderr\n"
	"  --seed S             the same seed gives the same run (1)\n"
	"  --json               print JSON, with every second and the last load of every link\n" READ_OPTIONS_HELP
		READ_DEMAND_OPTIONS_HELP;

struct request {
	struct sim_options options;
	struct read_options read;
	const char *demands, *script;
	double scale;
	uint64_t duration_us;
	bool json;
};

static json_t *links_to_json(struct sim *sim)
{
	json_t *links = json_array();

	for (uint32_t i = 0; i < sim->topology->link_count; i++) {
		json_t *routers = json_array(), *sent = json_array();

		for (uint32_t end = 0; end < sim->links[i].port_count; end++) {
			uint32_t port = sim->links[i].first_port + end;

			json_array_append_new(routers, json_integer(sim_node_of(sim, port)));
			json_array_append_new(
				sent,
				json_real(sim_traffic_sent(sim, port) /
			                  (double)sim->ports.items[port].interface.bandwidth));
		}
		json_array_append_new(
			links, json_pack("{so so}", "routers", routers, "utilisation", sent));
	}
	return links;
}

static void print_json(struct sim *sim, const struct timeline *timeline, uint64_t loops)
{
	const struct router_settings *settings = &sim->options.settings;
	json_t *seconds = json_array();

	vec_foreach(moment, timeline)
		json_array_append_new(
			seconds, json_pack("{sf sf sI sI}", "busiest", moment->busiest, "moved",
		                           moment->moved, "updates", (json_int_t)moment->updates,
		                           "frame_bytes", (json_int_t)moment->frame_bytes));

	json_auto_t *result =
		json_pack("{ss ss sI so so}", "algorithm", settings->algorithm, "distribution",
	                  settings->distribution, "loops", (json_int_t)loops, "seconds", seconds,
	                  "links", links_to_json(sim));

	json_dumpf(result, stdout, JSON_REAL_PRECISION(6));
	putchar('\n');
}

static void print_text(const struct timeline *timeline, uint64_t loops)
{
	size_t last = timeline->count - 1, stride = howmany(last, ROWS);

	printf("second  busiest link  traffic moved  updates  protocol bytes\n");
	printf("%6d  %11.1f%%\n", 0, 100 * timeline->items[0].busiest);
	for (size_t from = 0; from < last; from += stride) {
		size_t to = MIN(from + stride, last);
		uint64_t updates = 0, bytes = 0;

		for (size_t second = from + 1; second <= to; second++) {
			updates += timeline->items[second].updates;
			bytes += timeline->items[second].frame_bytes;
		}
		printf("%6zu  %11.1f%%  %12.1f%%  %7" PRIu64 "  %14" PRIu64 "\n", to,
		       100 * timeline->items[to].busiest, 100 * timeline_moved(timeline, from, to),
		       updates, bytes);
	}
	printf("Transient loops: %" PRIu64 "\n", loops);
}

static int follow(struct sim *sim, const struct demands *demands, const struct request *request,
                  struct error *err)
{
	struct timeline timeline = {0};
	struct script script = {0};
	int rc = request->script ? script_load(sim, request->script, &script, err) : 0;

	if (rc == 0 && !sim_settle(sim))
		rc = error_set(err, ETIMEDOUT, "the network did not converge");
	if (rc == 0) {
		uint64_t loops = sim_counts(sim).of[SIM_LOOPS];

		sim_traffic_set(sim, demands);
		timeline_record(&timeline, sim, &script, howmany(request->duration_us, SECOND_US));
		loops = sim_counts(sim).of[SIM_LOOPS] - loops;
		progress_clear();
		request->json ? print_json(sim, &timeline, loops) : print_text(&timeline, loops);
	}
	vec_free(&timeline);
	vec_free(&script);
	return rc;
}

static int run_file(int argc, char **argv, const struct request *request)
{
	struct topology topology = {0};
	struct demands demands = {0};
	struct sim *sim = NULL;
	struct error err;
	int status = arguments_load_traffic(argc, argv, request->demands, &request->read, &topology,
	                                    &demands);

	if (status == EXIT_SUCCESS && demands.count == 0)
		status = cli_usage("--demands is needed");
	vec_foreach(demand, &demands)
		demand->rate *= request->scale;
	if (status == EXIT_SUCCESS && (sim_create(&topology, &request->options, &sim, &err) < 0 ||
	                               follow(sim, &demands, request, &err) < 0))
		status = cli_fail(&err);
	sim_destroy(sim);
	vec_free(&demands);
	topology_free(&topology);
	return status;
}

static const struct option long_options[] = {
	{"demands", required_argument, NULL, 'd'},
	{"scale", required_argument, NULL, 'x'},
	{"duration", required_argument, NULL, 'u'},
	{"script", required_argument, NULL, 's'},
	{"trace", no_argument, NULL, 't'},
	{"json", no_argument, NULL, 'j'},
	{"algorithm", required_argument, NULL, OPTION_ALGORITHM},
	{"distribution", required_argument, NULL, OPTION_DISTRIBUTION},
	{"noise", required_argument, NULL, OPTION_NOISE},
	{"loss", required_argument, NULL, OPTION_LOSS},
	{"jitter", required_argument, NULL, OPTION_JITTER},
	{"compute-time", required_argument, NULL, OPTION_COMPUTE_TIME},
	{"seed", required_argument, NULL, OPTION_SEED},
	READ_OPTIONS,
	READ_DEMAND_OPTIONS,
	CLI_COMMON_OPTIONS,
};

int traffic_command(int argc, char **argv)
{
	struct request request = {sim_default_options(), .scale = 1,
	                          .duration_us = DEFAULT_SECONDS * SECOND_US};
	struct error err;
	int status;

	request.options.settings.algorithm = algorithm_names[ALGORITHM_ADAPTIVE];
	request.options.settings.no_routes = false;
	request.options.progress = true;
	for (int option; (option = getopt_long(argc, argv, "hV", long_options, NULL)) != -1;) {
		if (option == 'x') {
			if (real_parse(optarg, 1e-12, 1e12, &request.scale, &err) < 0)
				return cli_usage("--scale: %s", err.text);
		} else if (option == 'u') {
			if (duration_parse(optarg, &request.duration_us, &err) < 0)
				return cli_usage("--duration: %s", err.text);
		} else if (option == 'd') {
			request.demands = optarg;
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
	if (request.duration_us < SECOND_US || request.duration_us > SCRIPT_MAX_US)
		return cli_usage("--duration: expected from a second to a day");
	return run_file(argc, argv, &request);
}
