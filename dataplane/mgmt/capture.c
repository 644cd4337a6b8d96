#include "dataplane/mgmt/capture.h"

#include "common/bytes.h"
#include "dataplane/forward/headers.h"
#include "dataplane/mgmt/filter.h"
#include "dataplane/port/pool.h"

#include <glib.h>
#include <rte_malloc.h>

#define SLOT_MEMORY (16 << 20)
#define MAX_SLOTS 16383
#define NO_INTERFACE CHANNEL_NO_INTERFACE

struct slot {
	uint32_t size;
	struct channel_captured record; /* and `size` bytes of frame */
};

struct hook {
	uint16_t port;
	uint16_t queue;
	bool outgoing;
	const struct rte_eth_rxtx_callback *callback;
};

struct capture {
	struct mgmt *mgmt;
	uint16_t interface;
	uint32_t snap_length;
	struct filter *filter;
	const struct bpf_insn *program; /* once it is compiled */
	VEC(struct hook) hooks;
	void *slots;
	struct rte_ring *spare;
	struct rte_ring *filled;
	atomic_uint missed;
	atomic_bool running; /* set last, so that all queues start together */

	/* The layout, for the workers. */
	uint64_t hooked_ports;
	_Atomic uint8_t home_of_id[RTE_MAX_ETHPORTS];
	_Atomic uint16_t first_on[PORTS_MAX];
	_Atomic uint32_t places[CONFIG_INTERFACES_MAX]; /* place_of(), or 0 */
	_Atomic uint16_t n_numbers;
};

static uint32_t place_of(unsigned port, uint16_t vlan)
{
	return (port + 1) << 16 | vlan;
}

/* A frame of an unknown VLAN belongs to the port's first interface, and keeps its tag. */
static uint16_t find_interface(const struct capture *capture, uint16_t id, uint16_t *vlan)
{
	uint8_t port = capture->home_of_id[id];

	for (uint16_t i = 0; i < capture->n_numbers; i++)
		if (capture->places[i] == place_of(port, *vlan))
			return i;
	*vlan = 0;
	return capture->first_on[port];
}

static uint16_t vlan_of(const uint8_t *frame, uint32_t size)
{
	struct reader in = reader_over(frame, size);

	read_span(&in, ETH_TYPE);
	return read_u16(&in) == RTE_ETHER_TYPE_VLAN ? read_u16(&in) & RTE_ETHER_MAX_VLAN_ID : 0;
}

static void keep(struct capture *capture, const struct channel_captured *record,
                 const uint8_t *frame, uint32_t size)
{
	void *spare;

	if (rte_ring_dequeue(capture->spare, &spare) < 0) {
		capture->missed++;
		return;
	}

	struct slot *slot = spare;

	slot->size = MIN(size, capture->snap_length);
	slot->record = *record;
	slot->record.time_us = (uint64_t)g_get_real_time();
	memcpy(slot->record.frame, frame, slot->size);
	rte_ring_enqueue(capture->filled, slot);
}

/* As on a Linux VLAN interface, the filter and the reader see frames without their tag. */
static void inspect(struct capture *capture, uint16_t port, const struct rte_mbuf *packet,
                    bool outgoing)
{
	uint8_t copy[CHANNEL_MAX_FRAME];
	uint32_t size = MIN(packet->pkt_len, sizeof(copy));
	const uint8_t *frame = rte_pktmbuf_read(packet, 0, size, copy);
	uint16_t vlan = vlan_of(frame, size);
	struct channel_captured record = {
		.length = packet->pkt_len,
		.interface = find_interface(capture, port, &vlan),
		.outgoing = outgoing,
	};

	if (capture->interface != NO_INTERFACE && capture->interface != record.interface)
		return;
	if (vlan) {
		size -= RTE_VLAN_HLEN;
		record.length -= RTE_VLAN_HLEN;
		memmove(copy, frame, ETH_TYPE);
		memmove(copy + ETH_TYPE, frame + ETH_TYPE + RTE_VLAN_HLEN, size - ETH_TYPE);
		frame = copy;
	}
	if (bpf_filter(capture->program, frame, record.length, size))
		keep(capture, &record, frame, size);
}

static void inspect_burst(struct capture *capture, uint16_t port, struct rte_mbuf *packets[],
                          uint16_t count, bool outgoing)
{
	for (uint16_t i = 0; i < count && capture->running; i++)
		inspect(capture, port, packets[i], outgoing);
}

static uint16_t on_receive(uint16_t port, uint16_t queue UNUSED, struct rte_mbuf *packets[],
                           uint16_t count, uint16_t room UNUSED, void *capture)
{
	inspect_burst(capture, port, packets, count, false);
	return count;
}

static uint16_t on_transmit(uint16_t port, uint16_t queue UNUSED, struct rte_mbuf *packets[],
                            uint16_t count, void *capture)
{
	inspect_burst(capture, port, packets, count, true);
	return count;
}

