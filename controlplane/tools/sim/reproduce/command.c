/* braid-sim reproduce: reruns the papers' experiments. */
#include <glib.h>

#include "common/cli.h"
#include "common/progress.h"
#include "common/units.h"
#include "controlplane/tools/sim/commands.h"
#include "controlplane/tools/sim/reproduce/experiment.h"

static const char help[] =
	"Usage: braid-sim reproduce [OPTION]... [NAME]\n"
	"Rerun the experiments of the papers behind Braid, and print their figures beside ours.\n"
	"NAME is tree, scale-free, lbra, hop-limited or distance-vector; the default is all.\n"
	"\n"
	"  --plots FOLDER  save SVG plots there\n"
	"  --quick         use fewer and smaller networks than the papers\n"
	"  --seed S        seed of the random networks (1)\n"
	"  --json          print JSON, with the points of every plot\n";

static const struct experiment *const experiments[] = {
	&experiment_tree,        &experiment_scale_free,      &experiment_lbra,
	&experiment_hop_limited, &experiment_distance_vector, NULL,
};

struct request {
	struct experiment_options options;
	const char *name;
	const char *plots;
	json_t *results; /* NULL to print text */
};

static int reproduce(const struct experiment *experiment, const struct request *request,
                     struct error *err)
{
	struct report report = {0};
	int rc = experiment->run(&request->options, &report, err);

	progress_clear();
	if (rc == 0 && request->results) {
		json_t *result = json_pack("{ss ss ss}", "name", experiment->name, "title",
		                           experiment->title, "paper", experiment->paper);

		json_object_update_new(result, report_to_json(&report));
		json_array_append_new(request->results, result);
	} else if (rc == 0) {
		printf("%s: %s\n%s\n\n", experiment->name, experiment->title, experiment->paper);
		report_print(&report);
		putchar('\n');
		fflush(stdout);
	}
	if (rc == 0 && request->plots)
		rc = report_save_plots(&report, request->plots, experiment->name, err);
	report_free(&report);
	return rc < 0 ? error_wrap(err, rc, "%s", experiment->name) : 0;
}

static int reproduce_chosen(const struct request *request)
{
	struct error err;
	bool found = false;

	if (request->plots && g_mkdir_with_parents(request->plots, 0777) < 0) {
		error_format_errno(&err, "cannot create %s", request->plots);
		return cli_fail(&err);
	}
	for (const struct experiment *const *each = experiments; *each; each++) {
		if (request->name && strcasecmp(request->name, (*each)->name) != 0)
			continue;
		found = true;
		if (reproduce(*each, request, &err) < 0)
			return cli_fail(&err);
	}
	if (!found)
		return cli_usage("no experiment is called '%s'", request->name);
	if (request->results) {
		fputs("{\"experiments\": ", stdout);
		json_dumpf(request->results, stdout, JSON_REAL_PRECISION(8));
		puts("}");
	}
	return EXIT_SUCCESS;
}

int reproduce_command(int argc, char **argv)
{
	static const struct option options[] = {
		{"plots", required_argument, NULL, 'p'},
		{"quick", no_argument, NULL, 'q'},
		{"seed", required_argument, NULL, 's'},
		{"json", no_argument, NULL, 'j'},
		CLI_COMMON_OPTIONS,
	};
	struct request request = {.options.seed = 1};
	json_auto_t *results = json_array();
	struct error err;

	for (int option; (option = getopt_long(argc, argv, "hV", options, NULL)) != -1;) {
		if (option == 'p')
			request.plots = optarg;
		else if (option == 'q')
			request.options.quick = true;
		else if (option == 'j')
			request.results = results;
		else if (option != 's')
			return cli_common_option(option, help);
		else if (uint_parse(optarg, 0, INT64_MAX, &request.options.seed, &err) < 0)
			return cli_usage("--seed: %s", err.text);
	}
	if (argc - optind > 1)
		return cli_usage("reproduce takes one experiment's name at most");
	request.name = argv[optind];
	return reproduce_chosen(&request);
}
