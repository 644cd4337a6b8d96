#include <sys/stat.h>

#include "common/cli.h"
#include "common/progress.h"
#include "common/units.h"
#include "controlplane/tools/plan/commands.h"
#include "controlplane/tools/plan/report.h"
#include "controlplane/tools/topology/load.h"

static const char help[] =
	"Usage: braid-sim plan FILE [OPTION]...\n"
	"Compare all routing algorithms on a network, and recommend one.\n"
	"FILE is Braid's YAML, GML, GraphML, node-link JSON, REPETITA, BRITE or a CSV edge list.\n"
	"\n"
	"  --demands FILE    the traffic, as REPETITA or CSV (default: a gravity model)\n"
	"  --html FILE       also write an interactive page\n"
	"  --failures N|all  fail the N most loaded links in turn (default: all, on small networks)\n"
	"  --force-optimum   solve the LP however long it takes\n"
	"  --hop-limit N     for hop-limited (default: the diameter)\n"
	"  --ignore-costs    use inverse capacity, whatever costs the file gives\n"
	"  --json            print JSON\n";

struct arguments {
	const char *topology, *demands, *html;
	struct plan_options options;
	bool ignore_costs, json;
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

/* Returns an exit status, or -1 to go on. */
static int take_option(int option, struct arguments *arguments)
{
	switch (option) {
	case 'd':
		if (arguments->demands)
			return cli_usage("--demands takes one file");
		arguments->demands = optarg;
		return -1;
	case 'o':
		arguments->html = optarg;
		return -1;
	case 'f':
		arguments->options.failures = PLAN_ALL_FAILURES;
		if (g_ascii_strcasecmp(optarg, "all") == 0)
			return -1;
		return parse_count("--failures", 0, PLAN_MAX_LINKS, &arguments->options.failures);
	case 'k':
		arguments->options.hop_limit = 0;
		if (g_ascii_strcasecmp(optarg, "auto") == 0)
			return -1;
		return parse_count("--hop-limit", 1, UINT8_MAX, &arguments->options.hop_limit);
	case 'x':
		arguments->options.force_optimum = true;
		return -1;
	case 'i':
		arguments->ignore_costs = true;
		return -1;
	case 'j':
		arguments->json = true;
		return -1;
	default:
		return cli_common_option(option, help);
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
}

static int run(struct arguments arguments)
{
	struct demands demands = {0};
	struct topology topology;
	struct error err;
	int rc = topology_load(&topology, arguments.topology, &err);

	if (rc == 0 && arguments.demands) {
		rc = demands_load(&demands, &topology, arguments.demands, &err);
		arguments.options.demands = &demands;
	}
	topology_print_warnings(&topology);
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
		CLI_COMMON_OPTIONS,
	};
	struct arguments arguments = {.options.failures = PLAN_AUTO_FAILURES};
	int option;

	while ((option = getopt_long(argc, argv, "hV", options, NULL)) != -1) {
		int status = take_option(option, &arguments);

		if (status >= 0)
			return status;
	}
	if (argc - optind != 1)
		return cli_usage("plan takes one topology file");
	arguments.topology = argv[optind];
	if (same_file(arguments.html, arguments.topology) ||
	    same_file(arguments.html, arguments.demands))
		return cli_usage("--html would overwrite the input '%s'", arguments.html);
	return run(arguments);
}
