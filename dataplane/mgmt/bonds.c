#include "common/clock.h"
#include "dataplane/fib/buckets.h"
#include "dataplane/mgmt/state.h"

#define TEND_US (40 * MILLISECOND_US)
#define MEGABIT UINT64_C(1000000)

_Static_assert(BOND_NO_MEMBER == BUCKET_UNOWNED && PORTS_MAX <= FIB_MAX_MEMBERS,
               "ports own buckets by their index");

static bool is_fit(const struct port *member)
{
	return member->carrier && !member->retired && member->bond->state == PORT_SERVING;
}

static struct lacp_status status_of(const struct port *member)
{
	return is_fit(member) ? lacp_status(member->member) : (struct lacp_status){0};
}

/* The bonding driver would aggregate links to different switches. The one in use stays. */
static uint64_t choose_partner(struct ports *ports, const struct port *bond)
{
	uint64_t partner = 0;

	members_foreach(member, ports, bond) {
		struct lacp_status status = status_of(member);

		if (status.distributing && member->aggregated)
			return status.partner;
		if (status.distributing && !partner)
			partner = status.partner;
	}
	return partner;
}

static void follow_lacp(struct mgmt *mgmt, struct port *member, uint64_t partner)
{
	struct lacp_status status = status_of(member);
	bool belongs = !partner || status.partner == partner;
	bool aggregated = status.distributing && belongs;

	if (!member->retired)
		lacp_set_collecting(member->member, status.attached && belongs);
	if (member->aggregated == aggregated)
		return;
	member->aggregated = aggregated;
	report_device_soon(mgmt, member->bond);
	log_info("bond %s: member %s %s", member->bond->device->name, member->device->name,
	         aggregated ? "carries traffic" : "is out");
}

/* Shares the buckets by speed, moving only those that must. Returns the bond's speed. */
static uint64_t spread_flows(struct ports *ports, struct port *bond)
{
	struct bucket_weights weights = {.n_members = PORTS_MAX};
	uint8_t owners[BOND_BUCKETS];
	uint64_t speed = 0;
	bool any = false;

	members_foreach(member, ports, bond)
		if (member->aggregated) {
			weights.weight[member->index] = (uint32_t)(member->speed / MEGABIT) ?: 1;
			speed += member->speed;
			any = true;
		}
	for (unsigned i = 0; i < BOND_BUCKETS; i++)
		owners[i] = any ? bond->spread->members[i] : BOND_NO_MEMBER;
	if (any)
		buckets_rebalance(owners, owners, BOND_BUCKETS, &weights);
	for (unsigned i = 0; i < BOND_BUCKETS; i++)
		if (bond->spread->members[i] != owners[i])
			bond->spread->members[i] = owners[i];
	return speed;
}

static const char *problem_of(struct ports *ports, const struct port *bond)
{
	const char *problem = "no member of the bond has a carrier";

	members_foreach(member, ports, bond) {
		if (member->aggregated)
			return "";
		if (member->carrier)
			problem = "LACP has not agreed on any member of the bond";
	}
	return problem;
}

static void take_part(struct mgmt *mgmt, struct port *member)
{
	if (!is_fit(member))
		lacp_leave(member->member);
	else if (!lacp_has_joined(member->member))
		lacp_join(member->member, member->bond->pool->buffers);

	uint8_t *frame = lacp_take_frame(member->member);

	if (!frame || !member->carrier)
		return;
	memcpy(frame + RTE_ETHER_ADDR_LEN, &member->mac, sizeof(member->mac));
	frames_send_on_port(mgmt, member, frame, LACP_FRAME_SIZE);
}

/* A member collects before the partner is told so, and loses its flows before it leaves. */
void bonds_tend(struct mgmt *mgmt, struct port *bond)
{
	struct ports *ports = mgmt_ports(mgmt);

	if (bond->state != PORT_SERVING)
		return;
	lacp_set_rate(bond->lacp, bond->lacp_rate);
	lacp_exchange(bond->lacp);

	uint64_t partner = choose_partner(ports, bond);

	ports_foreach(port, ports)
		if (port->bond == bond)
			follow_lacp(mgmt, port, partner);

	const char *problem = problem_of(ports, bond);

	carrier_set(&mgmt->carrier, bond, !*problem, spread_flows(ports, bond));
	port_set_problem(bond, problem);
	ports_foreach(port, ports)
		if (port->bond == bond && port_is_running(port))
			take_part(mgmt, port);
}

uint64_t bonds_turn(struct mgmt *mgmt)
{
	if (mgmt->now_us < mgmt->bonds_due_us)
		return mgmt->bonds_due_us;
	mgmt->bonds_due_us = TIME_NEVER;
	ports_foreach(port, mgmt_ports(mgmt))
		if (port->lacp && port->state == PORT_SERVING) {
			bonds_tend(mgmt, port);
			mgmt->bonds_due_us = mgmt->now_us + TEND_US;
		}
	return mgmt->bonds_due_us;
}
