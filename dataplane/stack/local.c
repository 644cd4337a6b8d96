#include "dataplane/stack/local.h"

#include "dataplane/stack/mld.h"
#include "dataplane/stack/nd.h"
#include "dataplane/stack/output.h"
#include "dataplane/stack/reassembly.h"
#include "dataplane/stack/state.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <netinet/tcp.h>

#define UDP_HEADER 8
#define TCP_HEADER 20

static enum address_role destination_role(const struct stack *stack, const struct packet *packet)
{
	if (ip_addr_is_scoped(&packet->destination))
		return link_role(&stack->links[packet->interface], &packet->destination);
	if (!ip_addr_is_unicast(&packet->destination))
		return ADDRESS_BROADCAST;
	return links_role(stack, &packet->destination);
}

/* Counts the packet as dropped unless it has a header of that size and a valid checksum. */
static bool check_payload(struct stack *stack, const struct packet *packet, size_t header)
{
	if (packet->payload.length < header) {
		stack->counters[DROP_MALFORMED]++;
		return false;
	}

	bool unchecked = packet->protocol == IPPROTO_UDP && packet_is_ipv4(packet) &&
	                 !load_be16(packet->payload.data + 6);

	if (unchecked || packet_checksum_valid(packet))
		return true;
	stack->counters[DROP_BAD_PAYLOAD_CHECKSUM]++;
	return false;
}

/* RFC 9293, 3.10.7.1. */
static void reset_connection(struct stack *stack, const struct packet *packet)
{
	const uint8_t *tcp = packet->payload.data;
	size_t header_length = (size_t)(tcp[12] >> 4) * 4;
	uint8_t flags = tcp[13];

	stack->counters[DROP_NO_LISTENER]++;
	if (flags & TH_RST || header_length < TCP_HEADER || header_length > packet->payload.length)
		return;

	struct packet_header header = output_reply_header(stack, packet, IPPROTO_TCP);
	uint32_t end = load_be32(tcp + 4) + (uint32_t)(packet->payload.length - header_length) +
	               !!(flags & TH_SYN) + !!(flags & TH_FIN);
	uint8_t reset[TCP_HEADER] = {0};
	struct writer out = writer_over(reset, sizeof(reset));

	write_u16(&out, load_be16(tcp + 2));
	write_u16(&out, load_be16(tcp));
	write_u32(&out, flags & TH_ACK ? load_be32(tcp + 8) : 0);
	write_u32(&out, flags & TH_ACK ? 0 : end);
	write_u8(&out, TCP_HEADER / 4 << 4);
	write_u8(&out, flags & TH_ACK ? TH_RST : TH_RST | TH_ACK);
	output_reply(stack, packet, &header, (struct span){reset, sizeof(reset)}, (struct span){0});
}

static bool may_answer(const struct stack *stack, const struct packet *packet)
{
	return ip_addr_is_unicast(&packet->source) &&
	       links_role(stack, &packet->source) != ADDRESS_BROADCAST;
}

static void refuse(struct stack *stack, const struct packet *packet, enum address_role role)
{
	if (role != ADDRESS_OWN || !may_answer(stack, packet) ||
	    packet->protocol == icmp_protocol(&packet->source) ||
	    packet->protocol == IPPROTO_NONE) {
		stack->counters[DROP_NO_LISTENER]++;
	} else if (packet->protocol == IPPROTO_UDP) {
		if (check_payload(stack, packet, UDP_HEADER))
			icmp_reject(stack, packet, (struct fault){FAULT_NO_PORT, 0});
	} else if (packet->protocol == IPPROTO_TCP) {
		if (check_payload(stack, packet, TCP_HEADER))
			reset_connection(stack, packet);
	} else {
		icmp_reject(stack, packet, (struct fault){FAULT_NO_PROTOCOL, packet->protocol_at});
	}
}

/* IPv4 broadcasts get no echo: a forged source could have a whole subnet flood its victim. */
static void take_echo(struct stack *stack, const struct packet *packet, enum address_role role)
{
	bool for_us = role != ADDRESS_BROADCAST ||
	              ip_addr_equal(&packet->destination, &all_nodes) ||
	              ip_addr_equal(&packet->destination, &all_routers);

	if (!for_us || !may_answer(stack, packet))
		stack->counters[DROP_NOT_FOR_US]++;
	else if (check_payload(stack, packet, ICMP_HEADER))
		icmp_echo(stack, packet);
}

static void deliver(struct stack *stack, const struct packet *packet, enum address_role role)
{
	bool ipv6 = !packet_is_ipv4(packet);
	int type = packet_icmp_type(packet);

	if (ipv6 && type == MLD_LISTENER_QUERY)
		mld_query(stack, packet);

	if (packet->fault.kind) {
		icmp_reject(stack, packet, packet->fault);
	} else if (type == (ipv6 ? ICMP6_ECHO_REQUEST : ICMP_ECHO)) {
		take_echo(stack, packet, role);
	} else if (ipv6 && (type == ND_NEIGHBOR_SOLICIT || type == ND_NEIGHBOR_ADVERT)) {
		if (check_payload(stack, packet, ICMP_HEADER))
			nd_input(stack, packet);
	} else if (!watch_take_reply(stack, packet) && !twin_deliver(stack, packet)) {
		refuse(stack, packet, role);
	}
}

void local_input(struct stack *stack, const struct packet *packet)
{
	enum address_role role = destination_role(stack, packet);

	if (role == ADDRESS_FOREIGN) {
		stack->counters[DROP_NOT_FOR_US]++;
	} else if (packet_is_fragment(packet) && !packet->fault.kind) {
		struct packet whole;
		AUTO_FREE void *memory = reassembly_add(stack, packet, &whole);

		if (memory)
			deliver(stack, &whole, role);
	} else {
		deliver(stack, packet, role);
	}
}