static void hook_port(struct capture *capture, struct port *port)
{
	if (port->lacp || capture->hooked_ports & RTE_BIT64(port->index) ||
	    (capture->interface != NO_INTERFACE &&
	     port_home(port) != capture->mgmt->interfaces[capture->interface].port))
		return;
	capture->hooked_ports |= RTE_BIT64(port->index);
	capture->home_of_id[port->id] = (uint8_t)port_home(port)->index;
	for (uint16_t queue = 0; queue < port->n_rx + port->has_control; queue++)
		vec_push(&capture->hooks,
		         (struct hook){
				 port->id, queue, false,
				 rte_eth_add_rx_callback(port->id, queue, on_receive, capture)});
	for (uint16_t queue = 0; queue < port->n_tx + port->has_control; queue++)
		vec_push(&capture->hooks,
		         (struct hook){
				 port->id, queue, true,
				 rte_eth_add_tx_callback(port->id, queue, on_transmit, capture)});
}

/* On the heap: the EAL's memory is sized for forwarding alone. */
static struct rte_ring *create_ring(void)
{
	struct rte_ring *ring =
		g_aligned_alloc(1, rte_ring_get_memsize(MAX_SLOTS + 1), RTE_CACHE_LINE_SIZE);

	rte_ring_init(ring, "capture", MAX_SLOTS + 1, 0);
	return ring;
}

static void create_slots(struct capture *capture)
{
	size_t slot_size =
		RTE_ALIGN_CEIL(sizeof(struct slot) + capture->snap_length, RTE_CACHE_LINE_SIZE);
	size_t count = MIN(SLOT_MEMORY / slot_size, MAX_SLOTS);

	capture->slots = xcalloc(count, slot_size);
	capture->spare = create_ring();
	capture->filled = create_ring();
	for (size_t i = 0; i < count; i++)
		rte_ring_enqueue(capture->spare, (char *)capture->slots + i * slot_size);
}

int capture_prepare(struct capture **result, struct mgmt *mgmt, uint16_t interface,
                    uint32_t snap_length, const char *filter_text, struct error *err)
{
	uint32_t largest = MIN(mgmt_ports(mgmt)->pools.room, CHANNEL_MAX_FRAME);
	struct filter *filter;
	int rc = filter_compile(&filter, filter_text, err);

	if (rc < 0)
		return rc;

	struct capture *capture = xcalloc(1, sizeof(*capture));

	capture->mgmt = mgmt;
	capture->interface = interface;
	capture->snap_length = snap_length ? MIN(snap_length, largest) : largest;
	capture->filter = filter;
	create_slots(capture);
	*result = capture;
	return 0;
}

bool capture_is_waiting(const struct capture *capture)
{
	return capture && !capture->running;
}

static void read_layout(struct capture *capture)
{
	struct mgmt *mgmt = capture->mgmt;

	for (uint16_t i = 0; i < CONFIG_INTERFACES_MAX; i++) {
		const struct interface *interface = interface_find(mgmt, i);

		capture->places[i] =
			interface ? place_of(interface->port->index, interface->vlan) : 0;
	}
	capture->n_numbers = mgmt->n_numbers;
	ports_foreach(port, mgmt_ports(mgmt))
		capture->first_on[port->index] = mgmt->records[port->index].first_interface;
	ports_foreach(port, mgmt_ports(mgmt))
		if (port->state == PORT_ENTERING || port->state == PORT_SERVING)
			hook_port(capture, port);
}

int capture_start(struct capture *capture, struct error *err)
{
	int rc = filter_result(capture->filter, &capture->program, err);

	if (rc < 0)
		return rc;
	read_layout(capture);
	capture->running = true;
	return 0;
}

void capture_follow_layout(struct capture *capture)
{
	if (capture && capture->running)
		read_layout(capture);
}

static void unhook(const struct hook *hook)
{
	(hook->outgoing ? rte_eth_remove_tx_callback
	                : rte_eth_remove_rx_callback)(hook->port, hook->queue, hook->callback);
}

void capture_cover_port(struct capture *capture, struct port *port)
{
	if (capture && capture->running)
		hook_port(capture, port);
}

void capture_release_port(struct capture *capture, struct port *port)
{
	if (!capture || !(capture->hooked_ports & RTE_BIT64(port->index)))
		return;
	capture->hooked_ports &= ~RTE_BIT64(port->index);
	for (size_t i = capture->hooks.count; i-- > 0;) {
		const struct hook *hook = &capture->hooks.items[i];

		if (hook->port != port->id)
			continue;
		unhook(hook);
		rte_free((void *)hook->callback);
		vec_remove(&capture->hooks, i);
	}
}

void capture_stop(struct capture **running)
{
	struct capture *capture = *running;

	if (!capture)
		return;
	vec_foreach(hook, &capture->hooks)
		unhook(hook);
	workers_synchronize(&capture->mgmt->dataplane->workers);
	vec_foreach(hook, &capture->hooks)
		rte_free((void *)hook->callback);
	vec_free(&capture->hooks);
	filter_free(capture->filter);
	g_aligned_free(capture->spare);
	g_aligned_free(capture->filled);
	free(capture->slots);
	free(capture);
	*running = NULL;
}

bool capture_collect(struct capture *capture, struct channel_buffer *message)
{
	void *filled;

	message->size = 0;
	while (message->size < CHANNEL_MAX_BATCH &&
	       rte_ring_dequeue(capture->filled, &filled) == 0) {
		struct slot *slot = filled;

		slot->record.missed = capture->missed;
		memcpy(channel_put(message, CHANNEL_CAPTURED, slot->size), &slot->record,
		       sizeof(slot->record) + slot->size);
		rte_ring_enqueue(capture->spare, slot);
	}
	return message->size > 0;
}
