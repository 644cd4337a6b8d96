#include "controlplane/daemon/kernel/translate.h"

#define KERNEL_WEIGHT_MAX 256
#define IPV6_MTU_MIN 1280

/* A hop that only lacks its carrier stays, as in a static route: fewer flows move that way. */
static bool is_dead(const struct twins *twins, const struct kernel_hop *hop, int interface)
{
	return (hop->flags & RTNH_F_DEAD) &&
	       (interface < 0 || !twins->items[interface].up || twins->items[interface].carrier);
}

/* The kernel lets a route have one hop twice, as when two objects of a group lead the same way. */
static bool add_gateway(struct gateway_set *set, const struct gateway *gateway)
{
	for (struct gateway *own = set->items; own < set->items + set->count; own++)
		if (own->interface == gateway->interface &&
		    ip_addr_equal(&own->address, &gateway->address)) {
			own->weight = MIN(own->weight + gateway->weight, GATEWAY_WEIGHT_MAX);
			return true;
		}
	return gateway_set_add(set, gateway, NULL) == 0;
}

bool translate_import(const struct translator *translator, const struct kernel_route *route,
                      struct way *way)
{
	way->gateways.count = 0;
	way->partial = route->partial;
	way->doubtful = route->type == RTN_UNREACHABLE && route->protocol == RTPROT_BIRD;
	way->discard = route->type == RTN_BLACKHOLE  ? DISCARD_BLACKHOLE
	               : route->type == RTN_PROHIBIT ? DISCARD_PROHIBIT
	                                             : DISCARD_UNREACHABLE;
	if (route->protocol == KERNEL_PROTOCOL_BRAID || route->protocol == RTPROT_KERNEL)
		return false;
	if (route->type != RTN_UNICAST)
		return route->type == RTN_UNREACHABLE || way->discard != DISCARD_UNREACHABLE;
	for (const struct kernel_hop *hop = route->hops; hop < route->hops + route->hop_count;
	     hop++) {
		int interface = twins_interface(&translator->twins, hop->ifindex);
		struct gateway gateway = {
			.weight = hop->weight,
			.interface = interface < 0 ? GATEWAY_ANY_INTERFACE : interface,
			.address = hop->gateway,
		};

		way->partial |= is_dead(&translator->twins, hop, interface) ||
		                !add_gateway(&way->gateways, &gateway);
	}
	return way->gateways.count > 0;
}

bool way_is_group(const struct way *way, const struct group *group)
{
	const struct gateway_set *set = &way->gateways;

	if (set->count != group->gateways.count)
		return false;
	if (set->count == 0)
		return way->discard == group->discard;
	/* The kernel does not report the weight of a lone hop. */
	if (set->count == 1)
		return gateway_set_has(set, group->gateways.items);
	return memcmp(set->items, group->gateways.items, set->count * sizeof(*set->items)) == 0;
}

/* `interface` is negative for none. */
static uint32_t metric_by_rules(const struct config *config, const struct ip_prefix *prefix,
                                int interface)
{
	vec_foreach(rule, &config->kernel.import_metrics)
		if ((rule->prefixes.count == 0 || pattern_list_matches(&rule->prefixes, prefix)) &&
		    (!rule->interface ||
		     config_find_interface(config, rule->interface) == interface))
			return rule->metric;
	return 0;
}

uint32_t translate_metric(const struct translator *translator, const struct ip_prefix *prefix,
                          const struct way *way)
{
	const struct config *config = translator->config;
	uint32_t lowest = METRIC_LAST_RESORT;

	/* BIRD writes a route whose next hop it cannot resolve as `unreachable`. */
	if (way->gateways.count == 0 && way->discard == DISCARD_UNREACHABLE)
		return METRIC_LAST_RESORT;
	if (way->gateways.count == 0 || config->kernel.import_metrics.count == 0)
		return metric_by_rules(config, prefix, -1);
	for (size_t i = 0; i < way->gateways.count; i++) {
		int interface =
			gateway_resolve(&way->gateways.items[i], translator->interfaces, NULL);

		lowest = MIN(lowest, metric_by_rules(config, prefix, interface));
	}
	return lowest;
}

static bool is_for_export(const struct kernel_config *config, const struct rib_entry *entry)
{
	bool linux_has_imported = config->import_table == config->export_table ||
	                          config->import_table == RT_TABLE_MAIN;
	const struct rib_route *best = entry->installed ? rib_best(entry) : NULL;

	return best && !(best->source == RIB_IMPORTED && linux_has_imported) &&
	       pattern_list_matches(&config->export, &entry->prefix) &&
	       !pattern_list_matches(&config->export_except, &entry->prefix);
}

/* Every Braid router answers for the link-local address of its MAC, even on unnumbered links. */
static struct ip_addr gateway_of(const struct channel_hop *hop)
{
	return hop->gateway.family == IP_NONE ? mac_link_local(&hop->mac) : hop->gateway;
}

