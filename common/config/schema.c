/* The keys of the config file: a table for each section, after the readers that it needs. */
#include "common/config/schema.h"

#include <linux/rtnetlink.h>
#include <net/if.h>

#include "common/clock.h"
#include "common/config/bonds.h"
#include "common/units.h"
#include "common/yaml_fields.h"

#define HOUR_US (3600 * SECOND_US)
#define EAL_ARGUMENTS_MAX 128
#define PATTERNS_MAX 1024
#define METRIC_RULES_MAX 64
#define DOUBTFUL_BANDWIDTH_MAX 999999

static bool says(struct yaml_value value, const char *word)
{
	return strcasecmp(yaml_shown(value), word) == 0;
}

/* Programs that write YAML spell "none" as null or ~, which must not become a file's name. */
static int read_string_or_null(struct yaml_value value, const struct yaml_field *field,
                               void *member, struct error *err)
{
	if (yaml_is_null(value) && *yaml_text(value))
		return 0;
	return yaml_read_string(value, field, member, err);
}

static int read_router_id(struct yaml_value value, UNUSED const struct yaml_field *field,
                          void *member, struct error *err)
{
	return yaml_locate(value, router_id_parse(yaml_shown(value), member, err), err);
}

#define ROUTER(member) YAML_MEMBER(struct identity_config, member)
static const struct yaml_field router_fields[] = {
	{"name", ROUTER(name), yaml_read_string, .max = CONFIG_NAME_MAX},
	{"id", ROUTER(id), read_router_id, .required = true},
	{"run-dir", ROUTER(run_dir), read_string_or_null},
	{"group", ROUTER(group), read_string_or_null},
	{"log-level", ROUTER(log_level), yaml_read_choice, .choices = log_level_names},
	{0},
};

static int add_worker(struct yaml_value value, UNUSED const struct yaml_field *field, void *member,
                      struct error *err)
{
	struct cpu_list *workers = member;
	uint64_t cpu;
	int rc = uint_parse(yaml_shown(value), 0, CONFIG_CPU_MAX, &cpu, err);

	if (rc < 0)
		return yaml_locate(value, rc, err);
	vec_foreach(other, workers)
		if (*other == cpu)
			return yaml_mistake(value, err, "CPU %u is listed twice", *other);
	vec_push(workers, cpu);
	return 0;
}

static int add_string(struct yaml_value value, UNUSED const struct yaml_field *field, void *member,
                      struct error *err)
{
	struct string_list *strings = member;

	return yaml_read_string(value, &(struct yaml_field){0}, vec_add(strings), err);
}

#define DATAPLANE(member) YAML_MEMBER(struct dataplane_config, member)
static const struct yaml_field dataplane_fields[] = {
	{"workers", DATAPLANE(workers), yaml_read_list, .add = add_worker,
         .max = CONFIG_WORKERS_MAX},
	{"idle", DATAPLANE(idle), yaml_read_choice, .choices = idle_mode_names},
	{"eal", DATAPLANE(eal), yaml_read_list, .add = add_string, .max = EAL_ARGUMENTS_MAX},
	{"rx-descriptors", DATAPLANE(rx_descriptors), yaml_read_uint, .min = 64, .max = 32768},
	{"tx-descriptors", DATAPLANE(tx_descriptors), yaml_read_uint, .min = 64, .max = 32768},
	{"max-routes", DATAPLANE(max_routes), yaml_read_uint, .min = 1, .max = 1 << 24},
	{"max-groups", DATAPLANE(max_groups), yaml_read_uint, .min = 1, .max = 1 << 20},
	{"icmp-rate", DATAPLANE(icmp_rate), yaml_read_uint, .min = 0, .max = 1000000},
	{"neighbor-reachable", DATAPLANE(neighbor_reachable_us), yaml_read_duration,
         .min = 100 * MILLISECOND_US, .max = HOUR_US},
	{"neighbor-retransmit", DATAPLANE(neighbor_retransmit_us), yaml_read_duration,
         .min = 10 * MILLISECOND_US, .max = 60 * SECOND_US},
	{"telemetry", DATAPLANE(telemetry), yaml_read_bool},
	{"host-stack", DATAPLANE(host_stack), yaml_read_bool},
	{0},
};

