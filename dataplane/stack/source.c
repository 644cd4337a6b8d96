#include "dataplane/stack/source.h"

#include "common/log.h"
#include "dataplane/stack/state.h"

typedef bool address_test(const struct ip_addr *address);

static bool is_routable(const struct ip_addr *address)
{
	return ip_addr_is_unicast(address) && !ip_addr_is_link_local(address);
}

static bool is_public(const struct ip_addr *address)
{
	static const struct ip_prefix private_ranges[] = {
		{{IP_V4, {10}}, 8},         {{IP_V4, {100, 64}}, 10},  {{IP_V4, {172, 16}}, 12},
		{{IP_V4, {192, 0, 0}}, 24}, {{IP_V4, {192, 168}}, 16}, {{IP_V6, {0xfc}}, 7},
	};

	for (size_t i = 0; i < ARRAY_SIZE(private_ranges); i++)
		if (ip_prefix_contains(&private_ranges[i], address))
			return false;
	return is_routable(address);
}

static const struct ip_addr *on_link(const struct link *link, enum ip_family family,
                                     address_test *fits)
{
	vec_foreach(own, &link->addresses)
		if (own->addr.family == family && fits(&own->addr))
			return &own->addr;
	return NULL;
}

/* An address of that link, the router id, or one of another link, at best of one that is up. */
static const struct ip_addr *nearest(const struct stack *stack, const struct link *first,
                                     enum ip_family family, address_test *fits)
{
	const struct ip_addr *found = on_link(first, family, fits);

	if (found)
		return found;
	if (family == IP_V4 && fits(&stack->router_id))
		return &stack->router_id;
	link_foreach(link, stack) {
		const struct ip_addr *own = on_link(link, family, fits);

		if (own && link->up)
			return own;
		found = found ?: own;
	}
	return found;
}

/*
 * A link-local source would not pass the next router, and hosts drop an IPv4-mapped one. IPv4 has
 * an address for the purpose (RFC 7600). For IPv6 it is a unique local one that reads like the id.
 */
static struct ip_addr made_up(const struct stack *stack, enum ip_family family)
{
	struct ip_addr address = {IP_V6, {0xfd, 0x3b, 0x9c, 0x51, 0xe7, 0xa4}};

	if (family == IP_V4)
		return (struct ip_addr){IP_V4, {192, 0, 0, 8}};
	for (size_t i = 0; i < 4; i++) {
		unsigned part = stack->router_id.bytes[i];

		store_be16(address.bytes + 8 + 2 * i,
		           part / 100 << 8 | part / 10 % 10 << 4 | part % 10);
	}
	return address;
}

struct ip_addr link_source(const struct stack *stack, const struct link *link,
                           const struct ip_addr *peer)
{
	const struct ip_addr *source =
		link_address_beside(link, peer) ?: nearest(stack, link, peer->family, is_routable);

	return source ? *source : made_up(stack, peer->family);
}

struct ip_addr source_past_filters(const struct stack *stack, const struct link *link,
                                   const struct ip_addr *peer)
{
	struct ip_addr usual = link_source(stack, link, peer);
	const struct ip_addr *better = NULL;

	if (is_public(peer) && !is_public(&usual))
		better = nearest(stack, link, peer->family, is_public);
	return better ? *better : usual;
}

void source_warn_if_made_up(struct stack *stack, const struct ip_addr *source)
{
	bool ipv6 = source->family == IP_V6;
	struct ip_addr stand_in = made_up(stack, source->family);

	if (stack->warned_of_source[ipv6] || !ip_addr_equal(source, &stand_in))
		return;
	stack->warned_of_source[ipv6] = true;
	log_warning(
		"this router has no %s address, so it sends ICMP errors from %s, which other "
		"networks may filter; add one to the 'addresses' of any interface: a %s will do",
		ipv6 ? "IPv6" : "IPv4", ip_addr_text(source).text, ipv6 ? "/128" : "/32");
}
