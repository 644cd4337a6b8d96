/* Carries out layouts. No step waits for a device: the keeper opens and closes those afterwards. */
#include "common/channel/layout.h"

#include "common/clock.h"
#include "common/config/numbering.h"
#include "dataplane/mgmt/capture.h"
#include "dataplane/mgmt/plan.h"
#include "dataplane/mgmt/vet.h"

#define LINGER_US SECOND_US /* for the partner to stop sending on a member that leaves */

static void add_ports(struct mgmt *mgmt, struct plan *plan)
{
	struct port *bond = NULL;

	for (unsigned i = 0; i < plan->devices.count; i++) {
		const struct device *device = &plan->devices.items[i];
		struct port *port = plan->ports[i];

		if (!port) {
			port = plan->ports[i] =
				ports_add(mgmt_ports(mgmt), device, *device->bond ? bond : NULL,
			                  plan->refusals[i]);
			counters_add_port(mgmt, port);
		} else if (port->refusal && !plan->refusals[i]) {
			port->refusal = NULL;
			port->has_appeared = true;
		}
		port->lacp_rate = device->lacp_rate;
		bond = port_home(port);
	}
}

static bool is_planned(const struct plan *plan, const struct port *port)
{
	for (unsigned i = 0; i < plan->devices.count; i++)
		if (plan->ports[i] == port)
			return true;
	return false;
}

static void retire_ports(struct mgmt *mgmt, const struct plan *plan)
{
	ports_foreach(port, mgmt_ports(mgmt)) {
		if (port->retired || port->on_trial || is_planned(plan, port))
			continue;
		port->retired = true;
		if (!port->bond)
			continue;
		if (port->aggregated)
			port->linger_us = mgmt->now_us + LINGER_US;
		counters_retire_member(mgmt, port);
		bonds_tend(mgmt, port->bond);
	}
}

static void remove_interfaces(struct mgmt *mgmt, const struct interface_list *wanted)
{
	int twins[CONFIG_INTERFACES_MAX];
	size_t n_twins = 0;

	interfaces_foreach(interface, mgmt) {
		if (numbering_find(wanted, interface->number))
			continue;
		twins[n_twins] = stack_twin_detach(mgmt->stack, interface->number);
		n_twins += twins[n_twins] >= 0;
		log_info("interface %s is removed", interface->name);
		links_remove(mgmt, interface);
		interim_serve(mgmt);
	}
	interim_close(mgmt, twins, n_twins);
}

static void define_interfaces(struct mgmt *mgmt, const struct interface_list *wanted,
                              const struct plan *plan)
{
	for (size_t i = 0; i < wanted->count; i++) {
		links_define(mgmt, &wanted->items[i], plan->ports[plan->devices.of_interface[i]]);
		interim_serve(mgmt);
	}
	vec_foreach(config, wanted) {
		const struct port *port = mgmt->interfaces[config->number].port;
		struct port_record *record = &mgmt->records[port->index];
		const struct interface *first = interface_find(mgmt, record->first_interface);

		if (!first || first->port != port)
			record->first_interface = config->number;
	}
}

/* Returns the last failure. */
static int set_twins(struct mgmt *mgmt, const struct interface_list *wanted, struct error *err)
{
	int result = 0;

	vec_foreach(config, wanted) {
		int rc = stack_twin_set(mgmt->stack, config->number, config->twin ?: "",
		                        config->accept_ra, err);

		if (rc < 0)
			result = error_wrap(err, rc, "interface %s", config->name);
		interim_serve(mgmt);
	}
	return result;
}

static void carry_out(struct mgmt *mgmt, const struct interface_list *wanted, struct plan *plan)
{
	add_ports(mgmt, plan);
	remove_interfaces(mgmt, wanted);
	retire_ports(mgmt, plan);
	define_interfaces(mgmt, wanted, plan);
	service_renew_filters(mgmt);
	capture_follow_layout(mgmt->capture);
	mgmt->sources_changed = true;
}

int layout_start(struct mgmt *mgmt, struct error *err)
{
	const struct interface_list *wanted = &mgmt->dataplane->config->interfaces;
	AUTO_FREE struct plan *plan = xcalloc(1, sizeof(*plan));

	plan_permit(mgmt, mgmt->dataplane->devices);
	ports_foreach(port, mgmt_ports(mgmt))
		counters_add_port(mgmt, port);

	int rc = plan_make(mgmt, wanted, plan, err);

	if (rc < 0)
		return rc;
	carry_out(mgmt, wanted, plan);
	vec_foreach(config, wanted) {
		rc = links_equip(mgmt, config, err);
		if (rc < 0)
			return error_wrap(err, rc, "interface %s", config->name);
	}
	service_renew_filters(mgmt);
	return set_twins(mgmt, wanted, err);
}

void layout_abandon(struct mgmt *mgmt)
{
	vetting_cancel(mgmt);
	interface_list_free(&mgmt->proposal);
	mgmt->proposing = false;
}

void layout_begin(struct mgmt *mgmt)
{
	layout_abandon(mgmt);
	mgmt->proposing = true;
}

int layout_add(struct mgmt *mgmt, const struct channel_definition *definition, size_t count)
{
	if (!mgmt->proposing || mgmt->proposal.count == CONFIG_INTERFACES_MAX) {
		layout_abandon(mgmt);
		return -EINVAL;
	}
	vetting_cancel(mgmt);
	vec_push(&mgmt->proposal, layout_interface(definition, count));
	return 0;
}

int layout_commit(struct mgmt *mgmt)
{
	AUTO_FREE struct plan *plan = xcalloc(1, sizeof(*plan));
	struct error err;
	int rc = plan_make(mgmt, &mgmt->proposal, plan, &err);

	if (rc < 0) {
		log_error("cannot change the interfaces: %s", err.text);
		return rc;
	}
	vetting_cancel(mgmt);
	carry_out(mgmt, &mgmt->proposal, plan);
	if (set_twins(mgmt, &mgmt->proposal, &err) < 0)
		log_error("%s", err.text);
	return 0;
}
