#include "tests/bench/traffic/generator.h"

#include <err.h>
#include <fcntl.h>
#include <rte_cycles.h>
#include <rte_ethdev.h>
#include <rte_ip.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/rng.h"
#include "dataplane/forward/headers.h"

#define TTL 64
#define UDP_HEADER 8
#define FLOW_PREFETCH 2048 /* bytes ahead */

/* What differs between flows, laid out so that a packet takes few stores. */
struct flow {
	uint16_t frame_length;
	uint8_t ip_length[2];
	uint8_t tail[]; /* IPv4: from the checksum to the ports. IPv6: from the source's last word.
	                 */
};

#define IP4_TAIL_START (ETH_HEADER + IP4_CHECKSUM)
#define IP4_TAIL (IP4_HEADER + 4 - IP4_CHECKSUM)
#define IP6_TAIL_START (ETH_HEADER + IP6_DESTINATION - 4)
#define IP6_TAIL (4 + 16 + 4)

struct queue {
	struct rte_mempool *pool;
	size_t next_flow;
	unsigned index;
} __rte_cache_aligned;

static struct board *board;
static struct queue queues[GENERATOR_QUEUES];
static void *queue_pointers[GENERATOR_QUEUES];
static uint8_t template[RTE_CACHE_LINE_SIZE] __rte_cache_aligned;
static uint8_t *flows;
static size_t n_flows;

