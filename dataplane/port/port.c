#include "dataplane/port/port.h"

#include "common/bytes.h"
#include "dataplane/port/pool.h"
#include "dataplane/port/start.h"

#include <glib.h>
#include <rte_dev.h>

static const enum rte_eth_event_type events[] = {
	RTE_ETH_EVENT_INTR_RESET,       RTE_ETH_EVENT_INTR_RMV,        RTE_ETH_EVENT_ERR_RECOVERING,
	RTE_ETH_EVENT_RECOVERY_SUCCESS, RTE_ETH_EVENT_RECOVERY_FAILED,
};

/* Runs on a thread of the driver's choice, which may hold its locks. */
static int on_event(uint16_t id UNUSED, enum rte_eth_event_type event, void *context,
                    void *details UNUSED)
{
	struct port *port = context;

	if (event == RTE_ETH_EVENT_INTR_RESET) {
		port->troubles |= TROUBLE_RESET;
		return 0;
	}
	if (event == RTE_ETH_EVENT_INTR_RMV || event == RTE_ETH_EVENT_RECOVERY_FAILED)
		port->troubles |= TROUBLE_GONE;
	port->recovering = event == RTE_ETH_EVENT_ERR_RECOVERING;
	if (event == RTE_ETH_EVENT_ERR_RECOVERING)
		port->troubles |= TROUBLE_FIRMWARE;
	return 0;
}

static void listen_to_driver(struct port *port)
{
	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		rte_eth_dev_callback_register(port->id, events[i], on_event, port);
}

/* Returns the id of the device's port, or -ENODEV. */
static int find(const struct device *device, struct rte_eth_dev_info *info)
{
	uint16_t id;

	RTE_ETH_FOREACH_DEV(id)
		if (rte_eth_dev_info_get(id, info) == 0 &&
		    strcmp(rte_dev_name(info->device), device->name) == 0)
			return id;
	return -ENODEV;
}

/* The EAL has probed the PCI devices, and any that dataplane.eal names. */
static int probe(struct port *port, struct rte_eth_dev_info *info, struct error *err)
{
	const struct device *device = port->device;

	if (device->kind == DEVICE_AF_PACKET) {
		int rc = af_packet_probe(&port->af_packet, device,
		                         (unsigned)port->config->dataplane.workers.count, err);

		if (rc < 0)
			return rc;
	} else if (device->kind != DEVICE_PCI && find(device, info) < 0) {
		rte_dev_probe(device->text);
	}

	int id = find(device, info);

	if (id < 0)
		return error_set(
			err, ENODEV,
			"no DPDK driver took it: see any messages above and below; if none "
			"says why, install its driver (in Debian, a librte-net-* package)");
	port->id = (uint16_t)id;
	port->handle = info->device;
	return 0;
}

int port_probe_again(struct port *port, struct error *err)
{
	struct rte_eth_dev_info info;

	if (!port->removed) {
		rte_eth_dev_close(port->id);
		rte_dev_remove(port->handle);
		port->removed = true;
	}
	rte_dev_probe(port->device->text);

	int id = find(port->device, &info);

	if (id < 0)
		return error_set(err, ENODEV, "it is gone");
	/* The FIB knows it by its id, and DPDK gives out the lowest that is free. */
	if (id != port->id) {
		rte_eth_dev_close((uint16_t)id);
		rte_dev_remove(info.device);
		return error_set(err, EBUSY, "it waits for another device that is gone");
	}
	port->handle = info.device;
	port->removed = false;
	listen_to_driver(port);
	return 0;
}

struct mac_addr port_read_mac(const struct port *port)
{
	struct rte_ether_addr address = {0};
	struct mac_addr mac;

	rte_eth_macaddr_get(port->id, &address);
	memcpy(&mac, &address, sizeof(mac));
	/* A TAP port reports the MAC of its Linux end, which is the other station on the link. */
	if (port->device->kind == DEVICE_TAP) {
		mac.bytes[0] = RTE_ETHER_LOCAL_ADMIN_ADDR;
		store_uint(&mac.bytes[1], port->config->router.id, 4);
		mac.bytes[5] = (uint8_t)port->id;
	}
	return mac;
}

