/* What the files of the management thread share. */
#pragma once

#include "common/channel/server.h"
#include "dataplane/dataplane.h"
#include "dataplane/mgmt/probe.h"
#include "dataplane/port/carrier.h"
#include "dataplane/rebalance/rebalancer.h"
#include "dataplane/stack/stack.h"

/* A reply that is built a page at a time. */
struct dump {
	uint32_t id;
	enum channel_query query;
	uint64_t cursor;
};

struct mgmt_counters {
	struct fib_traffic tx[CONFIG_INTERFACES_MAX];
	uint64_t drop_tx_unknown_interface;
	uint64_t drop_tx_link_down;
	uint64_t drop_tx_too_big;
	uint64_t drop_tx_no_buffer;
	uint64_t drop_tx_control_full;
	uint64_t drop_misdirected;
	uint64_t drop_protocol_no_cp;
	uint64_t drop_protocol_cp_busy;
	uint64_t drop_protocol_too_big;
};

/* How fast each interface sent, over the last second or so. */
struct send_rates {
	uint64_t read_us;
	uint64_t bytes[CONFIG_INTERFACES_MAX]; /* as of then */
	uint64_t bps[CONFIG_INTERFACES_MAX];
};

enum report {
	REPORT_LINK = 1,
	REPORT_DEVICE = 2,
	REPORT_ADOPTED = 4,
};

/* What the FIB does not hold of it. */
struct interface {
	struct port *port; /* NULL while its number is not in use */
	uint16_t number;
	char name[CONFIG_NAME_MAX + 1];
	char twin[IFNAMSIZ];
	uint16_t identity;
	uint16_t vlan;
	uint16_t mtu;        /* of its definition */
	struct mac_addr mac; /* zero: the port's */
	struct prefix_list addresses;
	unsigned unreported; /* enum report */

	/* What had been counted under its number before it. */
	struct fib_traffic rx_before;
	struct fib_traffic tx_before;
	struct rebalance_moves moves_before;
};

#define PORT_COUNTERS 10

/* What is kept for a port beside the port itself. */
struct port_record {
	uint16_t first_interface;        /* which has the port's counters */
	uint64_t offsets[PORT_COUNTERS]; /* added to them */
	uint64_t overflowed_us;          /* when it last did */
};

struct mgmt {
	struct dataplane *dataplane;
	struct fib *fib;
	struct stack *stack;
	struct rebalancer *rebalancer;
	struct channel_server *server;
	struct forwarder *forwarder; /* sorts what arrives on the control queues */
	struct capture *capture;     /* NULL while off */
	uint32_t capture_request;    /* to answer once it starts */
	struct carrier carrier;
	struct probes probes;
	uint64_t instance;
	uint64_t now_us; /* as of this turn */

	struct interface interfaces[CONFIG_INTERFACES_MAX];
	uint16_t n_numbers; /* above the highest in use */
	struct mac_addr macs[CONFIG_INTERFACES_MAX];
	struct port_record records[PORTS_MAX];
	struct interface_list proposal;
	bool proposing;
	struct string_list permitted; /* the texts of devices: see plan.h */
	struct config reread;         /* the file, if it has been read again for a device */
	struct vetting *vetting;      /* NULL unless a layout is being checked */
	uint64_t stale_filters;       /* a bit for each port */
	uint64_t bonds_due_us;
	bool sources_changed; /* the descriptors to wait on */
	bool any_unreported;  /* interface or liveness */
	bool sweeping;
	VEC(struct dump) dumps;
	struct mgmt_counters counters;
	struct send_rates send_rates;

	struct channel_buffer message; /* scratch, as is the next */
	uint8_t frame[STACK_MAX_FRAME];
};

static inline struct ports *mgmt_ports(const struct mgmt *mgmt)
{
	return &mgmt->dataplane->ports;
}

/* NULL if the number is not in use. */
static inline struct interface *interface_find(struct mgmt *mgmt, unsigned number)
{
	return number < mgmt->n_numbers && mgmt->interfaces[number].port ? &mgmt->interfaces[number]
	                                                                 : NULL;
}

