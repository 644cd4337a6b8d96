/*
 * The workers, and the rings between them and the management thread.
 *
 *   receive queues -> worker -> transmit queues
 *                      |  ^ `handover`: from workers that have no queue of their own on a port
 *                      |  ^ `control`: from the management thread, where it has none
 *                      v
 *             `protocol` and `exceptions`, to the management thread
 *
 * Each queue and each ring has one reader, and each transmit queue one writer, so nothing is
 * locked. With `idle: poll` a worker makes no system call of its own.
 *
 * Ports enter and leave service while the workers run. The management thread writes each worker's
 * share of the port and raises the epoch, and each worker follows between two turns.
 */
#pragma once

#include "dataplane/forward/forward.h"
#include "dataplane/port/ports.h"
#include "dataplane/stack/policer.h"
#include "dataplane/worker/doorbell.h"

#include <rte_ring.h>

#define WORKER_FIRST_LCORE 1 /* lcore 0 is the management thread */
#define OUTLET_HELD 32

struct intake {
	uint16_t id; /* DPDK's */
	uint16_t queue;
	uint32_t port; /* that its packets count as coming from */
};

/* One worker's part in one port. It changes only while the port is out of service. */
struct share {
	struct worker *owner; /* of the transmit queue */
	struct sender sender;
	const struct spread *spread; /* of a bond, which has none of the rest */
	bool receives;
	struct intake intake;
	int rx_fd;
};

/* How one worker sends on one port. */
struct outlet {
	/* Of the queue: this worker, or the one to hand packets to. NULL for a bond, and out of
	 * service. */
	struct worker *owner;
	struct sender sender;
	uint16_t n_held;
	uint64_t dropped;
	uint64_t dropped_out_of_service;
	struct rte_mbuf *held[OUTLET_HELD]; /* control frames that wait for room, ahead of data */
	const struct spread *spread;        /* of a bond in service */
};

struct worker {
	struct workers *all;
	struct forwarder *forwarder;
	struct rte_ring *control;
	struct rte_ring *handover;
	unsigned lcore;
	int node;
	int epoll_fd;
	bool can_wait; /* all its receive queues have descriptors */
	unsigned n_intakes;
	struct intake intakes[DEVICES_MAX];

	_Alignas(RTE_CACHE_LINE_SIZE) struct doorbell doorbell;

	_Alignas(RTE_CACHE_LINE_SIZE) uint64_t turns;
	uint64_t epoch;            /* that it has followed */
	uint64_t holding_ports;    /* a bit for each outlet with held frames */
	unsigned bursts_waited;    /* since all output was last sent */
	uint64_t dropped_protocol; /* because the ring was full */
	uint64_t dropped_exceptions;
	struct outlet outlets[PORTS_MAX];
	struct policer policer;
	struct share shares[PORTS_MAX];
};

struct workers {
	unsigned count;
	struct worker *items[CONFIG_WORKERS_MAX];
	bool sleep;
	atomic_bool stop;
	uint64_t epoch;              /* counts the changes of the next */
	_Atomic uint64_t in_service; /* a bit for each port */
	atomic_uint running;
	struct rte_ring *protocol;
	struct rte_ring *exceptions;
	_Alignas(RTE_CACHE_LINE_SIZE) struct doorbell management; /* rung only with `idle: sleep` */
};

/* A counter has one writer, and other threads read it as it runs. */
/* NOLINTNEXTLINE(readability-non-const-parameter): the builtin writes to it */
static inline void counter_add(uint64_t *counter, uint64_t amount)
{
	__atomic_store_n(counter, *counter + amount, __ATOMIC_RELEASE);
}

static inline uint64_t counter_read(const uint64_t *counter)
{
	return __atomic_load_n(counter, __ATOMIC_ACQUIRE);
}

/* 0 on a machine without NUMA. */
int node_of_cpu(unsigned cpu);

/* Destroy the workers after a failure too. */
int workers_create(struct workers *workers, const struct dataplane_config *config, struct fib *fib,
                   struct error *err);
void workers_start(struct workers *workers);
void workers_destroy(struct workers *workers);

/* Returns once no worker is still in a turn of its loop that began before the call. */
void workers_synchronize(struct workers *workers);

/* Neither waits. Leave a withdrawn port's queues alone until the workers have followed. */
void workers_admit_port(struct workers *workers, struct port *port);
void workers_withdraw_port(struct workers *workers, const struct port *port);
bool workers_have_followed(const struct workers *workers);

/* Has a worker, or NULL for none, send packets that another thread routed. Returns how many. */
unsigned worker_hand_over(struct worker *owner, uint16_t port, struct rte_mbuf **packets,
                          unsigned count);

/* Has a worker send a frame ahead of data. Returns false, leaving it to the caller, if full. */
bool workers_send(struct workers *workers, uint16_t port, struct rte_mbuf *packet);

/* The index of the member that carries a frame, or BOND_NO_MEMBER. */
uint8_t spread_choose(const struct spread *spread, const struct rte_mbuf *packet);

/* For a worker's own thread, between turns: takes up the ports that are in service now. */
void worker_follow(struct worker *worker);

/* The body of a worker's thread; `argument` is the worker. */
int worker_run(void *argument);
