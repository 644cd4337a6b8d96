#include "dataplane/port/overflow.h"

#include <glib.h>
#include <rte_ethdev.h>
#include <rte_malloc.h>
#include <stdatomic.h>

#define FULL_BURST 32 /* some drivers give no more at a time */
#define BACKLOG 128   /* half of virtio's usual ring, which is the smallest */

struct watched_queue {
	_Alignas(RTE_CACHE_LINE_SIZE) unsigned backlog; /* packets in the latest full bursts */
	const struct rte_eth_rxtx_callback *callback;
	_Alignas(RTE_CACHE_LINE_SIZE) atomic_bool backed_up;
};

struct overflow_watch {
	uint16_t port;
	uint16_t n_queues;
	struct watched_queue queues[];
};

static uint16_t on_burst(uint16_t port __rte_unused, uint16_t index __rte_unused,
                         struct rte_mbuf *packets[] __rte_unused, uint16_t count,
                         uint16_t room __rte_unused, void *context)
{
	struct watched_queue *queue = context;

	if (count < FULL_BURST)
		queue->backlog = 0;
	else if (queue->backlog + count < BACKLOG)
		queue->backlog += count;
	else
		atomic_store_explicit(&queue->backed_up, true, memory_order_relaxed);
	return count;
}

struct overflow_watch *overflow_watch(uint16_t port, uint16_t n_queues)
{
	struct overflow_watch *watch = g_aligned_alloc0(
		1, sizeof(*watch) + n_queues * sizeof(*watch->queues), RTE_CACHE_LINE_SIZE);

	watch->port = port;
	watch->n_queues = n_queues;
	for (uint16_t i = 0; i < n_queues; i++)
		watch->queues[i].callback =
			rte_eth_add_rx_callback(port, i, on_burst, &watch->queues[i]);
	return watch;
}

bool overflow_seen(struct overflow_watch *watch)
{
	bool seen = false;

	for (uint16_t i = 0; watch && i < watch->n_queues; i++)
		seen |= atomic_exchange_explicit(&watch->queues[i].backed_up, false,
		                                 memory_order_relaxed);
	return seen;
}

void overflow_unwatch(struct overflow_watch *watch)
{
	for (uint16_t i = 0; watch && i < watch->n_queues; i++) {
		rte_eth_remove_rx_callback(watch->port, i, watch->queues[i].callback);
		rte_free((void *)watch->queues[i].callback);
	}
	g_aligned_free(watch);
}
