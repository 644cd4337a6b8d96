#include "controlplane/tools/sim/arguments.h"

#include "common/units.h"
#include "controlplane/tools/topology/load.h"

#define DURATION_MAX_US (24 * 3600 * SECOND_US)

static int parse_name(const char *const *names, const char **name, struct error *err)
{
	int index = choice_parse(optarg, names, err);

	if (index >= 0)
		*name = names[index];
	return index;
}

static int parse_duration(uint64_t *duration_us, struct error *err)
{
	int rc = duration_parse(optarg, duration_us, err);

	if (rc == 0 && *duration_us > DURATION_MAX_US)
		return error_set(err, ERANGE, "'%s' is longer than a day", optarg);
	return rc;
}

static int parse_hop_limit(uint32_t *hop_limit, struct error *err)
{
	uint64_t value = 0;
	int rc = strcasecmp(optarg, "auto") ? uint_parse(optarg, 1, UINT8_MAX, &value, err) : 0;

	*hop_limit = value;
	return rc;
}

static int parse_option(int option, struct sim_options *options, struct error *err)
{
	struct router_settings *settings = &options->settings;

	switch (option) {
	case OPTION_ALGORITHM:
		settings->no_routes = false;
		return parse_name(algorithm_names, &settings->algorithm, err);
	case OPTION_DISTRIBUTION:
		return parse_name(distribution_names, &settings->distribution, err);
	case OPTION_HOP_LIMIT:
		return parse_hop_limit(&settings->hop_limit, err);
	case OPTION_SEED:
		return uint_parse(optarg, 0, INT64_MAX, &options->seed, err);
	case OPTION_PROBABILITY:
		return real_parse(optarg, 0.001, 1, &settings->probability, err);
	case OPTION_BATCH:
		return parse_duration(&settings->batch_us, err);
	case OPTION_LOSS:
		return real_parse(optarg, 0, 1, &options->loss, err);
	case OPTION_NOISE:
		return real_parse(optarg, 0, 0.3, &options->noise, err);
	case OPTION_JITTER:
		return parse_duration(&options->jitter_us, err);
	case OPTION_COMPUTE_TIME:
		return parse_duration(&options->compute_us, err);
	case OPTION_DETECT_TIME:
		return parse_duration(&options->detect_us, err);
	case OPTION_TIME_LIMIT:
		return parse_duration(&options->limit_us, err);
	case OPTION_NO_LOOP_AVOIDANCE:
		settings->stage_us = 0;
		return 0;
	default:
		settings->no_virtual_node = true;
		return 0;
	}
}

static const char *name_of(int option, const struct option *table)
{
	while (table->val != option)
		table++;
	return table->name;
}

bool arguments_take(int option, const struct option *table, const char *help,
                    struct sim_options *options, struct read_options *read, int *status)
{
	struct error err;

	if (option < OPTION_ALGORITHM)
		*status = cli_common_option(option, help);
	else if (read_options_has(option) && read_options_take(read, option, optarg, &err) < 0)
		*status = cli_usage("%s", err.text);
	else if (!read_options_has(option) && parse_option(option, options, &err) < 0)
		*status = cli_usage("--%s: %s", name_of(option, table), err.text);
	else
		return true;
	return false;
}

int arguments_load_traffic(int argc, char **argv, const char *path, const struct read_options *read,
                           struct topology *topology, struct demands *demands)
{
	struct error err;

	if (argc - optind != 1)
		return cli_usage("expected one topology file");
	if (topology_load_with(topology, argv[optind], read, &err) < 0 ||
	    (demands && demands_load_with(demands, topology, path, read, &err) < 0))
		return cli_fail(&err);
	topology_print_warnings(topology);
	return EXIT_SUCCESS;
}

int arguments_load_topology(int argc, char **argv, const struct read_options *read,
                            struct topology *topology)
{
	return arguments_load_traffic(argc, argv, NULL, read, topology, NULL);
}
