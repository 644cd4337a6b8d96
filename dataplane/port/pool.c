#include "dataplane/port/pool.h"

#include "dataplane/port/af_packet.h"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ether.h>
#include <rte_mbuf.h>

#define CACHE_SIZE 512
#define PER_THREAD (CACHE_SIZE * 3 / 2 + 256) /* a full cache, and bursts in hand */
#define BUFFER_OVERHEAD (RTE_PKTMBUF_HEADROOM + sizeof(struct rte_mbuf) + 256)
#define OTHER_MEGABYTES 24 /* rings, and the drivers' own */
#define SMALL_PAGE 4096
#define SMALLEST_NIC_RING 128 /* ice's vector path refills once more than 64 are used */

unsigned pool_ring_size(const struct device *device, unsigned configured)
{
	return device->n_nics ? MAX(rte_align32pow2(configured), SMALLEST_NIC_RING) : configured;
}

unsigned pool_ring_sets(const struct device *device, const struct dataplane_config *config)
{
	if (device->kind == DEVICE_AF_PACKET) /* it copies */
		return 0;
	return ((unsigned)MAX(config->workers.count, 1) + (device->kind == DEVICE_PCI)) *
	       MAX(device->n_nics, 1);
}

unsigned pool_ring_estimate(const struct device *device, const struct dataplane_config *config)
{
	return pool_ring_sets(device, config) * (pool_ring_size(device, config->rx_descriptors) +
	                                         pool_ring_size(device, config->tx_descriptors));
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
	bool hands_over = n_workers > 1 || devices->any_pci;
	unsigned n_threads = n_workers + 1 + devices->any_pci; /* the keeper may have a cache */
	unsigned count = n_threads * PER_THREAD + RING_EXCEPTIONS + RING_PROTOCOL +
	                 n_workers * (RING_CONTROL + hands_over * RING_HANDOVER);
	unsigned room = RTE_MBUF_DEFAULT_DATAROOM;

	for (unsigned i = 0; i < devices->count; i++) {
		count += pool_ring_estimate(&devices->items[i], &config->dataplane);
		room = MAX(room, frame_room(&devices->items[i]));
	}
	return (struct pool_size){count, (uint16_t)MIN(room, UINT16_MAX - RTE_PKTMBUF_HEADROOM)};
}

/* A buffer may not cross a page. That wastes some of a huge one, and the rest of a small one. */
static unsigned megabytes_of(struct pool_size size, bool huge)
{
	uint64_t each = size.room + BUFFER_OVERHEAD;

	each += each / 4;
	if (!huge)
		each = MAX(each, SMALL_PAGE);
	return (unsigned)(size.count * each >> 20) + OTHER_MEGABYTES;
}

static struct pool_size with_second_rings(const struct config *config,
                                          const struct devices *devices, uint64_t which)
{
	const struct dataplane_config *dataplane = &config->dataplane;
	struct pool_size size = pool_size(config, devices);

	for (unsigned i = 0; i < devices->count; i++)
		if (devices->items[i].n_nics && which & RTE_BIT64(i))
			size.count += pool_ring_sets(&devices->items[i], dataplane) *
			              pool_ring_size(&devices->items[i], dataplane->rx_descriptors);
	return size;
}

unsigned pool_megabytes(const struct config *config, const struct devices *devices,
                        uint64_t two_rx_rings)
{
	return megabytes_of(with_second_rings(config, devices, two_rx_rings), true);
}

unsigned pool_ordinary_megabytes(const struct config *config, const struct devices *devices)
{
	return megabytes_of(with_second_rings(config, devices, UINT64_MAX), false);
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
		size.count, node, rte_strerror(rte_errno),
		megabytes_of(size, rte_eal_has_hugepages()));
}
