#include "controlplane/daemon/reload/restart_keys.h"

#include <glib.h>
#include <stddef.h>

#include "common/config/numbering.h"

#define BOTH "braid-dp and braid-cp"
#define NEEDS_NEW_DP "needs a restart of braid-dp, which is of an older release"

struct fixed_key {
	const char *name;
	size_t offset;
	size_t size; /* 0 for a string */
};

// clang-format off
#define VALUE(type, name, field) \
	{name, offsetof(struct type, field), sizeof(((struct type *)0)->field)}
#define STRING(type, name, field) {name, offsetof(struct type, field), 0}
// clang-format on

static const struct fixed_key keys_of_both[] = {
	VALUE(config, "router.id", router.id),
	STRING(config, "router.run-dir", router.run_dir),
	STRING(config, "router.group", router.group),
	VALUE(config, "dataplane.idle", dataplane.idle),
	VALUE(config, "dataplane.rx-descriptors", dataplane.rx_descriptors),
	VALUE(config, "dataplane.tx-descriptors", dataplane.tx_descriptors),
	VALUE(config, "dataplane.max-routes", dataplane.max_routes),
	VALUE(config, "dataplane.max-groups", dataplane.max_groups),
	VALUE(config, "dataplane.telemetry", dataplane.telemetry),
	VALUE(config, "dataplane.host-stack", dataplane.host_stack),
	{0},
};

/* These two lists are fixed only in a braid-dp of an older release. */
static const struct fixed_key keys_of_stack[] = {
	VALUE(config, "dataplane.icmp-rate", dataplane.icmp_rate),
	VALUE(config, "dataplane.neighbor-reachable", dataplane.neighbor_reachable_us),
	VALUE(config, "dataplane.neighbor-retransmit", dataplane.neighbor_retransmit_us),
	{0},
};

static const struct fixed_key keys_of_interface[] = {
	STRING(interface_config, "device", device),
	STRING(interface_config, "twin", twin),
	VALUE(interface_config, "mac", mac),
	VALUE(interface_config, "vlan", vlan),
	VALUE(interface_config, "accept-ra", accept_ra),
	{0},
};

static const struct fixed_key keys_of_control_plane[] = {
	VALUE(config, "routing.distribution", routing.distribution),
	{0},
};

/* The name of the first key that differs between two structures, or NULL. */
static const char *changed_key(const struct fixed_key *keys, const void *old, const void *new)
{
	for (const struct fixed_key *key = keys; key->name; key++) {
		const void *a = (const char *)old + key->offset;
		const void *b = (const char *)new + key->offset;

		if (key->size ? memcmp(a, b, key->size)
		              : g_strcmp0(*(char *const *)a, *(char *const *)b))
			return key->name;
	}
	return NULL;
}

static const char *changed_list(const struct dataplane_config *old,
                                const struct dataplane_config *new)
{
	for (size_t i = 0; i < MAX(old->workers.count, new->workers.count); i++)
		if (old->workers.count != new->workers.count ||
		    old->workers.items[i] != new->workers.items[i])
			return "dataplane.workers";
	for (size_t i = 0; i < MAX(old->eal.count, new->eal.count); i++)
		if (old->eal.count != new->eal.count ||
		    strcmp(old->eal.items[i], new->eal.items[i]))
			return "dataplane.eal";
	return NULL;
}

int config_check_reloadable(const struct config *old, const struct config *new, struct error *err)
{
	const char *key = changed_key(keys_of_both, old, new);

	if (!key)
		key = changed_list(&old->dataplane, &new->dataplane);
	if (key)
		return error_set(err, EPERM, "changing %s needs a restart of " BOTH, key);
	key = changed_key(keys_of_control_plane, old, new);
	return key ? error_set(err, EPERM, "changing %s needs a restart of braid-cp", key) : 0;
}

static int check_fixed_interface(const struct interface *interface,
                                 const struct interface_config *new, struct error *err)
{
	const char *name = interface->config->name;
	const char *key = new ? changed_key(keys_of_interface, interface->config, new) : NULL;
	uint16_t limit = interface->link.mtu_limit;

	if (!new)
		return error_set(err, EPERM, "removing interface %s " NEEDS_NEW_DP, name);
	if (key)
		return error_set(err, EPERM, "changing the %s of interface %s " NEEDS_NEW_DP, key,
		                 name);
	if (limit && new->mtu > MAX(limit, interface->config->mtu))
		return error_set(err, EPERM,
		                 "raising the mtu of interface %s above %u " NEEDS_NEW_DP, name,
		                 limit);
	return 0;
}

int config_check_for_old_dataplane(const struct config *old, const struct interfaces *interfaces,
                                   const struct config *new, struct error *err)
{
	const char *key = changed_key(keys_of_stack, old, new);
	int rc = 0;

	if (key)
		return error_set(err, EPERM, "changing %s " NEEDS_NEW_DP, key);
	vec_foreach(wanted, &new->interfaces)
		if (!interfaces_have(interfaces, wanted->number))
			return error_set(err, EPERM, "adding interface %s " NEEDS_NEW_DP,
			                 wanted->name);
	interface_foreach(interface, interfaces)
		rc = rc
		             ?: check_fixed_interface(
					interface,
					numbering_find(&new->interfaces, interface->number), err);
	return rc;
}
