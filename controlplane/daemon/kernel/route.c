#include "controlplane/daemon/kernel/route.h"

#define KERNEL_WEIGHT_MAX 256

struct attributes {
	const struct nlattr *by_type[RTA_MAX + 1];
};

static int collect(const struct nlattr *attribute, void *context)
{
	struct attributes *attributes = context;

	if (mnl_attr_get_type(attribute) <= RTA_MAX)
		attributes->by_type[mnl_attr_get_type(attribute)] = attribute;
	return MNL_CB_OK;
}

static uint32_t get_u32(const struct attributes *attributes, int type, uint32_t absent)
{
	const struct nlattr *attribute = attributes->by_type[type];

	return attribute && mnl_attr_validate(attribute, MNL_TYPE_U32) == 0
	               ? mnl_attr_get_u32(attribute)
	               : absent;
}

/* Takes the address that ends an attribute, and tells its family by its size. */
static struct ip_addr get_address(const struct nlattr *attribute, size_t offset)
{
	size_t size = attribute ? mnl_attr_get_payload_len(attribute) - offset : 0;

	if (size != ip_family_size(IP_V4) && size != ip_family_size(IP_V6))
		return (struct ip_addr){0};
	return ip_addr_from_bytes(size == ip_family_size(IP_V4) ? IP_V4 : IP_V6,
	                          (const char *)mnl_attr_get_payload(attribute) + offset);
}

/* A hop that Braid cannot take (no gateway, a tunnel, one too many) is left out. */
static void add_gateway(struct kernel_route *route, const struct attributes *attributes,
                        unsigned ifindex, uint32_t weight, const struct twins *twins)
{
	struct gateway gateway = {
		.weight = weight,
		.interface = GATEWAY_ANY_INTERFACE,
		.address = attributes->by_type[RTA_VIA]
	                           ? get_address(attributes->by_type[RTA_VIA], sizeof(struct rtvia))
	                           : get_address(attributes->by_type[RTA_GATEWAY], 0),
	};

	for (size_t i = 0; ifindex && i < twins->count; i++)
		if (twins->ifindex[i] == ifindex)
			gateway.interface = i;
	if (gateway.address.family != IP_NONE && !attributes->by_type[RTA_ENCAP])
		gateway_set_add(&route->gateways, &gateway, NULL);
}

static void add_multipath(struct kernel_route *route, const struct nlattr *multipath,
                          const struct twins *twins)
{
	const struct rtnexthop *hop = mnl_attr_get_payload(multipath);
	int left = mnl_attr_get_payload_len(multipath);

	while (left >= (int)sizeof(*hop) && RTNH_OK(hop, left)) {
		struct attributes attributes = {0};

		mnl_attr_parse_payload(hop + 1, hop->rtnh_len - sizeof(*hop), collect, &attributes);
		if (!(hop->rtnh_flags & RTNH_F_DEAD))
			add_gateway(route, &attributes, hop->rtnh_ifindex, hop->rtnh_hops + 1,
			            twins);
		left -= RTNH_ALIGN(hop->rtnh_len);
		hop = RTNH_NEXT(hop);
	}
}

static bool parse_prefix(const struct rtmsg *header, const struct attributes *attributes,
                         struct ip_prefix *prefix)
{
	struct ip_prefix given = {get_address(attributes->by_type[RTA_DST], 0),
	                          header->rtm_dst_len};

	if (header->rtm_family != AF_INET && header->rtm_family != AF_INET6)
		return false;
	given.addr.family = header->rtm_family == AF_INET ? IP_V4 : IP_V6;
	if (given.length > 8 * ip_family_size(given.addr.family))
		return false;
	*prefix = ip_prefix_network(&given);
	return true;
}

