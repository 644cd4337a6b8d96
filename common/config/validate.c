/* The rules that span several keys. Each mistake is reported at the later of the keys involved. */
#include "common/config/schema.h"

#include <net/if.h>

#include "common/config/bonds.h"
#include "common/units.h"

#define IPV6_MTU_MIN 1280

/* An interface, with where it stands in the file. */
struct entry {
	const struct interface_config *config;
	struct yaml_value value;
};

static struct yaml_value address_value(struct entry entry, const struct ip_prefix *address)
{
	return yaml_list_item(yaml_mapping_find(entry.value, "addresses"),
	                      address - entry.config->addresses.items);
}

/* /31 and /32 have neither a network nor a broadcast address (RFC 3021). */
static bool is_network_or_broadcast(const struct ip_prefix *address)
{
	struct ip_prefix network = ip_prefix_network(address);

	if (address->addr.family != IP_V4 || address->length > 30)
		return false;
	return ip_addr_equal(&network.addr, &address->addr) ||
	       ip_prefix_has_broadcast(address, &address->addr);
}

static int check_address(struct entry entry, const struct ip_prefix *address, struct error *err)
{
	struct yaml_value value = address_value(entry, address);

	if (is_network_or_broadcast(address))
		return yaml_mistake(value, err,
		                    "expected a host's address; %s is the subnet's first or last",
		                    ip_prefix_text(address).text);
	if (address->addr.family == IP_V6 && entry.config->mtu < IPV6_MTU_MIN)
		return yaml_mistake(value, err, "IPv6 needs an mtu of at least %d", IPV6_MTU_MIN);
	for (const struct ip_prefix *other = entry.config->addresses.items; other < address;
	     other++)
		if (ip_addr_equal(&other->addr, &address->addr))
			return yaml_mistake(value, err, "%s is listed twice",
			                    ip_addr_text(&address->addr).text);
	return 0;
}

static int check_neighbors(struct entry entry, struct error *err)
{
	const struct neighbor_list *list = &entry.config->neighbors;

	for (size_t i = 0; i < list->count; i++)
		for (size_t k = 0; k < i; k++)
			if (ip_addr_equal(&list->items[i].address, &list->items[k].address))
				return yaml_mistake(
					yaml_list_item(yaml_mapping_find(entry.value, "neighbors"),
				                       i),
					err, "%s is listed twice",
					ip_addr_text(&list->items[i].address).text);
	return 0;
}

static int check_twin(struct entry entry, bool host_stack, struct error *err)
{
	const char *twin = entry.config->twin;
	struct yaml_value value = yaml_mapping_find(entry.value, "twin");

	if (twin && !host_stack)
		return yaml_mistake(value, err, "expected 'host-stack: true' under dataplane");
	if (entry.config->accept_ra && !host_stack)
		return yaml_mistake(yaml_mapping_find(entry.value, "accept-ra"), err,
		                    "expected 'host-stack: true' under dataplane");
	if (twin && (strlen(twin) >= IFNAMSIZ || strpbrk(twin, "/:% ")))
		return yaml_mistake(
			value, err,
			"'%s' cannot name a Linux interface; expected a 'twin' of at most "
			"%d bytes, without spaces, '/', ':' or '%%'",
			twin, IFNAMSIZ - 1);
	return 0;
}

/* Link-local addresses and subnets repeat on every link; no others may. */
static int check_subnets_differ(struct entry entry, const struct interface_config *earlier,
                                struct error *err)
{
	vec_foreach(ours, &entry.config->addresses) {
		vec_foreach(theirs, &earlier->addresses) {
			bool clash = ip_addr_equal(&ours->addr, &theirs->addr) ||
			             (ours->length == theirs->length &&
			              ip_prefix_contains(ours, &theirs->addr));

			if (clash && !ip_addr_is_link_local(&ours->addr))
				return yaml_mistake(
					address_value(entry, ours), err,
					"expected a subnet of its own; '%s' has %s. For two uplinks into one subnet, "
					"give each another address as a /%d, and write 'via ADDRESS dev INTERFACE'",
					earlier->name, ip_prefix_text(theirs).text,
					ip_prefix_of_host(&ours->addr).length);
		}
	}
	return 0;
}

