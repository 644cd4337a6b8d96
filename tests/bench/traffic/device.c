#include "tests/bench/traffic/device.h"

#include <err.h>
#include <rte_cycles.h>
#include <rte_ethdev.h>

#include "tests/bench/traffic/flows.h"

#define RING 1024
#define FLOW_PREFETCH 64 /* flows ahead */
#define CLOCK_SHIFT 8    /* arrivals are timed in fractions of a cycle */
#define VERDICT (RTE_MBUF_F_RX_RSS_HASH | RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD)

/* Laid out as the mbuf's fields from `packet_type` on, so that one store delivers it. */
struct descriptor {
	uint32_t packet_type;
	uint32_t packet_length;
	uint32_t data_length; /* and a VLAN id of 0 */
	uint32_t rss;
};

struct queue {
	struct rte_mempool *pool;
	struct board_queue *counters;
	uint16_t port;
	bool filled;
	size_t head;
	size_t next_flow;
	uint64_t next_arrival;
	struct rte_mbuf *buffers[RING] __rte_cache_aligned;
	struct descriptor descriptors[RING];
} __rte_cache_aligned;

static struct board *board;
static struct flows flows;
static struct queue queues[BOARD_PORTS][BOARD_QUEUES];
static void *queue_pointers[BOARD_PORTS][BOARD_QUEUES];

/* What the NIC would do by DMA, to the buffers from `first` on. */
static void write_frames(struct queue *queue, size_t first, size_t count)
{
	if (queue->next_flow + count > flows.count)
		queue->next_flow = 0;

	const struct template *templates = flows.templates[queue->port];
	const struct flow_frame *flow = &flows.items[queue->next_flow];

	for (size_t slot = first; slot < first + count; slot++, flow++) {
		const struct template *template = &templates[flow->template];
		struct descriptor *descriptor = &queue->descriptors[slot];

		__builtin_prefetch(flow + FLOW_PREFETCH);
		descriptor->packet_type = template->packet_type;
		descriptor->packet_length = descriptor->data_length = flow->length;
		memcpy(&descriptor->rss, flow->tail + 6, sizeof(descriptor->rss));
		flow_write((uint8_t *)queue->buffers[slot]->buf_addr + RTE_PKTMBUF_HEADROOM, flow,
		           template);
	}
	queue->next_flow += count;
}

static void deliver(const struct queue *queue, struct rte_mbuf **packets, size_t count)
{
	const struct descriptor *descriptors = &queue->descriptors[queue->head];
	const struct {
		uint16_t data_off, refcnt, nb_segs, port;
		uint64_t ol_flags;
	} fresh = {RTE_PKTMBUF_HEADROOM, 1, 1, queue->port, VERDICT};

	for (size_t i = 0; i < count; i++) {
		char *packet = (char *)packets[i];

		memcpy(packet + offsetof(struct rte_mbuf, data_off), &fresh, sizeof(fresh));
		memcpy(packet + offsetof(struct rte_mbuf, packet_type), &descriptors[i],
		       sizeof(*descriptors));
	}
}

/* How many packets wait in the ring. Those that found it full are missed. */
static size_t count_arrived(struct queue *queue, uint64_t interval)
{
	uint64_t now = rte_rdtsc() << CLOCK_SHIFT;

	if (!queue->next_arrival)
		queue->next_arrival = now;
	if ((int64_t)(now - queue->next_arrival) < 0)
		return 0;

	uint64_t arrived = (now - queue->next_arrival) / interval + 1;

	if (arrived <= RING)
		return arrived;
	queue->counters->missed += arrived - RING;
	queue->next_arrival += (arrived - RING) * interval;
	return RING;
}

/* The word beside the RSS hash carries the time through either router. */
static void stamp(struct queue *queue, struct rte_mbuf **packets, size_t count, uint64_t interval)
{
	for (size_t i = 0; i < count; i++, queue->next_arrival += interval)
		packets[i]->hash.fdir.hi = (uint32_t)(queue->next_arrival >> CLOCK_SHIFT);
}