bool kernel_route_parse(const struct nlmsghdr *message, const struct twins *twins,
                        struct kernel_route *route)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	struct attributes attributes = {0};

	if (mnl_nlmsg_get_payload_len(message) < sizeof(*header) || header->rtm_src_len ||
	    header->rtm_tos || (header->rtm_flags & RTM_F_CLONED))
		return false;
	mnl_attr_parse(message, sizeof(*header), collect, &attributes);
	route->table = get_u32(&attributes, RTA_TABLE, header->rtm_table);
	route->metric = get_u32(&attributes, RTA_PRIORITY, 0);
	route->protocol = header->rtm_protocol;
	route->gateways.count = 0;
	if (header->rtm_type == RTN_UNICAST && attributes.by_type[RTA_MULTIPATH])
		add_multipath(route, attributes.by_type[RTA_MULTIPATH], twins);
	else if (header->rtm_type == RTN_UNICAST)
		add_gateway(route, &attributes, get_u32(&attributes, RTA_OIF, 0), 1, twins);
	route->forwards = route->gateways.count > 0 || header->rtm_type == RTN_BLACKHOLE ||
	                  header->rtm_type == RTN_UNREACHABLE || header->rtm_type == RTN_PROHIBIT;
	return parse_prefix(header, &attributes, &route->prefix);
}

/* Every Braid router answers for the link-local address of its MAC, even on unnumbered links. */
static void put_hop(struct nlmsghdr *message, bool is_v4, const struct channel_hop *hop,
                    uint32_t heaviest, const struct twins *twins)
{
	struct rtnexthop *header = mnl_nlmsg_put_extra_header(message, sizeof(*header));
	uint64_t weight = ((uint64_t)hop->weight * KERNEL_WEIGHT_MAX + heaviest / 2) / heaviest;
	struct ip_addr gateway = mac_link_local(&hop->mac);
	struct {
		sa_family_t family;
		uint8_t address[sizeof(gateway.bytes)];
	} via = {AF_INET6};

	header->rtnh_ifindex = (int)twins->ifindex[hop->interface];
	header->rtnh_hops = MAX(weight, 1) - 1;
	memcpy(via.address, gateway.bytes, sizeof(via.address));
	if (is_v4)
		mnl_attr_put(message, RTA_VIA, sizeof(via), &via);
	else
		mnl_attr_put(message, RTA_GATEWAY, sizeof(via.address), via.address);
	header->rtnh_len = (char *)mnl_nlmsg_get_payload_tail(message) - (char *)header;
}

static void put_hops(struct nlmsghdr *message, bool is_v4, const struct hop_list *hops,
                     const struct twins *twins)
{
	struct nlattr *multipath = mnl_attr_nest_start(message, RTA_MULTIPATH);
	uint32_t heaviest = 1;

	vec_foreach(hop, hops)
		if (!hop->alternate)
			heaviest = MAX(heaviest, hop->weight);
	vec_foreach(hop, hops)
		if (!hop->alternate)
			put_hop(message, is_v4, hop, heaviest, twins);
	mnl_attr_nest_end(message, multipath);
}

struct nlmsghdr *kernel_route_build(void *buffer, uint32_t table, const struct ip_prefix *prefix,
                                    const struct hop_list *hops, const struct twins *twins)
{
	struct nlmsghdr *message = mnl_nlmsg_put_header(buffer);
	struct rtmsg *header = mnl_nlmsg_put_extra_header(message, sizeof(*header));
	bool is_v4 = prefix->addr.family == IP_V4;

	message->nlmsg_type = hops ? RTM_NEWROUTE : RTM_DELROUTE;
	message->nlmsg_flags =
		NLM_F_REQUEST | NLM_F_ACK | (hops ? NLM_F_CREATE | NLM_F_REPLACE : 0);
	header->rtm_family = is_v4 ? AF_INET : AF_INET6;
	header->rtm_dst_len = prefix->length;
	header->rtm_protocol = KERNEL_PROTOCOL_BRAID;
	header->rtm_type = RTN_UNICAST;
	mnl_attr_put_u32(message, RTA_TABLE, table);
	mnl_attr_put_u32(message, RTA_PRIORITY, KERNEL_METRIC_BRAID);
	mnl_attr_put(message, RTA_DST, ip_family_size(prefix->addr.family), prefix->addr.bytes);
	if (hops)
		put_hops(message, is_v4, hops, twins);
	return message;
}
