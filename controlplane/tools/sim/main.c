/* braid-sim: Braid's offline tools, which need neither root nor a network. */
#include <stdio.h>
#include <string.h>

#include "common/cli.h"
#include "controlplane/tools/plan/commands.h"
#include "controlplane/tools/sim/commands.h"
#include "controlplane/tools/topology/commands.h"

static const char help[] =
	"Usage: braid-sim COMMAND [OPTION]...\n"
	"Simulate and plan networks of Braid routers.\n"
	"\n"
	"  routes FILE       print the routes that an algorithm gives\n"
	"  run FILE          run the protocol in virtual time, and count what an event costs\n"
	"  traffic FILE      run it under a traffic matrix, and watch the routes follow\n"
	"  plan FILE         compare all algorithms on a network\n"
	"  convert FILE      write a network as it was read, in Braid's YAML\n"
	"  generate MODEL    write a synthetic topology\n"
	"  reproduce [NAME]  rerun the papers' experiments\n"
	"  stress            check the protocol under random histories of failures\n"
	"\n"
	"'braid-sim COMMAND --help' lists a command's options.\n";

static const struct command {
	const char *name;
	int (*run)(int argc, char **argv);
} commands[] = {
	{"routes", routes_command},   {"run", run_command},
	{"stress", stress_command},   {"generate", generate_command},
	{"plan", plan_command},       {"reproduce", reproduce_command},
	{"traffic", traffic_command}, {"convert", convert_command},
};

int main(int argc, char **argv)
{
	static const struct option options[] = {CLI_COMMON_OPTIONS};
	int option, first;

	/* --json may come before the command, as in Braid's other programs. */
	if (argc > 2 && strcmp(argv[1], "--json") == 0) {
		char *json = argv[1];

		argv[1] = argv[2];
		argv[2] = json;
	}
	option = getopt_long(argc, argv, "+hV", options, NULL);
	first = optind;
	if (option != -1)
		return cli_common_option(option, help);
	if (first == argc)
		return cli_usage("a command is needed");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (strcmp(argv[first], commands[i].name) == 0) {
			optind = 0;            /* makes getopt_long() start afresh */
			argv[first] = argv[0]; /* which it puts before its complaints */
			return cli_finish(commands[i].run(argc - first, argv + first));
		}
	}
	return cli_usage("unknown command '%s'", argv[first]);
}
