/* The stand-in's hardware: one thread filters and sorts the frames of all NICs, and plays faults.
 */
#include "tests/system/standin/standin.h"

#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#define FAULT_POLL_MS 10
#define FRAME_MAX 16384
#define TAG_OFFSET 12
#define HASHED_FROM 12 /* in an IPv4 header: addresses and ports */
#define HASHED_BYTES 12
#define SOCKET_BUFFER (8 << 20)

static struct nic *all;
static atomic_uint n_nics;
static pthread_t thread;
static atomic_bool powered;

struct frame {
	uint8_t bytes[FRAME_MAX]; /* without its tag */
	size_t length;
	uint16_t vlan;
};

static int use_fault(const struct nic *nic, const char *fault, int (*use)(const char *path))
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s.%s", getenv("BRAID_STANDIN_FAULTS"), nic->iface, fault);
	return use(path);
}

static int look(const char *path)
{
	return access(path, F_OK);
}

bool nic_has_fault(const struct nic *nic, const char *fault)
{
	return use_fault(nic, fault, look) == 0;
}

void nic_raise(struct nic *nic, enum rte_eth_event_type event)
{
	const struct listener *listener = &nic->listeners[event];

	if (listener->call)
		listener->call((uint16_t)nic->id, event, listener->context, NULL);
}

static void play_faults(struct nic *nic)
{
	bool gone = nic_has_fault(nic, "gone"), recovering = nic_has_fault(nic, "firmware");

	if (nic->stalled)
		nic->stalled = nic_has_fault(nic, "stalled");
	if (use_fault(nic, "wedge", unlink) == 0)
		nic->dead = true;
	if (use_fault(nic, "reset", unlink) == 0) {
		nic->dead = true;
		nic_raise(nic, RTE_ETH_EVENT_INTR_RESET);
	}
	if (gone && !nic->unplugged) {
		nic->dead = true;
		if (nic->settings.conf.intr_conf.rmv)
			nic_raise(nic, RTE_ETH_EVENT_INTR_RMV);
	}
	nic->unplugged = gone;
	if (atomic_exchange(&nic->recovering, recovering) != recovering) {
		nic->settings.has_rule = false;
		nic_raise(nic, recovering ? RTE_ETH_EVENT_ERR_RECOVERING
		                          : RTE_ETH_EVENT_RECOVERY_SUCCESS);
	}
}

static bool is_listed(const struct rte_ether_addr *address, const struct rte_ether_addr *list,
                      unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		if (rte_is_same_ether_addr(address, &list[i]))
			return true;
	return false;
}

static bool passes_vlan_filter(const struct nic *nic, uint16_t vlan)
{
	bool filter = nic->settings.conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;

	if (!vlan)
		return !filter || !nic->model->filter_drops_untagged;
	return nic->settings.vlans[vlan] || (!filter && !nic->model->drops_unknown_tags);
}

static bool passes_filters(const struct nic *nic, const struct frame *frame)
{
	const struct settings *settings = &nic->settings;
	const struct rte_ether_addr *to = (const void *)frame->bytes;

	if (frame->length > settings->conf.rxmode.mtu + RTE_ETHER_HDR_LEN)
		return false;
	if (nic->model->multicast == NO_FILTERS || settings->promiscuous)
		return true;
	if (!passes_vlan_filter(nic, frame->vlan))
		return false;
	if (rte_is_multicast_ether_addr(to))
		return rte_is_broadcast_ether_addr(to) || settings->all_multicast ||
		       is_listed(to, settings->groups, settings->n_groups);
	return is_listed(to, &nic->mac, 1) || is_listed(to, settings->macs, settings->n_macs);
}

static struct queue *choose_queue(struct nic *nic, const struct frame *frame)
{
	const struct settings *settings = &nic->settings;
	const struct rte_ether_hdr *header = (const void *)frame->bytes;
	bool spreads = nic->model->no_rss || settings->conf.rxmode.mq_mode == RTE_ETH_MQ_RX_RSS;
	unsigned hash = 0;

	if (settings->has_rule &&
	    (nic->model->rule == RULE_CATCHES_ALL ? is_listed(&header->dst_addr, &nic->mac, 1)
	                                          : header->ether_type == settings->rule_type))
		return &nic->queues[settings->rule_queue];
	if (!spreads || header->ether_type != RTE_BE16(RTE_ETHER_TYPE_IPV4))
		return &nic->queues[0];
	for (unsigned i = 0; i < HASHED_BYTES; i++)
		hash += frame->bytes[RTE_ETHER_HDR_LEN + HASHED_FROM + i];
	return &nic->queues[settings->table[hash % TABLE_SIZE]];
}

static void fill(struct rte_mbuf *packet, const struct frame *frame)
{
	const rte_be16_t tag[] = {RTE_BE16(RTE_ETHER_TYPE_VLAN), rte_cpu_to_be_16(frame->vlan)};
	size_t tag_size = frame->vlan ? sizeof(tag) : 0;
	char *data = rte_pktmbuf_append(packet, (uint16_t)(frame->length + tag_size));

	RTE_VERIFY(data);
	memcpy(data, frame->bytes, TAG_OFFSET);
	memcpy(data + TAG_OFFSET, tag, tag_size);
	memcpy(data + TAG_OFFSET + tag_size, frame->bytes + TAG_OFFSET, frame->length - TAG_OFFSET);
}

