/* braidctl's command line. */
#include <glib.h>

#include "common/clock.h"
#include "common/config/config.h"
#include "common/units.h"
#include "controlplane/ctl/ctl.h"

#define DEFAULT_SOCKET CONFIG_DEFAULT_RUN_DIR "/" CONTROL_SOCKET_NAME

static const char help[] =
	"Usage: braidctl [--socket PATH] [--json] COMMAND\n"
	"Looks into a running Braid router, and changes it.\n"
	"\n"
	"  show status | interfaces | neighbors | arp | gateways | tree | load | counters | shares\n"
	"  show topology [--dot | --yaml]    YAML if redirected; braid-sim plan reads it\n"
	"  show routes [connected | static | braid | imported]\n"
	"  route get ADDRESS [from ADDRESS [proto P] [sport N] [dport N] [label N]\n"
	"                    [spi | key | teid | session N]]\n"
	"  route add PREFIX via ADDRESS [dev IFACE] [weight N] [check ADDRESS]... [via ...]...\n"
	"                   [metric N] [local]     'local' keeps it from being announced\n"
	"  route add PREFIX blackhole | prohibit | unreachable [metric N] [local]\n"
	"  route del PREFIX [metric N]\n"
	"  link IFACE up | down | drain\n"
	"  link IFACE set bandwidth | cost | broadcast-cost VALUE\n"
	"  drain | undrain                   take the whole router out of use, or back\n"
	"  check fib                         compare the routes with the FIB and the kernel\n"
	"  reload                            apply the configuration, routes and key files\n"
	"  reload --check                    only print what that would change\n"
	"  reload --confirm TIME             go back after TIME, unless confirmed\n"
	"  confirm | rollback                keep such a reload, or undo it now\n"
	"  watch                             print events as they happen\n"
	"  top                               live rates, load, moves of flows, and real shares\n"
	"  capture IFACE | any [FILTER]      write packets as pcap; FILTER is as in tcpdump\n"
	"\n"
	"  -s, --socket PATH     default: $BRAID_SOCKET, or " DEFAULT_SOCKET "\n"
	"      --config FILE     use the socket of the router that FILE configures\n"
	"  -j, --json            print results as JSON\n"
	"  -c, --count N         end watch, top or capture after N events, screens or packets\n"
	"  -i, --interval TIME   between the screens of top (default: 1s)\n"
	"  -w, --write FILE      where capture writes (default: standard output)\n"
	"      --snap-length N   bytes that capture keeps of each packet (default: all)\n"
	"  -h, --help            show this help\n"
	"  -V, --version         show the version\n";

static int run_command(struct ctl *ctl)
{
	static const struct {
		const char *name;
		int (*run)(struct ctl *ctl);
	} commands[] = {
		{"show", show_command},       {"route", route_command},
		{"link", link_command},       {"check", check_command},
		{"reload", reload_command},   {"watch", watch_command},
		{"top", top_command},         {"capture", capture_command},
		{"drain", drain_command},     {"undrain", undrain_command},
		{"confirm", confirm_command}, {"rollback", rollback_command},
	};
	char **words = ctl->words;

	if (!words[0])
		return cli_usage("expected a command");
	for (char **word = words; *word; word++)
		if (!g_utf8_validate(*word, -1, NULL))
			return cli_usage("word %td of the command is not UTF-8 text",
			                 word - words + 1);
	if (ctl->format > OUTPUT_JSON && (!words[1] || g_ascii_strcasecmp(words[1], "topology")))
		return cli_usage("--dot and --yaml are for 'show topology'");
	if ((ctl->only_check || ctl->trial) && g_ascii_strcasecmp(words[0], "reload"))
		return cli_usage("--check and --confirm are for 'reload'");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (ctl_accept(ctl, commands[i].name))
			return commands[i].run(ctl);
	return cli_usage("unknown command '%s'", words[0]);
}

static int run_with_config(struct ctl *ctl, const char *path)
{
	AUTO_FREE char *socket = NULL;
	struct config config;
	struct error err;

	if (config_load(path, &config, &err) < 0)
		return cli_fail(&err);
	socket = config_run_path(&config, CONTROL_SOCKET_NAME);
	ctl->socket = socket;
	config_free(&config);
	return run_command(ctl);
}

/* A bare number is in seconds, as for top(1) and watch(1). */
static int parse_interval(const char *text, uint64_t *interval_us, struct error *err)
{
	double seconds;

	if (real_parse(text, 0, 86400, &seconds, NULL) == 0)
		*interval_us = (uint64_t)(seconds * SECOND_US);
	else if (duration_parse(text, interval_us, err) < 0)
		return -EINVAL;
	return *interval_us >= 10 * MILLISECOND_US
	               ? 0
	               : error_set(err, ERANGE, "expected 10ms or more");
}

static int take_option(struct ctl *ctl, int option, struct error *err)
{
	switch (option) {
	case 'c':
		return uint_parse(optarg, 1, INT64_MAX, &ctl->count, err);
	case 'i':
		return parse_interval(optarg, &ctl->interval_us, err);
	case 'S':
		return uint_parse(optarg, 0, INT32_MAX, &ctl->snap_length, err);
	case 's':
		ctl->socket = optarg;
		return 0;
	case 'k':
		ctl->only_check = true;
		return 0;
	case 'T':
		ctl->trial = optarg;
		return duration_parse(optarg, &(uint64_t){0}, err);
	case 'w':
		ctl->pcap_path = optarg;
		return 0;
	default:
		ctl->format = option == 'D'   ? OUTPUT_DOT
		              : option == 'Y' ? OUTPUT_YAML
		                              : OUTPUT_JSON;
		return 0;
	}
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{"socket", required_argument, NULL, 's'},
		{"config", required_argument, NULL, 'C'},
		{"json", no_argument, NULL, 'j'},
		{"dot", no_argument, NULL, 'D'},
		{"yaml", no_argument, NULL, 'Y'},
		{"count", required_argument, NULL, 'c'},
		{"interval", required_argument, NULL, 'i'},
		{"write", required_argument, NULL, 'w'},
		{"snap-length", required_argument, NULL, 'S'},
		{"check", no_argument, NULL, 'k'},
		{"confirm", required_argument, NULL, 'T'},
		CLI_COMMON_OPTIONS,
	};
	struct ctl ctl = {.socket = getenv("BRAID_SOCKET") ?: DEFAULT_SOCKET,
	                  .interval_us = SECOND_US};
	const char *config_path = NULL;
	struct error err;
	int option;

	while ((option = getopt_long(argc, argv, "s:jc:i:w:hV", options, NULL)) != -1) {
		if (option == 'h' || option == 'V' || option == '?')
			return cli_common_option(option, help);
		if (option == 'C')
			config_path = optarg;
		else if (take_option(&ctl, option, &err) < 0)
			return cli_usage("--%s: %s",
			                 option == 'c'   ? "count"
			                 : option == 'i' ? "interval"
			                 : option == 'T' ? "confirm"
			                                 : "snap-length",
			                 err.text);
	}
	ctl.words = argv + optind;
	return cli_finish(config_path ? run_with_config(&ctl, config_path) : run_command(&ctl));
}
