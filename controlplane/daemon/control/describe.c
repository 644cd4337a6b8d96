#include "controlplane/daemon/control/describe.h"

json_t *describe_text(const char *text)
{
	g_autofree char *valid = g_utf8_make_valid(text, -1);

	return json_string(valid);
}

json_t *describe_interface_name(const struct view *view, uint32_t index)
{
	if (!interfaces_have(view->interfaces, index))
		return json_null();
	return describe_text(view->interfaces->items[index].config->name);
}

static json_t *describe_members(const struct interface *interface)
{
	json_t *members = interface->members.count ? json_array() : NULL;

	vec_foreach(member, &interface->members)
		json_array_append_new(members, json_pack("{so sb sb sI}", "device",
		                                         describe_text(member->name), "carrier",
		                                         member->carrier, "active", member->active,
		                                         "speed", (json_int_t)member->speed));
	return members;
}

static json_t *describe_adopted(const struct interface *interface)
{
	json_t *list = json_array();

	vec_foreach(adopted, &interface->adopted) {
		const struct mac_addr *mac =
			mac_is_zero(&adopted->mac) ? &interface->link.mac : &adopted->mac;

		json_array_append_new(list, json_pack("{ss ss}", "address",
		                                      ip_prefix_text(&adopted->address).text, "mac",
		                                      mac_text(mac).text));
	}
	return list;
}

static const char *source_check_in_force(const struct interface *interface)
{
	return source_check_names[interface->cannot_check_sources
	                                  ? SOURCE_CHECK_OFF
	                                  : interface->config->source_check];
}

json_t *describe_interface(const struct interface *interface)
{
	const struct interface_config *config = interface->config;
	json_t *addresses = json_array();

	vec_foreach(address, &config->addresses)
		json_array_append_new(addresses, json_string(ip_prefix_text(address).text));
	return json_pack("{so ss ss so ss si sI so si so so* so* so* ss so}", "name",
	                 describe_text(config->name), "state", interface_state_name(interface),
	                 "role", link_role_names[config->role], "device",
	                 describe_text(config->device), "mac", mac_text(&interface->link.mac).text,
	                 "mtu", interface->link.mtu ? interface->link.mtu : config->mtu,
	                 "bandwidth", (json_int_t)interface_bandwidth(interface), "cost",
	                 interface->cost ? json_integer(interface->cost) : json_null(),
	                 "broadcast_cost", interface->broadcast_cost, "addresses", addresses,
	                 "vlan", config->vlan ? json_integer(config->vlan) : NULL, "reason",
	                 interface->problem ? describe_text(interface->problem) : NULL, "members",
	                 describe_members(interface), "source_check",
	                 source_check_in_force(interface), "adopted", describe_adopted(interface));
}

json_t *describe_router_name(const struct view *view, uint32_t id)
{
	return describe_text(protocol_router_name(view->protocol, id).text);
}

json_t *describe_destination(const struct view *view, uint64_t destination)
{
	const uint32_t *ids;
	size_t count = router_destination_routers(view->protocol->router, destination, &ids);
	json_t *names = json_array();

	for (size_t i = 0; i < count; i++)
		json_array_append_new(names, describe_router_name(view, ids[i]));
	if (count == 0 && !(destination & DESTINATION_ANYCAST))
		json_array_append_new(names, describe_router_name(view, destination));
	return names;
}

json_t *describe_held_back(const struct view *view)
{
	size_t count;
	AUTO_FREE struct origin_view *origins = router_origins(view->protocol->router, &count);
	json_t *features = json_object();

	for (uint32_t feature = 1; feature <= FEATURES_ALL; feature <<= 1) {
		json_auto_t *routers = json_array();

		for (size_t i = 0; i < count; i++)
			if (origins[i].reachable && !(origins[i].features & feature))
				json_array_append_new(routers,
				                      describe_router_name(view, origins[i].id));
		if (json_array_size(routers) > 0)
			json_object_set(features, feature_name(feature), routers);
	}
	return features;
}

static bool same_member(const json_t *a, const json_t *b, const char *key)
{
	const json_t *x = json_object_get(a, key), *y = json_object_get(b, key);

	return x == y || json_equal(x, y);
}

