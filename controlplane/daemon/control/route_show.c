/* `show routes` and `route get`. */
#include <netinet/in.h>

#include "common/units.h"
#include "controlplane/daemon/control/command.h"
#include "controlplane/daemon/control/describe.h"

/* A page ends at either limit, which bounds the time that it takes from the loop. */
#define PAGE_HOPS 4000
#define PAGE_SLOTS 100000
#define FLOW_LABEL_MAX 0xfffff
#define PROTOCOL_L2TP 115

static bool is_from(const struct rib_route *route, const char *source)
{
	return !source || g_ascii_strcasecmp(source, rib_source_name(route->source)) == 0;
}

/* What listing the entry would cost, in next hops. */
static size_t listed_hops(const struct rib_entry *entry, const char *source)
{
	size_t hops = 0;

	for (const struct rib_route *route = entry->routes; route; route = route->next)
		if (is_from(route, source))
			hops += 1 + (route->group ? route->group->hops.count : 0);
	return hops;
}

static int compare_entries(const void *a, const void *b)
{
	return ip_prefix_compare(&(*(const struct rib_entry *const *)a)->prefix,
	                         &(*(const struct rib_entry *const *)b)->prefix);
}

/* Returns the slot after the page. */
static size_t list_page(struct request *request, size_t slot, const char *source)
{
	const struct rib_table *table = &request->view->rib->table;
	json_t *routes = request_put(request, "routes", json_array());
	size_t end = MIN(slot + PAGE_SLOTS, table->slots.count);
	VEC(const struct rib_entry *) page = {0};

	for (size_t hops = 0; slot < end && hops < PAGE_HOPS; slot++) {
		size_t more = listed_hops(&table->slots.items[slot], source);

		if (more > 0)
			vec_push(&page, &table->slots.items[slot]);
		hops += more;
	}
	vec_sort(&page, compare_entries);
	vec_foreach(entry, &page)
		for (const struct rib_route *route = (*entry)->routes; route; route = route->next)
			if (is_from(route, source))
				json_array_append_new(routes,
				                      describe_route(request->view, *entry, route));
	vec_free(&page);
	return slot;
}

int command_show_routes(struct request *request)
{
	static const char *const sources[] = {"connected", "static", "braid", "imported", NULL};
	const char *source = NULL;
	uint64_t cursor = 0;

	if (argument_text(request->arguments, "source", &source, &request->err) < 0 ||
	    (source && choice_parse(source, sources, &request->err) < 0) ||
	    argument_uint(request->arguments, "cursor", 0, UINT32_MAX, &cursor, &request->err) < 0)
		return -EINVAL;
	cursor = list_page(request, cursor, source);
	if (cursor < request->view->rib->table.slots.count)
		request_put(request, "cursor", json_integer((json_int_t)cursor));
	return 0;
}

static int read_protocol(struct request *request, uint64_t *protocol)
{
	static const char *const names[] = {"tcp", "udp", "sctp", "icmp", "icmpv6",
	                                    "gre", "esp", "ah",   "l2tp", NULL};
	static const uint8_t numbers[] = {IPPROTO_TCP,  IPPROTO_UDP,    IPPROTO_SCTP,
	                                  IPPROTO_ICMP, IPPROTO_ICMPV6, IPPROTO_GRE,
	                                  IPPROTO_ESP,  IPPROTO_AH,     PROTOCOL_L2TP};
	const char *name = json_string_value(json_object_get(request->arguments, "protocol"));
	int index;

	if (!name || g_ascii_isdigit(name[0]))
		return argument_uint(request->arguments, "protocol", 0, UINT8_MAX, protocol,
		                     &request->err);
	index = choice_parse(name, names, &request->err);
	if (index < 0)
		return error_wrap(&request->err, index, "protocol");
	*protocol = numbers[index];
	return 1;
}

/* Most tools print an SPI or a TEID in hexadecimal. */
static int read_tunnel(struct request *request, uint64_t *tunnel)
{
	const char *text = json_string_value(json_object_get(request->arguments, "tunnel_id"));

	if (text && g_str_has_prefix(text, "0x") &&
	    g_ascii_string_to_unsigned(text + 2, 16, 0, UINT32_MAX, tunnel, NULL))
		return 1;
	return argument_uint(request->arguments, "tunnel_id", 0, UINT32_MAX, tunnel, &request->err);
}

static int read_flow(struct request *request, struct channel_flow *flow)
{
	uint64_t protocol = IPPROTO_TCP, source_port = 0, destination_port = 0, label = 0;
	uint64_t tunnel = 0;
	const json_t *arguments = request->arguments;
	struct error *err = &request->err;

	if (argument_address(arguments, "address", &flow->destination, err) < 0 ||
	    argument_address(arguments, "from", &flow->source, err) < 0 ||
	    read_protocol(request, &protocol) < 0 || read_tunnel(request, &tunnel) < 0 ||
	    argument_uint(arguments, "source_port", 0, UINT16_MAX, &source_port, err) < 0 ||
	    argument_uint(arguments, "destination_port", 0, UINT16_MAX, &destination_port, err) <
	            0 ||
	    argument_uint(arguments, "flow_label", 0, FLOW_LABEL_MAX, &label, err) < 0)
		return -EINVAL;
	if (json_object_size(arguments) > 1 && flow->source.family != flow->destination.family)
		return error_set(err, EINVAL, "a flow needs 'from', an address of the same family");
	flow->protocol = protocol;
	flow->source_port = source_port;
	flow->destination_port = destination_port;
	flow->label = label;
	flow->tunnel = tunnel;
	return 0;
}

static int explain_no_route(struct request *request, const struct ip_addr *address)
{
	const char *why = router_why_no_route_to(request->view->protocol->router, address);

	return error_set(&request->err, ENETUNREACH, "no route to %s%s%s",
	                 ip_addr_text(address).text, why ? ": " : "", why ? why : "");
}

/* Only braid-dp knows the buckets, which may depend on the group's history. */
static int follow_flow(struct request *request, const struct channel_flow *flow, json_t **hop)
{
	struct channel_request lookup = {.query = CHANNEL_LOOKUP, .flow = *flow};
	int rc;

	query_start(&request->query, request->queries, &lookup, NULL);
	rc = query_poll(&request->query, &request->err);
	vec_foreach(item, &request->query.items)
		if (rc == 0 && !*hop && item->type == CHANNEL_MEMBER && item->member.chosen)
			*hop = describe_hop(request->view, &item->member.hop);
	return rc;
}

int command_route_get(struct request *request)
{
	const struct view *view = request->view;
	struct channel_flow flow = {0};
	const struct rib_entry *entry;
	json_t *hop = NULL;
	int rc = read_flow(request, &flow);

	if (rc < 0)
		return rc;
	entry = rib_lookup(view->rib, &flow.destination);
	if (!entry)
		return explain_no_route(request, &flow.destination);
	if (flow.source.family != IP_NONE && rib_wanted(entry) &&
	    rib_wanted(entry)->hops.count > 0) {
		rc = entry->queued && view->installer->swept ? -EINPROGRESS
		                                             : follow_flow(request, &flow, &hop);
		if (rc < 0)
			return rc;
	}
	json_object_update_new(request->result, describe_route(view, entry, rib_best(entry)));
	if (interfaces_own(view->interfaces, &flow.destination) ||
	    (!rib_wanted(entry) && rib_best(entry)->rank == CHANNEL_NO_INTERFACE))
		request_put(request, "local", json_true());
	if (hop)
		request_put(request, "flow", hop);
	return 0;
}
