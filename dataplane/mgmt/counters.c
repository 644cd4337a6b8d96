/* Gathers every counter of braid-dp under its name. Those of drops start with "drop_". */
#include "common/clock.h"
#include "dataplane/forward/sampler.h"
#include "dataplane/mgmt/state.h"

#define WORKERS_PORT_COUNTERS 2 /* the last of a port's */

struct walk {
	struct mgmt *mgmt;
	counter_visitor *visit;
	void *context;
	uint16_t interface; /* that the next counters belong to */
	const char *member; /* of a bond, likewise, or NULL */
};

static void report(void *context, const char *name, uint64_t value, bool gauge)
{
	const struct walk *walk = context;

	walk->visit(walk->context, walk->interface, name, value, gauge);
}

static void total(struct walk *walk, const char *name, uint64_t value)
{
	report(walk, name, value, false);
}

static void prefixed_total(struct walk *walk, const char *prefix, const char *name, uint64_t value)
{
	AUTO_FREE char *whole = xasprintf("%s_%s", prefix, name);

	total(walk, whole, value);
}

#define SUM_OVER_WORKERS(walk, field)                                                              \
	({                                                                                         \
		const struct workers *workers = &(walk)->mgmt->dataplane->workers;                 \
		uint64_t sum = 0;                                                                  \
		for (unsigned worker = 0; worker < workers->count; worker++)                       \
			sum += counter_read(&workers->items[worker]->field);                       \
		sum;                                                                               \
	})

static void report_extended(void *context, const char *name, uint64_t value)
{
	struct walk *walk = context;
	AUTO_FREE char *whole = walk->member
	                                ? xasprintf(CHANNEL_NIC_PREFIX "%s/%s", walk->member, name)
	                                : xasprintf(CHANNEL_NIC_PREFIX "%s", name);

	total(walk, whole, value);
}

static const char *const port_counter_names[PORT_COUNTERS] = {
	"port_resets",       "port_failed_starts",     "rx_misdirected",         "drop_rx_missed",
	"drop_rx_no_buffer", "drop_rx_error",          "drop_rx_out_of_service", "drop_tx_error",
	"drop_tx_full",      "drop_tx_out_of_service",
};

static void add_port_counters(struct mgmt *mgmt, struct port *port, uint64_t sums[PORT_COUNTERS])
{
	struct walk *walk = &(struct walk){mgmt};
	struct port_drops drops = statistics_drops(port);
	const uint64_t values[PORT_COUNTERS] = {
		port->resets,
		port->failed_starts,
		port->misdirected,
		drops.rx_missed,
		drops.rx_no_buffer,
		drops.rx_error,
		port->abandoned + (port->member ? lacp_dropped(port->member) : 0),
		drops.tx_error,
		SUM_OVER_WORKERS(walk, outlets[port->index].dropped),
		SUM_OVER_WORKERS(walk, outlets[port->index].dropped_out_of_service),
	};

	for (size_t i = 0; i < PORT_COUNTERS; i++)
		sums[i] += values[i] + mgmt->records[port->index].offsets[i];
}

/* The workers have counted for the index's earlier ports too. */
void counters_add_port(struct mgmt *mgmt, struct port *port)
{
	struct port_record *record = &mgmt->records[port->index];
	uint64_t before[PORT_COUNTERS] = {0};

	*record = (struct port_record){.first_interface = CHANNEL_NO_INTERFACE};
	add_port_counters(mgmt, port, before);
	for (size_t i = PORT_COUNTERS - WORKERS_PORT_COUNTERS; i < PORT_COUNTERS; i++)
		record->offsets[i] = -before[i];
}

void counters_retire_member(struct mgmt *mgmt, struct port *member)
{
	add_port_counters(mgmt, member, mgmt->records[member->bond->index].offsets);
}

static void walk_port(struct walk *walk, struct port *port)
{
	uint64_t sums[PORT_COUNTERS] = {0};

	add_port_counters(walk->mgmt, port, sums);
	members_foreach(member, mgmt_ports(walk->mgmt), port)
		add_port_counters(walk->mgmt, member, sums);
	for (size_t i = 0; i < PORT_COUNTERS; i++)
		total(walk, port_counter_names[i], sums[i]);
}

