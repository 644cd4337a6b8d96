#include "controlplane/tools/lab/router_config.h"

#include <glib.h>
#include <sched.h>
#include <sodium.h>
#include <unistd.h>

#include "common/keyring.h"
#include "common/units.h"
#include "controlplane/tools/lab/files.h"
#include "controlplane/tools/lab/yaml_out.h"

#define KEY_FILE "key"
#define FILE_STEM_MAX 100

/* Hundreds of threads share a few CPUs, so a silent second must pass before a link is dead. */
#define PROBE_INTERVAL "200ms"
#define PROBE_MULTIPLIER 5

/* A word, or a list of them such as "[0, 1]". */
static json_t *setting_value(char *text)
{
	size_t length = strlen(text);
	json_t *list;
	char *item;

	if (text[0] != '[' || text[length - 1] != ']')
		return json_string(text);
	text[length - 1] = '\0';
	text++;
	list = json_array();
	while ((item = strsep(&text, ",")))
		if (*text_trim(item))
			json_array_append_new(list, json_string(text_trim(item)));
	return list;
}

int settings_add(json_t *settings, const char *assignment, struct error *err)
{
	AUTO_FREE char *copy = xstrdup(assignment);
	char *text = copy;
	char *path = strsep(&text, "=");
	char *dot = strchr(path, '.');
	json_t *value, *setting;

	if (!text || !*path || !g_utf8_validate(assignment, -1, NULL))
		return error_set(err, EINVAL, "expected SECTION.KEY=VALUE, got '%.64s'",
		                 assignment);
	value = setting_value(text);
	if (dot)
		*dot = '\0';
	setting = dot ? json_pack("{s{so}}", path, dot + 1, value) : json_pack("{so}", path, value);
	json_object_update_recursive(settings, setting);
	json_decref(setting);
	return 0;
}

static json_t *describe_device(uint32_t index, const char *linux_name)
{
	return json_sprintf("net_af_packet%u,iface=%s", index, linux_name);
}

static void set_if_given(json_t *object, const char *key, uint32_t value)
{
	if (value)
		json_object_set_new(object, key, json_integer(value));
}

static json_t *describe_lan(const struct lab *lab, uint32_t router)
{
	struct ip_prefix v4 = lab_address(router, LAN_ROUTER, IP_V4);
	struct ip_prefix v6 = lab_address(router, LAN_ROUTER, IP_V6);

	return json_pack("{ss so ss s[ss] si}", "name", "host", "device",
	                 describe_device(0, LAB_HOST_DEVICE), "role", link_role_names[ROLE_EDGE],
	                 "addresses", ip_prefix_text(&v4).text, ip_prefix_text(&v6).text, "mtu",
	                 lab_host_mtu(lab, router));
}

static json_t *describe_port(const struct lab *lab, const struct lab_port *port)
{
	const struct topology_link *link = &lab->topology.links[port->link];
	AUTO_FREE char *linux_name = xasprintf("eth%u", port->device);
	json_t *interface = json_pack("{ss so ss ss}", "name", port->interface, "device",
	                              describe_device(port->device, linux_name), "role",
	                              link_role_names[port->end->role], "bandwidth",
	                              bandwidth_text(port->end->bandwidth).text);

	set_if_given(interface, "cost", port->end->cost);
	set_if_given(interface, "broadcast-cost", port->end->broadcast_cost);
	set_if_given(interface, "mtu", link->mtu);
	return interface;
}

/* Topologies allow longer names than configs do, and control characters. */
static json_t *describe_name(const char *name)
{
	char shortened[CONFIG_NAME_MAX + 1];
	const char *end;

	g_strlcpy(shortened, name, sizeof(shortened));
	for (char *c = shortened; *c; c++)
		if (g_ascii_iscntrl(*c))
			*c = ' ';
	g_utf8_validate(shortened, -1, &end);
	return json_stringn(shortened, end - shortened);
}

static json_t *describe_router(const struct lab *lab, uint32_t router)
{
	json_t *interfaces = json_pack("[o]", describe_lan(lab, router));

	vec_foreach(port, &lab->ports)
		if (port->router == router)
			json_array_append_new(interfaces, describe_port(lab, port));
	return json_pack("{s{so ss} so}", "router", "name",
	                 describe_name(lab->topology.routers[router].name), "id",
	                 router_id_text(topology_router_id(router)).text, "interfaces", interfaces);
}

