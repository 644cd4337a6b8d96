/* braid-dp: the process that forwards. Its first thread becomes the management thread. */
#include "common/channel/rundir.h"
#include "common/cli.h"
#include "common/config/numbering.h"
#include "common/signals.h"
#include "dataplane/check.h"
#include "dataplane/eal.h"
#include "dataplane/mgmt/mgmt.h"

#include <jansson.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <unistd.h>

static const char help[] =
	"Usage: braid-dp [--config FILE] [--check [--json]]\n"
	"\n"
	"Forwards packets between DPDK ports, by the routes that braid-cp gives it.\n"
	"\n"
	"  -c, --config FILE  the router's configuration (" CONFIG_DEFAULT_PATH ")\n"
	"      --check        check the configuration and this machine, and exit\n"
	"      --json         print the result of --check as JSON\n"
	"  -h, --help         show this text\n"
	"  -V, --version      show the version\n";

/* All that is read before anything starts. */
struct startup {
	struct config config;
	struct devices devices;
	struct keyring keys;
	struct eal_machine machine;
};

static int load(struct startup *startup, const char *path, struct error *err)
{
	struct config *config = &startup->config;
	int rc = config_load(path, config, err);

	if (rc < 0)
		return rc;
	log_set_level(config->router.log_level);
	startup->machine = eal_machine();
	eal_choose_workers(&config->dataplane, &startup->machine);
	rc = devices_list(&config->interfaces, &config->dataplane, &startup->devices, err);
	if (rc < 0)
		rc = error_wrap(err, rc, "%s", path);
	if (rc == 0 && config->key_file)
		rc = keyring_load(config->key_file, &startup->keys, err);
	if (rc < 0)
		config_free(config);
	return rc;
}

static void print_findings_json(const struct findings *findings, bool ready)
{
	json_t *list = json_array();

	vec_foreach(finding, findings)
		json_array_append_new(list,
		                      json_pack("{ss ss ss}", "severity",
		                                finding->fatal ? "error" : "warning", "problem",
		                                finding->problem, "remedy", finding->remedy));

	json_t *result = json_pack("{sb so}", "ok", ready, "findings", list);

	json_dumpf(result, stdout, 0);
	putchar('\n');
	json_decref(result);
}

/* Returns whether the machine is ready. */
static bool report_findings(const struct startup *startup, bool json)
{
	struct findings findings =
		check_machine(&startup->config, &startup->devices, "/sys", "/lib/firmware");
	bool ready = true;

	vec_foreach(finding, &findings) {
		ready &= !finding->fatal;
		if (!json)
			fprintf(stderr, "braid-dp: %s%s\n  to mend it: %s\n",
			        finding->fatal ? "" : "warning: ", finding->problem,
			        finding->remedy);
	}
	if (json)
		print_findings_json(&findings, ready);
	findings_free(&findings);
	return ready;
}

static int check(const struct startup *startup, bool json)
{
	bool ready = report_findings(startup, json);

	if (ready && !json)
		printf("%s: ok\n", startup->config.path);
	return cli_finish(ready ? EXIT_SUCCESS : EXIT_FAILURE);
}

static int forward(const struct startup *startup, gid_t group, struct error *err)
{
	static struct dataplane dataplane;
	int signal_fd = signals_catch();
	int rc = eal_start(&startup->config, &startup->devices, &startup->machine, err);

	if (rc == 0) {
		rc = dataplane_open(&dataplane, &startup->config, &startup->devices, err);
		if (rc == 0)
			rc = mgmt_run(&dataplane, &startup->keys, group, signal_fd, err);
		dataplane_close(&dataplane);
		rte_eal_cleanup();
	}
	if (rc < 0)
		report_findings(startup, false);
	close(signal_fd);
	return rc;
}

static int run(struct startup *startup)
{
	const struct identity_config *router = &startup->config.router;
	struct error err;
	gid_t group;

	if (rundir_group(router->group, &group, &err) < 0)
		return cli_fail(&err);

	int lock = rundir_claim(router->run_dir, group, "braid-dp", &err);

	if (lock < 0)
		return cli_fail(&err);
	umask(0077); /* for the sockets that DPDK creates */
	numbering_recall(&startup->config);

	int rc = forward(startup, group, &err);

	close(lock);
	return rc < 0 ? cli_fail(&err) : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{"config", required_argument, NULL, 'c'},
		{"check", no_argument, NULL, 'k'},
		{"json", no_argument, NULL, 'j'},
		CLI_COMMON_OPTIONS,
	};
	const char *path = CONFIG_DEFAULT_PATH;
	bool check_only = false;
	bool json = false;
	static struct startup startup;
	struct error err;

	for (int option; (option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1;) {
		if (option == 'c')
			path = optarg;
		else if (option == 'k')
			check_only = true;
		else if (option == 'j')
			json = true;
		else
			return cli_common_option(option, help);
	}
	if (optind < argc)
		return cli_usage("unexpected argument '%s'", argv[optind]);
	if (json && !check_only)
		return cli_usage("--json goes with --check");
	if (load(&startup, path, &err) < 0)
		return cli_fail(&err);

	int status = check_only ? check(&startup, json) : run(&startup);

	config_free(&startup.config);
	return status;
}