static int read_probe_interval(struct yaml_value value, const struct yaml_field *field,
                               void *member, struct error *err)
{
	if (!says(value, "off"))
		return yaml_read_duration(value, field, member, err);
	*(uint64_t *)member = 0;
	return 0;
}

#define LIVENESS(member) YAML_MEMBER(struct liveness_config, member)
static const struct yaml_field liveness_fields[] = {
	{"interval", LIVENESS(interval_us), read_probe_interval, .min = 10 * MILLISECOND_US,
         .max = 60 * SECOND_US},
	{"multiplier", LIVENESS(multiplier), yaml_read_uint, .min = 2, .max = 255},
	{0},
};

#define GATEWAYS(member) YAML_MEMBER(struct gateways_config, member)
static const struct yaml_field gateways_fields[] = {
	{"arp-interval", GATEWAYS(arp_interval_us), yaml_read_duration, .min = 100 * MILLISECOND_US,
         .max = HOUR_US},
	{"check-interval", GATEWAYS(check_interval_us), yaml_read_duration,
         .min = 10 * MILLISECOND_US, .max = 60 * SECOND_US},
	{"check-timeout", GATEWAYS(check_timeout_us), yaml_read_duration,
         .min = 20 * MILLISECOND_US, .max = 600 * SECOND_US},
	{"hold-down", GATEWAYS(hold_down_us), yaml_read_duration, .min = 0, .max = HOUR_US},
	{0},
};

static int read_unicast_mac(struct yaml_value value, UNUSED const struct yaml_field *field,
                            void *member, struct error *err)
{
	int rc = mac_parse(yaml_shown(value), member, err);

	if (rc == 0 && (mac_is_zero(member) || mac_is_multicast(member)))
		rc = error_set(err, EINVAL, "expected a unicast MAC address, got '%s'",
		               yaml_shown(value));
	return yaml_locate(value, rc, err);
}

static int require_unicast(const struct ip_addr *addr, struct error *err)
{
	if (ip_addr_is_unicast(addr))
		return 0;
	return error_set(err, EINVAL, "expected a unicast address, got '%s'",
	                 ip_addr_text(addr).text);
}

static int read_unicast_address(struct yaml_value value, UNUSED const struct yaml_field *field,
                                void *member, struct error *err)
{
	int rc = ip_addr_parse(yaml_shown(value), member, err);

	return yaml_locate(value, rc < 0 ? rc : require_unicast(member, err), err);
}

#define NEIGHBOR(member) YAML_MEMBER(struct static_neighbor, member)
static const struct yaml_field neighbor_fields[] = {
	{"address", NEIGHBOR(address), read_unicast_address, .required = true},
	{"mac", NEIGHBOR(mac), read_unicast_mac, .required = true},
	{0},
};

static int add_neighbor(struct yaml_value value, UNUSED const struct yaml_field *field,
                        void *member, struct error *err)
{
	struct neighbor_list *neighbors = member;

	return yaml_read_fields(value, neighbor_fields, vec_add(neighbors), err);
}

static int add_address(struct yaml_value value, UNUSED const struct yaml_field *field, void *member,
                       struct error *err)
{
	struct prefix_list *addresses = member;
	struct ip_prefix *address = vec_add(addresses);
	int rc = ip_prefix_parse_address(yaml_shown(value), address, err);

	return yaml_locate(value, rc < 0 ? rc : require_unicast(&address->addr, err), err);
}

/* Other tools count in Mbit/s, and a link that seems so slow gets next to no traffic. */
static int read_bandwidth(struct yaml_value value, const struct yaml_field *field, void *member,
                          struct error *err)
{
	uint64_t bare;

	if (uint_parse(yaml_shown(value), 1, DOUBTFUL_BANDWIDTH_MAX, &bare, NULL) == 0)
		log_warning("%s:%u: a bandwidth of %s is read as bit/s; add M for Mbit/s",
		            value.doc->path, yaml_line(value), yaml_shown(value));
	return yaml_read_bandwidth(value, field, member, err);
}

