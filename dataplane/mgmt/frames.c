#include "common/bytes.h"
#include "common/clock.h"
#include "dataplane/forward/headers.h"
#include "dataplane/mgmt/state.h"

#define BURST 32
#define PROTOCOL_BURSTS 4 /* in one turn, from the ring */
#define MISDIRECTED_RINGS 4
#define MIN_FRAME (RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN)

static void send_to_cp(struct mgmt *mgmt, uint16_t interface, const struct mac_addr *source,
                       const uint8_t *payload, size_t size)
{
	struct channel_frame *frame = channel_begin(&mgmt->message, CHANNEL_FRAME, size);

	if (!frame) {
		mgmt->counters.drop_protocol_too_big++;
		return;
	}
	frame->interface = interface;
	frame->peer = *source;
	memcpy(frame->payload, payload, size);

	int rc = channel_server_send_urgent(mgmt->server, &mgmt->message);

	mgmt->counters.drop_protocol_no_cp += rc == -ENOTCONN;
	mgmt->counters.drop_protocol_cp_busy += rc == -EAGAIN;
}

/* Returns whether the frame was a probe that counts. */
static bool receive_protocol(struct mgmt *mgmt, uint16_t interface, const uint8_t *frame,
                             size_t length)
{
	const struct mac_addr *source = (const void *)(frame + sizeof(*source));
	const uint8_t *payload = frame + RTE_ETHER_HDR_LEN;
	size_t size = length - RTE_ETHER_HDR_LEN;

	if (size >= 2 && payload[1] >= PROBE_FIRST_TYPE)
		return probes_receive(&mgmt->probes, interface, source, payload, size,
		                      mgmt->now_us) == PROBE_ACCEPTED;
	send_to_cp(mgmt, interface, source, payload, size);
	return false;
}

/* This goes by where probes do arrive, as a NIC with control queues may not sort tagged frames. */
static void watch_data_queues(struct mgmt *mgmt, struct port *home)
{
	if (home->overflow)
		return;
	ports_foreach(port, mgmt_ports(mgmt))
		if (port_home(port) == home && port->state == PORT_SERVING && !port->overflow &&
		    !port->lacp)
			port->overflow = overflow_watch(port->id, port->n_rx);
}

static void receive(struct mgmt *mgmt, struct rte_mbuf **packets, unsigned count,
                    bool by_data_queue)
{
	for (unsigned i = 0; i < count; i++) {
		struct forward_note note = forward_note(packets[i]);
		uint32_t length = MIN(packets[i]->pkt_len, sizeof(mgmt->frame));
		const uint8_t *frame = rte_pktmbuf_read(packets[i], 0, length, mgmt->frame);
		const struct interface *interface = interface_find(mgmt, note.interface);

		if (note.reason != FORWARD_PROTOCOL || !interface) /* then it drops and counts */
			stack_input(mgmt->stack, note.interface, frame, length, mgmt->now_us);
		else if (receive_protocol(mgmt, note.interface, frame, length) && by_data_queue)
			watch_data_queues(mgmt, interface->port);
	}
	rte_pktmbuf_free_bulk(packets, count);
}

static bool receive_from_ring(struct mgmt *mgmt, struct rte_ring *ring)
{
	struct rte_mbuf *packets[BURST];
	unsigned count = rte_ring_sc_dequeue_burst(ring, (void **)packets, BURST, NULL);

	receive(mgmt, packets, count, true);
	return count == BURST;
}

/*
 * Transit packets arrive here only before the flow rule is in place, which is a ring of them at
 * most, or on a NIC that gets the rule wrong.
 */
static void pass_on_forwarded(struct mgmt *mgmt, struct port *port, struct forward_output *output)
{
	struct dataplane *dataplane = mgmt->dataplane;

	for (; output->pending_ports; output->pending_ports &= output->pending_ports - 1) {
		uint16_t to = (uint16_t)__builtin_ctzll(output->pending_ports);
		struct forward_queue *queue = &output->ports[to];
		unsigned taken = worker_hand_over(dataplane->workers.items[0], to, queue->packets,
		                                  queue->count);

		rte_pktmbuf_free_bulk(queue->packets + taken, queue->count - taken);
		mgmt->counters.drop_misdirected += queue->count - taken;
		port->misdirected += queue->count;
		port->misdirected_lately += queue->count;
		queue->count = 0;
	}
	if (port->has_rule &&
	    port->misdirected_lately >
	            MISDIRECTED_RINGS * (uint64_t)dataplane->config->dataplane.rx_descriptors)
		port->troubles |= TROUBLE_WRONG_RULE;
}

static bool receive_from_queue(struct mgmt *mgmt, struct port *port)
{
	struct forward_output *output = forwarder_output(mgmt->forwarder);
	struct rte_mbuf *packets[FORWARD_BURST];
	uint16_t count = rte_eth_rx_burst(port->id, port->n_rx, packets, FORWARD_BURST);

	if (!count)
		return false;
	forwarder_online(mgmt->forwarder);
	forward_burst(mgmt->forwarder, port_home(port)->index, packets, count);
	forwarder_offline(mgmt->forwarder);
	pass_on_forwarded(mgmt, port, output);
	receive(mgmt, output->exceptions.packets, output->exceptions.count, false);
	output->exceptions.count = 0;
	return count >= BURST; /* some drivers give no more at a time */
}

