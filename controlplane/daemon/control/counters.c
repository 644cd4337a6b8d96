/* `show counters` and `show shares`: what `braidctl top` and the metrics are made from. */
#include <inttypes.h>

#include "controlplane/daemon/control/command.h"
#include "controlplane/daemon/control/describe.h"

static void put_count(json_t *object, const char *name, uint64_t value)
{
	json_object_set_new(object, name, json_integer((json_int_t)value));
}

static json_t *describe_protocol(const struct router_counters *counters)
{
	json_t *object = json_object();

#define PUT(field) put_count(object, #field, counters->field)
	PUT(frames_sent);
	PUT(bytes_sent);
	PUT(frames_received);
	PUT(retransmissions);
	PUT(updates_received);
	PUT(duplicates);
	PUT(records_originated);
	PUT(records_expired);
	PUT(parent_changes);
	PUT(route_jobs);
	PUT(reweighings);
	PUT(stage_timeouts);
	PUT(adjacencies_lost);
	PUT(malformed);
	PUT(unauthenticated);
	PUT(replayed);
	PUT(unexpected);
	PUT(over_limit);
#undef PUT
	for (enum traffic_kind kind = 0; kind < TRAFFIC_KIND_COUNT; kind++) {
		AUTO_FREE char *name = xasprintf("%s_messages_sent", traffic_kind_name(kind));

		put_count(object, name, counters->messages[kind]);
	}
	return object;
}

static json_t *describe_daemon(const struct view *view)
{
	json_t *object = json_object();

	put_count(object, "dataplane_sessions", view->session->count);
	put_count(object, "operations_sent", view->installer->operations);
	put_count(object, "operations_failed", view->installer->failures);
	put_count(object, "frames_lost", view->protocol->frames_lost);
	put_count(object, "routes_refused", view->rib->refused);
	if (kernel_is_in_use(view->kernel)) {
		const struct kernel_counters *kernel = kernel_counters(view->kernel);

		put_count(object, "kernel_dumps", kernel->dumps);
		put_count(object, "kernel_overruns", kernel->overruns);
		put_count(object, "kernel_routes_ignored", kernel->ignored);
		put_count(object, "kernel_exports_failed", kernel->exports_failed);
	}
	return object;
}

/* A driver's extended statistics get an object of their own. */
static void put_counter(json_t *owner, const struct channel_counter *counter)
{
	size_t prefix = strlen(CHANNEL_NIC_PREFIX);

	if (strncmp(counter->name, CHANNEL_NIC_PREFIX, prefix) != 0) {
		put_count(owner, counter->name, counter->value);
		return;
	}
	if (!json_object_get(owner, "nic"))
		json_object_set_new(owner, "nic", json_object());
	put_count(json_object_get(owner, "nic"), counter->name + prefix, counter->value);
}

/* Apart from the interface's running totals. */
static void put_send_rate(json_t *owner, const struct interface *interface, uint64_t bps)
{
	json_object_set_new(owner, "gauges",
	                    json_pack("{sI sf}", CHANNEL_SEND_RATE, (json_int_t)bps, "utilisation",
	                              (double)bps / (double)interface_bandwidth(interface)));
}

static void put_dataplane_counters(struct request *request)
{
	json_t *interfaces = request_put(request, "interfaces", json_array());
	json_t *totals = request_put(request, "dataplane", json_object());
	json_t *gauges = request_put(request, "gauges", json_object());
	json_t *by_number[CONFIG_INTERFACES_MAX] = {0};

	interface_foreach(interface, request->view->interfaces) {
		by_number[interface->number] =
			json_pack("{so}", "name", describe_text(interface->config->name));
		json_array_append_new(interfaces, by_number[interface->number]);
	}
	vec_foreach(item, &request->query.items) {
		const struct channel_counter *counter = &item->counter;
		json_t *owner = counter->gauge ? gauges : totals;

		if (counter->interface != CHANNEL_NO_INTERFACE)
			owner = counter->interface < ARRAY_SIZE(by_number)
			                ? by_number[counter->interface]
			                : NULL;
		if (item->type != CHANNEL_COUNTER || !owner)
			continue;
		if (counter->interface != CHANNEL_NO_INTERFACE &&
		    strcmp(counter->name, CHANNEL_SEND_RATE) == 0)
			put_send_rate(owner, &request->view->interfaces->items[counter->interface],
			              counter->value);
		else
			put_counter(owner, counter);
	}
	put_count(gauges, "control_clients", server_client_count(request->view->server));
}

int command_show_counters(struct request *request)
{
	const struct view *view = request->view;
	int rc = view->session->connected ? request_ask(request, CHANNEL_GET_COUNTERS) : 0;

	if (rc < 0)
		return rc;
	put_dataplane_counters(request);
	request_put(request, "protocol",
	            describe_protocol(router_counters(view->protocol->router)));
	request_put(request, "daemon", describe_daemon(view));
	return 0;
}

static json_t *describe_member(const struct view *view, const struct channel_member *member)
{
	const struct group *group = groups_find(&view->rib->groups, member->group);
	const struct channel_hop *hop = group ? hop_list_find(&group->hops, &member->hop) : NULL;
	double share = hop && !hop->alternate ? group_share(&view->rib->groups, group, hop) : 0;
	json_t *object = describe_hop(view, &member->hop);

	json_object_update_new(
		object, json_pack("{sb sb sf sf sI sI}", "alternate", member->hop.alternate,
	                          "alive", member->alive, "share", share, "bucket_share",
	                          member->share_ppm / 1e6, "packets", (json_int_t)member->packets,
	                          "bytes", (json_int_t)member->bytes));
	return object;
}

/* Returns the list for the group's members. */
static json_t *add_group(const struct view *view, json_t *groups, uint64_t key)
{
	const struct group *group = groups_find(&view->rib->groups, key);
	uint64_t onward = group && group->onward ? group->onward->key : key;
	json_t *destination =
		group_key_is_braid(onward) ? describe_destination(view, onward) : json_array();
	json_t *via = json_array();

	json_array_append_new(groups,
	                      json_pack("{so so so}", "key", json_sprintf("%016" PRIx64, key),
	                                "destination", destination, "via", via));
	return via;
}

int command_show_shares(struct request *request)
{
	int rc = request_ask(request, CHANNEL_GET_GROUPS);
	const struct query_item *items = request->query.items.items;
	json_t *groups, *via = NULL;

	if (rc < 0)
		return rc;
	groups = request_put(request, "groups", json_array());
	request_put(request, "complete", json_boolean(!request->query.truncated));
	for (size_t i = 0; i < request->query.items.count; i++) {
		if (i == 0 || items[i].member.group != items[i - 1].member.group)
			via = add_group(request->view, groups, items[i].member.group);
		describe_add_hop(via, describe_member(request->view, &items[i].member));
	}
	return 0;
}