/* A port is set up for 1500 even if its interfaces need less, but some clouds do not allow that. */
static int choose_mtu(struct port *port, const struct rte_eth_dev_info *info, struct error *err)
{
	const struct device *device = port->device;
	uint32_t most = MIN(info->max_mtu, info->max_rx_pktlen - RTE_ETHER_HDR_LEN);

	port->mtu = device->mtu;
	if (device->kind != DEVICE_PCI || device->mtu <= most)
		return 0;
	port->mtu = (uint16_t)most;
	vec_foreach(interface, &port->config->interfaces)
		if (device_serves(device, interface) && interface->mtu > most)
			return error_set(err, EINVAL,
			                 "it cannot take an MTU of %u: its driver allows %u",
			                 interface->mtu, most);
	return 0;
}

/* Refuses what no number of attempts would mend. */
static int examine(struct port *port, const struct rte_eth_dev_info *info, struct error *err)
{
	const struct device *device = port->device;

	g_strlcpy(port->driver_name, info->driver_name, sizeof(port->driver_name));
	port->driver = driver_find(info->driver_name);
	port->ifindex =
		device->kind == DEVICE_PCI || device->kind == DEVICE_TAP ? 0 : info->if_index;
	port->mac = port->device_mac = port_read_mac(port);
	if (info->max_tx_queues <= (device->kind == DEVICE_AF_PACKET))
		return error_set(err, EINVAL, "it has no transmit queue");
	listen_to_driver(port);
	return choose_mtu(port, info, err);
}

/* Adds to `size` what the port's rings take beyond the estimate. */
static int add_port(struct ports *ports, const struct config *config, const struct device *device,
                    struct pool_size *size, struct error *err)
{
	struct port *port = &ports->items[ports->count];
	struct rte_eth_dev_info info;

	port->config = config;
	port->device = device;

	int rc = probe(port, &info, err);

	if (rc < 0)
		return rc;
	pthread_mutex_init(&port->lock, NULL);
	pthread_mutex_init(&port->driver_lock, NULL);
	ports->count++;
	rc = examine(port, &info, err);
	if (rc < 0)
		return rc;

	unsigned estimate = pool_ring_estimate(device, &config->dataplane);

	size->count += MAX(port_ring_buffers(port, &info), estimate) - estimate;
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

int ports_open(struct ports *ports, const struct config *config, const struct devices *devices,
               int node, struct error *err)
{
	struct pool_size size = pool_size(config, devices);
	bool one_pool = true;

	for (unsigned i = 0; i < devices->count; i++) {
		const struct device *device = &devices->items[i];
		int rc = add_port(ports, config, device, &size, err);

		if (rc < 0)
			return error_wrap(err, rc, "interface %s, device %s",
			                  device->interface->name, device->name);
	}
	for (unsigned i = 0; i < ports->count; i++) {
		int rc = attach_pool(ports, &ports->items[i], size, node, err);

		if (rc < 0)
			return rc;
		one_pool &= ports->items[i].pool == ports->items[0].pool;
	}
	for (unsigned i = 0; i < ports->count; i++)
		ports->items[i].one_pool = one_pool;
	for (size_t i = 0; i < config->interfaces.count; i++)
		filters_set_addresses(&ports->items[devices->of_interface[i]], (uint16_t)i,
		                      config->interfaces.items[i].addresses.items,
		                      config->interfaces.items[i].addresses.count);
	return keeper_start(&ports->keeper, ports, err);
}

static void close_port(struct port *port)
{
	overflow_unwatch(port->overflow);
	af_packet_close(&port->af_packet);
	for (size_t i = 0; i < ARRAY_SIZE(events) && !port->removed; i++)
		rte_eth_dev_callback_unregister(port->id, events[i], on_event, port);
	if (!port->removed) {
		rte_eth_dev_stop(port->id);
		rte_eth_dev_close(port->id);
	}
	filters_free(&port->filters);
	vec_free(&port->statistics.extended);
}

void ports_close(struct ports *ports)
{
	keeper_stop(ports->keeper);
	for (unsigned i = 0; i < ports->count; i++)
		close_port(&ports->items[i]);
	for (unsigned node = 0; node < RTE_MAX_NUMA_NODES; node++)
		rte_mempool_free(ports->pools[node]);
}

uint16_t port_mtu_limit(const struct port *port)
{
	return port->device->kind == DEVICE_AF_PACKET ? af_packet_mtu_limit(port->device)
	                                              : port->mtu;
}

int port_allow_mtu(const struct port *port, uint16_t mtu)
{
	if (mtu > port_mtu_limit(port))
		return -ERANGE;
	if (port->device->kind == DEVICE_AF_PACKET)
		return af_packet_allow_mtu(&port->af_packet, port->device, mtu);
	return 0;
}
