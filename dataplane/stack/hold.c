#include "dataplane/stack/hold.h"

#include "dataplane/stack/fragment.h"
#include "dataplane/stack/output.h"
#include "dataplane/stack/state.h"

/* A neighbour's queue takes the fragments of the largest datagram. */
#define MAX_PACKETS 64
#define MAX_BYTES ((size_t)128 * 1024)
#define MAX_TOTAL_BYTES ((size_t)8 * 1024 * 1024)

struct held {
	size_t length;
	uint16_t origin;
	uint8_t ip[];
};

/* The caller frees it. NULL if there is none. */
static struct held *take_oldest(struct stack *stack, struct hold *hold)
{
	struct held *held = g_queue_pop_head(&hold->packets);

	if (held) {
		hold->bytes -= held->length;
		stack->neighbors.held_bytes -= held->length;
	}
	return held;
}

void hold_add(struct stack *stack, struct hold *hold, struct span packet, uint16_t origin)
{
	while (hold->packets.length == MAX_PACKETS || hold->bytes + packet.length > MAX_BYTES) {
		free(take_oldest(stack, hold));
		stack->counters[DROP_HOLD_FULL]++;
	}
	if (stack->neighbors.held_bytes + packet.length > MAX_TOTAL_BYTES) {
		stack->counters[DROP_HOLD_FULL]++;
		return;
	}

	struct held *held = xcalloc(1, sizeof(*held) + packet.length);

	held->length = packet.length;
	held->origin = origin;
	memcpy(held->ip, packet.data, packet.length);
	g_queue_push_tail(&hold->packets, held);
	hold->bytes += packet.length;
	stack->neighbors.held_bytes += packet.length;
}

void hold_release(struct stack *stack, struct hold *hold, const struct link *link,
                  const struct mac_addr *mac)
{
	for (struct held *held; (held = take_oldest(stack, hold)); free(held))
		output_packet(stack, link, mac, (struct span){held->ip, held->length});
}

/* A gateway's failure has moved its flows to the route's other next hops, if there are any. */
static void send_elsewhere(struct stack *stack, const struct packet *packet)
{
	struct span whole = {packet->ip, packet->length};
	struct fib_result route = output_route(stack, &packet->destination, whole);
	uint16_t mtu = stack->links[route.interface].mtu;

	if (route.action != FIB_FORWARD || ip_addr_is_scoped(&packet->destination))
		icmp_reject(stack, packet, (struct fault){FAULT_NO_NEIGHBOR, 0});
	else if (packet->length > mtu && !fragment_allowed(packet))
		icmp_reject(stack, packet, (struct fault){FAULT_TOO_BIG, mtu});
	else
		output_via(stack, &route, whole, packet->interface);
}

void hold_reject(struct stack *stack, struct hold *hold)
{
	for (struct held *held; (held = take_oldest(stack, hold)); free(held)) {
		struct packet packet = {.interface = held->origin};

		if (packet_parse(&packet, held->ip, held->length) == 0)
			send_elsewhere(stack, &packet);
	}
}

void hold_discard(struct stack *stack, struct hold *hold)
{
	for (struct held *held; (held = take_oldest(stack, hold)); free(held))
		stack->counters[DROP_UNRESOLVED]++;
}
