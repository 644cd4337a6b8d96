#include "dataplane/port/start.h"

#include "dataplane/port/pool.h"
#include "dataplane/port/steer.h"

#include <rte_errno.h>
#include <rte_flow.h>

#define DRAIN_BURST 32
#define DRAIN_BURSTS 1024 /* the largest ring; it may be filling as fast */
#define RSS_FIELDS (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP)

/* What the steps of one start share. */
struct attempt {
	struct port *port;
	struct rte_eth_dev_info info;
	bool any_refusal;
	bool refused; /* the last failure may be mended by asking for less */
};

static int driver_error(struct error *err, int rc, const char *step)
{
	return error_set(err, EIO, "cannot %s: %s", step, rte_strerror(-rc));
}

static uint16_t ring_size(const struct port *port, uint16_t configured,
                          const struct rte_eth_desc_lim *limits)
{
	unsigned size = pool_ring_size(port->device, configured);

	if (limits->nb_max && size > limits->nb_max)
		size = rte_align32prevpow2(limits->nb_max);
	return (uint16_t)MAX(size, limits->nb_min);
}

unsigned port_ring_buffers(const struct port *port)
{
	const struct dataplane_config *config = &port->config->dataplane;
	struct rte_eth_dev_info info;

	if (port->lacp || rte_eth_dev_info_get(port->id, &info) < 0)
		return 0;

	unsigned rx = ring_size(port, config->rx_descriptors, &info.rx_desc_lim);
	unsigned tx = ring_size(port, config->tx_descriptors, &info.tx_desc_lim);

	return pool_ring_sets(port->device, config) * (rx + port->driver->two_rx_rings * rx + tx);
}

static struct rte_eth_conf device_settings(const struct attempt *attempt)
{
	const struct rte_eth_dev_info *info = &attempt->info;
	const struct port *port = attempt->port;
	struct rte_eth_conf settings = {0};

	/* Drivers that borrow a Linux interface go by its MTU, and report no jumbo frames. */
	if (port->device->kind == DEVICE_PCI || port->mtu < info->max_rx_pktlen)
		settings.rxmode.mtu = port->mtu;
	if (port->n_rx + port->has_control > 1 && (info->flow_type_rss_offloads & RSS_FIELDS) &&
	    port->device->kind != DEVICE_TAP) {
		settings.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		settings.rx_adv_conf.rss_conf.rss_hf = info->flow_type_rss_offloads & RSS_FIELDS;
	}
	settings.rxmode.offloads = filters_rx_offloads(port, info);
	if (port->pools->single)
		settings.txmode.offloads =
			info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
	settings.intr_conf.rmv = (*info->dev_flags & RTE_ETH_DEV_INTR_RMV) != 0;
	return settings;
}

static int configure(const struct attempt *attempt, struct error *err)
{
	const struct port *port = attempt->port;
	struct rte_eth_conf settings = device_settings(attempt);
	int rc = rte_eth_dev_configure(port->id, port->n_rx + port->has_control,
	                               port->n_tx + port->has_control, &settings);

	return rc < 0 ? driver_error(err, rc, "configure it") : 0;
}

static int set_mtu(const struct port *port, struct error *err)
{
	if (port->mtu <= RTE_ETHER_MTU || port->device->kind == DEVICE_AF_PACKET)
		return 0;

	int rc = rte_eth_dev_set_mtu(port->id, port->mtu);

	return rc < 0 && rc != -ENOTSUP ? driver_error(err, rc, "set its MTU") : 0;
}

static int set_up_queues(const struct attempt *attempt, struct error *err)
{
	const struct rte_eth_dev_info *info = &attempt->info;
	const struct port *port = attempt->port;
	const struct dataplane_config *config = &port->config->dataplane;
	uint16_t rx_size = ring_size(port, config->rx_descriptors, &info->rx_desc_lim);
	uint16_t tx_size = ring_size(port, config->tx_descriptors, &info->tx_desc_lim);
	struct rte_eth_rxconf rx = info->default_rxconf;
	int rc = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &rx_size, &tx_size);

	/* Otherwise one full queue holds up the others. */
	rx.rx_drop_en |= port->n_rx + port->has_control > 1;
	for (uint16_t queue = 0; queue < port->n_rx + port->has_control && rc == 0; queue++)
		rc = rte_eth_rx_queue_setup(port->id, queue, rx_size, port->node, &rx,
		                            port->pool->buffers);
	for (uint16_t queue = 0; queue < port->n_tx + port->has_control && rc == 0; queue++)
		rc = rte_eth_tx_queue_setup(port->id, queue, tx_size, port->node, NULL);
	return rc < 0 ? driver_error(err, rc, "set up its queues") : 0;
}