/* Linux has no IPv6 routes by IPv4 gateways, and no IPv6 on a device with a small MTU. */
static bool linux_can_take(const struct translator *translator, const struct channel_hop *hop,
                           uint8_t family)
{
	const struct interface *interface = &translator->interfaces->items[hop->interface];

	if (!translator->twins.items[hop->interface].up || !hop_works(translator->groups, hop))
		return false;
	return hop->gateway.family == IP_V4 ? family == IP_V4
	                                    : interface->config->mtu >= IPV6_MTU_MIN;
}

static bool is_in_subnet(const struct interface_config *config, const struct ip_addr *address)
{
	vec_foreach(own, &config->addresses)
		if (ip_prefix_contains(own, address))
			return true;
	return address->family == IP_V6 && ip_addr_is_link_local(address);
}

/* A group may list one next hop several times; `weights` has their sums. */
static void merge_hop(const struct translator *translator, const struct channel_hop *hop,
                      struct kernel_route *route, uint64_t *weights)
{
	const struct interface *interface = &translator->interfaces->items[hop->interface];
	struct kernel_hop new = {translator->twins.items[hop->interface].ifindex,
	                         .gateway = gateway_of(hop)};
	size_t at = 0;

	while (at < route->hop_count && (route->hops[at].ifindex != new.ifindex ||
	                                 !ip_addr_equal(&route->hops[at].gateway, &new.gateway)))
		at++;
	if (at == ARRAY_SIZE(route->hops))
		return;
	if (at == route->hop_count) {
		new.flags = is_in_subnet(interface->config, &new.gateway) ? 0 : RTNH_F_ONLINK;
		route->hops[route->hop_count++] = new;
		weights[at] = 0;
	}
	weights[at] += hop->weight;
}

static void take_hops(const struct translator *translator, const struct group *group,
                      bool alternates, struct kernel_route *route)
{
	uint64_t weights[ARRAY_SIZE(route->hops)], heaviest = 1;

	route->hop_count = 0;
	vec_foreach(hop, &group->hops)
		if (hop->alternate == alternates &&
		    linux_can_take(translator, hop, route->key.prefix.addr.family))
			merge_hop(translator, hop, route, weights);
	for (size_t i = 0; i < route->hop_count; i++)
		heaviest = MAX(heaviest, weights[i]);
	for (size_t i = 0; i < route->hop_count; i++)
		route->hops[i].weight =
			MAX((weights[i] * KERNEL_WEIGHT_MAX + heaviest / 2) / heaviest, 1);
}

static const struct ip_addr *routable_address(const struct translator *translator, size_t index,
                                              uint8_t family)
{
	const struct interface *interface = &translator->interfaces->items[index];

	if (translator->twins.items[index].up && interface_is_up(interface))
		vec_foreach(own, &interface->config->addresses)
			if (own->addr.family == family && !ip_addr_is_link_local(&own->addr))
				return &own->addr;
	return NULL;
}

static bool twins_have_sources(const struct translator *translator,
                               const struct kernel_route *route)
{
	struct ip_addr id = ip_addr_from_u32(translator->config->router.id);
	uint8_t family = route->key.prefix.addr.family;

	if (family == IP_V4 && ip_addr_is_unicast(&id))
		return true;
	for (size_t i = 0; i < route->hop_count; i++)
		if (!routable_address(translator,
		                      twins_interface(&translator->twins, route->hops[i].ifindex),
		                      family))
			return false;
	return true;
}

/*
 * On a twin without an address Linux would borrow any: the management port's, or that of a link
 * which is down. No answer finds its way back to those.
 */
static struct ip_addr choose_source(const struct translator *translator,
                                    const struct kernel_route *route)
{
	uint8_t family = route->key.prefix.addr.family;
	const struct ip_addr *source = NULL;

	vec_foreach(configured, &translator->config->kernel.export_sources)
		if (configured->family == family)
			return *configured;
	if (!twins_have_sources(translator, route))
		interface_foreach(interface, translator->interfaces)
			source = source ?: routable_address(translator, interface->number, family);
	return source ? *source : (struct ip_addr){0};
}

bool translate_export(const struct translator *translator, const struct rib_entry *entry,
                      struct kernel_route *route)
{
	const struct kernel_config *config = &translator->config->kernel;

	if (!is_for_export(config, entry))
		return false;
	route->key = (struct kernel_key){config->export_metric, entry->prefix};
	route->table = config->export_table;
	route->nexthop_id = 0;
	route->protocol = KERNEL_PROTOCOL_BRAID;
	route->type = RTN_UNICAST;
	route->partial = false;
	take_hops(translator, entry->installed, false, route);
	if (route->hop_count == 0)
		take_hops(translator, entry->installed, true, route);
	route->source = choose_source(translator, route);
	return route->hop_count > 0;
}