static int check_pair(struct entry entry, const struct interface_config *earlier, struct error *err)
{
	const struct interface_config *later = entry.config;

	if (strcasecmp(later->name, earlier->name) == 0)
		return yaml_mistake(yaml_mapping_find(entry.value, "name"), err,
		                    "expected a name of its own; '%s' is taken", earlier->name);
	if (strcmp(later->device, earlier->device) == 0 && later->vlan == earlier->vlan)
		return yaml_mistake(yaml_mapping_find(entry.value, "device"), err,
		                    "'%s' has this device; expected another, or another vlan",
		                    earlier->name);
	if (later->twin && earlier->twin && strcmp(later->twin, earlier->twin) == 0)
		return yaml_mistake(yaml_mapping_find(entry.value, "twin"), err,
		                    "expected a twin of its own; '%s' is taken", later->twin);
	return check_subnets_differ(entry, earlier, err);
}

static int check_interface(struct entry entry, const struct config *config, struct error *err)
{
	int rc = check_twin(entry, config->dataplane.host_stack, err);

	for (size_t i = 0; rc == 0 && i < entry.config->addresses.count; i++)
		rc = check_address(entry, &entry.config->addresses.items[i], err);
	for (size_t i = 0; rc == 0 && &config->interfaces.items[i] < entry.config; i++)
		rc = check_pair(entry, &config->interfaces.items[i], err);
	return rc < 0 ? rc : check_neighbors(entry, err);
}

static int check_interfaces(struct yaml_value list, const struct config *config, struct error *err)
{
	int rc = 0;

	if (config->interfaces.count == 0)
		return yaml_mistake(list, err, "expected at least one interface");
	for (size_t i = 0; rc == 0 && i < config->interfaces.count; i++)
		rc = check_interface(
			(struct entry){&config->interfaces.items[i], yaml_list_item(list, i)},
			config, err);
	return rc;
}

static bool is_own_address(const struct config *config, const struct ip_addr *address)
{
	vec_foreach(interface, &config->interfaces)
		vec_foreach(own, &interface->addresses)
			if (ip_addr_equal(&own->addr, address))
				return true;
	return address->family == IP_V4 && ip_addr_to_u32(address) == config->router.id;
}

static int check_export_sources(struct yaml_value list, const struct config *config,
                                struct error *err)
{
	const struct ip_addr *sources = config->kernel.export_sources.items;

	for (size_t i = 0; i < config->kernel.export_sources.count; i++) {
		if (!is_own_address(config, &sources[i]) || ip_addr_is_link_local(&sources[i]))
			return yaml_mistake(
				yaml_list_item(list, i), err,
				"expected the router id or an interface's routable address, got %s",
				ip_addr_text(&sources[i]).text);
		if (i > 0 && sources[i].family == sources[0].family)
			return yaml_mistake(yaml_list_item(list, i), err,
			                    "expected one address of each family at most");
	}
	return 0;
}

static int check_kernel(struct yaml_value kernel, const struct config *config, struct error *err)
{
	struct yaml_value rules = yaml_mapping_find(kernel, "import-metric");

	for (size_t i = 0; i < config->kernel.import_metrics.count; i++) {
		const char *name = config->kernel.import_metrics.items[i].interface;

		if (name && config_find_interface(config, name) < 0)
			return yaml_mistake(
				yaml_mapping_find(yaml_list_item(rules, i), "interface"), err,
				"expected the name of an interface, got '%s'", name);
	}
	return check_export_sources(yaml_mapping_find(kernel, "export-source"), config, err);
}

int config_validate(struct yaml_value root, const struct config *config, struct error *err)
{
	struct yaml_value router = yaml_mapping_find(root, "router");
	struct yaml_value routing = yaml_mapping_find(root, "routing");

	if (strlen(config->router.run_dir) > CONFIG_RUN_DIR_MAX)
		return yaml_mistake(
			yaml_mapping_find(router, "run-dir"), err,
			"expected a path of at most %d bytes, to fit a socket's address",
			CONFIG_RUN_DIR_MAX);
	if (config->gateways.check_timeout_us < 2 * config->gateways.check_interval_us)
		return yaml_mistake(
			yaml_mapping_find(yaml_mapping_find(root, "gateways"), "check-timeout"),
			err, "expected a check-timeout of at least two check intervals, %s",
			duration_text(2 * config->gateways.check_interval_us).text);
	if (config->routing.hold_time_us < 2 * config->routing.hello_interval_us)
		return yaml_mistake(yaml_mapping_find(routing, "hold-time"), err,
		                    "expected a hold-time of at least two hello intervals, %s",
		                    duration_text(2 * config->routing.hello_interval_us).text);

	int rc = check_interfaces(yaml_mapping_find(root, "interfaces"), config, err)
	                 ?: bonds_validate(yaml_mapping_find(root, "bonds"), config, err);

	return rc < 0 ? rc : check_kernel(yaml_mapping_find(root, "kernel"), config, err);
}
