#include "common/units.h"
#include "controlplane/tools/topology/commands.h"
#include "controlplane/tools/topology/demands.h"
#include "controlplane/topology/write.h"

static const char help[] =
	"Usage: braid-sim convert FILE [OPTION]...\n"
	"Write a network as Braid has read it, to check it or to add what the file lacks.\n"
	"\n"
	"  --demands FILE          put these demands into the YAML\n"
	"  --format yaml|json|dot  (default: yaml)\n"
	"  --json                  the same as --format json\n" READ_OPTIONS_HELP
		READ_DEMAND_OPTIONS_HELP;

struct request {
	struct read_options read;
	const char *demands;
	int format;
};

static int convert(const char *path, const struct request *request, struct error *err)
{
	struct demands demands = {0};
	struct topology topology;
	int rc = topology_load_with(&topology, path, &request->read, err)
	                 ?: demands_load_with(&demands, &topology, request->demands, &request->read,
	                                      err);

	vec_free(&topology.demands);
	topology.demands = demands;
	if (demands.count > 0 && topology_writers[request->format] != topology_write_yaml)
		topology_warn(&topology, "the demands are left out, since only YAML holds them");
	topology_print_warnings(&topology);
	if (rc == 0)
		topology_writers[request->format](&topology, stdout);
	topology_free(&topology);
	return rc;
}

static int take_option(int option, struct request *request, struct error *err)
{
	if (read_options_has(option))
		return read_options_take(&request->read, option, optarg, err);
	if (option == 'd')
		request->demands = optarg;
	else
		request->format =
			choice_parse(option == 'j' ? "json" : optarg, topology_writer_names, err);
	return request->format < 0 ? error_wrap(err, request->format, "--format") : 0;
}

int convert_command(int argc, char **argv)
{
	static const struct option options[] = {
		{"demands", required_argument, NULL, 'd'},
		{"format", required_argument, NULL, 'f'},
		{"json", no_argument, NULL, 'j'},
		READ_OPTIONS,
		READ_DEMAND_OPTIONS,
		CLI_COMMON_OPTIONS,
	};
	struct request request = {0};
	struct error err;

	for (int option; (option = getopt_long(argc, argv, "hV", options, NULL)) != -1;) {
		if (option == 'h' || option == 'V' || option == '?')
			return cli_common_option(option, help);
		if (take_option(option, &request, &err) < 0)
			return cli_usage("%s", err.text);
	}
	if (argc - optind != 1)
		return cli_usage("convert takes one topology file");
	return convert(argv[optind], &request, &err) < 0 ? cli_fail(&err) : EXIT_SUCCESS;
}