/* Deals the CPUs that this process may use out to the routers in turn. */
static int worker_cpu(uint32_t router)
{
	cpu_set_t allowed;
	int turn, cpu = 0;

	if (sched_getaffinity(0, sizeof(allowed), &allowed) < 0)
		return 0;
	turn = (int)router % CPU_COUNT(&allowed);
	while (!CPU_ISSET(cpu, &allowed) || turn-- > 0)
		cpu++;
	return cpu;
}

static json_t *describe_lab_router(const struct lab *lab, uint32_t router)
{
	json_t *config = describe_router(lab, router);
	json_t *extras = json_pack("{s{ss} s{s[i] ss s[s] sb} s{ss si} so}", "router", "run-dir",
	                           lab_router_folder(lab, router).text, "dataplane", "workers",
	                           worker_cpu(router), "idle", idle_mode_names[IDLE_SLEEP], "eal",
	                           "--no-pci", "telemetry", false, "liveness", "interval",
	                           PROBE_INTERVAL, "multiplier", PROBE_MULTIPLIER, "key-file",
	                           json_sprintf("%s/" KEY_FILE, lab->folder));

	json_object_update_recursive(config, extras);
	json_decref(extras);
	return config;
}

/* Consumes `config`; free() the result. */
static char *render(json_t *config, json_t *settings)
{
	char *yaml;

	json_object_update_recursive(config, settings);
	yaml = yaml_out(config);
	json_decref(config);
	return yaml;
}

int router_configs_check(const struct lab *lab, json_t *settings, struct error *err)
{
	for (uint32_t i = 0; i < lab->topology.router_count; i++) {
		AUTO_FREE char *yaml = render(describe_lab_router(lab, i), settings);
		struct text text = {.data = yaml, .length = strlen(yaml)};
		struct config config;
		int rc = config_parse("/" LAB_CONFIG_FILE, &text, &config, err);

		if (rc < 0)
			return error_wrap(err, rc, "the config of %s",
			                  lab->topology.routers[i].name);
		config_free(&config);
	}
	return 0;
}

static int install_key(const struct lab *lab, struct error *err)
{
	AUTO_FREE char *path = xasprintf("%s/" KEY_FILE, lab->folder);
	char secret[2 * KEY_SIZE + 1];
	uint8_t bytes[KEY_SIZE];

	randombytes_buf(bytes, sizeof(bytes));
	sodium_bin2hex(secret, sizeof(secret), bytes, sizeof(bytes));
	return file_replace(path, secret, 0600, err);
}

int router_configs_install(const struct lab *lab, json_t *settings, struct error *err)
{
	int rc = install_key(lab, err);

	for (uint32_t i = 0; rc == 0 && i < lab->topology.router_count; i++) {
		AUTO_FREE char *yaml = render(describe_lab_router(lab, i), settings);

		rc = file_replace(lab_router_file(lab, i, LAB_CONFIG_FILE).text, yaml, 0644, err);
	}
	return rc;
}

/* Names that differ only in what plain_name() drops, or in case, must not share a file. */
static char *export_path(const struct lab *lab, uint32_t router, const char *folder)
{
	AUTO_FREE char *stem = plain_name(lab->topology.routers[router].name, FILE_STEM_MAX);

	for (uint32_t i = 0; i < router; i++) {
		AUTO_FREE char *other = plain_name(lab->topology.routers[i].name, FILE_STEM_MAX);

		if (strcasecmp(stem, other) == 0)
			return xasprintf("%s/%s.%u.yaml", folder, stem, router);
	}
	return xasprintf("%s/%s.yaml", folder, stem);
}

int router_configs_export(const struct lab *lab, json_t *settings, const char *folder,
                          struct error *err)
{
	int rc = folder_ensure(folder, err);

	for (uint32_t i = 0; rc == 0 && i < lab->topology.router_count; i++) {
		AUTO_FREE char *path = export_path(lab, i, folder);

		if (access(path, F_OK) == 0)
			rc = error_set(err, EEXIST, "%s exists; no file was written", path);
	}
	for (uint32_t i = 0; rc == 0 && i < lab->topology.router_count; i++) {
		AUTO_FREE char *path = export_path(lab, i, folder);
		AUTO_FREE char *yaml = render(describe_router(lab, i), settings);

		rc = file_replace(path, yaml, 0644, err);
	}
	return rc;
}