static void add_numbers(json_t *sum, json_t *hop)
{
	const char *key;
	json_t *value;

	json_object_foreach(hop, key, value) {
		json_t *own = json_object_get(sum, key);

		if (json_is_integer(value))
			json_integer_set(own, json_integer_value(own) + json_integer_value(value));
		else if (json_is_real(value))
			json_real_set(own, json_real_value(own) + json_real_value(value));
	}
}

void describe_add_hop(json_t *list, json_t *hop)
{
	json_t *other;
	size_t i;

	json_array_foreach(list, i, other) {
		if (json_object_get(hop, "mac") && same_member(other, hop, "mac") &&
		    same_member(other, hop, "interface") && same_member(other, hop, "alternate")) {
			add_numbers(other, hop);
			json_decref(hop);
			return;
		}
	}
	json_array_append_new(list, hop);
}

json_t *describe_hop(const struct view *view, const struct channel_hop *hop)
{
	json_t *object =
		json_pack("{so}", "interface", describe_interface_name(view, hop->interface));
	const struct probe *neighbor;

	if (hop->gateway.family != IP_NONE) {
		json_object_set_new(object, "gateway",
		                    json_string(ip_addr_text(&hop->gateway).text));
		return object;
	}
	neighbor = probes_find(view->probes, hop->interface, &hop->mac);
	if (neighbor) {
		json_object_set_new(object, "router",
		                    describe_router_name(view, neighbor->neighbor));
		json_object_set_new(object, "router_id",
		                    json_string(router_id_text(neighbor->neighbor).text));
	}
	json_object_set_new(object, "mac", json_string(mac_text(&hop->mac).text));
	return object;
}

static void describe_watch(const struct view *view, const struct watch *watch, json_t *hop)
{
	json_auto_t *check = json_array();

	json_object_set_new(hop, "state", json_string(describe_gateway_state(view, watch)));
	for (size_t i = 0; i < check_list_count(&watch->check); i++)
		json_array_append_new(check,
		                      json_string(ip_addr_text(&watch->check.addresses[i]).text));
	if (json_array_size(check) > 0)
		json_object_set(hop, "check", check);
}

static json_t *describe_hops(const struct view *view, const struct group *group, bool alternate)
{
	json_t *list = json_array();

	vec_foreach(hop, &group->hops) {
		json_t *object;

		if (hop->alternate != alternate)
			continue;
		object = describe_hop(view, hop);
		json_object_set_new(object, "weight", json_integer(hop->weight));
		json_object_set_new(object, "share",
		                    json_real(group_share(&view->rib->groups, group, hop)));
		if (hop->watch)
			describe_watch(view, watches_find(&view->rib->groups.watches, hop->watch),
			               object);
		describe_add_hop(list, object);
	}
	return list;
}

void describe_group(const struct view *view, const struct group *group, json_t *object)
{
	json_auto_t *alternates = describe_hops(view, group, true);

	json_object_set_new(object, "via", describe_hops(view, group, false));
	if (json_array_size(alternates) > 0)
		json_object_set(object, "alternates", alternates);
	if (group->onward)
		group = group->onward;
	if (group_key_is_braid(group->key))
		json_object_set_new(object, "destination", describe_destination(view, group->key));
	else if (group->gateways.count == 0)
		json_object_update_new(object, json_pack("{sb ss}", "blackhole", true, "discard",
		                                         discard_names[group->discard]));
}

json_t *describe_route(const struct view *view, const struct rib_entry *entry,
                       const struct rib_route *route)
{
	bool active = route == rib_best(entry);
	json_t *object = json_pack(
		"{ss ss sI sb sb}", "prefix", ip_prefix_text(&entry->prefix).text, "source",
		rib_source_name(route->source), "metric", (json_int_t)route->metric, "active",
		active, "announced", route->announced);

	if (route->group)
		describe_group(view, route->group, object);
	else if (route->rank == CHANNEL_NO_INTERFACE)
		json_object_set_new(object, "via", json_array());
	else
		json_object_set_new(object, "via",
		                    json_pack("[{so sf}]", "interface",
		                              describe_interface_name(view, route->rank), "share",
		                              1.0));
	if (rib_is_blended(entry, route))
		json_object_set_new(object, "blended", json_true());
	if (route->drained)
		json_object_set_new(object, "drained", json_true());
	if (active && entry->error)
		json_object_set_new(object, "error",
		                    json_string(installer_route_error(entry->error)));
	return object;
}
