/* `route add` and `route del`. They change the running router, not its routes file. */
#include "controlplane/daemon/control/events.h"
#include "controlplane/daemon/control/request.h"

static int read_gateway(struct request *request, const json_t *object, struct gateway_set *set)
{
	struct gateway gateway = {.interface = GATEWAY_ANY_INTERFACE};
	const struct daemon *daemon = request->daemon;
	struct error *err = &request->err;
	uint64_t weight = 1;
	int rc;

	if (arguments_check(object, "address! weight interface", err) < 0 ||
	    argument_address(object, "address", &gateway.address, err) < 0 ||
	    argument_uint(object, "weight", 1, GATEWAY_WEIGHT_MAX, &weight, err) < 0 ||
	    argument_interface(object, "interface", &daemon->config, &gateway.interface, err) < 0)
		return error_wrap(err, -EINVAL, "via");
	gateway.weight = weight;
	rc = gateway_set_add(set, &gateway, err);
	return rc < 0 ? rc : gateway_resolve(&gateway, &daemon->interfaces, err);
}

static int read_gateways(struct request *request, struct gateway_set *set)
{
	const json_t *via = json_object_get(request->arguments, "via");
	bool blackhole = false;
	int rc = argument_bool(request->arguments, "blackhole", &blackhole, &request->err);

	set->count = 0;
	if (rc >= 0 && (blackhole ? via != NULL : json_array_size(via) == 0))
		return error_set(&request->err, EINVAL,
		                 "expected either 'via', a list of gateways, or 'blackhole'");
	for (size_t i = 0; rc >= 0 && i < json_array_size(via); i++)
		rc = read_gateway(request, json_array_get(via, i), set);
	return rc;
}

static int add(struct request *request, const struct ip_prefix *prefix)
{
	struct rib *rib = &request->daemon->rib;
	const struct rib_entry *entry;
	struct gateway_set set;
	bool local = false;
	int rc;

	if (argument_bool(request->arguments, "local", &local, &request->err) < 0 ||
	    read_gateways(request, &set) < 0)
		return -EINVAL;
	rc = edits_make(&request->daemon->edits,
	                &(struct edit){EDIT_ROUTE_ADD, *prefix, !local, set.items, set.count},
	                &request->err);
	if (rc < 0)
		return rc;

	entry = rib_table_find(&rib->table, prefix);
	request_put(request, "active",
	            json_boolean(rib_wanted(entry) == rib_get(rib, prefix, RIB_MANUAL, 0)->group));
	request_put(request, "announced", json_boolean(entry->announced));
	if (entry->over_limit)
		request_put(request, "over_announce_limit", json_true());
	events_static_route(request->daemon, prefix, true);
	return 0;
}

static int del(struct request *request, const struct ip_prefix *prefix)
{
	const struct rib *rib = &request->daemon->rib;
	bool added = rib_get(rib, prefix, RIB_MANUAL, 0);

	if (!added && !rib_get(rib, prefix, RIB_FILE, 0))
		return error_set(&request->err, ENOENT, "there is no static route to %s",
		                 ip_prefix_text(prefix).text);
	edits_make(&request->daemon->edits,
	           &(struct edit){added ? EDIT_ROUTE_DEL : EDIT_FILE_ROUTE_DEL, *prefix}, NULL);
	events_static_route(request->daemon, prefix, false);
	return 0;
}

/* Any question will do: its answer comes after the verdict on the route. */
static int await_install(struct request *request, const struct ip_prefix *prefix)
{
	const struct rib_entry *entry = rib_table_find(&request->daemon->rib.table, prefix);
	int rc;

	if (!request->daemon->dataplane.connected)
		return 0;
	rc = entry && entry->queued ? -EINPROGRESS : request_ask(request, CHANNEL_GET_LINKS);
	if (rc < 0 || !entry || !entry->error)
		return rc;
	return error_set(&request->err, EIO, "%s is not installed, and waits until it can be: %s",
	                 ip_prefix_text(prefix).text, dataplane_route_error(entry->error));
}

static int edit(struct request *request,
                int (*change)(struct request *request, const struct ip_prefix *prefix))
{
	struct ip_prefix prefix;
	const char *text = "";
	bool wait = false;
	int rc;

	if (argument_text(request->arguments, "prefix", &text, &request->err) < 0 ||
	    ip_prefix_parse(text, &prefix, &request->err) < 0 ||
	    argument_bool(request->arguments, "wait", &wait, &request->err) < 0)
		return -EINVAL;
	rc = request->stage++ == 0 ? change(request, &prefix) : 0;
	return rc == 0 && wait ? await_install(request, &prefix) : rc;
}

int command_route_add(struct request *request)
{
	return edit(request, add);
}

int command_route_del(struct request *request)
{
	return edit(request, del);
}
