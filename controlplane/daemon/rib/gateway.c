#include "controlplane/daemon/rib/gateway.h"

const char *const discard_names[] = {
	[DISCARD_UNREACHABLE] = "unreachable",
	[DISCARD_BLACKHOLE] = "blackhole",
	[DISCARD_PROHIBIT] = "prohibit",
	NULL,
};

size_t check_list_count(const struct check_list *list)
{
	size_t count = 0;

	while (count < ARRAY_SIZE(list->addresses) && list->addresses[count].family)
		count++;
	return count;
}

int gateway_add_check(struct gateway *gateway, const struct ip_addr *address, struct error *err)
{
	struct ip_addr *list = gateway->check.addresses;
	size_t at = check_list_count(&gateway->check);

	if (!ip_addr_is_unicast(address))
		return error_set(err, EINVAL, "check %s is not a unicast address",
		                 ip_addr_text(address).text);
	for (size_t i = 0; i < at; i++)
		if (ip_addr_equal(&list[i], address))
			return 0;
	if (at == GATEWAY_CHECKS_MAX)
		return error_set(err, E2BIG, "a gateway has at most %d addresses to check",
		                 GATEWAY_CHECKS_MAX);
	for (; at > 0 && memcmp(&list[at - 1], address, sizeof(*address)) > 0; at--)
		list[at] = list[at - 1];
	list[at] = *address;
	return 0;
}

static int compare(const struct gateway *a, const struct gateway *b)
{
	int order = memcmp(&a->address, &b->address, sizeof(a->address));

	return order ? order : COMPARE(a->interface, b->interface);
}

bool gateway_set_has(const struct gateway_set *set, const struct gateway *gateway)
{
	for (size_t i = 0; i < set->count; i++)
		if (compare(&set->items[i], gateway) == 0)
			return true;
	return false;
}

int gateway_set_add(struct gateway_set *set, const struct gateway *gateway, struct error *err)
{
	const struct ip_addr *address = &gateway->address;
	size_t at = set->count;

	if (!ip_addr_is_unicast(address))
		return error_set(err, EINVAL, "gateway %s is not a unicast address",
		                 ip_addr_text(address).text);
	if (address->family == IP_V6 && ip_addr_is_link_local(address) &&
	    gateway->interface == GATEWAY_ANY_INTERFACE)
		return error_set(err, EINVAL, "gateway %s is link-local: add 'dev INTERFACE'",
		                 ip_addr_text(address).text);
	if (gateway_set_has(set, gateway))
		return error_set(
			err, EEXIST,
			"gateway %s is given twice; if two links have it, add 'dev INTERFACE' to each",
			ip_addr_text(address).text);
	if (set->count == ARRAY_SIZE(set->items))
		return error_set(err, E2BIG, "a route has at most %zu gateways", set->count);

	for (; at > 0 && compare(&set->items[at - 1], gateway) > 0; at--)
		set->items[at] = set->items[at - 1];
	set->items[at] = *gateway;
	set->count++;
	return 0;
}

static bool is_broadcast_on(const struct interface *interface, const struct ip_addr *address)
{
	vec_foreach(own, &interface->config->addresses)
		if (ip_prefix_has_broadcast(own, address))
			return true;
	return false;
}

int gateway_resolve(const struct gateway *gateway, const struct interfaces *interfaces,
                    struct error *err)
{
	const struct interface *facing;

	if (interfaces_own(interfaces, &gateway->address))
		return error_set(err, EINVAL, "gateway %s is this router's own address",
		                 ip_addr_text(&gateway->address).text);
	if (gateway->interface != GATEWAY_ANY_INTERFACE &&
	    !interfaces_have(interfaces, gateway->interface))
		return error_set(err, ENODEV, "the interface of gateway %s is gone",
		                 ip_addr_text(&gateway->address).text);
	facing = gateway->interface == GATEWAY_ANY_INTERFACE
	                 ? interfaces_facing(interfaces, &gateway->address)
	                 : &interfaces->items[gateway->interface];
	if (!facing)
		return error_set(
			err, ENETUNREACH,
			"gateway %s is in no interface's subnet, and has no 'dev INTERFACE'",
			ip_addr_text(&gateway->address).text);
	if (is_broadcast_on(facing, &gateway->address))
		return error_set(err, EINVAL, "gateway %s is the broadcast address of interface %s",
		                 ip_addr_text(&gateway->address).text, facing->config->name);
	return facing->number;
}
