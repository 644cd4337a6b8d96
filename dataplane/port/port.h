/*
 * DPDK ports, each set up from the capabilities that it reports.
 *
 * A port has a receive and a transmit queue for each worker, or as many as it offers. Where it can
 * sort by EtherType it has one more pair, the control queues. These belong to the management
 * thread, so that hellos and probes get through when the data queues overflow. On other ports they
 * may not, so overflows are watched for.
 */
#pragma once

#include "dataplane/port/af_packet.h"
#include "dataplane/port/device.h"
#include "dataplane/port/overflow.h"

#include <rte_ethdev.h>

struct port {
	const struct device *device;
	uint16_t id; /* DPDK's */
	int node;
	struct rte_mempool *pool;
	struct mac_addr mac;
	uint16_t n_rx; /* data queues */
	uint16_t n_tx;
	bool has_control; /* queue n_rx, in both directions */
	unsigned ifindex; /* of the Linux interface whose carrier counts, or 0 */
	struct af_packet af_packet;
	struct overflow_watch *overflow; /* NULL until a probe arrives by a data queue */

	bool carrier;
	uint64_t speed;
	uint64_t next_poll_us;
};

struct ports {
	unsigned count;
	struct port items[DEVICES_MAX]; /* in the order of the devices */
	struct rte_mempool *pools[RTE_MAX_NUMA_NODES];
};

/* `node` serves the devices that have none of their own. Close them after a failure too. */
int ports_open(struct ports *ports, const struct config *config, const struct devices *devices,
               int node, struct error *err);
void ports_close(struct ports *ports);

/* A descriptor that becomes readable when a queue has packets, or -1. */
static inline int port_queue_fd(const struct port *port, uint16_t queue)
{
	return queue < port->af_packet.n_sockets ? port->af_packet.sockets[queue].fd : -1;
}

/* One thread's transmit queue. */
struct sender {
	uint16_t port;
	uint16_t queue;
	struct af_packet_socket *socket; /* NULL on any other device */
};

static inline struct sender port_sender(struct port *port, uint16_t queue)
{
	struct af_packet *state = &port->af_packet;

	return (struct sender){port->id, queue, state->n_sockets ? &state->sockets[queue] : NULL};
}

/* Returns how many packets the device took. */
static inline uint16_t sender_burst(struct sender sender, struct rte_mbuf **packets, uint16_t count)
{
	uint16_t taken = rte_eth_tx_burst(sender.port, sender.queue, packets, count);

	if (unlikely(sender.socket))
		af_packet_finish_burst(sender.socket, taken);
	return taken;
}

/* Makes sure that packets of this size pass. -ERANGE if that takes a restart. */
int port_allow_mtu(const struct port *port, uint16_t mtu);
/* The largest that it allows. */
uint16_t port_mtu_limit(const struct port *port);

void port_statistics(struct port *port, struct rte_eth_stats *statistics);