static inline struct interface *interface_next(struct mgmt *mgmt, unsigned from)
{
	while (from < mgmt->n_numbers && !mgmt->interfaces[from].port)
		from++;
	return interface_find(mgmt, from);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `each` is being declared */
#define interfaces_foreach(each, mgmt)                                                             \
	for (struct interface *each = interface_next(mgmt, 0); each;                               \
	     each = interface_next(mgmt, each->number + 1U))
/* NOLINTEND(bugprone-macro-parentheses) */

/* links.c: interfaces, their state and that of the neighbours on them */

/* Adds an interface, or changes the one of its number. Its twin is left to the caller. */
void links_define(struct mgmt *mgmt, const struct interface_config *config, struct port *port);
void links_remove(struct mgmt *mgmt, struct interface *interface);
/* Gives it what else the config says, for the time until braid-cp does. */
int links_equip(struct mgmt *mgmt, const struct interface_config *config, struct error *err);

int links_set(struct mgmt *mgmt, const struct channel_interface *wanted, size_t n_addresses);
int links_set_source_check(struct mgmt *mgmt, const struct channel_source_check *wanted);
int links_set_neighbors(struct mgmt *mgmt, const struct channel_neighbors *list, size_t count);
uint16_t links_mtu_limit(struct mgmt *mgmt, const struct port *port);
void links_on_carrier(void *context, struct port *port);
void links_on_new_mac(struct mgmt *mgmt, const struct port *port);
void links_on_adopted(void *context, uint16_t number);
void links_on_liveness(void *context, const struct probe_session *session, const char *reason);

/* report.c: what braid-cp is told unasked */

void report_describe_link(struct mgmt *mgmt, const struct interface *interface,
                          struct channel_link *link);
void report_soon(struct mgmt *mgmt, struct interface *interface, unsigned reports);
void report_device_soon(struct mgmt *mgmt, const struct port *port);

/* Tells braid-cp what it does not know yet. What finds no room is tried again on the next call. */
void report_links(struct mgmt *mgmt);
void report_gateways(struct mgmt *mgmt);

/* layout.c: which interfaces there are, and on which ports */

int layout_start(struct mgmt *mgmt, struct error *err);
void layout_begin(struct mgmt *mgmt);
int layout_add(struct mgmt *mgmt, const struct channel_definition *definition, size_t count);
int layout_commit(struct mgmt *mgmt);
/* Drops any proposal. */
void layout_abandon(struct mgmt *mgmt);

/* interim.c: during a slow operation */

/* Does the urgent part of a turn, if one is due. */
void interim_serve(struct mgmt *mgmt);

/* Closes descriptors in other threads, and serves until they are done. */
void interim_close(struct mgmt *mgmt, const int *fds, size_t count);

/* service.c: ports that enter and leave service */

/* For the ports that have started before the workers. */
void service_start(struct mgmt *mgmt);
void service_turn(struct mgmt *mgmt);
void service_renew_filters(struct mgmt *mgmt);

/* bonds.c: which members carry a bond's traffic */

/* Call when a member's carrier has changed, or it is retired. */
void bonds_tend(struct mgmt *mgmt, struct port *bond);

/* Returns when it is next due. */
uint64_t bonds_turn(struct mgmt *mgmt);

/* frames.c: packets to and from the ports */

/* Each returns whether more may be waiting. */
bool frames_receive_protocol(struct mgmt *mgmt);
bool frames_receive_exceptions(struct mgmt *mgmt);

/* Starts to watch the port if need be, so it is false at first. */
bool frames_are_overflowing(void *mgmt, uint16_t interface);

/* Sends a frame as it stands, on a member itself. */
void frames_send_on_port(struct mgmt *mgmt, struct port *port, const uint8_t *frame, size_t length);
void frames_send(void *mgmt, uint16_t interface, const uint8_t *frame, size_t length);
void frames_send_protocol(struct mgmt *mgmt, uint16_t interface, const struct mac_addr *destination,
                          const uint8_t *payload, size_t size);

/* session.c: what braid-cp tells us */

extern const struct channel_server_handlers session_handlers;

/* query.c: what braid-cp asks */

void query_answer(void *mgmt, const struct channel_request *request, size_t filter_length);

/* Goes on with the requests that take time. Returns whether it sent a page of a long reply. */
bool query_continue(struct mgmt *mgmt);

/* counters.c */

typedef void counter_visitor(void *context, uint16_t interface, const char *name, uint64_t value,
                             bool gauge);
void counters_walk(struct mgmt *mgmt, counter_visitor *visit, void *context);

/* Each has what is new start from zero. */
void counters_add_interface(struct mgmt *mgmt, struct interface *interface);
void counters_add_port(struct mgmt *mgmt, struct port *port);

/* Leaves a member's totals with its bond. */
void counters_retire_member(struct mgmt *mgmt, struct port *member);

/* Of all forwarders. Free the result. */
struct forward_counters *counters_sum(const struct mgmt *mgmt);

/* Brings `send_rates` up to date, and returns when that is next due. */
uint64_t counters_measure_rates(struct mgmt *mgmt);

/* telemetry.c: the counters through DPDK's telemetry socket, whose threads are not ours */

/* Lets those threads read `mgmt` until telemetry_withdraw(), or for good if it is NULL. */
void telemetry_offer(struct mgmt *mgmt);
void telemetry_withdraw(void);
void telemetry_register(void);
