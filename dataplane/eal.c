#include "dataplane/eal.h"

#include "dataplane/port/pool.h"
#include "dataplane/sysfs.h"
#include "dataplane/worker/worker.h"

#include <glib.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <unistd.h>

/* Options that Braid sets itself, each with a value. */
static const char *const core_options[] = {
	"-l", "-c", "--lcores", "--main-lcore", NULL,
};

/* Options that make sense only with hugepages. */
static const char *const hugepage_options[] = {
	"--huge-dir",   "--huge-unlink",          "--socket-mem", "--socket-limit",
	"--legacy-mem", "--single-file-segments", NULL,
};

/* DPDK warns of lacking what Braid does not use: the old telemetry, and secondary processes. */
static const char *const needless_warnings[] = {
	"No legacy callbacks, legacy socket not created",
	"Failed to register mp action callback: Operation not supported",
	/* The bonding driver's, about the proxies of lacp.h. */
	"Using mode 4, it is necessary",
	"failed to disable allmulti mode",
};

struct eal_machine eal_machine(void)
{
	struct eal_machine machine = {0};

	sched_getaffinity(0, sizeof(machine.allowed_cpus), &machine.allowed_cpus);
	machine.free_hugepage_mb = sysfs_free_hugepage_mb("/sys", SYSFS_ANY_NODE);
	return machine;
}

void eal_choose_workers(struct dataplane_config *config, const struct eal_machine *machine)
{
	for (unsigned cpu = CPU_SETSIZE; cpu-- > 0 && !config->workers.count;)
		if (CPU_ISSET(cpu, &machine->allowed_cpus))
			vec_push(&config->workers, cpu);
}

static bool is_option(const char *argument, const char *option)
{
	size_t length = strlen(option);
	bool is_short = option[1] != '-';

	return strncmp(argument, option, length) == 0 &&
	       (is_short || argument[length] == '\0' || argument[length] == '=');
}

bool eal_has_option(const struct dataplane_config *config, const char *option)
{
	vec_foreach(argument, &config->eal)
		if (is_option(*argument, option))
			return true;
	return false;
}

static const char *match_option(const char *argument, const char *const options[])
{
	while (*options && !is_option(argument, *options))
		options++;
	return *options;
}

/* The value of -m, or 0. */
static unsigned long configured_megabytes(const struct string_list *eal)
{
	for (size_t i = 0; i < eal->count; i++)
		if (is_option(eal->items[i], "-m")) {
			bool apart = !eal->items[i][2] && i + 1 < eal->count;

			return strtoul(apart ? eal->items[i + 1] : eal->items[i] + 2, NULL, 10);
		}
	return 0;
}

static bool wants_hugepages(const struct config *config, const struct devices *devices,
                            const struct eal_machine *machine)
{
	const struct dataplane_config *dataplane = &config->dataplane;

	if (eal_has_option(dataplane, "--no-huge"))
		return false;
	vec_foreach(argument, &dataplane->eal)
		if (match_option(*argument, hugepage_options))
			return true;
	/* The routers of a lab would race each other for the pages, and gain nothing. */
	if (dataplane->idle == IDLE_SLEEP && !devices->any_pci)
		return false;
	return machine->free_hugepage_mb >=
	       MAX(pool_megabytes(config, devices, 0), configured_megabytes(&dataplane->eal));
}

static void add(GStrvBuilder *arguments, const char *option, const char *value)
{
	g_strv_builder_add(arguments, option);
	if (value)
		g_strv_builder_add(arguments, value);
}

static void add_default(GStrvBuilder *arguments, const struct config *config, const char *option,
                        const char *value)
{
	if (!eal_has_option(&config->dataplane, option))
		add(arguments, option, value);
}

/* The management thread floats, off the workers' CPUs if there is any other. */
static void add_cores(GStrvBuilder *arguments, const struct cpu_list *workers,
                      const struct eal_machine *machine)
{
	g_autoptr(GString) map = g_string_new("0@(");
	cpu_set_t spare = machine->allowed_cpus;

	vec_foreach(cpu, workers)
		CPU_CLR(*cpu, &spare);
	if (!CPU_COUNT(&spare))
		spare = machine->allowed_cpus;
	for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++)
		if (CPU_ISSET(cpu, &spare))
			g_string_append_printf(map, "%u,", cpu);
	map->str[map->len - 1] = ')';
	for (size_t i = 0; i < workers->count; i++)
		g_string_append_printf(map, ",%zu@%u", WORKER_FIRST_LCORE + i, workers->items[i]);
	add(arguments, "--lcores", map->str);
}

