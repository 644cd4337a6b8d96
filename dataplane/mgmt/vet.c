#include "dataplane/mgmt/vet.h"

#include "dataplane/mgmt/plan.h"

#include <glib.h>

#define TRIAL_NAME "net_af_packet_trial"

struct vetting {
	uint32_t request;
	bool cancelled;
	struct plan plan;
	bool vital[DEVICES_MAX]; /* a working interface is to be on it */
	struct port *trials[DEVICES_MAX];
};

static int check_devices(const struct plan *plan, struct error *err)
{
	for (unsigned i = 0; i < plan->devices.count; i++) {
		const struct device *device = &plan->devices.items[i];
		const struct port *port = plan->ports[i];

		if (plan->refusals[i])
			return error_set(err, EPERM, "device %s: %s", device->name,
			                 plan->refusals[i]);
		if (!port && !port_has_driver(device))
			return error_set(err, ENODEV,
			                 "interface %s: no DPDK driver knows device %s",
			                 device->user, device->name);
		if (port && port_is_running(port) && device->mtu_needed > port_mtu_limit(port))
			return error_set(
				err, ERANGE,
				"device %s: an MTU of %u takes a restart of braid-dp; it has "
				"room for %u",
				device->name, device->mtu_needed, port_mtu_limit(port));
	}
	return 0;
}

static int check_twins(struct mgmt *mgmt, struct error *err)
{
	vec_foreach(interface, &mgmt->proposal)
		if (interface->twin && !stack_twin_name_is_free(mgmt->stack, interface->twin))
			return error_set(
				err, EEXIST,
				"interface %s: Linux has an interface '%s' already; give it "
				"another twin",
				interface->name, interface->twin);
	return 0;
}

/* A bond stands for its members, and any other device for itself. */
static unsigned first_part(const struct plan *plan, unsigned device)
{
	return device + (plan->devices.items[device].kind == DEVICE_BOND);
}

static unsigned last_part(const struct plan *plan, unsigned device)
{
	return device + devices_count_members(&plan->devices, device);
}

static bool has_running_part(const struct plan *plan, unsigned device)
{
	for (unsigned i = first_part(plan, device); i <= last_part(plan, device); i++)
		if (plan->ports[i] && port_is_running(plan->ports[i]))
			return true;
	return false;
}

static bool works(const struct interface *interface)
{
	return interface && interface->port->state == PORT_SERVING &&
	       (!interface->port->lacp || interface->port->carrier);
}

static bool name_is_in_use(struct ports *ports, const struct device *device)
{
	ports_foreach(port, ports)
		if (!port->retired && strcmp(port->device->name, device->name) == 0)
			return true;
	return false;
}

/* NULL if it cannot be tried while the present device of its name runs. */
static struct port *start_trial(struct ports *ports, struct device device)
{
	const char *arguments = strchr(device.text, ',');

	if (device.kind == DEVICE_AF_PACKET) {
		AUTO_FREE char *text = xasprintf(TRIAL_NAME "%s", arguments ?: "");

		g_strlcpy(device.name, TRIAL_NAME, sizeof(device.name));
		g_strlcpy(device.text, text, sizeof(device.text));
	} else if (name_is_in_use(ports, &device)) {
		return NULL;
	}
	*device.bond = '\0';
	return ports_add_trial(ports, &device);
}

/* Only these are tried, as opening a device may leave traces: a file, or a link that flaps. */
static void try_vital_devices(struct mgmt *mgmt, struct vetting *vetting)
{
	const struct plan *plan = &vetting->plan;

	for (size_t n = 0; n < mgmt->proposal.count; n++) {
		unsigned device = plan->devices.of_interface[n];

		if (vetting->vital[device] || has_running_part(plan, device) ||
		    !works(interface_find(mgmt, mgmt->proposal.items[n].number)))
			continue;
		vetting->vital[device] = true;
		for (unsigned i = first_part(plan, device); i <= last_part(plan, device); i++)
			if (!plan->ports[i])
				vetting->trials[i] =
					start_trial(mgmt_ports(mgmt), plan->devices.items[i]);
	}
	keeper_wake(mgmt_ports(mgmt)->keeper);
}

