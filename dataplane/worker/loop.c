/* What a worker does on each turn. Everything but a plain burst is kept out of line. */
#include "common/clock.h"
#include "dataplane/worker/worker.h"

#include <rte_cycles.h>

#define NAP_MS 1             /* for queues that cannot wake the worker */
#define LONGEST_SLEEP_MS 250 /* a driver that ran out of buffers leaves packets unannounced */

#define RECEIVE_STEP 8   /* drivers' vector code wants to be asked for a multiple of this */
#define FULL_TRANSMIT 32 /* packets that are worth a doorbell */
#define LONGEST_WAIT 4   /* bursts that fewer than that may wait for more */

static void drop(struct rte_mbuf **packets, unsigned count, uint64_t *counter)
{
	rte_pktmbuf_free_bulk(packets, count);
	counter_add(counter, count);
}

static __rte_noinline void drop_unsent(struct outlet *outlet, struct rte_mbuf **packets,
                                       unsigned count)
{
	drop(packets, count, outlet->owner ? &outlet->dropped : &outlet->dropped_out_of_service);
}

__rte_noinline unsigned worker_hand_over(struct worker *owner, uint16_t port,
                                         struct rte_mbuf **packets, unsigned count)
{
	if (!owner)
		return 0;
	for (unsigned i = 0; i < count; i++)
		packets[i]->port = port;

	unsigned taken = rte_ring_mp_enqueue_burst(owner->handover, (void **)packets, count, NULL);

	if (owner->all->sleep)
		doorbell_ring(&owner->doorbell);
	return taken;
}

static __rte_noinline void send_held(struct worker *worker, uint16_t port)
{
	struct outlet *outlet = &worker->outlets[port];
	uint16_t sent = sender_burst(outlet->sender, outlet->held, outlet->n_held);

	outlet->n_held -= sent;
	memmove(outlet->held, outlet->held + sent, outlet->n_held * sizeof(struct rte_mbuf *));
	if (outlet->n_held)
		worker->holding_ports |= RTE_BIT64(port);
	else
		worker->holding_ports &= ~RTE_BIT64(port);
}

static __rte_always_inline void transmit_on_device(struct worker *worker, uint16_t port,
                                                   struct rte_mbuf **packets, unsigned count)
{
	struct outlet *outlet = &worker->outlets[port];
	unsigned sent = 0;

	if (unlikely(outlet->owner != worker))
		sent = worker_hand_over(outlet->owner, port, packets, count);
	else if (likely(!outlet->n_held))
		sent = sender_burst(outlet->sender, packets, (uint16_t)count);
	if (unlikely(sent < count))
		drop_unsent(outlet, packets + sent, count - sent);
}

/* Takes out the packets of one member after another, each in their order. */
static __rte_noinline void transmit_on_bond(struct worker *worker, struct outlet *outlet,
                                            struct rte_mbuf **packets, unsigned count)
{
	struct rte_mbuf *chosen[2 * FORWARD_BURST];
	uint8_t members[ARRAY_SIZE(chosen)];

	for (unsigned i = 0; i < count; i++)
		members[i] = spread_choose(outlet->spread, packets[i]);
	while (count) {
		uint8_t member = members[0];
		unsigned n_chosen = 0, n_left = 0;

		for (unsigned i = 0; i < count; i++) {
			bool is_chosen = members[i] == member;

			chosen[n_chosen] = packets[n_left] = packets[i];
			members[n_left] = members[i];
			n_chosen += is_chosen;
			n_left += !is_chosen;
		}
		if (member == BOND_NO_MEMBER)
			drop_unsent(outlet, chosen, n_chosen);
		else
			transmit_on_device(worker, member, chosen, n_chosen);
		count = n_left;
	}
}

static __rte_always_inline void transmit(struct worker *worker, uint16_t port,
                                         struct rte_mbuf **packets, unsigned count)
{
	struct outlet *outlet = &worker->outlets[port];

	if (unlikely(outlet->owner != worker) && outlet->spread)
		transmit_on_bond(worker, outlet, packets, count);
	else
		transmit_on_device(worker, port, packets, count);
}

static void pass_up(struct rte_ring *ring, struct rte_mbuf **packets, unsigned count,
                    uint64_t *dropped)
{
	unsigned taken = rte_ring_mp_enqueue_burst(ring, (void **)packets, count, NULL);

	if (taken < count)
		drop(packets + taken, count - taken, dropped);
}

static __rte_noinline void raise_exceptions(struct worker *worker, struct forward_queue *queue)
{
	struct rte_mbuf *protocol[ARRAY_SIZE(queue->packets)];
	uint64_t now_us = rte_get_timer_cycles() / (rte_get_timer_hz() / SECOND_US);
	unsigned n_protocol = 0;
	unsigned n_admitted = 0;

	for (unsigned i = 0; i < queue->count; i++) {
		struct rte_mbuf *packet = queue->packets[i];
		struct forward_note note = forward_note(packet);
		const uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);

		if (note.reason != FORWARD_PROTOCOL &&
		    !policer_admit(&worker->policer, note.interface, note.reason, frame,
		                   packet->data_len, now_us))
			rte_pktmbuf_free(packet);
		else if (note.reason == FORWARD_PROTOCOL ||
		         policer_is_urgent(frame, packet->data_len))
			protocol[n_protocol++] = packet;
		else
			queue->packets[n_admitted++] = packet;
	}
	queue->count = 0;
	pass_up(worker->all->protocol, protocol, n_protocol, &worker->dropped_protocol);
	pass_up(worker->all->exceptions, queue->packets, n_admitted, &worker->dropped_exceptions);
	if (worker->all->sleep && n_protocol + n_admitted)
		doorbell_ring(&worker->all->management);
}

