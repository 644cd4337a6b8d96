/* The ceiling for any router: polls every port and sends on port 1, touching no packet. */
#include <rte_eal.h>
#include <rte_ethdev.h>

#include "tests/bench/traffic/board.h"

#define BURST 32

static void start_port(uint16_t port, struct rte_mempool *pool)
{
	if (rte_eth_dev_configure(port, 1, 1, &(struct rte_eth_conf){0}) < 0 ||
	    rte_eth_rx_queue_setup(port, 0, 512, 0, NULL, pool) < 0 ||
	    rte_eth_tx_queue_setup(port, 0, 512, 0, NULL) < 0 || rte_eth_dev_start(port) < 0)
		rte_exit(EXIT_FAILURE, "cannot start port %u\n", port);
}

int main(int argc, char **argv)
{
	if (rte_eal_init(argc, argv) < 0)
		return EXIT_FAILURE;

	struct rte_mempool *pool =
		rte_pktmbuf_pool_create("packets", 8191, 512, 0, RTE_MBUF_DEFAULT_BUF_SIZE, 0);
	for (uint16_t port = 0; port < BOARD_PORTS; port++)
		start_port(port, pool);
	for (uint16_t port = 0;; port = (port + 1) % BOARD_PORTS) {
		struct rte_mbuf *packets[BURST];
		uint16_t count = rte_eth_rx_burst(port, 0, packets, BURST);

		if (count)
			rte_eth_tx_burst(1, 0, packets, count);
	}
}
