#include "dataplane/stack/output.h"

#include "dataplane/forward/flow.h"
#include "dataplane/stack/fragment.h"
#include "dataplane/stack/state.h"

void output_frame_from(struct stack *stack, const struct link *link, const struct mac_addr *from,
                       const struct mac_addr *to, uint16_t ether_type, struct span head,
                       struct span body)
{
	struct writer out = writer_over(stack->frame, sizeof(stack->frame));

	if (!link->up) {
		stack->counters[DROP_LINK_DOWN]++;
		return;
	}
	ether_write(write_span(&out, ETHER_HDR_LEN), to, from, ether_type);
	write_bytes(&out, head.data, head.length);
	write_bytes(&out, body.data, body.length);
	stack->transmit(stack->context, link->index, out.data, out.length);
}

void output_frame(struct stack *stack, const struct link *link, const struct mac_addr *to,
                  uint16_t ether_type, struct span head, struct span body)
{
	output_frame_from(stack, link, &link->mac, to, ether_type, head, body);
}

void output_packet(struct stack *stack, const struct link *link, const struct mac_addr *to,
                   struct span packet)
{
	if (packet.length > link->mtu)
		fragment_transit(stack, link, to, packet);
	else
		output_frame(stack, link, to, packet_ether_type(packet.data), packet,
		             (struct span){0});
}

void output_on_link(struct stack *stack, const struct link *link, const struct mac_addr *to,
                    const struct packet_header *header, struct span message)
{
	struct mac_addr group = {{0x33, 0x33}};
	uint8_t packet[IP6_MIN_MTU]; /* the stack's buffer may hold the packet that caused this */
	size_t length = packet_build(writer_over(packet, sizeof(packet)), header, message,
	                             (struct span){0});

	memcpy(group.bytes + 2, header->destination.bytes + 12, 4);
	output_frame_from(stack, link, link_mac_for(link, &header->source), to ? to : &group,
	                  packet_ether_type(packet), (struct span){packet, length},
	                  (struct span){0});
}

static uint32_t hash_of(const struct stack *stack, struct span packet)
{
	return flow_hash_packet(fib_hash_seed(stack->fib), packet.data, packet.length);
}

struct fib_result output_route(const struct stack *stack, const struct ip_addr *destination,
                               struct span packet)
{
	return fib_lookup(stack->fib, destination, hash_of(stack, packet));
}

void output_via(struct stack *stack, const struct fib_result *route, struct span packet,
                uint16_t origin)
{
	struct link *link = &stack->links[route->interface];

	if (route->action == FIB_FORWARD)
		output_packet(stack, link, &route->mac, packet);
	else
		neighbor_send(stack, link, &route->neighbor, packet, origin);
}

struct packet_header output_reply_header(struct stack *stack, const struct packet *request,
                                         uint8_t protocol)
{
	const struct link *link = &stack->links[request->interface];
	bool to_us = links_role(stack, &request->destination) == ADDRESS_OWN;

	return (struct packet_header){
		.source = to_us ? request->destination : link_source(stack, link, &request->source),
		.destination = request->source,
		.protocol = protocol,
		.ttl = DEFAULT_TTL,
		.id = (uint16_t)rng_next(&stack->rng),
	};
}

/* We keep no path MTUs, so beyond the link only IPv6's minimum is sure to pass (RFC 8200, 5). */
static size_t ipv6_path_mtu(const struct stack *stack, const struct fib_result *route)
{
	return route->source == FIB_SOURCE_CONTROL ? IP6_MIN_MTU
	                                           : stack->links[route->interface].mtu;
}

/*
 * The answer bears the address of the link on which the request came, which another provider would
 * filter. And of several servers with one address, only the sender has any use for it.
 */
static struct fib_result route_back(const struct stack *stack, const struct packet *request,
                                    uint32_t hash)
{
	if (ip_addr_is_scoped(&request->source))
		return (struct fib_result){.action = FIB_RESOLVE,
		                           .interface = request->interface,
		                           .neighbor = request->source};
	return fib_lookup_back(stack->fib, &request->source, hash, request->interface,
	                       &request->from);
}

bool output_can_answer(const struct stack *stack, const struct packet *request)
{
	return fib_action_sends(route_back(stack, request, 0).action);
}

bool output_reply(struct stack *stack, const struct packet *request,
                  const struct packet_header *header, struct span head, struct span body)
{
	struct writer out = writer_over(stack->packet, sizeof(stack->packet));
	struct span reply = {out.data, packet_build(out, header, head, body)};
	struct fib_result route = route_back(stack, request, hash_of(stack, reply));

	if (!fib_action_sends(route.action)) {
		stack->counters[DROP_NO_RETURN_ROUTE]++;
		return false;
	}
	if (!packet_is_ipv4(request) && reply.length > ipv6_path_mtu(stack, &route))
		fragment_own(stack, &route, reply);
	else
		output_via(stack, &route, reply, request->interface);
	return true;
}
