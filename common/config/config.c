#include "common/config/config.h"

#include <glib.h>

#include "common/clock.h"
#include "common/config/bonds.h"
#include "common/config/schema.h"
#include "common/yaml_json.h"

// clang-format off
#define LIVENESS_DEFAULTS {.interval_us = 100 * MILLISECOND_US, .multiplier = 5}
// clang-format on

const char *const link_role_names[] = {"both", "data", "control", "edge", NULL};
const char *const source_check_names[] = {"off", "loose", "strict", NULL};
const char *const idle_mode_names[] = {"poll", "sleep", NULL};
const char *const algorithm_names[] = {
	"lbra", "balanced", "mara", "spf", "hop-limited", "distance-vector", "adaptive", NULL,
};
const char *const distribution_names[] = {
	"tree", "flood", "scale-free", "flood-full", "gossip", "fuzzy", NULL,
};

const struct routing_config routing_defaults = {
	.algorithm = ALGORITHM_LBRA,
	.distribution = DISTRIBUTION_TREE,
	.hello_interval_us = SECOND_US,
	.hold_time_us = 4 * SECOND_US,
	.grace_time_us = 60 * SECOND_US,
	.batch_interval_us = CONFIG_AUTO,
	.digest_interval_us = CONFIG_AUTO,
	.settle_time_us = CONFIG_AUTO,
	.damping = true,
};

const struct interface_config interface_defaults = {
	.role = ROLE_BOTH,
	.mtu = 1500,
	.broadcast_cost = 1,
	.liveness = LIVENESS_DEFAULTS,
};

static const struct gateways_config gateways_defaults = {
	.arp_interval_us = 5 * SECOND_US,
	.check_interval_us = 500 * MILLISECOND_US,
	.check_timeout_us = CONFIG_AUTO,
	.hold_down_us = 2 * SECOND_US,
};

static const struct dataplane_config dataplane_defaults = {
	.idle = IDLE_POLL,
	.rx_descriptors = 1024,
	.tx_descriptors = 1024,
	.icmp_rate = 1000,
	.telemetry = true,
	.neighbor_reachable_us = 30 * SECOND_US,
	.neighbor_retransmit_us = SECOND_US,
};

static void set_defaults(struct config *config, const char *path)
{
	*config = (struct config){
		.path = xstrdup(path),
		.router = {.run_dir = xstrdup(CONFIG_DEFAULT_RUN_DIR), .log_level = LOG_LEVEL_INFO},
		.dataplane = dataplane_defaults,
		.routing = routing_defaults,
		.gateways = gateways_defaults,
		.liveness = LIVENESS_DEFAULTS,
		.kernel.export_metric = CONFIG_EXPORT_METRIC,
	};
	vec_push(&config->kernel.export, (struct prefix_pattern){{.addr.family = IP_V4}, true});
	vec_push(&config->kernel.export, (struct prefix_pattern){{.addr.family = IP_V6}, true});
}

/* The two daemons may run in different folders, and must still mean the same file. */
static void anchor_path(char **path, const char *config_path)
{
	char *folder, *base, *anchored;

	if (!*path || g_path_is_absolute(*path))
		return;
	folder = g_path_get_dirname(config_path);
	base = g_canonicalize_filename(folder, NULL);
	anchored = g_canonicalize_filename(*path, base);
	free(*path);
	*path = xstrdup(anchored);
	g_free(anchored);
	g_free(base);
	g_free(folder);
}

static void fill_in(struct config *config)
{
	if (!config->router.name)
		config->router.name = xstrdup(router_id_text(config->router.id).text);
	anchor_path(&config->router.run_dir, config->path);
	anchor_path(&config->routes_file, config->path);
	anchor_path(&config->key_file, config->path);
	if (config->gateways.check_timeout_us == CONFIG_AUTO)
		config->gateways.check_timeout_us = 4 * config->gateways.check_interval_us;
	vec_foreach(interface, &config->interfaces) {
		if (interface->liveness.interval_us == CONFIG_AUTO)
			interface->liveness.interval_us = config->liveness.interval_us;
		if (interface->liveness.multiplier == 0)
			interface->liveness.multiplier = config->liveness.multiplier;
		if (config->dataplane.host_stack && !interface->twin)
			interface->twin = xstrdup(interface->name);
	}
	bonds_attach(config);
}

