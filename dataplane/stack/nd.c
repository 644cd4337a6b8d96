#include "dataplane/stack/nd.h"

#include "dataplane/stack/mld.h"
#include "dataplane/stack/output.h"
#include "dataplane/stack/state.h"

#include <netinet/icmp6.h>

#define ND_HOP_LIMIT 255 /* proves that the sender is on the link */
#define ND_LENGTH 32     /* with one MAC option */
#define AT_CHECKSUM 2
#define AT_FLAGS 4

enum {
	FLAG_ROUTER = 0x80,
	FLAG_SOLICITED = 0x40,
	FLAG_OVERRIDE = 0x20,
};

struct nd {
	uint8_t type;
	uint8_t flags;
	struct ip_addr target;
	const struct mac_addr *mac; /* the sender's, or NULL */
};

static const struct ip_addr unspecified = {.family = IP_V6};

struct ip_addr nd_group(const struct ip_addr *address)
{
	struct ip_addr group = {IP_V6, {0xff, 0x02, [11] = 0x01, [12] = 0xff}};

	memcpy(group.bytes + 13, address->bytes + 13, 3);
	return group;
}

static uint8_t mac_option(uint8_t type)
{
	return type == ND_NEIGHBOR_SOLICIT ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR;
}

static bool read_options(struct nd *nd, struct reader *in)
{
	while (in->left) {
		uint8_t type = read_u8(in);
		size_t length = (size_t)read_u8(in) * 8;
		const uint8_t *value = length ? read_span(in, length - 2) : NULL;

		if (!value)
			return false;
		if (type == mac_option(nd->type) && length == 8)
			nd->mac = (const struct mac_addr *)value;
	}
	return !nd->mac || (!mac_is_multicast(nd->mac) && !mac_is_zero(nd->mac));
}

/* RFC 4861, 7.1.1 and 7.1.2. */
static bool addresses_agree(const struct nd *nd, const struct packet *packet)
{
	struct ip_addr group = nd_group(&nd->target);

	if (nd->type == ND_NEIGHBOR_ADVERT)
		return ip_addr_is_unicast(&packet->destination) || !(nd->flags & FLAG_SOLICITED);
	if (ip_addr_equal(&packet->source, &unspecified))
		return !nd->mac && ip_addr_equal(&packet->destination, &group);
	return ip_addr_is_unicast(&packet->source);
}

static bool nd_parse(struct nd *nd, const struct packet *packet)
{
	struct reader in = reader_over(packet->payload.data, packet->payload.length);

	*nd = (struct nd){.type = read_u8(&in), .target.family = IP_V6};
	uint8_t code = read_u8(&in);

	read_span(&in, 2); /* the checksum */
	nd->flags = (uint8_t)(read_u32(&in) >> 24);
	read_bytes(&in, nd->target.bytes, sizeof(nd->target.bytes));
	/* Fragments are refused because they could slip past a switch's filters (RFC 6980). */
	return !in.failed && code == 0 && packet->ttl == ND_HOP_LIMIT &&
	       !packet->fragment.present && ip_addr_is_unicast(&nd->target) &&
	       read_options(nd, &in) && addresses_agree(nd, packet);
}

static void nd_send(struct stack *stack, const struct link *link, const struct nd *nd,
                    const struct ip_addr *destination, const struct mac_addr *to)
{
	bool soliciting = nd->type == ND_NEIGHBOR_SOLICIT;
	bool from_target = !soliciting && nd->flags & FLAG_OVERRIDE; /* never an anycast address */
	struct packet_header header = {
		.source = from_target ? nd->target : link->link_local,
		.destination = *destination,
		.protocol = IPPROTO_ICMPV6,
		.ttl = ND_HOP_LIMIT,
	};
	uint8_t message[ND_LENGTH];
	struct writer out = writer_over(message, sizeof(message));

	write_u32(&out, (uint32_t)nd->type << 24);
	write_u32(&out, (uint32_t)nd->flags << 24);
	write_bytes(&out, nd->target.bytes, sizeof(nd->target.bytes));
	write_u8(&out, mac_option(nd->type));
	write_u8(&out, 1);
	write_bytes(&out, link_mac_for(link, &header.source), sizeof(link->mac));
	output_on_link(stack, link, to, &header, (struct span){message, out.length});
	stack->counters[soliciting ? COUNT_ND_SOLICITATIONS_SENT : COUNT_ND_ADVERTISEMENTS_SENT]++;
}