static bool is_first(const struct mgmt *mgmt, const struct interface *interface)
{
	return mgmt->records[interface->port->index].first_interface == interface->number;
}

/* What a port cannot tell apart by VLAN is counted on its first interface. */
static void walk_interface(struct walk *walk, const struct interface *interface,
                           const struct forward_counters *forwarded)
{
	uint16_t index = walk->interface = interface->number;
	const struct fib_traffic *own = &walk->mgmt->counters.tx[index];
	struct rebalance_moves moves = rebalancer_moves(walk->mgmt->rebalancer, index);

	total(walk, "rx_packets", forwarded->rx[index].packets);
	total(walk, "rx_bytes", forwarded->rx[index].bytes);
	total(walk, "tx_packets", forwarded->tx[index].packets + own->packets);
	total(walk, "tx_bytes", forwarded->tx[index].bytes + own->bytes);
	total(walk, "moves_in_pause", moves.in_pause - interface->moves_before.in_pause);
	total(walk, "moves_forced", moves.forced - interface->moves_before.forced);
	report(walk, CHANNEL_SEND_RATE, walk->mgmt->send_rates.bps[index], true);
	if (is_first(walk->mgmt, interface))
		walk_port(walk, interface->port);
}

static void walk_workers(struct walk *walk, const struct forward_counters *forwarded)
{
	for (int i = 0; i < FORWARD_DROPS; i++)
		prefixed_total(walk, "drop", forward_drop_name(i), forwarded->drops[i]);
	for (int i = 0; i < FORWARD_EXCEPTIONS; i++)
		prefixed_total(walk, "exception", forward_exception_name(i),
		               forwarded->exceptions[i]);
	for (int i = 0; i < POLICER_CLASSES; i++)
		total(walk, policer_drop_name(i), SUM_OVER_WORKERS(walk, policer.drops[i]));
	total(walk, "drop_exception_ring_full", SUM_OVER_WORKERS(walk, dropped_exceptions));
	total(walk, "drop_protocol_ring_full", SUM_OVER_WORKERS(walk, dropped_protocol));
}

static void walk_frames(struct walk *walk)
{
	const struct mgmt_counters *own = &walk->mgmt->counters;

	total(walk, "drop_tx_unknown_interface", own->drop_tx_unknown_interface);
	total(walk, "drop_tx_link_down", own->drop_tx_link_down);
	total(walk, "drop_tx_too_big", own->drop_tx_too_big);
	total(walk, "drop_tx_no_buffer", own->drop_tx_no_buffer);
	total(walk, "drop_tx_control_full", own->drop_tx_control_full);
	total(walk, "drop_misdirected", own->drop_misdirected);
	total(walk, "drop_protocol_no_cp", own->drop_protocol_no_cp);
	total(walk, "drop_protocol_cp_busy", own->drop_protocol_cp_busy);
	total(walk, "drop_protocol_too_big", own->drop_protocol_too_big);
}

static void walk_probes(struct walk *walk)
{
	const struct probes *probes = &walk->mgmt->probes;

	total(walk, "probes_sent", probes->sent);
	total(walk, "probes_received", probes->verdicts[PROBE_ACCEPTED]);
	total(walk, "drop_probe_malformed", probes->verdicts[PROBE_MALFORMED]);
	total(walk, "drop_probe_unauthentic", probes->verdicts[PROBE_UNAUTHENTIC]);
	total(walk, "drop_probe_no_session", probes->verdicts[PROBE_NO_SESSION]);
	total(walk, "drop_probe_stale", probes->verdicts[PROBE_STALE]);
}

static void walk_channel(struct walk *walk)
{
	const struct channel_server_counters *channel = channel_server_counters(walk->mgmt->server);

	total(walk, "channel_sessions", channel->sessions);
	total(walk, "channel_batches", channel->batches);
	total(walk, "channel_operations", channel->operations);
	total(walk, "channel_failures", channel->failures);
	total(walk, "channel_resets", channel->resets);
	total(walk, "channel_malformed", channel->malformed);
}

