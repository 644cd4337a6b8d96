#include "dataplane/stack/arp.h"

#include "dataplane/stack/output.h"
#include "dataplane/stack/state.h"

#include <net/if_arp.h>

#define ARP_LENGTH 28

/* Hardware and protocol type, and the sizes of their addresses. */
static const uint8_t ipv4_over_ethernet[] = {0, ARPHRD_ETHER, 0x08, 0x00, ETHER_ADDR_LEN, 4};
static const struct mac_addr everyone = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

struct arp {
	uint16_t operation;
	struct stack_neighbor sender;
	struct stack_neighbor target;
};

static void read_station(struct reader *in, struct stack_neighbor *station)
{
	read_bytes(in, &station->mac, sizeof(station->mac));
	station->address = ip_addr_from_u32(read_u32(in));
}

static void write_station(struct writer *out, const struct stack_neighbor *station)
{
	write_bytes(out, &station->mac, sizeof(station->mac));
	write_bytes(out, station->address.bytes, 4);
}

static bool arp_parse(struct arp *arp, struct span frame)
{
	struct reader in = reader_over(frame.data + ETHER_HDR_LEN, frame.length - ETHER_HDR_LEN);
	const uint8_t *format = read_span(&in, sizeof(ipv4_over_ethernet));

	arp->operation = read_u16(&in);
	read_station(&in, &arp->sender);
	read_station(&in, &arp->target);
	return !in.failed && memcmp(format, ipv4_over_ethernet, sizeof(ipv4_over_ethernet)) == 0 &&
	       (arp->operation == ARPOP_REQUEST || arp->operation == ARPOP_REPLY) &&
	       !mac_is_multicast(&arp->sender.mac) && !mac_is_zero(&arp->sender.mac);
}

static void arp_send(struct stack *stack, const struct link *link, const struct arp *arp,
                     const struct mac_addr *to)
{
	uint8_t message[ARP_LENGTH];
	struct writer out = writer_over(message, sizeof(message));

	write_bytes(&out, ipv4_over_ethernet, sizeof(ipv4_over_ethernet));
	write_u16(&out, arp->operation);
	write_station(&out, &arp->sender);
	write_station(&out, &arp->target);
	output_frame_from(stack, link, &arp->sender.mac, to, ETHERTYPE_ARP,
	                  (struct span){message, out.length}, (struct span){0});
}

void arp_request(struct stack *stack, const struct link *link, const struct ip_addr *target,
                 const struct mac_addr *to)
{
	bool announcing = link_role(link, target) == ADDRESS_OWN;
	struct ip_addr own = announcing ? *target : link_source(stack, link, target);
	struct arp request = {
		.operation = ARPOP_REQUEST,
		.sender = {own, *link_mac_for(link, &own)},
		.target.address = *target,
	};

	arp_send(stack, link, &request, to ? to : &everyone);
	stack->counters[COUNT_ARP_REQUESTS_SENT]++;
}

static void arp_reply(struct stack *stack, const struct link *link, const struct arp *request)
{
	const struct ip_addr *own = &request->target.address;
	struct arp reply = {ARPOP_REPLY, {*own, *link_mac_for(link, own)}, request->sender};

	arp_send(stack, link, &reply, &request->sender.mac);
	stack->counters[COUNT_ARP_REPLIES_SENT]++;
}

static bool answers_for(const struct stack *stack, const struct link *link,
                        const struct ip_addr *address)
{
	return link_role(link, address) == ADDRESS_OWN || ip_addr_equal(address, &stack->router_id);
}

void arp_input(struct stack *stack, struct link *link, struct span frame)
{
	struct arp arp;

	if (!arp_parse(&arp, frame)) {
		stack->counters[DROP_BAD_ARP]++;
		return;
	}
	if (link_role(link, &arp.sender.address) == ADDRESS_OWN) {
		link_conflict(stack, link, &arp.sender.address, &arp.sender.mac);
		return;
	}

	bool for_us = answers_for(stack, link, &arp.target.address);
	bool is_reply = arp.operation == ARPOP_REPLY;
	struct neighbor_news news = {
		.mac = &arp.sender.mac,
		.creates = for_us && !is_reply,
		.confirms = for_us && is_reply && !(frame.data[0] & 1),
		.overrides = true,
	};

	if (for_us && !is_reply)
		arp_reply(stack, link, &arp);
	neighbor_learn(stack, link, &arp.sender.address, news);
	/* The kernel learns from answers and announcements. A question it would answer again. */
	if (is_reply || ip_addr_equal(&arp.sender.address, &arp.target.address))
		twin_mirror(stack, link, frame);
}