static int start_with(struct attempt *attempt, unsigned n_queues, bool control, struct error *err)
{
	struct port *port = attempt->port;

	port->has_control = control;
	port->n_rx = MIN(n_queues, (unsigned)attempt->info.max_rx_queues - control);
	port->n_tx = MIN(n_queues, (unsigned)attempt->info.max_tx_queues - control);

	int rc = configure(attempt, err);

	attempt->refused = rc < 0 || attempt->any_refusal;
	if (rc == 0)
		rc = set_mtu(port, err);
	if (rc == 0)
		rc = set_up_queues(attempt, err);
	if (rc < 0)
		return rc;
	rc = rte_eth_dev_start(port->id);
	return rc < 0 ? driver_error(err, rc, "start it") : 0;
}

static bool may_steer(const struct attempt *attempt, unsigned n_queues)
{
	const struct rte_eth_dev_info *info = &attempt->info;
	const struct port *port = attempt->port;

	return port->device->kind == DEVICE_PCI && !port->driver->no_rule && !port->rule_is_wrong &&
	       info->reta_size && (info->flow_type_rss_offloads & RSS_FIELDS) &&
	       MIN(info->max_rx_queues, info->max_tx_queues) > n_queues;
}

static int start_with_steering(struct attempt *attempt, unsigned n_queues, struct error *err)
{
	struct port *port = attempt->port;
	int rc = start_with(attempt, n_queues, true, err);

	if (rc < 0)
		return rc;
	port->has_rule = steer_protocol_frames(port->id, port->n_rx, attempt->info.reta_size);
	if (port->has_rule && port->bond)
		steer_lacp_frames(port->id, port->n_rx);
	if (port->has_rule)
		return 0;
	port_stop(port);
	attempt->refused = true;
	return error_set(err, ENOTSUP, "it refuses the flow rule");
}

static unsigned queues_wanted(const struct attempt *attempt)
{
	const struct rte_eth_dev_info *info = &attempt->info;
	const struct port *port = attempt->port;
	unsigned count = MIN((unsigned)port->config->dataplane.workers.count,
	                     MAX(info->max_rx_queues, info->max_tx_queues));

	/* Old NICs without RSS report queues that they lack. */
	if (port->device->kind == DEVICE_PCI && !(info->flow_type_rss_offloads & RSS_FIELDS) &&
	    !port->driver->spreads_unasked)
		return 1;
	return port->driver->power_of_two_queues ? rte_align32prevpow2(count) : count;
}

int port_start(struct port *port, bool any_refusal, struct error *err)
{
	struct attempt attempt = {port, .any_refusal = any_refusal};
	int rc = rte_eth_dev_info_get(port->id, &attempt.info);

	if (rc < 0)
		return driver_error(err, rc, "read its capabilities");

	unsigned n_queues = queues_wanted(&attempt);

	if (port->device->kind == DEVICE_AF_PACKET)
		return start_with(&attempt, n_queues, true, err);
	if (may_steer(&attempt, n_queues)) {
		rc = start_with_steering(&attempt, n_queues, err);
		if (rc == 0 || !attempt.refused)
			return rc;
	}
	for (;; n_queues = rte_align32prevpow2(n_queues - 1)) {
		rc = start_with(&attempt, n_queues, false, err);
		if (rc == 0 || !attempt.refused || n_queues <= 1)
			return rc;
	}
}

void port_drain(struct port *port)
{
	struct rte_mbuf *packets[DRAIN_BURST];

	for (uint16_t queue = 0; queue < port->n_rx + port->has_control; queue++) {
		uint16_t count = DRAIN_BURST;

		for (unsigned i = 0; i < DRAIN_BURSTS && count; i++) {
			count = rte_eth_rx_burst(port->id, queue, packets, DRAIN_BURST);
			rte_pktmbuf_free_bulk(packets, count);
			port->abandoned += count;
		}
	}
}

void port_stop(struct port *port)
{
	struct rte_flow_error error;

	/* Some drivers keep a rule over a stop, and would refuse it a second time. */
	if (port->has_rule)
		rte_flow_flush(port->id, &error);
	port->has_rule = false;
	rte_eth_dev_stop(port->id);
}
