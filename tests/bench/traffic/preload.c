/* What LD_PRELOAD puts between a router and DPDK, so that neither router's source changes. */
#include <dlfcn.h>
#include <errno.h>
#include <rte_eal.h>
#include <rte_ethdev.h>
#include <rte_fib.h>
#include <rte_fib6.h>
#include <sys/mman.h>

#include "tests/bench/traffic/board.h"
#include "tests/bench/traffic/device.h"

#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

/*
 * Under --no-huge, DPDK's memory is a shared file of small pages. Without the file it is anonymous
 * and can have transparent huge pages, which stand in for a server's hugepages, for both routers.
 */
int memfd_create(__rte_unused const char *name, __rte_unused unsigned flags)
{
	errno = ENOSYS;
	return -1;
}

static int advise_huge_pages(const struct rte_memseg_list *list, __rte_unused void *context)
{
	madvise(list->base_va, list->len, MADV_HUGEPAGE);
	return 0;
}

int rte_eal_init(int argc, char **argv)
{
	int rc = REAL(rte_eal_init)(argc, argv);

	if (rc >= 0)
		rte_memseg_list_walk(advise_huge_pages, NULL);
	return rc;
}

/*
 * DPDK still takes its pages for small ones, and would start each buffer on a new one. All frames
 * would then compete for one set of the cache. This packs them as they are in hugepages.
 */
struct rte_mempool *rte_mempool_create_empty(const char *name, unsigned n, unsigned elt_size,
                                             unsigned cache_size, unsigned private_data_size,
                                             int socket_id, unsigned flags)
{
	return REAL(rte_mempool_create_empty)(name, n, elt_size, cache_size, private_data_size,
	                                      socket_id, flags | RTE_MEMPOOL_F_NO_IOVA_CONTIG);
}

/* l3fwd insists on checksum offload, which net_null lacks. */
int rte_eth_dev_configure(uint16_t port_id, uint16_t nb_rx_queue, uint16_t nb_tx_queue,
                          const struct rte_eth_conf *eth_conf)
{
	struct rte_eth_conf plain = *eth_conf;

	plain.rxmode.offloads &= ~RTE_ETH_RX_OFFLOAD_CHECKSUM;
	return REAL(rte_eth_dev_configure)(port_id, nb_rx_queue, nb_tx_queue, &plain);
}

int rte_eth_rx_queue_setup(uint16_t port_id, uint16_t rx_queue_id, uint16_t nb_rx_desc,
                           unsigned socket_id, __rte_unused const struct rte_eth_rxconf *rx_conf,
                           struct rte_mempool *mb_pool)
{
	device_set_pool(port_id, rx_queue_id, mb_pool);
	return REAL(rte_eth_rx_queue_setup)(port_id, rx_queue_id, nb_rx_desc, socket_id, NULL,
	                                    mb_pool);
}

int rte_eth_dev_start(uint16_t port_id)
{
	int rc = REAL(rte_eth_dev_start)(port_id);

	if (rc == 0)
		device_attach(port_id);
	return rc;
}

/* The device classifies packets as a NIC would, which spares l3fwd its software parser. */
int rte_eth_dev_get_supported_ptypes(__rte_unused uint16_t port_id,
                                     __rte_unused uint32_t ptype_mask, uint32_t *ptypes, int num)
{
	if (num >= 2) {
		ptypes[0] = RTE_PTYPE_L3_IPV4;
		ptypes[1] = RTE_PTYPE_L3_IPV6;
	}
	return 2;
}

/* l3fwd's tables hold 65,536 routes. Their layout stays as it is. */
struct rte_fib *rte_fib_create(const char *name, int socket_id, struct rte_fib_conf *conf)
{
	if (board_open()->ipv4_flows) {
		conf->max_routes = 1 << 21;
		conf->dir24_8.num_tbl8 = 1 << 17;
	}
	return REAL(rte_fib_create)(name, socket_id, conf);
}

struct rte_fib6 *rte_fib6_create(const char *name, int socket_id, struct rte_fib6_conf *conf)
{
	if (board_open()->ipv6_flows) {
		conf->max_routes = 1 << 19;
		conf->trie.num_tbl8 = 700000;
	}
	return REAL(rte_fib6_create)(name, socket_id, conf);
}
