/* What LD_PRELOAD puts between a router and DPDK, so that neither router's source changes. */
#include <dlfcn.h>
#include <errno.h>
#include <rte_eal.h>
#include <rte_ethdev.h>
#include <rte_fib.h>
#include <rte_fib6.h>
#include <sys/mman.h>

#include "tests/bench/traffic/generator.h"

#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

/*
 * Under --no-huge, DPDK's memory is a shared file of small pages. Without the file it is anonymous
 * and can have transparent huge pages, which stand in for a server's hugepages, for both routers.
 */
int memfd_create(const char *name, unsigned flags)
{
	if (!generator_board()->like_server)
		return REAL(memfd_create)(name, flags);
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

	if (rc >= 0 && generator_board()->like_server)
		rte_memseg_list_walk(advise_huge_pages, NULL);
	return rc;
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
	generator_set_pool(rx_queue_id, mb_pool);
	return REAL(rte_eth_rx_queue_setup)(port_id, rx_queue_id, nb_rx_desc, socket_id, NULL,
	                                    mb_pool);
}

int rte_eth_dev_start(uint16_t port_id)
{
	int rc = REAL(rte_eth_dev_start)(port_id);

	if (rc == 0)
		generator_attach(port_id);
	return rc;
}

/* The generator classifies packets as a NIC would, which spares l3fwd its software parser. */
int rte_eth_dev_get_supported_ptypes(__rte_unused uint16_t port_id,
                                     __rte_unused uint32_t ptype_mask, uint32_t *ptypes, int num)
{
	if (!generator_board()->like_server)
		return 0;
	if (num >= 2) {
		ptypes[0] = RTE_PTYPE_L3_IPV4;
		ptypes[1] = RTE_PTYPE_L3_IPV6;
	}
	return 2;
}

/* l3fwd's tables hold 65,536 routes. Their layout stays as it is. */
struct rte_fib *rte_fib_create(const char *name, int socket_id, struct rte_fib_conf *conf)
{
	if (generator_board()->address_size == 4) {
		conf->max_routes = 1 << 21;
		conf->dir24_8.num_tbl8 = 1 << 17;
	}
	return REAL(rte_fib_create)(name, socket_id, conf);
}

struct rte_fib6 *rte_fib6_create(const char *name, int socket_id, struct rte_fib6_conf *conf)
{
	if (generator_board()->address_size == 16) {
		conf->max_routes = 1 << 19;
		conf->trie.num_tbl8 = 700000;
	}
	return REAL(rte_fib6_create)(name, socket_id, conf);
}
