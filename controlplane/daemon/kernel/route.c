#include "controlplane/daemon/kernel/route.h"

#include "common/hash.h"

static guint hash_key(const void *key)
{
	return hash_bytes(key, sizeof(struct kernel_key), 0);
}

static gboolean equal_keys(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct kernel_key)) == 0;
}

GHashTable *kernel_key_table(GDestroyNotify destroy)
{
	return g_hash_table_new_full(hash_key, equal_keys, destroy, NULL);
}

void kernel_route_add_hop(struct kernel_route *route, const struct kernel_hop *hop)
{
	if (hop->gateway.family == IP_NONE || route->hop_count == ARRAY_SIZE(route->hops))
		route->partial = true;
	else
		route->hops[route->hop_count++] = *hop;
}

static void parse_hop(struct kernel_route *route, const struct rtnl_attributes *attributes,
                      struct kernel_hop hop)
{
	const struct nlattr *via = attributes->by_type[RTA_VIA];

	if (!attributes->by_type[RTA_ENCAP])
		hop.gateway = via ? rtnl_address(via, sizeof(struct rtvia))
		                  : rtnl_address(attributes->by_type[RTA_GATEWAY], 0);
	kernel_route_add_hop(route, &hop);
}

static void parse_multipath(struct kernel_route *route, const struct nlattr *multipath)
{
	const struct rtnexthop *hop = mnl_attr_get_payload(multipath);
	int left = mnl_attr_get_payload_len(multipath);

	while (left >= (int)sizeof(*hop) && RTNH_OK(hop, left)) {
		struct rtnl_attributes attributes;

		rtnl_parse_nested(hop + 1, hop->rtnh_len - sizeof(*hop), &attributes);
		parse_hop(route, &attributes,
		          (struct kernel_hop){hop->rtnh_ifindex, hop->rtnh_hops + 1,
		                              .flags = hop->rtnh_flags});
		left -= RTNH_ALIGN(hop->rtnh_len);
		hop = RTNH_NEXT(hop);
	}
}

static void parse_hops(struct kernel_route *route, const struct rtmsg *header,
                       const struct rtnl_attributes *attributes)
{
	route->hop_count = 0;
	route->partial = false;
	if (route->type != RTN_UNICAST || route->nexthop_id)
		return;
	if (attributes->by_type[RTA_MULTIPATH])
		parse_multipath(route, attributes->by_type[RTA_MULTIPATH]);
	else
		parse_hop(route, attributes,
		          (struct kernel_hop){rtnl_u32(attributes->by_type[RTA_OIF], 0), 1,
		                              .flags = (uint8_t)header->rtm_flags});
}

bool kernel_route_parse(const struct nlmsghdr *message, struct kernel_route *route)
{
	struct rtnl_attributes attributes;
	const struct rtmsg *header = rtnl_parse(message, sizeof(*header), &attributes);
	struct ip_prefix given;

	route->table = 0;
	if (!header || (header->rtm_family != AF_INET && header->rtm_family != AF_INET6))
		return false;
	given.addr = rtnl_address(attributes.by_type[RTA_DST], 0);
	given.addr.family = header->rtm_family == AF_INET ? IP_V4 : IP_V6;
	given.length = header->rtm_dst_len;
	if (given.length > 8 * ip_family_size(given.addr.family))
		return false;
	route->key = (struct kernel_key){rtnl_u32(attributes.by_type[RTA_PRIORITY], 0),
	                                 ip_prefix_network(&given)};
	route->table = rtnl_u32(attributes.by_type[RTA_TABLE], header->rtm_table);
	route->nexthop_id = rtnl_u32(attributes.by_type[RTA_NH_ID], 0);
	route->protocol = header->rtm_protocol;
	route->type = header->rtm_type;
	route->source = rtnl_address(attributes.by_type[RTA_PREFSRC], 0);
	parse_hops(route, header, &attributes);
	return !header->rtm_src_len && !header->rtm_tos && !(header->rtm_flags & RTM_F_CLONED);
}

uint64_t kernel_route_digest(const struct kernel_route *route)
{
	uint64_t digest = hash_bytes(&route->source, sizeof(route->source), route->partial);

	/* The kernel does not report the weight of a lone hop. */
	for (const struct kernel_hop *hop = route->hops; hop < route->hops + route->hop_count;
	     hop++)
		digest += hash_bytes(&hop->gateway, sizeof(hop->gateway),
		                     (uint64_t)hop->ifindex << 32 |
		                             (route->hop_count > 1 ? hop->weight : 1));
	return digest | 1;
}

static void put_hop(struct nlmsghdr *message, uint8_t family, const struct kernel_hop *hop)
{
	struct rtnexthop *header = mnl_nlmsg_put_extra_header(message, sizeof(*header));
	struct {
		sa_family_t family;
		uint8_t address[sizeof(hop->gateway.bytes)];
	} via = {AF_INET6};

	header->rtnh_ifindex = (int)hop->ifindex;
	header->rtnh_hops = hop->weight - 1;
	header->rtnh_flags = hop->flags & RTNH_F_ONLINK;
	memcpy(via.address, hop->gateway.bytes, sizeof(via.address));
	if (hop->gateway.family == family)
		rtnl_put_address(message, RTA_GATEWAY, &hop->gateway);
	else
		mnl_attr_put(message, RTA_VIA, sizeof(via), &via);
	header->rtnh_len = (char *)mnl_nlmsg_get_payload_tail(message) - (char *)header;
}

struct nlmsghdr *kernel_route_build(void *buffer, uint16_t type, uint16_t flags,
                                    const struct kernel_route *route)
{
	const struct ip_prefix *prefix = &route->key.prefix;
	struct nlmsghdr *message = mnl_nlmsg_put_header(buffer);
	struct rtmsg *header = mnl_nlmsg_put_extra_header(message, sizeof(*header));

	message->nlmsg_type = type;
	message->nlmsg_flags = flags;
	header->rtm_family = rtnl_family(&prefix->addr);
	header->rtm_dst_len = prefix->length;
	header->rtm_protocol = route->protocol;
	header->rtm_type = route->type;
	header->rtm_scope = type == RTM_DELROUTE ? RT_SCOPE_NOWHERE : RT_SCOPE_UNIVERSE;
	mnl_attr_put_u32(message, RTA_TABLE, route->table);
	mnl_attr_put_u32(message, RTA_PRIORITY, route->key.metric);
	rtnl_put_address(message, RTA_DST, &prefix->addr);
	if (route->source.family != IP_NONE)
		rtnl_put_address(message, RTA_PREFSRC, &route->source);
	if (route->hop_count > 0) {
		struct nlattr *multipath = mnl_attr_nest_start(message, RTA_MULTIPATH);

		for (size_t i = 0; i < route->hop_count; i++)
			put_hop(message, prefix->addr.family, &route->hops[i]);
		mnl_attr_nest_end(message, multipath);
	}
	return message;
}
