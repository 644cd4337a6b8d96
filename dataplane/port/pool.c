#include "dataplane/port/pool.h"

#include "dataplane/port/af_packet.h"

#include <rte_errno.h>
#include <rte_ether.h>
#include <rte_mbuf.h>

#define CACHE_SIZE 512
#define PER_THREAD (CACHE_SIZE * 3 / 2 + 256) /* a full cache, and bursts in hand */
#define BUFFER_OVERHEAD (RTE_PKTMBUF_HEADROOM + sizeof(struct rte_mbuf) + 256)
#define OTHER_MEGABYTES 24 /* rings, and the drivers' own */

static unsigned held_by_device(const struct device *device, const struct dataplane_config *config,
                               unsigned n_workers)
{
	if (device->kind == DEVICE_AF_PACKET) /* it copies */
		return 0;
	return (n_workers + (device->kind == DEVICE_PCI)) *
	       (config->rx_descriptors + config->tx_descriptors);
}

static unsigned frame_room(const struct device *device)
{
	if (device->kind == DEVICE_AF_PACKET)
		return af_packet_frame_size(device);
	/* Several NICs take their buffer size in whole kilobytes. */
	return RTE_ALIGN_CEIL(
		device->mtu + RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN + 2 * RTE_VLAN_HLEN, 1024);
}

struct pool_size pool_size(const struct config *config, const struct devices *devices)
{
	unsigned n_workers = (unsigned)MAX(config->dataplane.workers.count, 1);
	unsigned count = (n_workers + 1) * PER_THREAD + RING_EXCEPTIONS + RING_PROTOCOL +
	                 n_workers * (RING_CONTROL + (n_workers > 1 ? RING_HANDOVER : 0));
	unsigned room = RTE_MBUF_DEFAULT_DATAROOM;

	for (unsigned i = 0; i < devices->count; i++) {
		count += held_by_device(&devices->items[i], &config->dataplane, n_workers);
		room = MAX(room, frame_room(&devices->items[i]));
	}
	return (struct pool_size){count, (uint16_t)MIN(room, UINT16_MAX - RTE_PKTMBUF_HEADROOM)};
}

unsigned pool_megabytes(struct pool_size size)
{
	uint64_t bytes = size.count * (size.room + BUFFER_OVERHEAD);

	/* A buffer may not cross a page, which wastes some. */
	return (unsigned)((bytes + bytes / 4) >> 20) + OTHER_MEGABYTES;
}

int pool_create(struct pool_size size, int node, struct rte_mempool **pool, struct error *err)
{
	AUTO_FREE char *name = xasprintf("packets-%d", node);

	*pool = rte_pktmbuf_pool_create(name, size.count, CACHE_SIZE, 0,
	                                size.room + RTE_PKTMBUF_HEADROOM, node);
	if (*pool)
		return 0;
	return error_set(
		err, ENOMEM,
		"cannot allocate %u packet buffers on NUMA node %d (%s): they need %u MB of "
		"hugepages, or of -m in dataplane.eal",
		size.count, node, rte_strerror(rte_errno), pool_megabytes(size));
}
