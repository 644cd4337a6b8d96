#include "dataplane/port/port.h"

#include "common/bytes.h"
#include "dataplane/port/pool.h"
#include "dataplane/port/steer.h"

#include <rte_dev.h>
#include <rte_errno.h>

#define RSS_FIELDS (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP)

/* What the steps of one port's set-up share. */
struct setup {
	struct port *port;
	struct rte_eth_dev_info info;
	const struct config *config;
	unsigned n_workers;
	bool one_pool; /* for all ports */
};

static int driver_error(struct error *err, int rc, const char *step)
{
	return error_set(err, EIO, "cannot %s: %s", step, rte_strerror(-rc));
}

static bool find(struct port *port, struct rte_eth_dev_info *info)
{
	RTE_ETH_FOREACH_DEV(port->id)
		if (rte_eth_dev_info_get(port->id, info) == 0 &&
		    strcmp(rte_dev_name(info->device), port->device->name) == 0)
			return true;
	return false;
}

/* The EAL has probed the PCI devices, and any that dataplane.eal names. */
static int probe(struct setup *setup, struct error *err)
{
	struct port *port = setup->port;
	const struct device *device = port->device;

	if (device->kind == DEVICE_AF_PACKET) {
		int rc = af_packet_probe(&port->af_packet, device, setup->n_workers, err);

		if (rc < 0)
			return rc;
	} else if (device->kind != DEVICE_PCI && !find(port, &setup->info)) {
		rte_dev_probe(device->text);
	}
	if (!find(port, &setup->info))
		return error_set(err, ENODEV,
		                 "no DPDK driver took it: see any messages above, and check that "
		                 "its driver is installed (in Debian, a librte-net-* package)");
	return 0;
}

static struct rte_eth_conf device_settings(const struct setup *setup)
{
	const struct rte_eth_dev_info *info = &setup->info;
	const struct port *port = setup->port;
	struct rte_eth_conf settings = {0};

	/* Drivers that borrow a Linux interface go by its MTU, and report no jumbo frames. */
	if (port->device->kind == DEVICE_PCI || port->device->mtu < info->max_rx_pktlen)
		settings.rxmode.mtu = port->device->mtu;
	if (port->n_rx + port->has_control > 1 && (info->flow_type_rss_offloads & RSS_FIELDS) &&
	    port->device->kind != DEVICE_TAP) {
		settings.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		settings.rx_adv_conf.rss_conf.rss_hf = info->flow_type_rss_offloads & RSS_FIELDS;
	}
	if (setup->one_pool)
		settings.txmode.offloads =
			info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
	return settings;
}

static int set_up_queues(const struct setup *setup, struct error *err)
{
	const struct port *port = setup->port;
	uint16_t rx_size = setup->config->dataplane.rx_descriptors;
	uint16_t tx_size = setup->config->dataplane.tx_descriptors;
	struct rte_eth_rxconf rx = setup->info.default_rxconf;
	int rc = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &rx_size, &tx_size);

	/* Otherwise one full queue holds up the others. */
	rx.rx_drop_en |= port->has_control;
	for (uint16_t queue = 0; queue < port->n_rx + port->has_control && rc == 0; queue++)
		rc = rte_eth_rx_queue_setup(port->id, queue, rx_size, port->node, &rx, port->pool);
	for (uint16_t queue = 0; queue < port->n_tx + port->has_control && rc == 0; queue++)
		rc = rte_eth_tx_queue_setup(port->id, queue, tx_size, port->node, NULL);
	return rc < 0 ? driver_error(err, rc, "set up its queues") : 0;
}

static int start(const struct setup *setup, struct error *err)
{
	const struct port *port = setup->port;
	struct rte_eth_conf settings = device_settings(setup);
	int rc = rte_eth_dev_configure(port->id, port->n_rx + port->has_control,
	                               port->n_tx + port->has_control, &settings);

	if (rc < 0)
		return driver_error(err, rc, "configure it");
	if (port->device->mtu > RTE_ETHER_MTU && port->device->kind != DEVICE_AF_PACKET) {
		rc = rte_eth_dev_set_mtu(port->id, port->device->mtu);
		if (rc < 0 && rc != -ENOTSUP)
			return driver_error(err, rc, "set its MTU");
	}
	rc = set_up_queues(setup, err);
	if (rc < 0)
		return rc;
	rc = rte_eth_dev_start(port->id);
	return rc < 0 ? driver_error(err, rc, "start it") : 0;
}

static bool start_with_steering(const struct setup *setup)
{
	const struct rte_eth_dev_info *info = &setup->info;
	struct port *port = setup->port;

	if (port->device->kind != DEVICE_PCI || !info->reta_size || port->n_rx < setup->n_workers ||
	    MIN(info->max_rx_queues, info->max_tx_queues) <= setup->n_workers)
		return false;
	port->has_control = true;
	if (start(setup, NULL) == 0) {
		if (steer_protocol_frames(port->id, port->n_rx, info->reta_size))
			return true;
		rte_eth_dev_stop(port->id);
	}
	port->has_control = false;
	return false;
}

/* Frames for every interface on the port must arrive: to multicast groups, and to its own MAC. */
static void open_filters(const struct setup *setup)
{
	const struct port *port = setup->port;
	bool filtered = rte_eth_allmulticast_enable(port->id) == 0;

	vec_foreach(interface, &setup->config->interfaces) {
		struct rte_ether_addr address;

		memcpy(&address, &interface->mac, sizeof(address));
		if (strcmp(interface->device, port->device->text) == 0 &&
		    !mac_is_zero(&interface->mac) && !mac_equal(&interface->mac, &port->mac))
			filtered &= rte_eth_dev_mac_addr_add(port->id, &address, 0) == 0;
	}
	if (!filtered)
		rte_eth_promiscuous_enable(port->id);
}