#define INTERFACE(member) YAML_MEMBER(struct interface_config, member)
static const struct yaml_field interface_fields[] = {
	{"name", INTERFACE(name), yaml_read_string, .required = true, .max = CONFIG_NAME_MAX},
	{"device", INTERFACE(device), yaml_read_string, .required = true, .max = CONFIG_DEVICE_MAX},
	{"addresses", INTERFACE(addresses), yaml_read_list, .add = add_address,
         .max = CONFIG_ADDRESSES_MAX},
	{"role", INTERFACE(role), yaml_read_choice, .choices = link_role_names},
	{"source-check", INTERFACE(source_check), yaml_read_choice, .choices = source_check_names},
	{"bandwidth", INTERFACE(bandwidth), read_bandwidth},
	{"mac", INTERFACE(mac), read_unicast_mac},
	{"mtu", INTERFACE(mtu), yaml_read_uint, .min = CONFIG_MTU_MIN, .max = CONFIG_MTU_MAX},
	{"vlan", INTERFACE(vlan), yaml_read_uint, .min = 1, .max = 4094},
	{"cost", INTERFACE(cost), yaml_read_uint, .min = 1, .max = CONFIG_COST_MAX},
	{"broadcast-cost", INTERFACE(broadcast_cost), yaml_read_uint, .min = 1,
         .max = CONFIG_BROADCAST_COST_MAX},
	{"neighbors", INTERFACE(neighbors), yaml_read_list, .add = add_neighbor,
         .max = CONFIG_NEIGHBORS_MAX},
	{"liveness", INTERFACE(liveness), yaml_read_section, .fields = liveness_fields},
	{"twin", INTERFACE(twin), read_string_or_null, .max = IFNAMSIZ - 1},
	{"accept-ra", INTERFACE(accept_ra), yaml_read_bool},
	{0},
};

/* Other systems' network configuration has routes in it. */
static int refuse_routes(struct yaml_value mapping, struct error *err)
{
	static const char *const keys[] = {
		"gateway", "gateway4",      "gateway6", "default-gateway", "default-route",
		"routes",  "static-routes", "metric",   "check",           NULL};

	for (size_t i = 0; yaml_is_mapping(mapping) && i < yaml_mapping_length(mapping); i++) {
		struct yaml_value key = yaml_mapping_key(mapping, i);

		if (choice_parse(yaml_shown(key), keys, NULL) >= 0)
			return yaml_mistake(key, err,
			                    "unknown key '%s': routes go in the routes-file, as "
			                    "'default via ADDRESS [check ADDRESS] [metric N]'",
			                    yaml_shown(key));
	}
	return 0;
}

static int add_interface(struct yaml_value value, UNUSED const struct yaml_field *field,
                         void *member, struct error *err)
{
	struct interface_list *interfaces = member;
	struct interface_config *interface = vec_add(interfaces);

	*interface = interface_defaults;
	interface->number = interfaces->count - 1;
	/* The top-level section, which fills these in, may come later in the file. */
	interface->liveness = (struct liveness_config){.interval_us = CONFIG_AUTO};
	return refuse_routes(value, err)
	               ?: yaml_read_fields(value, interface_fields, interface, err);
}

static int read_hop_limit(struct yaml_value value, const struct yaml_field *field, void *member,
                          struct error *err)
{
	if (says(value, "auto"))
		*(uint32_t *)member = 0;
	else if (yaml_read_uint(value, field, member, NULL) < 0)
		return yaml_mistake(value, err,
		                    "expected auto or a number from 1 to %u, got '%.64s'",
		                    (unsigned)field->max, yaml_shown(value));
	return 0;
}

static int read_duration_or_auto(struct yaml_value value, const struct yaml_field *field,
                                 void *member, struct error *err)
{
	if (!says(value, "auto"))
		return yaml_read_duration(value, field, member, err);
	*(uint64_t *)member = CONFIG_AUTO;
	return 0;
}

static int read_probability(struct yaml_value value, UNUSED const struct yaml_field *field,
                            void *member, struct error *err)
{
	return yaml_locate(value, real_parse(yaml_shown(value), 0.01, 1, member, err), err);
}

