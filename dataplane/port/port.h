/*
 * DPDK ports, each set up from the capabilities that it reports.
 *
 * A port has a receive and a transmit queue for each worker, or as many as it offers. Where it can
 * sort by EtherType it has one more pair, the control queues. These belong to the management
 * thread, so that hellos and probes get through when the data queues overflow. On other ports they
 * may not, so overflows are watched for.
 *
 * A bond is a port without queues. Its members are ports like any other, but that their packets
 * count as the bond's.
 *
 * Ask a port for a multiple of 8 packets at a time: vector receive functions round down to that.
 */
#pragma once

#include "dataplane/port/af_packet.h"
#include "dataplane/port/device.h"
#include "dataplane/port/driver.h"
#include "dataplane/port/filters.h"
#include "dataplane/port/lacp.h"
#include "dataplane/port/overflow.h"
#include "dataplane/port/pool.h"
#include "dataplane/port/statistics.h"

#include <pthread.h>
#include <rte_ethdev.h>

/*
 * A port goes round from DOWN to LEAVING. The keeper takes the steps from DOWN, and the management
 * thread the rest.
 */
enum port_state {
	PORT_UNUSED,
	PORT_DOWN,     /* it is the keeper's alone, who tries to open and start it */
	PORT_STARTED,  /* and no worker knows yet */
	PORT_ENTERING, /* the workers are taking up its queues */
	PORT_SERVING,  /* until it is in trouble, or retired */
	PORT_LEAVING,  /* the workers are giving up its queues */
	PORT_CLOSED,   /* from DOWN, if it is retired or was only to be tried */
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

#define BOND_BUCKET_BITS 10
#define BOND_BUCKETS (1U << BOND_BUCKET_BITS)
#define BOND_NO_MEMBER UINT8_MAX

/* Which member carries each flow. The management thread writes it, and workers read. */
struct spread {
	uint32_t seed;
	_Atomic uint8_t members[BOND_BUCKETS]; /* indexes of ports */
};

struct port {
	_Atomic enum port_state state; /* first, as all after it is cleared for reuse */

	/* These are set as it is added. */
	uint16_t index; /* by which the FIB and the workers know it */
	const struct config *config;
	struct device *device;
	struct pools *pools;
	bool on_trial;
	struct port *bond;          /* that it is a member of, or NULL */
	struct lacp_member *member; /* if it is one */
	struct lacp *lacp;          /* if it is a bond, as is the next */
	struct spread *spread;

	const char *_Atomic refusal; /* why it may not be opened, or NULL */
	atomic_bool retired;         /* no interface needs it any more */
	atomic_uint troubles;        /* any thread may add one */
	atomic_bool recovering;      /* meanwhile the driver must be left alone */
	atomic_bool has_appeared;
	atomic_bool has_new_problem;
	_Atomic uint16_t mtu;      /* that it is set up for */
	_Atomic uint16_t mtu_used; /* the largest that an interface has been given */
	atomic_uint failed_starts;
	atomic_uint_fast64_t abandoned; /* received, and still in a queue when it stopped */
	pthread_mutex_t driver_lock;    /* for calls to the driver while the port runs */
	pthread_mutex_t lock;           /* never held during such a call */
	struct error problem;           /* why it is out of service, or empty; under `lock` */
	struct filters filters;
	struct statistics statistics;

	/* The keeper sets these while the port is down. */
	bool is_open; /* a driver has it */
	uint16_t id;  /* DPDK's */
	struct rte_device *handle;
	const struct driver *driver;
	char driver_name[32];
	int node;
	struct pool *pool;
	unsigned reserved; /* of its buffers */
	unsigned ifindex;  /* of the Linux interface whose carrier counts, or 0 */
	struct af_packet af_packet;
	uint16_t n_rx; /* data queues */
	uint16_t n_tx;
	bool has_control; /* queue n_rx, in both directions */
	bool has_rule;
	bool rule_is_wrong;
	struct mac_addr device_mac;

	/* The management thread's. */
	struct mac_addr mac;             /* made up, until the device has been seen */
	struct overflow_watch *overflow; /* NULL until a probe arrives by a data queue */
	enum lacp_rate lacp_rate;        /* of a bond */
	bool has_served;
	bool carrier;
	bool aggregated; /* a member that carries traffic */
	bool speed_is_read;
	uint64_t speed;
	uint64_t next_poll_us;
	uint64_t linger_us; /* until when it stays in service, though retired */
	uint64_t resets;
	uint64_t control_refused; /* frames that the control queue had no room for */
	struct hang_watch hang;
	uint64_t misdirected;        /* transit packets in the control queue */
	uint64_t misdirected_lately; /* since it last started */
};

static inline bool port_is_troubled(const struct port *port)
{
	return port->troubles || port->recovering;
}

/* Whether the management thread may read what the keeper has set. */
static inline bool port_is_running(const struct port *port)
{
	enum port_state state = port->state;

	return state >= PORT_STARTED && state <= PORT_LEAVING;
}

/* The port that its interfaces name: itself, or its bond. */
static inline struct port *port_home(struct port *port)
{
	return port->bond ?: port;
}

/* An empty text clears it. */
void port_set_problem(struct port *port, const char *text);
struct error port_problem(struct port *port);

/* For the keeper: offers the device to its driver, and takes it away again. */
int port_open(struct port *port, struct error *err);
void port_close(struct port *port);
struct mac_addr port_read_mac(const struct port *port);

/* Whether a driver goes by the device's name. It may still refuse it. */
bool port_has_driver(const struct device *device);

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

/* Makes sure that packets of this size pass, now or once it opens. -ERANGE takes a restart. */
int port_allow_mtu(struct port *port, uint16_t mtu);
/* The largest that it allows. */
uint16_t port_mtu_limit(const struct port *port);
