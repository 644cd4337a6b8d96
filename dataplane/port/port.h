/*
 * DPDK ports, each set up from the capabilities that it reports.
 *
 * A port has a receive and a transmit queue for each worker, or as many as it offers. Where it can
 * sort by EtherType it has one more pair, the control queues. These belong to the management
 * thread, so that hellos and probes get through when the data queues overflow. On other ports they
 * may not, so overflows are watched for.
 *
 * Ask a port for a multiple of 8 packets at a time: vector receive functions round down to that.
 */
#pragma once

#include "dataplane/port/af_packet.h"
#include "dataplane/port/device.h"
#include "dataplane/port/driver.h"
#include "dataplane/port/filters.h"
#include "dataplane/port/keeper.h"
#include "dataplane/port/overflow.h"
#include "dataplane/port/statistics.h"

#include <pthread.h>
#include <rte_ethdev.h>

/* A port goes round these. The keeper takes the first step, and the management thread the rest. */
enum port_state {
	PORT_DOWN,     /* it is the keeper's alone, who tries to start it */
	PORT_STARTED,  /* and no worker knows yet */
	PORT_ENTERING, /* the workers are taking up its queues */
	PORT_SERVING,  /* until it is in trouble */
	PORT_LEAVING,  /* the workers are giving up its queues */
};

enum port_trouble {
	TROUBLE_RESET = 1,      /* the driver asks for one */
	TROUBLE_GONE = 2,       /* it must be probed again */
	TROUBLE_FIRMWARE = 4,   /* the driver recovers by itself, but forgets flow rules */
	TROUBLE_WRONG_RULE = 8, /* transit packets keep arriving in the control queue */
	TROUBLE_HUNG = 16,      /* it has carrier, but sends nothing */
};

/* Notices a port that refuses packets and sends none, reading after reading. */
struct hang_watch {
	struct port_progress seen;
	uint64_t refused;
	unsigned readings;
};

struct port {
	const struct config *config;
	const struct device *device;
	const struct driver *driver;
	char driver_name[32];
	uint16_t id; /* DPDK's */
	int node;
	struct rte_mempool *pool;
	bool one_pool;    /* for all ports */
	unsigned ifindex; /* of the Linux interface whose carrier counts, or 0 */
	uint16_t mtu;     /* that it is set up for */
	struct af_packet af_packet;

	_Atomic enum port_state state;
	atomic_uint troubles;   /* any thread may add one */
	atomic_bool recovering; /* meanwhile the driver must be left alone */
	atomic_uint failed_starts;
	atomic_uint_fast64_t abandoned; /* received, and still in a queue when it stopped */
	pthread_mutex_t driver_lock;    /* for calls to the driver while the port runs */
	pthread_mutex_t lock;           /* never held during such a call */
	struct filters filters;
	struct statistics statistics;

	/* The keeper sets these while the port is down. */
	uint16_t n_rx; /* data queues */
	uint16_t n_tx;
	bool has_control; /* queue n_rx, in both directions */
	bool has_rule;
	bool rule_is_wrong;
	bool removed;
	struct rte_device *handle;
	struct mac_addr device_mac;

	/* The management thread's. */
	struct mac_addr mac;
	struct overflow_watch *overflow; /* NULL until a probe arrives by a data queue */
	bool carrier;
	uint64_t speed;
	uint64_t next_poll_us;
	uint64_t resets;
	uint64_t control_refused; /* frames that the control queue had no room for */
	struct hang_watch hang;
	uint64_t misdirected;        /* transit packets in the control queue */
	uint64_t misdirected_lately; /* since it last started */
};

struct ports {
	unsigned count;
	struct port items[DEVICES_MAX]; /* in the order of the devices */
	struct rte_mempool *pools[RTE_MAX_NUMA_NODES];
	struct keeper *keeper;
};

/*
 * `node` serves the devices that have none of their own. A port that a driver has taken but does
 * not start is left PORT_DOWN, which is no failure. Close them after a failure too.
 */
int ports_open(struct ports *ports, const struct config *config, const struct devices *devices,
               int node, struct error *err);
void ports_close(struct ports *ports);

static inline bool port_is_troubled(const struct port *port)
{
	return port->troubles || port->recovering;
}

/* For the keeper: takes a stopped port from its driver, and offers it again. */
int port_probe_again(struct port *port, struct error *err);
struct mac_addr port_read_mac(const struct port *port);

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