static void add_memory(GStrvBuilder *arguments, const struct config *config,
                       const struct devices *devices, const struct eal_machine *machine)
{
	const struct dataplane_config *dataplane = &config->dataplane;
	AUTO_FREE char *megabytes = xasprintf("%u", pool_ordinary_megabytes(config, devices));

	if (!wants_hugepages(config, devices, machine)) {
		add_default(arguments, config, "--no-huge", NULL);
		add_default(arguments, config, "-m", megabytes);
		add_default(arguments, config, "--no-shconf", NULL);
	} else if (!eal_has_option(dataplane, "--legacy-mem") &&
	           !eal_has_option(dataplane, "--huge-unlink")) {
		/* Needs no mount, and leaves nothing behind after a crash. */
		add(arguments, "--in-memory", NULL);
	}
}

static void add_devices(GStrvBuilder *arguments, const struct config *config,
                        const struct devices *devices)
{
	if (!devices->any_pci)
		add_default(arguments, config, "--no-pci", NULL);
	for (unsigned i = 0; i < devices->count; i++)
		if (devices->items[i].kind == DEVICE_PCI)
			add(arguments, "-a", devices->items[i].text);
	for (unsigned i = 0; i < devices->n_companions; i++)
		if (!*devices->companions[i].text)
			add(arguments, "-a", devices->companions[i].name);
}

static void add_configured(GStrvBuilder *arguments, const struct string_list *configured)
{
	for (size_t i = 0; i < configured->count; i++) {
		const char *argument = configured->items[i];
		const char *core_option = match_option(argument, core_options);

		if (core_option) {
			log_warning(
				"dataplane.eal: ignoring %s, as dataplane.workers sets the cores",
				core_option);
			i += strcmp(argument, core_option) == 0;
		} else if (!is_option(argument, "--in-memory")) { /* added above where it can be */
			add(arguments, argument, NULL);
		}
	}
}

char **eal_arguments(const struct config *config, const struct devices *devices,
                     const struct eal_machine *machine)
{
	g_autoptr(GStrvBuilder) arguments = g_strv_builder_new();

	add(arguments, "braid-dp", NULL);
	add_cores(arguments, &config->dataplane.workers, machine);
	add_memory(arguments, config, devices, machine);
	add_devices(arguments, config, devices);
	add_default(arguments, config, "--file-prefix", "braid");
	if (!config->dataplane.telemetry)
		add_default(arguments, config, "--no-telemetry", NULL);
	if (config->router.log_level < LOG_LEVEL_DEBUG)
		add(arguments, "--log-level", "*:warning");
	add_configured(arguments, &config->dataplane.eal);
	return g_strv_builder_end(arguments);
}

static enum log_level level_of(const char *message)
{
	if (keeper_is_retrying())
		return LOG_LEVEL_DEBUG;
	for (size_t i = 0; i < ARRAY_SIZE(needless_warnings); i++)
		if (strstr(message, needless_warnings[i]))
			return LOG_LEVEL_DEBUG;
	if (rte_log_cur_msg_loglevel() <= (int)RTE_LOG_ERR)
		return LOG_LEVEL_ERROR;
	return rte_log_cur_msg_loglevel() == RTE_LOG_WARNING ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO;
}

static ssize_t relay_log(void *cookie UNUSED, const char *text, size_t size)
{
	g_autofree char *message = g_strchomp(g_strndup(text, size));

	log_write(level_of(message), "dpdk: %s", message);
	return (ssize_t)size;
}

/* The EAL would answer a missing CPU with its whole usage text. */
static int require_cpus(const struct cpu_list *workers, struct error *err)
{
	vec_foreach(cpu, workers)
		if (!sysfs_exists("/sys/devices/system/cpu/cpu%u/topology", *cpu))
			return error_set(
				err, ENODEV,
				"dataplane.workers: CPU %u is missing or offline; see lscpu -e",
				*cpu);
	return 0;
}

int eal_start(const struct config *config, const struct devices *devices,
              const struct eal_machine *machine, struct error *err)
{
	/* The EAL keeps pointers into its arguments, and reorders them. */
	static char **arguments;
	int rc = require_cpus(&config->dataplane.workers, err);

	if (rc < 0)
		return rc;
	arguments = eal_arguments(config, devices, machine);

	g_autofree char *line = g_strjoinv(" ", arguments + 1);
	guint count = g_strv_length(arguments);
	AUTO_FREE char **reordered = xmemdup(arguments, (count + 1) * sizeof(*arguments));

	log_info("starting DPDK with %s", line);
	/* In run-dir, DPDK's own files clash with no other router's, and need no privilege. */
	if (!eal_has_option(&config->dataplane, "--file-prefix"))
		setenv("RUNTIME_DIRECTORY", config->router.run_dir, true);
	rte_openlog_stream(fopencookie(NULL, "w", (cookie_io_functions_t){.write = relay_log}));
	if (rte_eal_init((int)count, reordered) < 0)
		return error_set(err, EINVAL, "DPDK did not start (%s); see its messages above",
		                 rte_strerror(rte_errno));
	return 0;
}
