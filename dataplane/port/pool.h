/* Packet buffers: a pool on each NUMA node that has a port. One buffer holds any frame. */
#pragma once

#include "dataplane/port/device.h"

#include <rte_mempool.h>

/* Rings hold buffers too. A pool covers them all, so that no flood can starve reception. */
#define RING_EXCEPTIONS 1024
#define RING_PROTOCOL 512
#define RING_CONTROL 256   /* to each worker */
#define RING_HANDOVER 1024 /* to each worker, if there are several or NICs */

struct pool_size {
	unsigned count;
	uint16_t room; /* bytes of frame */
};

/* An estimate, from before the drivers are known. */
struct pool_size pool_size(const struct config *config, const struct devices *devices);

/* A NIC's rings are a power of two: vector receive needs that, and ena takes nothing else. */
unsigned pool_ring_size(const struct device *device, unsigned configured);
/* How many pairs of queues with buffers the device may have, and the buffers that they hold. */
unsigned pool_ring_sets(const struct device *device, const struct dataplane_config *config);
unsigned pool_ring_estimate(const struct device *device, const struct dataplane_config *config);

/*
 * The EAL memory that one pool needs, with all else that Braid keeps there. `two_rx_rings` has a
 * bit for each device that fills two rings for a receive queue, if it is a NIC.
 */
unsigned pool_megabytes(const struct config *config, const struct devices *devices,
                        uint64_t two_rx_rings);

/* The same without hugepages. That memory cannot grow later, so it allows for any driver. */
unsigned pool_ordinary_megabytes(const struct config *config, const struct devices *devices);

int pool_create(struct pool_size size, int node, struct rte_mempool **pool, struct error *err);