int vetting_start(struct mgmt *mgmt, uint32_t request, struct error *err)
{
	if (mgmt->vetting)
		return error_set(err, EBUSY, "another layout is being checked");

	struct vetting *vetting = mgmt->vetting = xcalloc(1, sizeof(*vetting));
	int rc = plan_make(mgmt, &mgmt->proposal, &vetting->plan, err);

	vetting->request = request;
	rc = rc ?: check_devices(&vetting->plan, err);
	rc = rc ?: check_twins(mgmt, err);
	rc = rc
	             ?: pools_check(&mgmt_ports(mgmt)->pools, &mgmt->dataplane->config->dataplane,
	                            &vetting->plan.devices, err);
	if (rc < 0)
		vetting_stop(mgmt);
	else
		try_vital_devices(mgmt, vetting);
	return rc;
}

void vetting_cancel(struct mgmt *mgmt)
{
	if (mgmt->vetting)
		mgmt->vetting->cancelled = true;
}

uint32_t vetting_request(const struct vetting *vetting)
{
	return vetting->request;
}

void vetting_stop(struct mgmt *mgmt)
{
	for (unsigned i = 0; mgmt->vetting && i < DEVICES_MAX; i++)
		if (mgmt->vetting->trials[i])
			mgmt->vetting->trials[i]->retired = true;
	free(mgmt->vetting);
	mgmt->vetting = NULL;
}

/* Returns whether it has one, as far as is known. */
static bool find_problem(const struct mgmt *mgmt, unsigned index, struct error *problem)
{
	const struct vetting *vetting = mgmt->vetting;
	const struct device *device = &vetting->plan.devices.items[index];
	struct ports *ports = mgmt_ports(mgmt);
	struct port *port = vetting->trials[index] ?: vetting->plan.ports[index];

	if (!port)
		return !name_is_in_use(ports, device) &&
		       ports->check(ports->config, device, problem) < 0;
	*problem = port_problem(port);
	return *problem->text;
}

/* Gives the problem of the last part that has one, and returns how many have. */
static unsigned find_problems(const struct mgmt *mgmt, unsigned device, struct error *problem)
{
	const struct plan *plan = &mgmt->vetting->plan;
	unsigned count = 0;

	for (unsigned i = first_part(plan, device); i <= last_part(plan, device); i++) {
		struct error found;

		if (!find_problem(mgmt, i, &found))
			continue;
		*problem = found;
		if (i != device)
			error_prepend(problem, "member %s", plan->devices.items[i].name);
		count++;
	}
	return count;
}

static int judge(struct mgmt *mgmt, vetting_visitor *visit, void *context, struct error *err)
{
	const struct plan *plan = &mgmt->vetting->plan;
	struct error problems[DEVICES_MAX];
	unsigned counts[DEVICES_MAX];

	for (unsigned i = 0; i < plan->devices.count; i++) {
		counts[i] = find_problems(mgmt, i, &problems[i]);
		if (mgmt->vetting->vital[i] && counts[i] > last_part(plan, i) - first_part(plan, i))
			return error_set(err, ENODEV, "%s would stop working: %s",
			                 plan->devices.items[i].user, problems[i].text);
	}
	for (size_t n = 0; n < mgmt->proposal.count; n++)
		if (counts[plan->devices.of_interface[n]])
			visit(context, mgmt->proposal.items[n].number,
			      problems[plan->devices.of_interface[n]].text);
	return 0;
}

int vetting_continue(struct mgmt *mgmt, vetting_visitor *visit, void *context, struct error *err)
{
	const struct vetting *vetting = mgmt->vetting;

	for (unsigned i = 0; i < DEVICES_MAX && !vetting->cancelled; i++)
		if (vetting->trials[i] && vetting->trials[i]->state != PORT_CLOSED)
			return -EINPROGRESS;

	int rc = vetting->cancelled
	                 ? error_set(err, ECANCELED, "the layout changed while it was checked")
	                 : judge(mgmt, visit, context, err);

	vetting_stop(mgmt);
	return rc;
}
