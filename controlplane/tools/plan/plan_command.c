#include <sys/stat.h>
#include <unistd.h>

#include "common/cli.h"
#include "common/progress.h"
#include "common/units.h"
#include "controlplane/tools/plan/commands.h"
#include "controlplane/tools/plan/report.h"
#include "controlplane/tools/topology/load.h"

static const char help[] =
	"Usage: braid-sim plan FILE [OPTION]...\n"
	"Compare all routing algorithms on a network, and recommend one.\n"
	"FILE is a topology in any format that braid-sim(1) lists.\n"
	"\n"
	"  --demands FILE    the traffic (default: the topology's own, or else several made-up kinds)\n"
	"  --scale X         multiply the traffic\n"
	"  --fail NAME       plan without this router, segment, shared-risk group or link (A--B,\n"
	"                    A--B#2, A:PORT or a circuit id); repeat it to fail several at once\n"
	"  --failures N|all  how many single failures to try in turn (default: all, on small networks)\n"
	"  --link NAME       show this link's worst case, and the demands that cross it\n"
	"  --algorithm A     for worst cases and the upgrade (default: the recommended one)\n"
	"  --html FILE       also write an interactive page\n"
	"  --force-optimum   solve the LP however long it takes\n"
	"  --hop-limit N     for hop-limited (default: the diameter)\n"
	"  --ignore-costs    use inverse capacity, whatever costs the file gives\n"
	"  --ignore-demands  make up the traffic, whatever demands the topology carries\n"
	"  --seed S          of made-up traffic (default: 1)\n"
	"  --json            print JSON\n" READ_OPTIONS_HELP READ_DEMAND_OPTIONS_HELP;

#define SCALE_MAX 1e9

struct arguments {
	const char *topology, *demands, *html;
	struct read_options read;
	struct plan_options options;
	GPtrArray *fail;
	bool ignore_costs, ignore_demands, json;
};

static int parse_count(const char *option, uint64_t min, uint64_t max, uint32_t *count)
{
	struct error err;
	uint64_t number;

	if (uint_parse(optarg, min, max, &number, &err) < 0)
		return cli_usage("%s: %s", option, err.text);
	*count = number;
	return -1;
}

static int parse_algorithm(const struct algorithm **algorithm)
{
	g_autoptr(GPtrArray) names = g_ptr_array_new();
	struct error err;
	int index;

	for (size_t i = 0; algorithms[i]; i++)
		g_ptr_array_add(names, (char *)algorithms[i]->name);
	g_ptr_array_add(names, NULL);
	index = choice_parse(optarg, (const char *const *)names->pdata, &err);
	if (index < 0)
		return cli_usage("--algorithm: %s", err.text);
	*algorithm = algorithms[index];
	return -1;
}

/* This and the next return an exit status, or -1 to go on. */
static int take_study_option(int option, struct plan_options *options)
{
	struct error err;

	switch (option) {
	case 'a':
		return parse_algorithm(&options->algorithm);
	case 'l':
		if (options->link)
			return cli_usage("--link takes one link");
		options->link = optarg;
		return -1;
	case 's':
		if (real_parse(optarg, 1 / SCALE_MAX, SCALE_MAX, &options->scale, &err) < 0)
			return cli_usage("--scale: %s", err.text);
		return -1;
	case 'S':
		if (uint_parse(optarg, 0, UINT64_MAX, &options->seed, &err) < 0)
			return cli_usage("--seed: %s", err.text);
		return -1;
	case 'f':
		options->failures = PLAN_ALL_FAILURES;
		if (g_ascii_strcasecmp(optarg, "all") == 0)
			return -1;
		return parse_count("--failures", 0, PLAN_MAX_LINKS, &options->failures);
	case 'k':
		options->hop_limit = 0;
		if (g_ascii_strcasecmp(optarg, "auto") == 0)
			return -1;
		return parse_count("--hop-limit", 1, UINT8_MAX, &options->hop_limit);
	case 'x':
		options->force_optimum = true;
		return -1;
	default:
		return cli_common_option(option, help);
	}
}

static int take_option(int option, struct arguments *arguments)
{
	struct error err;

	if (read_options_has(option))
		return read_options_take(&arguments->read, option, optarg, &err) < 0
		               ? cli_usage("%s", err.text)
		               : -1;
	switch (option) {
	case 'd':
		if (arguments->demands)
			return cli_usage("--demands takes one file");
		arguments->demands = optarg;
		return -1;
	case 'o':
		arguments->html = optarg;
		return -1;
	case 'F':
		g_ptr_array_add(arguments->fail, optarg);
		return -1;
	case 'I':
		arguments->ignore_demands = true;
		return -1;
	case 'i':
		arguments->ignore_costs = true;
		return -1;
	case 'j':
		arguments->json = true;
		return -1;
	default:
		return take_study_option(option, &arguments->options);
	}
}