int config_parse(const char *path, const struct text *text, struct config *config,
                 struct error *err)
{
	struct yaml_doc doc;
	int rc = yaml_doc_parse(&doc, path, text, err);

	*config = (struct config){0};
	if (rc < 0)
		return rc;
	set_defaults(config, path);
	rc = config_read_keys(yaml_doc_root(&doc), config, err);
	if (rc == 0) {
		fill_in(config);
		rc = config_validate(yaml_doc_root(&doc), config, err);
	}
	if (rc == 0)
		config->document = yaml_to_json(yaml_doc_root(&doc));
	if (rc < 0)
		config_free(config);
	yaml_doc_free(&doc);
	return rc;
}

int config_load(const char *path, struct config *config, struct error *err)
{
	AUTO_FREE char *guess = NULL;
	const char *default_group = getenv("BRAID_GROUP");
	struct text text;
	int rc = text_load(path, CONFIG_FILE_MAX, &text, err);

	*config = (struct config){0};
	if (rc < 0)
		return rc;
	guess = text_warning(&text);
	if (guess)
		log_warning("%s: %s", path, guess);
	rc = config_parse(path, &text, config, err);
	text_free(&text);
	if (rc == 0 && !config->router.group && default_group && *default_group)
		config->router.group = xstrdup(default_group);
	return rc;
}

void interface_list_free(struct interface_list *interfaces)
{
	vec_foreach(interface, interfaces) {
		free(interface->name);
		free(interface->device);
		free(interface->bond);
		free(interface->twin);
		vec_free(&interface->addresses);
		vec_free(&interface->neighbors);
	}
	vec_free(interfaces);
}

static void kernel_config_free(struct kernel_config *kernel)
{
	vec_foreach(rule, &kernel->import_metrics) {
		vec_free(&rule->prefixes);
		free(rule->interface);
	}
	vec_free(&kernel->import_metrics);
	vec_free(&kernel->export);
	vec_free(&kernel->export_except);
	vec_free(&kernel->export_sources);
}

void config_free(struct config *config)
{
	kernel_config_free(&config->kernel);
	interface_list_free(&config->interfaces);
	bonds_free(&config->bonds);
	vec_foreach(argument, &config->dataplane.eal)
		free(*argument);
	vec_free(&config->dataplane.eal);
	vec_free(&config->dataplane.workers);
	vec_free(&config->announce.statics);
	vec_free(&config->announce.imported);
	vec_free(&config->announce.nearest_exits);
	vec_free(&config->announce.all_exits);
	json_decref(config->document);
	free(config->path);
	free(config->router.name);
	free(config->router.run_dir);
	free(config->router.group);
	free(config->routes_file);
	free(config->key_file);
	*config = (struct config){0};
}

int config_find_interface(const struct config *config, const char *name)
{
	vec_foreach(interface, &config->interfaces)
		if (g_ascii_strcasecmp(interface->name, name) == 0)
			return interface->number;
	return -ENOENT;
}

char *config_run_path(const struct config *config, const char *file)
{
	return xasprintf("%s/%s", config->router.run_dir, file);
}

bool pattern_list_matches(const struct pattern_list *patterns, const struct ip_prefix *prefix)
{
	vec_foreach(pattern, patterns) {
		bool length_fits = pattern->or_longer ? prefix->length >= pattern->prefix.length
		                                      : prefix->length == pattern->prefix.length;

		if (length_fits && ip_prefix_contains(&pattern->prefix, &prefix->addr))
			return true;
	}
	return false;
}
