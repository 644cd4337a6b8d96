#include "dataplane/stack/stack.h"

#include "common/clock.h"
#include "dataplane/stack/adopt.h"
#include "dataplane/stack/arp.h"
#include "dataplane/stack/fragment.h"
#include "dataplane/stack/local.h"
#include "dataplane/stack/options.h"
#include "dataplane/stack/output.h"
#include "dataplane/stack/reassembly.h"
#include "dataplane/stack/state.h"

#define TICK_US (100 * MILLISECOND_US)

struct stack *stack_create(const struct stack_config *config)
{
	struct stack *stack = xcalloc(1, sizeof(*stack));

	stack->fib = config->fib;
	stack->router_id = ip_addr_from_u32(config->router_id);
	stack->transmit = config->transmit;
	stack->overflowing = config->overflowing;
	stack->adopted_changed = config->adopted_changed;
	stack->context = config->context;
	stack->rng.state = config->seed;
	stack->icmp_rate = config->icmp_rate;
	stack->twin_epoll = -1;
	stack->links = xcalloc(FIB_MAX_INTERFACES, sizeof(*stack->links));
	neighbor_table_init(stack, config);
	watch_table_init(stack);
	for (uint16_t i = 0; i < config->n_interfaces; i++)
		stack_link_changed(stack, i);
	fib_local_add(stack->fib, &stack->router_id);
	return stack;
}

void stack_timers_set(struct stack *stack, const struct channel_timers *timers)
{
	stack->icmp_rate = timers->icmp_rate;
	neighbor_set_timers(stack, timers->reachable_us, timers->retransmit_us);
}

void stack_destroy(struct stack *stack)
{
	if (!stack)
		return;
	twins_close(stack);
	reassembly_flush(stack);
	neighbor_table_free(stack);
	watch_table_free(stack);
	link_foreach(link, stack) {
		vec_free(&link->addresses);
		vec_free(&link->adopted);
	}
	free(stack->links);
	free(stack);
}

/* Why the packet cannot go on along its route, if there is a reason. */
static struct fault transit_fault(const struct stack *stack, const struct packet *packet,
                                  const struct fib_result *route)
{
	/* Workers drop these themselves, unless the route has changed since. */
	if (route->action == FIB_BLACKHOLE)
		return (struct fault){FAULT_BLACKHOLE, 0};
	if (route->action == FIB_PROHIBIT)
		return (struct fault){FAULT_PROHIBITED, 0};
	if (route->action == FIB_REJECT)
		return (struct fault){FAULT_UNREACHABLE_ROUTE, 0};
	if (packet_is_ipv4(packet) && packet->fault.kind)
		return packet->fault;
	if (ip_addr_is_scoped(&packet->source))
		return (struct fault){FAULT_BEYOND_SCOPE, 0};
	if (packet->ttl <= 1)
		return (struct fault){FAULT_TTL_EXPIRED, 0};
	if (route->action == FIB_UNREACHABLE)
		return (struct fault){FAULT_NO_ROUTE, 0};

	uint16_t mtu = stack->links[route->interface].mtu;

	if (packet->length > mtu && !fragment_allowed(packet))
		return (struct fault){FAULT_TOO_BIG, mtu};
	return (struct fault){FAULT_NONE, 0};
}

static void forward(struct stack *stack, const struct packet *packet,
                    const struct fib_result *route)
{
	uint8_t *ip = memcpy(stack->packet, packet->ip, packet->length);

	if (packet_is_ipv4(packet)) {
		struct ip_addr own =
			link_source(stack, &stack->links[route->interface], &packet->destination);

		ip[IP4_TTL]--;
		options_stamp(ip, &own);
		packet_seal(ip, packet->fragment.head_length, packet->length);
	} else {
		ip[IP6_HOP_LIMIT]--;
	}
	stack->counters[COUNT_SLOW_FORWARDED]++;
	output_via(stack, route, (struct span){ip, packet->length}, packet->interface);
}

/* The FIB may have changed since a worker gave the packet up, so all is decided afresh. */
static void route_packet(struct stack *stack, const struct packet *packet)
{
	struct fib_result route = {.action = FIB_LOCAL};

	if (ip_addr_is_unicast(&packet->destination) && !ip_addr_is_scoped(&packet->destination))
		route = output_route(stack, &packet->destination,
		                     (struct span){packet->ip, packet->length});
	if (route.action == FIB_LOCAL) {
		local_input(stack, packet);
		return;
	}

	struct fault fault = transit_fault(stack, packet, &route);

	if (fault.kind == FAULT_TOO_BIG && !packet_is_ipv4(packet))
		link_warn_if_too_narrow(&stack->links[route.interface]);
	if (mac_is_multicast(&packet->to))
		stack->counters[DROP_NOT_FOR_US]++;
	else if (fault.kind)
		icmp_reject(stack, packet, fault);
	else
		forward(stack, packet, &route);
}

void stack_input(struct stack *stack, uint16_t interface, const uint8_t *frame, size_t length,
                 uint64_t now_us)
{
	struct reader in = reader_over(frame, length);
	struct packet packet = {.interface = interface};

	stack->now_us = now_us;
	read_bytes(&in, &packet.to, sizeof(packet.to));
	read_bytes(&in, &packet.from, sizeof(packet.from));

	uint16_t type = read_u16(&in);

	if (!stack->links[interface].up)
		stack->counters[DROP_LINK_DOWN]++;
	else if (type == ETHERTYPE_ARP)
		arp_input(stack, &stack->links[interface], (struct span){frame, length});
	else if (type != ETHERTYPE_IP && type != ETHERTYPE_IPV6 &&
	         twin_exists(&stack->links[interface].twin))
		twin_mirror(stack, &stack->links[interface], (struct span){frame, length});
	else if (packet_parse(&packet, in.next, in.left) < 0 || type != packet_ether_type(in.next))
		stack->counters[DROP_MALFORMED]++;
	else
		route_packet(stack, &packet);
}

uint64_t stack_tick(struct stack *stack, uint64_t now_us)
{
	stack->now_us = now_us;

	uint64_t watch_due_us = watch_tick(stack);

	if (now_us < stack->tick_due_us)
		return MIN(watch_due_us, stack->tick_due_us);
	link_foreach(link, stack)
		link_tick(stack, link);
	if (stack->monitor.stale)
		adopt_news(stack);
	neighbor_tick(stack);
	reassembly_tick(stack);
	stack->tick_due_us = now_us + TICK_US;
	return MIN(watch_due_us, stack->tick_due_us);
}