static void excuse_sessions(struct mgmt *mgmt, const struct port *port)
{
	mgmt->records[port->index].overflowed_us = mgmt->now_us;
	vec_foreach(session, &mgmt->probes.sessions)
		if (mgmt->interfaces[session->interface].port == port)
			probe_excuse_silence(session, mgmt->now_us);
}

bool frames_are_overflowing(void *context, uint16_t interface)
{
	struct mgmt *mgmt = context;
	struct port *port = mgmt->interfaces[interface].port;

	if (!port)
		return false;
	watch_data_queues(mgmt, port);
	return mgmt->now_us < mgmt->records[port->index].overflowed_us + SECOND_US;
}

bool frames_receive_protocol(struct mgmt *mgmt)
{
	bool more = true;

	for (int i = 0; i < PROTOCOL_BURSTS && more; i++)
		more = receive_from_ring(mgmt, mgmt->dataplane->workers.protocol);
	ports_foreach(port, mgmt_ports(mgmt)) {
		if (port->state == PORT_SERVING && port->has_control)
			more |= receive_from_queue(mgmt, port);
		if (overflow_seen(port->overflow))
			excuse_sessions(mgmt, port_home(port));
	}
	return more;
}

bool frames_receive_exceptions(struct mgmt *mgmt)
{
	return receive_from_ring(mgmt, mgmt->dataplane->workers.exceptions);
}

/* Tags and pads the frame on the way. */
static void fill(struct rte_mbuf *packet, uint16_t vlan, const uint8_t *header,
                 const uint8_t *payload, size_t size)
{
	struct writer out =
		writer_over(rte_pktmbuf_mtod(packet, void *), rte_pktmbuf_tailroom(packet));

	write_bytes(&out, header, ETH_TYPE);
	if (vlan) {
		write_u16(&out, RTE_ETHER_TYPE_VLAN);
		write_u16(&out, vlan);
	}
	write_bytes(&out, header + ETH_TYPE, RTE_ETHER_TYPE_LEN);
	write_bytes(&out, payload, size);
	while (out.length < MIN_FRAME)
		write_u8(&out, 0);
	rte_pktmbuf_append(packet, (uint16_t)out.length);
}

static bool enqueue(struct mgmt *mgmt, struct port *port, struct rte_mbuf *packet)
{
	if (port->spread) {
		uint8_t member = spread_choose(port->spread, packet);

		if (member == BOND_NO_MEMBER)
			return false;
		port = &mgmt_ports(mgmt)->items[member];
	}
	if (!port->has_control)
		return workers_send(&mgmt->dataplane->workers, port->index, packet);

	bool taken = sender_burst(port_sender(port, port->n_tx), &packet, 1) == 1;

	port->control_refused += !taken;
	return taken;
}

/* These two return NULL, or the counter of the reason why the frame was dropped. */
static uint64_t *send_on_port(struct mgmt *mgmt, struct port *port, uint16_t vlan,
                              const uint8_t *header, const uint8_t *payload, size_t size)
{
	struct rte_mbuf *packet = rte_pktmbuf_alloc(port->pool->buffers);

	if (!packet)
		return &mgmt->counters.drop_tx_no_buffer;
	fill(packet, vlan, header, payload, size);
	if (enqueue(mgmt, port, packet))
		return NULL;
	rte_pktmbuf_free(packet);
	return &mgmt->counters.drop_tx_control_full;
}

static uint64_t *try_to_send(struct mgmt *mgmt, uint16_t interface, const uint8_t *header,
                             const uint8_t *payload, size_t size)
{
	const struct fib_interface *settings = fib_interface_get(mgmt->fib, interface);
	struct port *port = mgmt->interfaces[interface].port;

	/* It would wait in the device, and go out stale. */
	if (!settings->enabled || !settings->carrier || port->state != PORT_SERVING)
		return &mgmt->counters.drop_tx_link_down;
	if (size > settings->mtu)
		return &mgmt->counters.drop_tx_too_big;
	return send_on_port(mgmt, port, settings->vlan, header, payload, size);
}

void frames_send_on_port(struct mgmt *mgmt, struct port *port, const uint8_t *frame, size_t length)
{
	uint64_t *dropped = send_on_port(mgmt, port, 0, frame, frame + RTE_ETHER_HDR_LEN,
	                                 length - RTE_ETHER_HDR_LEN);

	if (dropped)
		++*dropped;
}

static void send_frame(struct mgmt *mgmt, uint16_t interface, const uint8_t *header,
                       const uint8_t *payload, size_t size)
{
	uint64_t *dropped = try_to_send(mgmt, interface, header, payload, size);

	if (dropped) {
		++*dropped;
		return;
	}
	mgmt->counters.tx[interface].packets++;
	mgmt->counters.tx[interface].bytes += RTE_ETHER_HDR_LEN + size;
}

void frames_send(void *mgmt, uint16_t interface, const uint8_t *frame, size_t length)
{
	send_frame(mgmt, interface, frame, frame + RTE_ETHER_HDR_LEN, length - RTE_ETHER_HDR_LEN);
}

void frames_send_protocol(struct mgmt *mgmt, uint16_t interface, const struct mac_addr *destination,
                          const uint8_t *payload, size_t size)
{
	struct rte_ether_hdr header = {.ether_type = RTE_BE16(ETHERTYPE_BRAID)};

	memcpy(&header.dst_addr, destination, sizeof(*destination));
	memcpy(&header.src_addr, &mgmt->macs[interface], sizeof(*destination));
	send_frame(mgmt, interface, (const uint8_t *)&header, payload, size);
}