static bool same_file(const char *a, const char *b)
{
	struct stat first, second;

	return a && b && stat(a, &first) == 0 && stat(b, &second) == 0 && S_ISREG(first.st_mode) &&
	       first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static int write_page(const struct plan *plan, const char *path, struct error *err)
{
	FILE *out = fopen(path, "we");
	bool failed;

	if (!out)
		return error_errno(err, "%s", path);
	report_html(plan, out);
	failed = ferror(out);
	if (fclose(out) != 0 || failed)
		return error_errno(err, "%s", path);
	return 0;
}

static int plan_and_report(const struct topology *topology, const struct arguments *arguments,
                           struct error *err)
{
	struct plan plan;
	int rc = plan_make(&plan, topology, &arguments->options, err);

	progress_clear();
	if (rc < 0)
		return error_wrap(err, rc, "%s", arguments->topology);
	if (arguments->json) {
		json_auto_t *report = report_json(&plan);

		json_dumpf(report, stdout, JSON_REAL_PRECISION(12));
		putchar('\n');
	} else {
		report_text(&plan, stdout);
	}
	if (arguments->html)
		rc = write_page(&plan, arguments->html, err);
	plan_release(&plan);
	return rc;
}

static void forget_costs(struct topology *topology)
{
	for (uint32_t i = 0; i < topology->link_count; i++)
		for (uint32_t end = 0; end < topology->links[i].end_count; end++)
			topology->links[i].ends[end].cost = 0;
	topology_warn(topology, "costs are inverse capacity, whatever the file gives");
}

/* The text holds the warnings too, and one screen need not show them twice. */
static bool shows_warnings(const struct arguments *arguments)
{
	struct stat out, errors;

	return !arguments->json && fstat(STDOUT_FILENO, &out) == 0 &&
	       fstat(STDERR_FILENO, &errors) == 0 && out.st_dev == errors.st_dev &&
	       out.st_ino == errors.st_ino;
}

static int run(struct arguments arguments)
{
	struct demands demands = {0};
	struct topology topology;
	struct error err;
	int rc = topology_load_with(&topology, arguments.topology, &arguments.read, &err);

	if (rc == 0 && !arguments.ignore_demands)
		rc = demands_load_with(&demands, &topology, arguments.demands, &arguments.read,
		                       &err);
	if (arguments.demands || demands.count > 0)
		arguments.options.demands = &demands;
	if (rc < 0 || !shows_warnings(&arguments))
		topology_print_warnings(&topology);
	if (!arguments.demands && demands.count > 0)
		topology_warn(&topology,
		              "the traffic is that in %s; --ignore-demands makes it up instead",
		              arguments.topology);
	if (arguments.ignore_costs)
		forget_costs(&topology);
	rc = rc ?: plan_and_report(&topology, &arguments, &err);
	vec_free(&demands);
	topology_free(&topology);
	return rc < 0 ? cli_fail(&err) : EXIT_SUCCESS;
}

int plan_command(int argc, char **argv)
{
	static const struct option options[] = {
		{"demands", required_argument, NULL, 'd'},
		{"html", required_argument, NULL, 'o'},
		{"failures", required_argument, NULL, 'f'},
		{"hop-limit", required_argument, NULL, 'k'},
		{"ignore-costs", no_argument, NULL, 'i'},
		{"force-optimum", no_argument, NULL, 'x'},
		{"json", no_argument, NULL, 'j'},
		{"scale", required_argument, NULL, 's'},
		{"seed", required_argument, NULL, 'S'},
		{"fail", required_argument, NULL, 'F'},
		{"link", required_argument, NULL, 'l'},
		{"algorithm", required_argument, NULL, 'a'},
		{"ignore-demands", no_argument, NULL, 'I'},
		READ_OPTIONS,
		READ_DEMAND_OPTIONS,
		CLI_COMMON_OPTIONS,
	};
	g_autoptr(GPtrArray) fail = g_ptr_array_new();
	struct arguments arguments = {.options = {.failures = PLAN_AUTO_FAILURES, .seed = 1},
	                              .fail = fail};
	int option;

	while ((option = getopt_long(argc, argv, "hV", options, NULL)) != -1) {
		int status = take_option(option, &arguments);

		if (status >= 0)
			return status;
	}
	if (argc - optind != 1)
		return cli_usage("plan takes one topology file");
	if (arguments.demands && arguments.ignore_demands)
		return cli_usage("give --demands or --ignore-demands, not both");
	g_ptr_array_add(fail, NULL);
	arguments.options.fail = (const char *const *)fail->pdata;
	arguments.topology = argv[optind];
	if (same_file(arguments.html, arguments.topology) ||
	    same_file(arguments.html, arguments.demands))
		return cli_usage("--html would overwrite the input '%s'", arguments.html);
	return run(arguments);
}