void nd_solicit(struct stack *stack, const struct link *link, const struct ip_addr *target,
                const struct mac_addr *to)
{
	struct nd solicitation = {.type = ND_NEIGHBOR_SOLICIT, .target = *target};
	struct ip_addr destination = to ? *target : nd_group(target);

	nd_send(stack, link, &solicitation, &destination, to);
}

void nd_announce(struct stack *stack, const struct link *link, const struct ip_addr *address)
{
	struct nd advertisement = {ND_NEIGHBOR_ADVERT, FLAG_ROUTER | FLAG_OVERRIDE, *address, NULL};

	nd_send(stack, link, &advertisement, &all_nodes, NULL);
}

static void take_solicitation(struct stack *stack, struct link *link, const struct nd *nd,
                              const struct packet *packet)
{
	enum address_role role = link_role(link, &nd->target);
	/* A host drops its default route through a neighbour that leaves out FLAG_ROUTER. */
	struct nd answer = {ND_NEIGHBOR_ADVERT, FLAG_ROUTER | FLAG_SOLICITED, nd->target, NULL};

	if (role == ADDRESS_FOREIGN) {
		stack->counters[DROP_NOT_FOR_US]++;
	} else if (ip_addr_equal(&packet->source, &unspecified)) {
		if (role == ADDRESS_OWN) /* someone is about to take it */
			nd_announce(stack, link, &nd->target);
	} else {
		if (role == ADDRESS_OWN)
			answer.flags |= FLAG_OVERRIDE;
		nd_send(stack, link, &answer, &packet->source, nd->mac ? nd->mac : &packet->from);
		neighbor_learn(
			stack, link, &packet->source,
			(struct neighbor_news){.mac = nd->mac, .creates = true, .overrides = true});
	}
}

static void take_advertisement(struct stack *stack, struct link *link, const struct nd *nd,
                               const struct packet *packet)
{
	struct neighbor_news news = {
		.mac = nd->mac,
		.confirms = nd->flags & FLAG_SOLICITED,
		.overrides = nd->flags & FLAG_OVERRIDE,
	};

	if (link_role(link, &nd->target) == ADDRESS_OWN) {
		link_conflict(stack, link, &nd->target, &packet->from);
		return;
	}
	neighbor_learn(stack, link, &nd->target, news);
	twin_deliver(stack, packet);
}

void nd_input(struct stack *stack, const struct packet *packet)
{
	struct link *link = &stack->links[packet->interface];
	struct nd nd;

	if (!nd_parse(&nd, packet))
		stack->counters[DROP_BAD_ND]++;
	else if (nd.type == ND_NEIGHBOR_SOLICIT)
		take_solicitation(stack, link, &nd, packet);
	else
		take_advertisement(stack, link, &nd, packet);
}

void nd_mark_as_router(uint8_t *frame, size_t length)
{
	const uint8_t *ip = frame + ETHER_HDR_LEN;
	uint8_t *message = frame + ETHER_HDR_LEN + IP6_HEADER;

	if (length < ETHER_HDR_LEN + IP6_HEADER + sizeof(struct nd_neighbor_advert) ||
	    load_be16(frame + ETH_TYPE) != ETHERTYPE_IPV6 ||
	    ip[IP6_NEXT_HEADER] != IPPROTO_ICMPV6 || message[0] != ND_NEIGHBOR_ADVERT ||
	    message[AT_FLAGS] & FLAG_ROUTER)
		return;

	uint32_t sum = (uint16_t)~load_be16(message + AT_CHECKSUM) + (FLAG_ROUTER << 8);

	message[AT_FLAGS] |= FLAG_ROUTER;
	store_be16(message + AT_CHECKSUM, (uint16_t) ~(sum + (sum >> 16)));
}