static int read_rebalance(struct yaml_value value, const struct yaml_field *field, void *member,
                          struct error *err)
{
	bool on = false;
	int rc = yaml_read_bool(value, field, &on, err);

	*(enum rebalance_setting *)member = on ? REBALANCE_ON : REBALANCE_OFF;
	return rc;
}

#define ROUTING(member) YAML_MEMBER(struct routing_config, member)
static const struct yaml_field routing_fields[] = {
	{"algorithm", ROUTING(algorithm), yaml_read_choice, .choices = algorithm_names},
	{"distribution", ROUTING(distribution), yaml_read_choice, .choices = distribution_names},
	{"hop-limit", ROUTING(hop_limit), read_hop_limit, .min = 1, .max = 255},
	{"hello-interval", ROUTING(hello_interval_us), yaml_read_duration,
         .min = 10 * MILLISECOND_US, .max = 60 * SECOND_US},
	{"hold-time", ROUTING(hold_time_us), yaml_read_duration, .min = 20 * MILLISECOND_US,
         .max = 600 * SECOND_US},
	{"grace-time", ROUTING(grace_time_us), yaml_read_duration, .max = HOUR_US},
	{"batch-interval", ROUTING(batch_interval_us), read_duration_or_auto,
         .max = 60 * SECOND_US},
	{"digest-interval", ROUTING(digest_interval_us), read_duration_or_auto,
         .min = 10 * MILLISECOND_US, .max = HOUR_US},
	{"settle-time", ROUTING(settle_time_us), read_duration_or_auto, .max = 60 * SECOND_US},
	{"gossip-probability", ROUTING(gossip_probability), read_probability},
	{"damping", ROUTING(damping), yaml_read_bool},
	{"rebalance", ROUTING(rebalance), read_rebalance},
	{0},
};

static int add_pattern(struct yaml_value value, UNUSED const struct yaml_field *field, void *member,
                       struct error *err)
{
	struct pattern_list *patterns = member;
	struct prefix_pattern *pattern = vec_add(patterns);
	AUTO_FREE char *text = xstrdup(yaml_shown(value));
	size_t length = strlen(text);

	pattern->or_longer = length > 0 && text[length - 1] == '+';
	if (pattern->or_longer)
		text[length - 1] = '\0';
	return yaml_locate(value, ip_prefix_parse(text, &pattern->prefix, err), err);
}

#define ANNOUNCE(member) YAML_MEMBER(struct announce_config, member)
static const struct yaml_field announce_fields[] = {
	{"static", ANNOUNCE(statics), yaml_read_list, .add = add_pattern, .max = PATTERNS_MAX},
	{"imported", ANNOUNCE(imported), yaml_read_list, .add = add_pattern, .max = PATTERNS_MAX},
	{"nearest-exits", ANNOUNCE(nearest_exits), yaml_read_list, .add = add_pattern,
         .max = PATTERNS_MAX},
	{"all-exits", ANNOUNCE(all_exits), yaml_read_list, .add = add_pattern, .max = PATTERNS_MAX},
	{0},
};

static int read_kernel_table(struct yaml_value value, const struct yaml_field *field, void *member,
                             struct error *err)
{
	if (!says(value, "main"))
		return yaml_read_uint(value, field, member, err);
	*(uint32_t *)member = RT_TABLE_MAIN;
	return 0;
}

/* The highest metric is kept for routes of last resort. */
#define RULE(member) YAML_MEMBER(struct metric_rule, member)
static const struct yaml_field metric_rule_fields[] = {
	{"metric", RULE(metric), yaml_read_uint, .required = true, .max = UINT32_MAX - 1},
	{"prefixes", RULE(prefixes), yaml_read_list, .add = add_pattern, .max = PATTERNS_MAX},
	{"interface", RULE(interface), yaml_read_string, .max = CONFIG_NAME_MAX},
	{0},
};

/* A bare number is a rule without conditions. */
static int add_metric_rule(struct yaml_value value, UNUSED const struct yaml_field *field,
                           void *member, struct error *err)
{
	struct metric_rule_list *rules = member;
	struct metric_rule *rule = vec_add(rules);

	if (yaml_is_mapping(value))
		return yaml_read_fields(value, metric_rule_fields, rule, err);
	return yaml_read_uint(value, &metric_rule_fields[0], &rule->metric, err);
}