/* Sends the queues that have at least `least` packets. */
static __rte_always_inline void flush(struct worker *worker, struct forward_output *output,
                                      unsigned least)
{
	for (uint64_t ports = output->pending_ports; ports; ports &= ports - 1) {
		uint16_t port = (uint16_t)__builtin_ctzll(ports);
		struct forward_queue *queue = &output->ports[port];

		if (queue->count < least)
			continue;
		transmit(worker, port, queue->packets, queue->count);
		queue->count = 0;
		output->pending_ports &= ~RTE_BIT64(port);
	}
}

static __rte_noinline void flush_all(struct worker *worker, struct forward_output *output)
{
	flush(worker, output, 1);
	worker->bursts_waited = 0;
}

static __rte_noinline void send_control(struct worker *worker)
{
	struct rte_mbuf *packets[FORWARD_BURST];
	unsigned count =
		rte_ring_sc_dequeue_burst(worker->control, (void **)packets, FORWARD_BURST, NULL);

	for (uint64_t ports = worker->holding_ports; ports; ports &= ports - 1)
		send_held(worker, (uint16_t)__builtin_ctzll(ports));
	for (unsigned i = 0; i < count; i++) {
		uint16_t port = packets[i]->port;
		struct outlet *outlet = &worker->outlets[port];

		if (outlet->owner != worker || outlet->n_held == OUTLET_HELD) {
			drop_unsent(outlet, &packets[i], 1);
			continue;
		}
		outlet->held[outlet->n_held++] = packets[i];
		send_held(worker, port);
	}
}

static __rte_noinline void send_handed_over(struct worker *worker, struct forward_output *output)
{
	struct rte_mbuf *packets[2 * FORWARD_BURST];
	unsigned count = rte_ring_sc_dequeue_burst(worker->handover, (void **)packets,
	                                           ARRAY_SIZE(packets), NULL);

	flush_all(worker, output);
	for (unsigned i = 0; i < count; i++) {
		struct forward_queue *queue = &output->ports[packets[i]->port];

		queue->packets[queue->count++] = packets[i];
		output->pending_ports |= RTE_BIT64(packets[i]->port);
	}
	flush_all(worker, output);
}

static __rte_noinline void sleep_until_needed(struct worker *worker)
{
	struct epoll_event events[DEVICES_MAX + 1];
	int timeout_ms = worker->can_wait && !worker->holding_ports ? LONGEST_SLEEP_MS : NAP_MS;

	forwarder_offline(worker->forwarder);
	doorbell_arm(&worker->doorbell, true);
	if (rte_ring_empty(worker->control) && rte_ring_empty(worker->handover) &&
	    !atomic_load(&worker->all->stop) && worker->epoch == counter_read(&worker->all->epoch))
		epoll_wait(worker->epoll_fd, events, ARRAY_SIZE(events), timeout_ms);
	doorbell_arm(&worker->doorbell, false);
	forwarder_online(worker->forwarder);
}

/* Many drivers give 32 packets a call at most, so it asks again while the queue has more. */
static __rte_always_inline unsigned gather(struct intake intake, struct rte_mbuf **packets)
{
	unsigned count = 0;
	unsigned more;

	do {
		more = rte_eth_rx_burst(intake.id, intake.queue, packets + count,
		                        RTE_ALIGN_FLOOR(FORWARD_BURST - count, RECEIVE_STEP));
		count += more;
	} while (more >= RECEIVE_STEP && count <= FORWARD_BURST - RECEIVE_STEP);
	return count;
}

/* Packets wait for a fuller transmit call only behind a full burst, when more are on their way. */
static __rte_always_inline void send_output(struct worker *worker, struct forward_output *output,
                                            unsigned received)
{
	if (received > FORWARD_BURST - RECEIVE_STEP && ++worker->bursts_waited < LONGEST_WAIT)
		flush(worker, output, FULL_TRANSMIT);
	else
		flush_all(worker, output);
	if (unlikely(output->exceptions.count))
		raise_exceptions(worker, &output->exceptions);
}

/* Returns whether any packet arrived. */
static __rte_always_inline bool turn(struct worker *worker, struct forward_output *output)
{
	struct rte_mbuf *packets[FORWARD_BURST];
	bool busy = false;

	if (unlikely(worker->holding_ports || !rte_ring_empty(worker->control)))
		send_control(worker);
	if (!rte_ring_empty(worker->handover))
		send_handed_over(worker, output);
	for (unsigned i = 0; i < worker->n_intakes; i++) {
		struct intake intake = worker->intakes[i];
		unsigned count = gather(intake, packets);

		if (!count)
			continue;
		forward_burst(worker->forwarder, (uint16_t)intake.port, packets, count);
		send_output(worker, output, count);
		busy = true;
	}
	if (!busy && output->pending_ports)
		flush_all(worker, output);
	return busy;
}

int worker_run(void *argument)
{
	struct worker *worker = argument;
	struct forward_output *output = forwarder_output(worker->forwarder);
	struct workers *all = worker->all;

	forwarder_online(worker->forwarder);
	while (!atomic_load_explicit(&all->stop, memory_order_relaxed)) {
		if (unlikely(worker->epoch != counter_read(&all->epoch)))
			worker_follow(worker);

		bool busy = turn(worker, output);

		forwarder_quiescent(worker->forwarder);
		counter_add(&worker->turns, 1);
		if (!busy && all->sleep)
			sleep_until_needed(worker);
	}
	flush_all(worker, output);
	forwarder_offline(worker->forwarder);
	all->running--;
	return 0;
}