static void read_mac(const struct setup *setup)
{
	struct port *port = setup->port;
	struct rte_ether_addr address = {0};

	rte_eth_macaddr_get(port->id, &address);
	memcpy(&port->mac, &address, sizeof(port->mac));
	/* A TAP port reports the MAC of its Linux end, which is the other station on the link. */
	if (port->device->kind == DEVICE_TAP) {
		port->mac.bytes[0] = RTE_ETHER_LOCAL_ADMIN_ADDR;
		store_uint(&port->mac.bytes[1], setup->config->router.id, 4);
		port->mac.bytes[5] = (uint8_t)port->id;
	}
}

/* Old NICs without RSS report queues that they lack. virtio's host spreads flows by itself. */
static bool spreads_flows(const struct setup *setup)
{
	return setup->port->device->kind != DEVICE_PCI ||
	       (setup->info.flow_type_rss_offloads & RSS_FIELDS) ||
	       strcmp(setup->info.driver_name, "net_virtio") == 0;
}

static int bring_up(const struct setup *setup, struct error *err)
{
	const struct rte_eth_dev_info *info = &setup->info;
	struct port *port = setup->port;
	enum device_kind kind = port->device->kind;
	unsigned n_queues = spreads_flows(setup) ? setup->n_workers : 1;

	port->has_control = kind == DEVICE_AF_PACKET;
	port->n_rx = MIN(n_queues, (unsigned)info->max_rx_queues - port->has_control);
	port->n_tx = MIN(n_queues, (unsigned)info->max_tx_queues - port->has_control);
	port->ifindex = kind == DEVICE_PCI || kind == DEVICE_TAP ? 0 : info->if_index;
	if (!port->n_tx)
		return error_set(err, EINVAL, "it has no transmit queue");

	int rc = start_with_steering(setup) ? 0 : start(setup, err);

	if (rc < 0)
		return rc;
	read_mac(setup);
	open_filters(setup);
	log_info("port %s: %s, MAC %s, node %d, %u RX and %u TX queues%s", port->device->name,
	         info->driver_name, mac_text(&port->mac).text, port->node, port->n_rx, port->n_tx,
	         port->has_control ? ", and a pair for protocol frames" : "");
	return 0;
}

static int attach_pool(struct ports *ports, struct port *port, struct pool_size size, int node,
                       struct error *err)
{
	int own_node = rte_eth_dev_socket_id(port->id);
	bool placed = port->device->kind == DEVICE_PCI && own_node >= 0 && rte_eal_has_hugepages();
	int rc = 0;

	port->node = placed ? own_node : node;
	if (!ports->pools[port->node])
		rc = pool_create(size, port->node, &ports->pools[port->node], err);
	port->pool = ports->pools[port->node];
	return rc;
}

static int port_error(const struct port *port, int rc, struct error *err)
{
	return error_wrap(err, rc, "interface %s, device %s", port->device->interface->name,
	                  port->device->name);
}

int ports_open(struct ports *ports, const struct config *config, const struct devices *devices,
               int node, struct error *err)
{
	struct setup setups[DEVICES_MAX] = {0};
	struct pool_size size = pool_size(config, devices);
	const unsigned count = devices->count;
	bool one_pool = true;

	for (unsigned i = 0; i < count; i++) {
		struct port *port = &ports->items[i];

		port->device = &devices->items[i];
		setups[i].port = port;
		setups[i].config = config;
		setups[i].n_workers = (unsigned)config->dataplane.workers.count;

		int rc = probe(&setups[i], err);

		if (rc < 0)
			return port_error(port, rc, err);
		ports->count++;
		rc = attach_pool(ports, port, size, node, err);
		if (rc < 0)
			return rc;
		one_pool &= port->pool == ports->items[0].pool;
	}
	for (unsigned i = 0; i < count; i++) {
		setups[i].one_pool = one_pool;

		int rc = bring_up(&setups[i], err);

		if (rc < 0)
			return port_error(&ports->items[i], rc, err);
	}
	return 0;
}

void ports_close(struct ports *ports)
{
	for (unsigned i = 0; i < ports->count; i++) {
		overflow_unwatch(ports->items[i].overflow);
		af_packet_close(&ports->items[i].af_packet);
		rte_eth_dev_stop(ports->items[i].id);
		rte_eth_dev_close(ports->items[i].id);
	}
	for (unsigned node = 0; node < RTE_MAX_NUMA_NODES; node++)
		rte_mempool_free(ports->pools[node]);
}

uint16_t port_mtu_limit(const struct port *port)
{
	return port->device->kind == DEVICE_AF_PACKET ? af_packet_mtu_limit(port->device)
	                                              : port->device->mtu;
}

int port_allow_mtu(const struct port *port, uint16_t mtu)
{
	if (mtu > port_mtu_limit(port))
		return -ERANGE;
	if (port->device->kind == DEVICE_AF_PACKET)
		return af_packet_allow_mtu(&port->af_packet, port->device, mtu);
	return 0;
}

void port_statistics(struct port *port, struct rte_eth_stats *statistics)
{
	*statistics = (struct rte_eth_stats){0};
	rte_eth_stats_get(port->id, statistics);
	af_packet_add_statistics(&port->af_packet, statistics);
}