static void fill_ring(struct queue *queue)
{
	if (rte_mempool_get_bulk(queue->pool, (void **)queue->buffers, RING) < 0)
		errx(EXIT_FAILURE, "the router has too few buffers for a ring");
	write_frames(queue, 0, RING);
	queue->filled = true;
}

static uint16_t receive(void *context, struct rte_mbuf **packets, uint16_t wanted)
{
	struct queue *queue = context;
	uint64_t interval = board->interval;
	size_t count = RTE_MIN(RTE_MIN((size_t)wanted, board->per_call), RING - queue->head);

	if (!__atomic_load_n(&board->running, __ATOMIC_RELAXED))
		return 0;
	if (unlikely(!queue->filled))
		fill_ring(queue);
	if (interval)
		count = RTE_MIN(count, count_arrived(queue, interval));
	if (!count)
		return 0;
	memcpy(packets, &queue->buffers[queue->head], count * sizeof(void *));
	if (rte_mempool_get_bulk(queue->pool, (void **)&queue->buffers[queue->head], count) < 0)
		return 0;
	deliver(queue, packets, count);
	if (interval)
		stamp(queue, packets, count, interval);
	write_frames(queue, queue->head, count);
	queue->head = (queue->head + count) % RING;
	queue->counters->received += count;
	return count;
}

static uint16_t receive_nothing(__rte_unused void *queue, __rte_unused struct rte_mbuf **packets,
                                __rte_unused uint16_t count)
{
	return 0;
}

static void ring_doorbell(uint64_t cycles)
{
	for (uint64_t start = rte_rdtsc(); rte_rdtsc() - start < cycles;)
		;
}

static void note_delays(struct rte_mbuf *const *packets, uint16_t count)
{
	uint32_t now = (uint32_t)rte_rdtsc();

	for (unsigned i = 0; i < count; i++)
		board->delays[RTE_MIN((now - packets[i]->hash.fdir.hi) / DELAY_STEP,
		                      DELAY_STEPS - 1U)]++;
}

static void verify(const struct queue *queue, struct rte_mbuf *const *packets, uint16_t count)
{
	for (unsigned i = 0; i < count; i++)
		queue->counters->wrong += !frame_is_routed_right(
			board, rte_pktmbuf_mtod(packets[i], uint8_t *), queue->port);
	board->verified[queue->port] += count;
}

static uint16_t transmit(void *context, struct rte_mbuf **packets, uint16_t count)
{
	const struct queue *queue = context;

	if (!count)
		return 0;
	if (!(packets[0]->ol_flags & VERDICT)) {
		rte_pktmbuf_free_bulk(packets, count); /* the router's own: ARP, MLD */
		return count;
	}
	if (board->doorbell_cycles)
		ring_doorbell(board->doorbell_cycles);
	if (board->interval)
		note_delays(packets, count);
	if (board->verify)
		verify(queue, packets, count);
	rte_mempool_put_bulk(queue->pool, (void **)packets, count);
	queue->counters->sent += count;
	queue->counters->transmit_calls++;
	return count;
}

void device_set_pool(uint16_t port, uint16_t queue, struct rte_mempool *pool)
{
	if (port >= BOARD_PORTS || queue >= BOARD_QUEUES)
		errx(EXIT_FAILURE, "there are only %d ports of %d queues", BOARD_PORTS,
		     BOARD_QUEUES);
	queues[port][queue].pool = pool;
}

void device_attach(uint16_t port)
{
	struct rte_eth_fp_ops *ops = &rte_eth_fp_ops[port];

	if (!board) {
		board = board_open();
		flows_load(&flows, board);
		board->cycles_per_second = rte_get_tsc_hz();
	}
	for (size_t i = 0; i < BOARD_QUEUES; i++) {
		struct queue *queue = queue_pointers[port][i] = &queues[port][i];

		queue->counters = &board->queue[i];
		queue->port = port;
		queue->next_flow =
			(i * BOARD_PORTS + port) * (flows.count / BOARD_PORTS / BOARD_QUEUES);
	}
	ops->rx_pkt_burst = port < board->receiving_ports ? receive : receive_nothing;
	ops->tx_pkt_burst = transmit;
	ops->rxq.data = ops->txq.data = queue_pointers[port];
}
