#include "dataplane/port/pool.h"

#include "dataplane/port/af_packet.h"
#include "dataplane/sysfs.h"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ether.h>
#include <rte_malloc.h>
#include <rte_mbuf.h>

#define CACHE_SIZE 512
#define PER_THREAD (CACHE_SIZE * 3 / 2 + 256) /* a full cache, and bursts in hand */
#define BUFFER_OVERHEAD (RTE_PKTMBUF_HEADROOM + sizeof(struct rte_mbuf) + 256)
#define OTHER_MEGABYTES 24 /* rings, and the drivers' own */
#define LATER_MEGABYTES 96 /* for devices that a reload adds; not touched until then */
#define SPARE_NICS 2
#define SMALL_PAGE 4096
#define SMALLEST_NIC_RING 128 /* ice's vector path refills once more than 64 are used */

unsigned pool_ring_size(const struct device *device, unsigned configured)
{
	return device->n_nics ? MAX(rte_align32pow2(configured), SMALLEST_NIC_RING) : configured;
}

unsigned pool_ring_sets(const struct device *device, const struct dataplane_config *config)
{
	if (device->kind == DEVICE_AF_PACKET ||
	    device->kind == DEVICE_BOND) /* it copies; it has none */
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

uint16_t pool_room(const struct device *device)
{
	return RTE_MIN(RTE_MAX(frame_room(device), (unsigned)RTE_MBUF_DEFAULT_DATAROOM),
	               (unsigned)UINT16_MAX - RTE_PKTMBUF_HEADROOM);
}

static unsigned base_buffers(const struct dataplane_config *config, const struct devices *devices)
{
	unsigned n_workers = (unsigned)MAX(config->workers.count, 1);
	bool hands_over = n_workers > 1 || devices->any_pci;
	unsigned n_threads = n_workers + 1 + devices->any_pci; /* the keeper may have a cache */

	return n_threads * PER_THREAD + RING_EXCEPTIONS + RING_PROTOCOL +
	       n_workers * (RING_CONTROL + hands_over * RING_HANDOVER);
}

static struct pool_size size_of_rings(const struct dataplane_config *config,
                                      const struct devices *devices)
{
	struct pool_size size = {0};

	for (unsigned i = 0; i < devices->count; i++) {
		size.count += pool_ring_estimate(&devices->items[i], config);
		size.room = MAX(size.room, pool_room(&devices->items[i]));
	}
	return size;
}

struct pool_size pool_size(const struct config *config, const struct devices *devices)
{
	struct pool_size size = size_of_rings(&config->dataplane, devices);

	size.count += base_buffers(&config->dataplane, devices);
	return size;
}

static struct pool_size with_spare_nics(struct pool_size size,
                                        const struct dataplane_config *config)
{
	static const struct device nic = {.kind = DEVICE_PCI, .n_nics = 1};

	size.count += SPARE_NICS * pool_ring_estimate(&nic, config);
	return size;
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
	return megabytes_of(with_second_rings(config, devices, two_rx_rings), true) +
	       devices->n_members * MEMBER_MEGABYTES;
}

unsigned pool_ordinary_megabytes(const struct config *config, const struct devices *devices)
{
	struct pool_size size = with_second_rings(config, devices, UINT64_MAX);

	if (devices->any_pci)
		size = with_spare_nics(size, &config->dataplane);
	return megabytes_of(size, false) + devices->n_members * MEMBER_MEGABYTES + LATER_MEGABYTES;
}

unsigned pool_free_megabytes(void)
{
	size_t bytes = 0;

	for (unsigned i = 0; i < rte_socket_count(); i++) {
		struct rte_malloc_socket_stats heap;

		if (rte_malloc_get_socket_stats(rte_socket_id_by_idx(i), &heap) == 0)
			bytes += heap.heap_freesz_bytes;
	}
	return (unsigned)(bytes >> 20) +
	       (rte_eal_has_hugepages() ? sysfs_free_hugepage_mb("/sys", SYSFS_ANY_NODE) : 0);
}

static int add_pool(struct pools *pools, struct pool_size size, int node, struct error *err)
{
	AUTO_FREE char *name = xasprintf("packets-%u", pools->count);
	struct rte_mempool *buffers =
		pools->count == ARRAY_SIZE(pools->items)
			? NULL
			: rte_pktmbuf_pool_create(name, size.count, CACHE_SIZE, 0,
	                                          size.room + RTE_PKTMBUF_HEADROOM, node);

	if (!buffers)
		return error_set(
			err, ENOMEM,
			"cannot allocate %u packet buffers on NUMA node %d (%s): they need %u MB of "
			"hugepages, or of -m in dataplane.eal",
			size.count, node, rte_strerror(rte_errno),
			megabytes_of(size, rte_eal_has_hugepages()));
	pools->items[pools->count++] =
		(struct pool){buffers, node, size.room, size.count - pools->base};
	pools->ring_buffers += size.count - pools->base;
	pools->room = MAX(pools->room, size.room);
	return 0;
}

int pools_open(struct pools *pools, const struct config *config, const struct devices *devices,
               uint64_t nodes, unsigned further, struct error *err)
{
	struct pool_size size = pool_size(config, devices);
	int rc = 0;

	size.count += further;
	pools->base = base_buffers(&config->dataplane, devices);
	pools->single = devices->any_pci && __builtin_popcountll(nodes) == 1;

	struct pool_size ample = with_spare_nics(size, &config->dataplane);

	if (pools->single &&
	    megabytes_of(ample, rte_eal_has_hugepages()) <= pool_free_megabytes() &&
	    add_pool(pools, ample, __builtin_ctzll(nodes), NULL) == 0)
		return 0;
	for (; nodes && rc == 0; nodes &= nodes - 1)
		rc = add_pool(pools, size, __builtin_ctzll(nodes), err);
	return rc;
}

void pools_close(struct pools *pools)
{
	for (unsigned i = 0; i < pools->count; i++)
		rte_mempool_free(pools->items[i].buffers);
}

/* With as much to spare as it takes for itself, so that small ports share one. */
static struct pool_size later_pool(const struct pools *pools, struct pool_size need)
{
	return (struct pool_size){pools->base + (need.count ? MAX(need.count, pools->base) : 0),
	                          need.room};
}

static int check_single(struct pool_size has, struct pool_size need, struct error *err)
{
	if (need.room > has.room)
		return error_set(err, ERANGE,
		                 "that MTU needs larger packet buffers: restart braid-dp for it");
	if (need.count > has.count)
		return error_set(
			err, ENOMEM,
			"the NICs' pool lacks %u packet buffers: restart braid-dp for them",
			need.count - has.count);
	return 0;
}

static struct pool *find_pool(struct pools *pools, int node, struct pool_size need)
{
	for (struct pool *pool = pools->items; pool < pools->items + pools->count; pool++)
		if ((pools->single || pool->node == node) && pool->room >= need.room &&
		    pool->spare >= need.count)
			return pool;
	return NULL;
}

int pools_reserve(struct pools *pools, int node, struct pool_size need, struct pool **result,
                  struct error *err)
{
	const struct pool *first = pools->items;
	int rc = 0;

	if (pools->single)
		rc = check_single((struct pool_size){first->spare, first->room}, need, err);
	else if (!find_pool(pools, node, need))
		rc = add_pool(pools, later_pool(pools, need), node, err);
	if (rc < 0)
		return rc;
	*result = find_pool(pools, node, need);
	(*result)->spare -= need.count;
	return 0;
}

int pools_check(const struct pools *pools, const struct dataplane_config *config,
                const struct devices *devices, struct error *err)
{
	struct pool_size has = {pools->ring_buffers, pools->room};
	unsigned megabytes = 0;

	if (pools->single)
		return check_single(has, size_of_rings(config, devices), err);
	for (unsigned i = 0; i < devices->count; i++) {
		struct pool_size need = {pool_ring_estimate(&devices->items[i], config),
		                         pool_room(&devices->items[i])};

		if (need.room > has.room || need.count > has.count) {
			struct pool_size added = later_pool(pools, need);

			has = (struct pool_size){added.count - pools->base,
			                         MAX(has.room, added.room)};
			megabytes += megabytes_of(added, rte_eal_has_hugepages()) - OTHER_MEGABYTES;
		}
		has.count -= need.count;
	}
	if (megabytes && megabytes >= pool_free_megabytes())
		return error_set(err, ENOMEM,
		                 "the new devices' buffers need %u MB, and %u MB are left: %s",
		                 megabytes, pool_free_megabytes(),
		                 rte_eal_has_hugepages() ? "add hugepages" : "restart braid-dp");
	return 0;
}
