/*
 * Packet buffers: a pool on each NUMA node that has a port. One buffer holds any frame.
 *
 * A device that comes later takes what a pool has to spare, or gets a new one. But where NICs have
 * been promised that all buffers come from one pool, which speeds up sending, there can be no
 * second. That pool is made with room for two more NICs instead.
 */
#pragma once

#include "dataplane/port/device.h"

#include <rte_mempool.h>
#include <stdatomic.h>

/* Rings hold buffers too. A pool covers them all, so that no flood can starve reception. */
#define RING_EXCEPTIONS 1024
#define RING_PROTOCOL 512
#define RING_CONTROL 256   /* to each worker */
#define RING_HANDOVER 1024 /* to each worker, if there are several or NICs */

#define MEMBER_MEGABYTES 3 /* that the bonding driver takes for each, and panics without */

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

/* The bytes that a buffer must hold for the device. */
uint16_t pool_room(const struct device *device);

/* What the EAL has left, or can still get. */
unsigned pool_free_megabytes(void);

struct pool {
	struct rte_mempool *buffers;
	int node;
	uint16_t room;
	unsigned spare; /* for the rings of further ports */
};

/* They are the keeper's once it runs. */
struct pools {
	bool single;
	unsigned base; /* buffers that each has beside those for ports' rings */
	unsigned count;
	struct pool items[DEVICES_MAX];
	atomic_uint ring_buffers; /* in all of them */
	_Atomic uint16_t room;    /* the largest */
};

/* `nodes` has a bit for each. `further` is what the ports' rings take beyond the estimate. */
int pools_open(struct pools *pools, const struct config *config, const struct devices *devices,
               uint64_t nodes, unsigned further, struct error *err);
void pools_close(struct pools *pools);

/* Sets buffers aside for one port's rings. Give them back to the pool's `spare`. */
int pools_reserve(struct pools *pools, int node, struct pool_size need, struct pool **result,
                  struct error *err);

/* Whether these devices would fit in place of the present ones. Any thread may ask. */
int pools_check(const struct pools *pools, const struct dataplane_config *config,
                const struct devices *devices, struct error *err);
