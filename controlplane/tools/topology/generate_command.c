#include "common/alloc.h"
#include "common/cli.h"
#include "common/clock.h"
#include "common/units.h"
#include "controlplane/tools/topology/commands.h"
#include "controlplane/tools/topology/generate.h"
#include "controlplane/topology/write.h"

static const char help[] =
	"Usage: braid-sim generate MODEL [OPTION]...\n"
	"Write a connected synthetic topology to standard output.\n"
	"MODEL is barabasi-albert, waxman, erdos-renyi, full-mesh or shared-segment.\n"
	"\n"
	"  --routers N                 (default: 20)\n"
	"  --seed S                    the same seed gives the same network (default: 1)\n"
	"  --links-per-router M        (default: 2)\n"
	"  --probability P             of each link, for erdos-renyi (default: from M)\n"
	"  --bandwidth LOW[..HIGH]     drawn for each link, such as 10M..1G (default: 1G)\n"
	"  --broadcast-cost LOW[..HIGH]\n"
	"  --delay TIME                of each link (default: 1ms)\n"
	"  --format yaml|json|dot      (default: yaml)\n"
	"  --json                      the same as --format json\n";

static const struct option options[] = {
	{"routers", required_argument, NULL, 'n'},
	{"seed", required_argument, NULL, 's'},
	{"links-per-router", required_argument, NULL, 'm'},
	{"probability", required_argument, NULL, 'p'},
	{"bandwidth", required_argument, NULL, 'b'},
	{"broadcast-cost", required_argument, NULL, 'c'},
	{"delay", required_argument, NULL, 'd'},
	{"format", required_argument, NULL, 'f'},
	{"json", no_argument, NULL, 'j'},
	CLI_COMMON_OPTIONS,
};

static int parse_broadcast_cost(const char *text, uint64_t *cost, struct error *err)
{
	return uint_parse(text, 1, CONFIG_BROADCAST_COST_MAX, cost, err);
}

static int parse_range(const char *text, int (*parse)(const char *, uint64_t *, struct error *),
                       struct topology_range *range, struct error *err)
{
	AUTO_FREE char *low = xstrdup(text);
	char *dots = strstr(low, "..");

	if (dots)
		*dots = '\0';
	return parse(low, &range->min, err) ?: parse(dots ? dots + 2 : low, &range->max, err);
}

static int parse_count(const char *text, uint32_t min, uint32_t *count, struct error *err)
{
	uint64_t number = 0;
	int rc = uint_parse(text, min, TOPOLOGY_MAX_ROUTERS, &number, err);

	*count = number;
	return rc;
}

static int parse_delay(const char *text, uint64_t *delay_us, struct error *err)
{
	int rc = duration_parse(text, delay_us, err);

	if (rc == 0 && (*delay_us == 0 || *delay_us > SECOND_US))
		return error_set(err, EINVAL, "expected 1us to 1s, got '%s'", text);
	return rc;
}

static int take_option(int option, struct topology_recipe *recipe, int *format, struct error *err)
{
	switch (option) {
	case 'n':
		return parse_count(optarg, 2, &recipe->routers, err);
	case 's':
		return uint_parse(optarg, 0, UINT64_MAX, &recipe->seed, err);
	case 'm':
		return parse_count(optarg, 1, &recipe->links_per_router, err);
	case 'p':
		return real_parse(optarg, 1e-9, 1, &recipe->probability, err);
	case 'b':
		return parse_range(optarg, bandwidth_parse, &recipe->bandwidth, err);
	case 'c':
		return parse_range(optarg, parse_broadcast_cost, &recipe->broadcast_cost, err);
	case 'd':
		return parse_delay(optarg, &recipe->delay_us, err);
	default:
		*format = choice_parse(option == 'j' ? "json" : optarg, topology_writer_names, err);
		return MIN(*format, 0);
	}
}

int generate_command(int argc, char **argv)
{
	struct topology_recipe recipe = {.routers = 20, .seed = 1};
	int option, index = 0, format = 0;
	struct topology topology;
	struct error err;

	while ((option = getopt_long(argc, argv, "hV", options, &index)) != -1) {
		if (strchr("hV?", option))
			return cli_common_option(option, help);
		if (take_option(option, &recipe, &format, &err) < 0)
			return cli_usage("--%s: %s", options[index].name, err.text);
	}
	if (argc - optind != 1)
		return cli_usage("generate takes one model");
	if (topology_model_parse(argv[optind], &recipe.model, &err) < 0)
		return cli_usage("model: %s", err.text);
	if (recipe.probability > 0 && recipe.model != TOPOLOGY_ERDOS_RENYI)
		return cli_usage("--probability is for erdos-renyi only");
	if (topology_generate(&topology, &recipe, &err) < 0)
		return cli_usage("%s", err.text);
	topology_writers[format](&topology, stdout);
	topology_free(&topology);
	return EXIT_SUCCESS;
}
