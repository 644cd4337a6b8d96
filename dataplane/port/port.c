#include "dataplane/port/port.h"

#include "common/bytes.h"

#include <glib.h>
#include <rte_dev.h>
#include <rte_devargs.h>

#define FRAME_OVERHEAD 96 /* as on af_packet, the most that a member has */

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

static void stop_listening(struct port *port)
{
	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		while (rte_eth_dev_callback_unregister(port->id, events[i], on_event, port) ==
		       -EAGAIN)
			sched_yield();
	port->recovering = false;
}

/* Returns whether a driver has the device. */
static bool find(struct port *port, struct rte_eth_dev_info *info)
{
	uint16_t id;

	RTE_ETH_FOREACH_DEV(id)
		if (rte_eth_dev_info_get(id, info) == 0 &&
		    strcmp(rte_dev_name(info->device), port->device->name) == 0) {
			port->id = id;
			port->handle = info->device;
			port->is_open = true;
			return true;
		}
	return false;
}

/* The EAL has probed the first PCI devices, and any that dataplane.eal names. */
static int probe(struct port *port, struct rte_eth_dev_info *info, struct error *err)
{
	const struct device *device = port->device;
	int rc = 0;

	if (device->kind == DEVICE_AF_PACKET)
		rc = af_packet_probe(&port->af_packet, device,
		                     (unsigned)port->config->dataplane.workers.count, err);
	else if (!find(port, info))
		rte_dev_probe(device->text);
	if (!find(port, info) && rc == 0)
		return error_set(
			err, ENODEV,
			"no DPDK driver took it: see DPDK's messages in the log; if none "
			"says why, install its driver (in Debian, a librte-net-* package)");
	return rc;
}

bool port_has_driver(const struct device *device)
{
	struct rte_devargs arguments = {0};
	bool known = device->kind == DEVICE_BOND || device->kind == DEVICE_PCI ||
	             rte_devargs_parse(&arguments, device->text) == 0;

	if (known)
		free(arguments.data);
	return known;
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
		mac.bytes[5] = (uint8_t)port->index;
	}
	return mac;
}

/* A port is set up for 1500 even if its interfaces need less, but some clouds do not allow that. */
static int choose_mtu(struct port *port, const struct rte_eth_dev_info *info, struct error *err)
{
	const struct device *device = port->device;
	uint32_t most = MIN(info->max_mtu, info->max_rx_pktlen - RTE_ETHER_HDR_LEN);

	if (device->kind != DEVICE_PCI)
		return 0;
	if (device->mtu_needed > most)
		return error_set(err, EINVAL, "it cannot take an MTU of %u: its driver allows %u",
		                 device->mtu_needed, most);
	port->mtu = (uint16_t)MIN(device->mtu, most);
	return 0;
}

static int widen_linux_interface(const struct port *port, struct error *err)
{
	uint16_t mtu = MAX(port->device->mtu, port->mtu_used);
	int rc = port->device->kind == DEVICE_AF_PACKET && !port->on_trial
	                 ? af_packet_allow_mtu(port->device, mtu)
	                 : 0;

	return rc < 0 ? error_set(err, -rc, "cannot set an MTU of %u: %s", mtu, strerror(-rc)) : 0;
}

static int examine(struct port *port, const struct rte_eth_dev_info *info, struct error *err)
{
	const struct device *device = port->device;
	int node = rte_eth_dev_socket_id(port->id);

	g_strlcpy(port->driver_name, info->driver_name, sizeof(port->driver_name));
	port->driver = driver_find(info->driver_name);
	port->ifindex =
		device->kind == DEVICE_PCI || device->kind == DEVICE_TAP ? 0 : info->if_index;
	if (device->kind == DEVICE_PCI && node >= 0 && rte_eal_has_hugepages())
		port->node = node;
	if (mac_is_zero(&port->device_mac))
		port->device_mac = port_read_mac(port);
	if (info->max_tx_queues <= (device->kind == DEVICE_AF_PACKET))
		return error_set(err, EINVAL, "it has no transmit queue");
	listen_to_driver(port);
	return choose_mtu(port, info, err) ?: widen_linux_interface(port, err);
}

int port_open(struct port *port, struct error *err)
{
	struct rte_eth_dev_info info;
	int rc;

	if (port->lacp) {
		rc = lacp_open(port->lacp, port->index, port->node, err);
		port->is_open = rc == 0;
		return rc;
	}
	rc = probe(port, &info, err) ?: examine(port, &info, err);
	if (rc == 0 && port->member)
		rc = lacp_member_open(port->member, port->index, err);
	if (rc < 0)
		port_close(port);
	return rc;
}

void port_close(struct port *port)
{
	if (port->member)
		lacp_member_close(port->member);
	if (port->is_open && port->lacp) {
		lacp_close(port->lacp);
	} else if (port->is_open) {
		stop_listening(port);
		if (port->ifindex && port->filters.promiscuous) /* or Linux would stay so */
			rte_eth_promiscuous_disable(port->id);
		rte_eth_dev_stop(port->id);
		rte_eth_dev_close(port->id);
		rte_dev_remove(port->handle);
	}
	af_packet_close(&port->af_packet);
	port->is_open = false;
}

void port_set_problem(struct port *port, const char *text)
{
	pthread_mutex_lock(&port->lock);
	if (strcmp(port->problem.text, text) != 0)
		port->has_new_problem = true;
	error_format(&port->problem, "%s", text);
	pthread_mutex_unlock(&port->lock);
}

struct error port_problem(struct port *port)
{
	pthread_mutex_lock(&port->lock);

	struct error problem = port->problem;

	pthread_mutex_unlock(&port->lock);
	return problem;
}

uint16_t port_mtu_limit(const struct port *port)
{
	if (port->device->kind == DEVICE_BOND)
		return MAX(port->mtu, RTE_MBUF_DEFAULT_DATAROOM - FRAME_OVERHEAD);
	return port->device->kind == DEVICE_AF_PACKET ? af_packet_mtu_limit(port->device)
	                                              : port->mtu;
}

int port_allow_mtu(struct port *port, uint16_t mtu)
{
	if (mtu > port_mtu_limit(port))
		return -ERANGE;
	if (mtu <= port->mtu_used)
		return 0;

	int rc = port->device->kind == DEVICE_AF_PACKET && !port->refusal
	                 ? af_packet_allow_mtu(port->device, mtu)
	                 : 0;

	if (rc < 0 && rc != -ENODEV)
		return rc;
	port->mtu_used = mtu;
	return 0;
}