static void *map_file(const char *variable, size_t *size)
{
	const char *path = getenv(variable);
	int fd = path ? open(path, O_RDWR) : -1;
	struct stat status;

	if (fd < 0 || fstat(fd, &status) < 0)
		err(EXIT_FAILURE, "%s", variable);
	void *data = mmap(NULL, status.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (data == MAP_FAILED)
		err(EXIT_FAILURE, "%s", path);
	close(fd);
	*size = status.st_size;
	return data;
}

struct board *generator_board(void)
{
	size_t size;

	if (!board)
		board = map_file("BENCH_BOARD", &size);
	return board;
}

static inline size_t flow_size(bool ipv6)
{
	return sizeof(struct flow) + (ipv6 ? IP6_TAIL : IP4_TAIL);
}

/* Without the FCS: 64, 594 and 1518 bytes on the wire, as 7:4:1. */
static uint16_t frame_length(struct rng *rng, bool ipv6)
{
	uint64_t draw = board->imix ? rng_below(rng, 12) : 0;
	uint16_t smallest = ipv6 ? ETH_HEADER + IP6_HEADER + UDP_HEADER : 60;

	return draw < 7 ? smallest : draw < 11 ? 590 : 1514;
}

static void make_flow(struct flow *flow, const uint8_t *destination, struct rng *rng, bool ipv6)
{
	uint8_t frame[sizeof(template)];
	uint8_t *ip = frame + ETH_HEADER;
	uint64_t random = rng_next(rng);

	memcpy(frame, template, sizeof(frame));
	flow->frame_length = frame_length(rng, ipv6);
	store_be16(flow->ip_length, flow->frame_length - ETH_HEADER - (ipv6 ? IP6_HEADER : 0));
	memcpy(ip + (ipv6 ? IP6_DESTINATION : IP4_DESTINATION), destination, board->address_size);
	store_be16(ip + (ipv6 ? IP6_DESTINATION : IP4_DESTINATION) - 2, random >> 32);
	memcpy(ip + (ipv6 ? IP6_HEADER : IP4_HEADER), &random, 4);
	if (!ipv6) {
		memcpy(ip + IP4_LENGTH, flow->ip_length, 2);
		store_be16(ip + IP4_CHECKSUM, be16toh(~rte_raw_cksum(ip, IP4_HEADER)));
	}
	memcpy(flow->tail, frame + (ipv6 ? IP6_TAIL_START : IP4_TAIL_START),
	       ipv6 ? IP6_TAIL : IP4_TAIL);
}

static void make_template(bool ipv6)
{
	static const uint8_t macs[] = {2, 0, 0, 0, 1, 0, 2, 0, 0, 0, 9, 9};
	uint8_t *ip = template + ETH_HEADER;

	memcpy(template, macs, sizeof(macs));
	store_be16(template + ETH_TYPE, ipv6 ? ETHERTYPE_IPV6 : ETHERTYPE_IP);
	ip[0] = ipv6 ? 0x60 : 0x45;
	ip[ipv6 ? IP6_HOP_LIMIT : IP4_TTL] = TTL;
	ip[ipv6 ? IP6_NEXT_HEADER : IP4_PROTOCOL] = IPPROTO_UDP;
	store_be16(ip + (ipv6 ? IP6_SOURCE : IP4_SOURCE), ipv6 ? 0xfd01 : 0x0a01);
}

static void load_flows(bool ipv6)
{
	struct rng rng = {1};
	size_t size;
	uint8_t *destinations = map_file("BENCH_FLOWS", &size);

	n_flows = size / board->address_size;
	flows = mmap(NULL, n_flows * flow_size(ipv6), PROT_READ | PROT_WRITE,
	             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (flows == MAP_FAILED)
		err(EXIT_FAILURE, "flows");
	madvise(flows, n_flows * flow_size(ipv6), MADV_HUGEPAGE);
	make_template(ipv6);
	for (size_t i = 0; i < n_flows; i++)
		make_flow((struct flow *)(flows + i * flow_size(ipv6)),
		          destinations + i * board->address_size, &rng, ipv6);
	munmap(destinations, size);
}

static __rte_always_inline uint16_t receive(struct queue *queue, struct rte_mbuf **packets,
                                            uint16_t count, bool ipv6)
{
	if (!__atomic_load_n(&board->running, __ATOMIC_RELAXED) ||
	    rte_mempool_get_bulk(queue->pool, (void **)packets, count) < 0)
		return 0;
	if (queue->next_flow + count > n_flows)
		queue->next_flow = 0;

	const uint8_t *next = flows + queue->next_flow * flow_size(ipv6);
	for (unsigned i = 0; i < count; i++, next += flow_size(ipv6)) {
		const struct flow *flow = (const struct flow *)next;
		struct rte_mbuf *packet = packets[i];
		uint8_t *frame = (uint8_t *)packet->buf_addr + RTE_PKTMBUF_HEADROOM;

		__builtin_prefetch(next + FLOW_PREFETCH);
		packet->data_off = RTE_PKTMBUF_HEADROOM;
		packet->packet_type = ipv6 ? RTE_PTYPE_L3_IPV6 : RTE_PTYPE_L3_IPV4;
		packet->pkt_len = packet->data_len = flow->frame_length;
		memcpy(frame, template, ipv6 ? 48 : 32);
		memcpy(frame + ETH_HEADER + (ipv6 ? IP6_LENGTH : IP4_LENGTH), flow->ip_length, 2);
		memcpy(frame + (ipv6 ? IP6_TAIL_START : IP4_TAIL_START), flow->tail,
		       ipv6 ? IP6_TAIL : IP4_TAIL);
	}
	queue->next_flow += count;
	board->queue[queue->index].received += count;
	return count;
}

static uint16_t receive_ipv4(void *queue, struct rte_mbuf **packets, uint16_t count)
{
	return receive(queue, packets, count, false);
}

static uint16_t receive_ipv6(void *queue, struct rte_mbuf **packets, uint16_t count)
{
	return receive(queue, packets, count, true);
}

static uint16_t receive_nothing(__rte_unused void *queue, __rte_unused struct rte_mbuf **packets,
                                __rte_unused uint16_t count)
{
	return 0;
}

/* workload.py sends each destination to gateways whose MAC tells a bit of its address. */
static bool is_routed_right(const uint8_t *frame)
{
	const uint8_t *ip = frame + ETH_HEADER;
	bool ipv6 = ip[0] >> 4 == 6;
	uint8_t zone = ip[ipv6 ? IP6_DESTINATION + 1 : IP4_DESTINATION] & 1;

	return ip[ipv6 ? IP6_HOP_LIMIT : IP4_TTL] == TTL - 1 && frame[4] == 2 + zone &&
	       frame[5] == frame[ETH_SOURCE + 5];
}

static uint16_t transmit(void *context, struct rte_mbuf **packets, uint16_t count)
{
	const struct queue *queue = context;

	if (!count)
		return 0;
	if (packets[0]->pool != queues[0].pool || !board->queue[queue->index].received ||
	    *rte_pktmbuf_mtod(packets[0], uint8_t *) & 1) {
		rte_pktmbuf_free_bulk(packets, count); /* the router's own: hellos, ARP, MLD */
		return count;
	}
	for (unsigned i = 0; board->verify && i < count; i++)
		board->queue[queue->index].wrong +=
			!is_routed_right(rte_pktmbuf_mtod(packets[i], uint8_t *));
	rte_mempool_put_bulk(packets[0]->pool, (void **)packets, count);
	board->queue[queue->index].sent += count;
	return count;
}

void generator_set_pool(uint16_t queue, struct rte_mempool *pool)
{
	if (queue >= GENERATOR_QUEUES)
		errx(EXIT_FAILURE, "the generator has only %d queues", GENERATOR_QUEUES);
	queues[queue] = (struct queue){.pool = pool, .index = queue};
	queue_pointers[queue] = &queues[queue];
}

void generator_attach(uint16_t port)
{
	struct rte_eth_fp_ops *ops = &rte_eth_fp_ops[port];
	bool ipv6 = generator_board()->address_size == 16;

	if (!flows) {
		load_flows(ipv6);
		for (unsigned i = 0; i < GENERATOR_QUEUES; i++)
			queues[i].next_flow = i * (n_flows / GENERATOR_QUEUES);
		board->cycles_per_second = rte_get_tsc_hz();
	}
	ops->rx_pkt_burst = port ? receive_nothing : ipv6 ? receive_ipv6 : receive_ipv4;
	ops->tx_pkt_burst = transmit;
	ops->rxq.data = ops->txq.data = queue_pointers;
}