static void walk_fib(struct walk *walk)
{
	struct fib_usage usage = fib_usage(walk->mgmt->fib);

	report(walk, "fib_routes_ipv4", usage.routes_ipv4, true);
	report(walk, "fib_routes_ipv6", usage.routes_ipv6, true);
	report(walk, "fib_groups", usage.groups, true);
	report(walk, "fib_bytes", usage.bytes, true);
	report(walk, "large_flows", rebalancer_large_flows(walk->mgmt->rebalancer), true);
}

/* These come last: they are many, and a reader may keep only so many counters. */
static void walk_nics(struct walk *walk)
{
	interfaces_foreach(interface, walk->mgmt) {
		if (!is_first(walk->mgmt, interface))
			continue;
		walk->interface = interface->number;
		walk->member = NULL;
		statistics_walk_extended(interface->port, report_extended, walk);
		members_foreach(member, mgmt_ports(walk->mgmt), interface->port) {
			walk->member = member->device->name;
			statistics_walk_extended(member, report_extended, walk);
		}
	}
}

static void subtract(struct fib_traffic *traffic, const struct fib_traffic *before)
{
	traffic->packets -= before->packets;
	traffic->bytes -= before->bytes;
}

struct forward_counters *counters_sum(const struct mgmt *mgmt)
{
	const struct workers *workers = &mgmt->dataplane->workers;
	struct forward_counters *sum = xcalloc(1, sizeof(*sum));

	forwarder_add_counters(mgmt->forwarder, sum);
	for (unsigned i = 0; i < workers->count; i++)
		forwarder_add_counters(workers->items[i]->forwarder, sum);
	for (unsigned i = 0; i < CONFIG_INTERFACES_MAX; i++) {
		subtract(&sum->rx[i], &mgmt->interfaces[i].rx_before);
		subtract(&sum->tx[i], &mgmt->interfaces[i].tx_before);
	}
	return sum;
}

void counters_add_interface(struct mgmt *mgmt, struct interface *interface)
{
	AUTO_FREE struct forward_counters *sum = counters_sum(mgmt);
	uint16_t number = interface->number;

	interface->rx_before = sum->rx[number];
	interface->tx_before = sum->tx[number];
	interface->moves_before = rebalancer_moves(mgmt->rebalancer, number);
	mgmt->counters.tx[number] = (struct fib_traffic){0};
	mgmt->send_rates.bytes[number] = interface->tx_before.bytes;
	mgmt->send_rates.bps[number] = 0;
}

void counters_walk(struct mgmt *mgmt, counter_visitor *visit, void *context)
{
	AUTO_FREE struct forward_counters *forwarded = counters_sum(mgmt);
	struct walk walk = {mgmt, visit, context};

	interfaces_foreach(interface, mgmt)
		walk_interface(&walk, interface, forwarded);
	walk.interface = CHANNEL_NO_INTERFACE;
	walk_workers(&walk, forwarded);
	stack_counter_walk(mgmt->stack, report, &walk);
	walk_frames(&walk);
	walk_probes(&walk);
	walk_channel(&walk);
	walk_fib(&walk);
	walk_nics(&walk);
}

uint64_t counters_measure_rates(struct mgmt *mgmt)
{
	const struct workers *workers = &mgmt->dataplane->workers;
	struct send_rates *rates = &mgmt->send_rates;
	uint64_t elapsed_us = mgmt->now_us - rates->read_us;

	if (elapsed_us < SECOND_US)
		return rates->read_us + SECOND_US;
	for (uint16_t i = 0; i < mgmt->n_numbers; i++) {
		uint64_t bytes =
			mgmt->counters.tx[i].bytes + forwarder_bytes_sent(mgmt->forwarder, i);

		for (unsigned worker = 0; worker < workers->count; worker++)
			bytes += forwarder_bytes_sent(workers->items[worker]->forwarder, i);
		rates->bps[i] = (uint64_t)((double)(bytes - rates->bytes[i]) * 8 * SECOND_US /
		                           (double)elapsed_us);
		rates->bytes[i] = bytes;
	}
	rates->read_us = mgmt->now_us;
	return rates->read_us + SECOND_US;
}
