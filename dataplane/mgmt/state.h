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

	uint16_t n_interfaces;
	struct mac_addr macs[CONFIG_INTERFACES_MAX];
	bool link_unreported[CONFIG_INTERFACES_MAX];
	bool any_unreported;                   /* link or liveness */
	uint64_t overflowed_us[FIB_MAX_PORTS]; /* when each port last did */
	bool sweeping;
	VEC(struct dump) dumps;
	struct mgmt_counters counters;
	struct send_rates send_rates;

	struct channel_buffer message; /* scratch, as is the next */
	uint8_t frame[STACK_MAX_FRAME];
};

/* links.c: interfaces, their state and that of the neighbours on them */

int links_start(struct mgmt *mgmt, struct error *err);
int links_set(struct mgmt *mgmt, const struct channel_interface *wanted, size_t n_addresses);
int links_set_neighbors(struct mgmt *mgmt, const struct channel_neighbors *list, size_t count);
void links_describe(struct mgmt *mgmt, uint16_t interface, struct channel_link *link);
void links_on_carrier(void *context, const struct port *port);
void links_on_new_mac(struct mgmt *mgmt, const struct port *port);
void links_on_liveness(void *context, const struct probe_session *session, const char *reason);

/* Tells braid-cp what it does not know yet. What finds no room is tried again on the next call. */
void links_report(struct mgmt *mgmt);
void links_report_gateways(struct mgmt *mgmt);

/* service.c: ports that leave service and return */

void service_turn(struct mgmt *mgmt);

/* frames.c: packets to and from the ports */

/* Each returns whether more may be waiting. */
bool frames_receive_protocol(struct mgmt *mgmt);
bool frames_receive_exceptions(struct mgmt *mgmt);

/* Starts to watch the port if need be, so it is false at first. */
bool frames_are_overflowing(void *mgmt, uint16_t interface);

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

/* Of all forwarders. Free the result. */
struct forward_counters *counters_sum(const struct mgmt *mgmt);

/* Brings `send_rates` up to date, and returns when that is next due. */
uint64_t counters_measure_rates(struct mgmt *mgmt);

/* telemetry.c: the counters through DPDK's telemetry socket, whose threads are not ours */

/* Lets those threads read `mgmt` until telemetry_withdraw(), or for good if it is NULL. */
void telemetry_offer(struct mgmt *mgmt);
void telemetry_withdraw(void);
void telemetry_register(void);
