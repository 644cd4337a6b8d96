/* braid-sim stress: runs random histories, and names the seeds of those that fail. */
#include <inttypes.h>
#include <jansson.h>

#include "common/progress.h"
#include "common/units.h"
#include "controlplane/tools/sim/arguments.h"
#include "controlplane/tools/sim/commands.h"
#include "controlplane/tools/sim/history.h"

static const char help[] =
	"Usage: braid-sim stress [OPTION]...\n"
	"Put small random networks through failures, partitions, restarts, reloads and loss, and check\n"
	"that databases end up equal, and routes loop-free and equal to a fresh computation.\n"
	"\n"
	"  --count N         how many histories (100)\n"
	"  --seed S          the seed of the first; the next have S + 1 and so on (1)\n"
	"  --algorithm A     start with this one; by default each history draws its own\n"
	"  --distribution D  likewise\n"
	"  --trace           describe each history on stderr\n"
	"  --json            print JSON\n";

static int stress(uint64_t first, uint64_t count, const struct history_options *options, bool json)
{
	json_auto_t *failures = json_array();
	struct error err;

	for (uint64_t seed = first; seed < first + count; seed++) {
		progress_show("%" PRIu64 " of %" PRIu64 " histories, %zu failed", seed - first,
		              count, json_array_size(failures));
		if (history_run(seed, options, &err) == 0)
			continue;
		progress_clear();
		fprintf(stderr, "--seed %" PRIu64 ": %s\n", seed, err.text);
		json_array_append_new(failures, json_pack("{sI ss}", "seed", (json_int_t)seed,
		                                          "fault", err.text));
	}
	progress_clear();
	if (json) {
		printf("{\"histories\": %" PRIu64 ", \"failures\": ", count);
		json_dumpf(failures, stdout, 0);
		puts("}");
	} else {
		printf("%" PRIu64 " histories, %zu failed\n", count, json_array_size(failures));
	}
	return json_array_size(failures) ? EXIT_FAILURE : EXIT_SUCCESS;
}

int stress_command(int argc, char **argv)
{
	static const struct option options[] = {
		{"count", required_argument, NULL, 'c'},
		{"trace", no_argument, NULL, 't'},
		{"json", no_argument, NULL, 'j'},
		{"seed", required_argument, NULL, OPTION_SEED},
		{"algorithm", required_argument, NULL, OPTION_ALGORITHM},
		{"distribution", required_argument, NULL, OPTION_DISTRIBUTION},
		CLI_COMMON_OPTIONS,
	};
	struct sim_options given = {.seed = 1};
	struct history_options history = {0};
	uint64_t count = 100;
	bool json = false;
	struct error err;
	int status;

	for (int option; (option = getopt_long(argc, argv, "hV", options, NULL)) != -1;) {
		if (option == 'c') {
			if (uint_parse(optarg, 1, UINT32_MAX, &count, &err) < 0)
				return cli_usage("--count: %s", err.text);
		} else if (option == 't') {
			history.trace = stderr;
		} else if (option == 'j') {
			json = true;
		} else if (!arguments_take(option, options, help, &given, NULL, &status)) {
			return status;
		}
	}
	if (optind < argc)
		return cli_usage("stress takes no file");
	history.algorithm = given.settings.algorithm;
	history.distribution = given.settings.distribution;
	return stress(given.seed, count, &history, json);
}