bool nic_uses_vectors(const struct nic *nic)
{
	return nic->model->burst_step && rte_is_power_of_2(nic->queues[0].size);
}

static void deliver(struct nic *nic, const struct frame *frame)
{
	struct rte_eth_stats *statistics = &nic->settings.statistics;
	struct queue *queue = choose_queue(nic, frame);
	bool never_refilled = nic_uses_vectors(nic) && queue->size <= nic->model->refill_after &&
	                      queue->received >= queue->size;

	nic->stalled = nic_has_fault(nic, "stalled"); /* from this very frame on */
	if (never_refilled || rte_ring_count(queue->frames) >= queue->size) {
		if (nic->model->misses_by_queue && queue->drops_when_full)
			nic->settings.queue_errors++;
		else
			statistics->imissed++;
		return;
	}

	struct rte_mbuf *packet = rte_pktmbuf_alloc(nic->settings.pool);

	if (!packet) {
		statistics->rx_nombuf++;
		return;
	}
	fill(packet, frame);
	packet->port = (uint16_t)nic->id;
	queue->received++;
	rte_ring_enqueue(queue->frames, packet);
}

static bool read_frame(int fd, struct frame *frame)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct tpacket_auxdata))];
	struct iovec data = {frame->bytes, sizeof(frame->bytes)};
	struct msghdr message = {.msg_iov = &data,
	                         .msg_iovlen = 1,
	                         .msg_control = control,
	                         .msg_controllen = sizeof(control)};
	ssize_t length = recvmsg(fd, &message, MSG_DONTWAIT);
	struct tpacket_auxdata details;

	if (length < RTE_ETHER_HDR_LEN)
		return false;
	memcpy(&details, CMSG_DATA((struct cmsghdr *)control), sizeof(details));
	frame->length = (size_t)length;
	frame->vlan = details.tp_vlan_tci & RTE_ETHER_MAX_VLAN_ID;
	return true;
}

static void *run(void *unused __rte_unused)
{
	static struct frame frame;
	struct pollfd fds[RTE_MAX_ETHPORTS];
	uint64_t faults_due = 0;

	while (powered) {
		unsigned count = n_nics;

		for (unsigned i = 0; i < count; i++)
			fds[i] = (struct pollfd){all[i].fd, POLLIN};
		poll(fds, count, FAULT_POLL_MS);

		bool due = rte_get_timer_cycles() >= faults_due;

		if (due)
			faults_due =
				rte_get_timer_cycles() + rte_get_timer_hz() * FAULT_POLL_MS / 1000;
		for (struct nic *nic = all; nic < all + count; nic++) {
			pthread_mutex_lock(&nic->lock);
			if (due)
				play_faults(nic);
			while (fds[nic - all].revents && read_frame(nic->fd, &frame))
				if (nic->started && !nic->dead && !nic->recovering &&
				    passes_filters(nic, &frame))
					deliver(nic, &frame);
			pthread_mutex_unlock(&nic->lock);
		}
	}
	return NULL;
}

static int open_wire(const char *iface)
{
	struct sockaddr_ll address = {AF_PACKET, RTE_BE16(ETH_P_ALL), (int)if_nametoindex(iface)};
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), on = 1, size = SOCKET_BUFFER;

	RTE_VERIFY(address.sll_ifindex);
	setsockopt(fd, SOL_PACKET, PACKET_AUXDATA, &on, sizeof(on));
	setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof(on));
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size));
	RTE_VERIFY(bind(fd, (struct sockaddr *)&address, sizeof(address)) == 0);
	return fd;
}

void nic_connect(struct nic *nic)
{
	nic->fd = open_wire(nic->iface);
	n_nics++;
}

void nic_power_on(struct nic *nics)
{
	all = nics;
	powered = true;
	RTE_VERIFY(pthread_create(&thread, NULL, run, NULL) == 0);
}

void nic_power_off(void)
{
	if (atomic_exchange(&powered, false))
		pthread_join(thread, NULL);
}

uint16_t nic_receive(void *data, struct rte_mbuf **packets, uint16_t count)
{
	const struct queue *queue = data;
	const struct nic *nic = queue->nic;

	RTE_VERIFY(nic->started);
	if (nic_uses_vectors(nic))
		count = RTE_ALIGN_FLOOR(RTE_MIN(count, 32), nic->model->burst_step);
	if (nic->stalled && rte_lcore_is_enabled(rte_lcore_id()))
		return 0;
	return (uint16_t)rte_ring_dequeue_burst(queue->frames, (void **)packets, count, NULL);
}

uint16_t nic_transmit(void *data, struct rte_mbuf **packets, uint16_t count)
{
	struct nic *nic = ((const struct queue *)data)->nic;

	RTE_VERIFY(nic->started);
	if (nic->dead)
		return 0;
	for (uint16_t i = 0; i < count; i++)
		send(nic->fd, rte_pktmbuf_mtod(packets[i], void *), packets[i]->data_len, 0);
	rte_pktmbuf_free_bulk(packets, count);
	nic->sent += count;
	return count;
}
