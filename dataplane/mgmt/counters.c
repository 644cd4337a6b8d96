/* Gathers every counter of braid-dp under its name. Those of drops start with "drop_". */
#include "common/clock.h"
#include "dataplane/forward/sampler.h"
#include "dataplane/mgmt/state.h"

struct walk {
	struct mgmt *mgmt;
	counter_visitor *visit;
	void *context;
	uint16_t interface; /* that the next counters belong to */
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

static void report_extended(void *walk, const char *name, uint64_t value)
{
	AUTO_FREE char *whole = xasprintf(CHANNEL_NIC_PREFIX "%s", name);

	total(walk, whole, value);
}

static void walk_port(struct walk *walk, struct port *port)
{
	struct port_drops drops = statistics_drops(port);

	total(walk, "port_resets", port->resets);
	total(walk, "port_failed_starts", port->failed_starts);
	total(walk, "rx_misdirected", port->misdirected);
	total(walk, "drop_rx_missed", drops.rx_missed);
	total(walk, "drop_rx_no_buffer", drops.rx_no_buffer);
	total(walk, "drop_rx_error", drops.rx_error);
	total(walk, "drop_rx_out_of_service", port->abandoned);
	total(walk, "drop_tx_error", drops.tx_error);
	total(walk, "drop_tx_full", SUM_OVER_WORKERS(walk, outlets[port->id].dropped));
	total(walk, "drop_tx_out_of_service",
	      SUM_OVER_WORKERS(walk, outlets[port->id].dropped_out_of_service));
}

/* What a port cannot tell apart by VLAN is counted on its first interface. */
static void walk_interface(struct walk *walk, const struct forward_counters *forwarded)
{
	struct dataplane *dataplane = walk->mgmt->dataplane;
	uint16_t index = walk->interface;
	struct port *port = dataplane_port(dataplane, index);
	const struct fib_traffic *own = &walk->mgmt->counters.tx[index];
	struct rebalance_moves moves = rebalancer_moves(walk->mgmt->rebalancer, index);

	total(walk, "rx_packets", forwarded->rx[index].packets);
	total(walk, "rx_bytes", forwarded->rx[index].bytes);
	total(walk, "tx_packets", forwarded->tx[index].packets + own->packets);
	total(walk, "tx_bytes", forwarded->tx[index].bytes + own->bytes);
	total(walk, "moves_in_pause", moves.in_pause);
	total(walk, "moves_forced", moves.forced);
	report(walk, CHANNEL_SEND_RATE, walk->mgmt->send_rates.bps[index], true);
	if (port->device->interface == &dataplane->config->interfaces.items[index])
		walk_port(walk, port);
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
	struct dataplane *dataplane = walk->mgmt->dataplane;

	for (unsigned i = 0; i < dataplane->ports.count; i++) {
		struct port *port = &dataplane->ports.items[i];

		walk->interface =
			(uint16_t)(port->device->interface - dataplane->config->interfaces.items);
		statistics_walk_extended(port, report_extended, walk);
	}
}

struct forward_counters *counters_sum(const struct mgmt *mgmt)
{
	const struct workers *workers = &mgmt->dataplane->workers;
	struct forward_counters *sum = xcalloc(1, sizeof(*sum));

	forwarder_add_counters(mgmt->forwarder, sum);
	for (unsigned i = 0; i < workers->count; i++)
		forwarder_add_counters(workers->items[i]->forwarder, sum);
	return sum;
}

void counters_walk(struct mgmt *mgmt, counter_visitor *visit, void *context)
{
	AUTO_FREE struct forward_counters *forwarded = counters_sum(mgmt);
	struct walk walk = {mgmt, visit, context};

	for (; walk.interface < mgmt->n_interfaces; walk.interface++)
		walk_interface(&walk, forwarded);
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
	for (uint16_t i = 0; i < mgmt->n_interfaces; i++) {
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