static int read_patterns_over_default(struct yaml_value value, const struct yaml_field *field,
                                      void *member, struct error *err)
{
	((struct pattern_list *)member)->count = 0;
	return yaml_read_list(value, field, member, err);
}

static int add_source(struct yaml_value value, const struct yaml_field *field, void *member,
                      struct error *err)
{
	struct address_list *sources = member;

	return read_unicast_address(value, field, vec_add(sources), err);
}

#define KERNEL(member) YAML_MEMBER(struct kernel_config, member)
static const struct yaml_field kernel_fields[] = {
	{"import-table", KERNEL(import_table), read_kernel_table, .min = 1, .max = UINT32_MAX},
	{"export-table", KERNEL(export_table), read_kernel_table, .min = 1, .max = UINT32_MAX},
	{"import-metric", KERNEL(import_metrics), yaml_read_list, .add = add_metric_rule,
         .max = METRIC_RULES_MAX},
	{"export-metric", KERNEL(export_metric), yaml_read_uint, .min = 1, .max = UINT32_MAX},
	{"export", KERNEL(export), read_patterns_over_default, .add = add_pattern,
         .max = PATTERNS_MAX},
	{"export-except", KERNEL(export_except), yaml_read_list, .add = add_pattern,
         .max = PATTERNS_MAX},
	{"export-source", KERNEL(export_sources), yaml_read_list, .add = add_source, .max = 2},
	{0},
};

/* PORT, which means loopback; ADDRESS:PORT; or [ADDRESS]:PORT. */
static int read_endpoint(struct yaml_value value, UNUSED const struct yaml_field *field,
                         void *member, struct error *err)
{
	struct endpoint *endpoint = member;
	AUTO_FREE char *text = xstrdup(yaml_shown(value));
	char *colon = strrchr(text, ':');
	const char *host = colon ? text : "127.0.0.1";
	uint64_t port;

	if (colon)
		*colon = '\0';
	if (colon && text[0] == '[' && colon[-1] == ']') {
		colon[-1] = '\0';
		host++;
	}
	if (ip_addr_parse(host, &endpoint->address, NULL) < 0 ||
	    uint_parse(colon ? colon + 1 : text, 1, UINT16_MAX, &port, NULL) < 0)
		return yaml_mistake(value, err, "expected PORT or ADDRESS:PORT, got '%.64s'",
		                    yaml_shown(value));
	endpoint->port = port;
	return 0;
}

static const struct yaml_field metrics_fields[] = {
	{"listen", YAML_MEMBER(struct metrics_config, listen), read_endpoint},
	{0},
};

#define TOP(member) YAML_MEMBER(struct config, member)
static const struct yaml_field top_fields[] = {
	{"router", TOP(router), yaml_read_section, .required = true, .fields = router_fields},
	{"dataplane", TOP(dataplane), yaml_read_section, .fields = dataplane_fields},
	{"interfaces", TOP(interfaces), yaml_read_list, .required = true, .add = add_interface,
         .max = CONFIG_INTERFACES_MAX},
	{"bonds", TOP(bonds), yaml_read_list, .add = bonds_add, .max = CONFIG_INTERFACES_MAX},
	{"routing", TOP(routing), yaml_read_section, .fields = routing_fields},
	{"liveness", TOP(liveness), yaml_read_section, .fields = liveness_fields},
	{"gateways", TOP(gateways), yaml_read_section, .fields = gateways_fields},
	{"routes-file", TOP(routes_file), read_string_or_null},
	{"key-file", TOP(key_file), read_string_or_null},
	{"announce", TOP(announce), yaml_read_section, .fields = announce_fields},
	{"kernel", TOP(kernel), yaml_read_section, .fields = kernel_fields},
	{"metrics", TOP(metrics), yaml_read_section, .fields = metrics_fields},
	{0},
};

int config_read_keys(struct yaml_value root, struct config *config, struct error *err)
{
	return refuse_routes(root, err) ?: yaml_read_fields(root, top_fields, config, err);
}
