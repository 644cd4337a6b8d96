#include "dataplane/mgmt/plan.h"

#include <glib.h>

static bool is_permitted(const struct mgmt *mgmt, const struct device *device)
{
	vec_foreach(text, &mgmt->permitted)
		if (strcmp(*text, device->text) == 0)
			return true;
	return device->kind == DEVICE_BOND;
}

void plan_permit(struct mgmt *mgmt, const struct devices *devices)
{
	for (unsigned i = 0; i < devices->count; i++)
		if (!is_permitted(mgmt, &devices->items[i]))
			vec_push(&mgmt->permitted, xstrdup(devices->items[i].text));
}

static void read_file_again(struct mgmt *mgmt)
{
	AUTO_FREE struct devices *devices = xcalloc(1, sizeof(*devices));
	struct config *file = &mgmt->reread;
	struct error err;

	config_free(file);
	if (config_load(mgmt->dataplane->config->path, file, &err) < 0 ||
	    devices_list(&file->interfaces, &file->dataplane, devices, &err) < 0)
		log_warning("cannot learn of new devices: %s", err.text);
	else
		plan_permit(mgmt, devices);
}

static void find_refusals(struct mgmt *mgmt, struct plan *plan)
{
	bool all_permitted = true;

	for (unsigned i = 0; i < plan->devices.count; i++)
		all_permitted &= is_permitted(mgmt, &plan->devices.items[i]);
	if (!all_permitted)
		read_file_again(mgmt);
	for (unsigned i = 0; i < plan->devices.count; i++) {
		const struct device *device = &plan->devices.items[i];

		plan->refusals[i] = NULL;
		if (!is_permitted(mgmt, device))
			plan->refusals[i] = "braid-dp's own config file does not name it";
		else if (device->kind == DEVICE_PCI && !mgmt->dataplane->devices->any_pci)
			plan->refusals[i] = "the first PCI device takes a restart of braid-dp";
	}
}

/* A port that is down anyway is made anew for another MTU. Returns how many must be added. */
static unsigned find_ports(struct mgmt *mgmt, struct plan *plan)
{
	const struct port *bond = NULL;
	unsigned missing = 0;

	for (unsigned i = 0; i < plan->devices.count; i++) {
		const struct device *device = &plan->devices.items[i];
		struct port *port = ports_find(mgmt_ports(mgmt), device);

		if (port &&
		    ((*device->bond && port->bond != bond) ||
		     (port->state == PORT_DOWN && port->device->mtu_needed != device->mtu_needed)))
			port = NULL;
		if (!*device->bond)
			bond = port;
		plan->ports[i] = port;
		missing += !port;
	}
	return missing;
}

static bool can_name_twin(const char *name)
{
	static const char *const reserved[] = {".", "..", "all", "default", NULL};

	return !strpbrk(name, "/:% \t\n\v\f\r") && !g_strv_contains(reserved, name);
}

static int check_interface(const struct mgmt *mgmt, const struct interface_config *interface,
                           struct error *err)
{
	if (interface->number >= CONFIG_INTERFACES_MAX ||
	    interface->vlan >= RTE_ETHER_MAX_VLAN_ID || interface->mtu < CONFIG_MTU_MIN ||
	    interface->mtu > CONFIG_MTU_MAX || mac_is_multicast(&interface->mac) ||
	    !*interface->name || !*interface->device)
		return error_set(err, EINVAL, "its settings are out of range");
	if (interface->twin && !mgmt->dataplane->config->dataplane.host_stack)
		return error_set(err, EPERM, "twins take a restart of braid-dp, with host-stack");
	if (interface->twin && !can_name_twin(interface->twin))
		return error_set(err, EINVAL, "Linux takes no interface named '%s'",
		                 interface->twin);
	return 0;
}

static bool clash(const struct interface_config *a, const struct interface_config *b)
{
	return a->number == b->number ||
	       (a->vlan == b->vlan && strcmp(a->device, b->device) == 0) ||
	       (a->twin && b->twin && strcmp(a->twin, b->twin) == 0);
}

static int check_interfaces(const struct mgmt *mgmt, const struct interface_list *interfaces,
                            struct error *err)
{
	if (!interfaces->count)
		return error_set(err, EINVAL, "no layout is proposed");
	vec_foreach(interface, interfaces) {
		int rc = check_interface(mgmt, interface, err);

		if (rc < 0)
			return error_wrap(err, rc, "interface %s", interface->name);
		for (const struct interface_config *other = interfaces->items; other < interface;
		     other++)
			if (clash(interface, other))
				return error_set(
					err, EINVAL,
					"interfaces %s and %s share a number, a twin or a VLAN",
					other->name, interface->name);
	}
	return 0;
}

int plan_make(struct mgmt *mgmt, const struct interface_list *interfaces, struct plan *plan,
              struct error *err)
{
	int rc = check_interfaces(mgmt, interfaces, err)
	                 ?: devices_list(interfaces, &mgmt->dataplane->config->dataplane,
	                                 &plan->devices, err);

	if (rc < 0)
		return rc;
	if (find_ports(mgmt, plan) > ports_count_unused(mgmt_ports(mgmt)))
		return error_set(err, EBUSY, "earlier devices are still being closed; try again");
	find_refusals(mgmt, plan);
	return 0;
}
