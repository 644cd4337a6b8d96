/* braid-lab: runs a topology as real routers in network namespaces. */
#include <glib.h>
#include <unistd.h>

#include "common/cli.h"
#include "common/clock.h"
#include "common/units.h"
#include "controlplane/tools/lab/commands.h"
#include "controlplane/tools/lab/daemons.h"
#include "controlplane/tools/lab/router_config.h"

#define DEFAULT_TIMEOUT_US (180 * SECOND_US)

static const char help[] =
	"Usage: braid-lab [OPTIONS] COMMAND\n"
	"Runs a topology as real routers, each in a namespace with a Linux host behind it.\n"
	"\n"
	"  up FILE                       start the lab; returns once it has converged\n"
	"  status                        list routers, hosts, sockets and cut links\n"
	"  exec NODE -- COMMAND...       run a command on the router's host\n"
	"  link A B down|up|blackhole    cut or mend the links from router A to B: a router,\n"
	"                                a segment, a circuit, or an interface or port of A\n"
	"  kill NODE dp|cp               crash one of the router's daemons\n"
	"  start NODE                    start its daemons again\n"
	"  wait                          return once the lab has converged again\n"
	"  down                          stop and remove the lab\n"
	"  configs FILE FOLDER           write a config for each router; needs no root\n"
	"\n"
	"  -a, --algorithm A             lbra, balanced, adaptive, mara, spf, hop-limited,\n"
	"                                distance-vector\n"
	"  -d, --distribution D          tree, flood, scale-free, flood-full, gossip, fuzzy\n"
	"  -b, --rebalance[=false]       move large flows apart; on by default under adaptive\n"
	"  -s, --set SECTION.KEY=VALUE   set any other key in every router's config\n"
	"  -n, --name NAME               which lab; the default is $BRAID_LAB, or 'lab'\n"
	"  -t, --timeout DURATION        how long up and wait may take; the default is 180s\n"
	"  -r, --router                  exec in the router's own namespace\n"
	"  -j, --json                    print the status as JSON\n"
	"  -h, --help, -V, --version\n" READ_OPTIONS_HELP;

static const struct command {
	const char *name;
	const char *synopsis;
	lab_command *run;
	int arguments;
	bool takes_more;
	bool opens_lab;
	const char *const *choices; /* for the last argument */
} commands[] = {
	{"up", "FILE", command_up, 1},
	{"down", "no arguments", command_down, 0},
	{"configs", "FILE FOLDER", command_configs, 2},
	{"status", "no arguments", command_status, 0, .opens_lab = true},
	{"wait", "no arguments", command_wait, 0, .opens_lab = true},
	{"exec", "NODE -- COMMAND...", command_exec, 2, .takes_more = true, .opens_lab = true},
	{"link", "A B down|up|blackhole", command_link, 3, .opens_lab = true,
         .choices = lab_link_state_names},
	{"kill", "NODE dp|cp", command_kill, 2, .opens_lab = true, .choices = daemon_names},
	{"start", "NODE", command_start, 1, .opens_lab = true},
};

static const struct option options[] = {
	{"algorithm", required_argument, NULL, 'a'},
	{"distribution", required_argument, NULL, 'd'},
	{"rebalance", optional_argument, NULL, 'b'},
	{"set", required_argument, NULL, 's'},
	{"name", required_argument, NULL, 'n'},
	{"timeout", required_argument, NULL, 't'},
	{"router", no_argument, NULL, 'r'},
	{"json", no_argument, NULL, 'j'},
	READ_OPTIONS,
	CLI_COMMON_OPTIONS,
};

static const char *const truth_names[] = {"true", "false", NULL};

static int set_mode(json_t *settings, const char *key, const char *const *names, const char *value,
                    struct error *err)
{
	int mode = choice_parse(value, names, err);
	AUTO_FREE char *assignment = xasprintf("routing.%s=%s", key, value);

	return mode < 0 ? error_wrap(err, mode, "--%s", key)
	                : settings_add(settings, assignment, err);
}

/* Returns -ENOENT for an option that is not braid-lab's own. */
static int take_option(int option, struct invocation *call, struct error *err)
{
	switch (option) {
	case 'a':
		return set_mode(call->settings, "algorithm", algorithm_names, optarg, err);
	case 'd':
		return set_mode(call->settings, "distribution", distribution_names, optarg, err);
	case 'b':
		return set_mode(call->settings, "rebalance", truth_names, optarg ?: "true", err);
	case 's':
		return settings_add(call->settings, optarg, err);
	case 't':
		return duration_parse(optarg, &call->timeout_us, err);
	case 'n':
		call->lab_name = optarg;
		return 0;
	case 'r':
		call->in_router = true;
		return 0;
	case 'j':
		call->json = true;
		return 0;
	default:
		return read_options_has(option)
		               ? read_options_take(&call->read, option, optarg, err)
		               : -ENOENT;
	}
}

static const struct command *find_command(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (strcasecmp(commands[i].name, name) == 0)
			return &commands[i];
	return NULL;
}

static int check_arguments(const struct command *command, struct invocation *call,
                           struct error *err)
{
	int count = (int)g_strv_length(call->arguments);

	if (count < command->arguments || (count > command->arguments && !command->takes_more))
		return error_set(err, EINVAL, "%s takes %s", command->name, command->synopsis);
	if (command->choices)
		call->choice = choice_parse(call->arguments[count - 1], command->choices, err);
	return MIN(call->choice, 0);
}

static int run_command(const struct command *command, struct lab *lab,
                       const struct invocation *call, struct error *err)
{
	int rc = 0;

	if (command->run != command_configs && geteuid() != 0)
		return error_set(err, EPERM, "network namespaces need root; try sudo");
	if (command->opens_lab)
		rc = lab_open(lab, err);
	return rc < 0 ? rc : command->run(lab, call, err);
}

/* Returns the exit status. */
static int run(int argc, char **argv, struct invocation *call, struct lab *lab)
{
	const struct command *command;
	struct error err;
	int option;

	while ((option = getopt_long(argc, argv, "a:d:bs:n:t:rjhV", options, NULL)) != -1) {
		int rc = take_option(option, call, &err);

		if (rc < 0)
			return rc == -ENOENT ? cli_common_option(option, help)
			                     : cli_usage("%s", err.text);
	}
	if (optind == argc)
		return cli_usage("expected a command");
	command = find_command(argv[optind]);
	if (!command)
		return cli_usage("unknown command '%s'", argv[optind]);
	call->arguments = argv + optind + 1;
	if (check_arguments(command, call, &err) < 0 || lab_init(lab, call->lab_name, &err) < 0)
		return cli_usage("%s", err.text);
	return run_command(command, lab, call, &err) < 0 ? cli_fail(&err) : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	struct invocation call = {
		.lab_name = getenv("BRAID_LAB") ?: "lab",
		.settings = json_object(),
		.timeout_us = DEFAULT_TIMEOUT_US,
	};
	struct lab lab = {0};
	int status = run(argc, argv, &call, &lab);

	lab_free(&lab);
	json_decref(call.settings);
	return cli_finish(status);
}
