/* `route add` and `route del`. They change the running router, not its routes file. */
#include "common/units.h"
#include "controlplane/daemon/control/command.h"

enum stage {
	STAGE_EDIT,
	STAGE_REPORT,
	STAGE_GATEWAY, /* as the last, after waiting for a first answer */
	STAGE_INSTALL,
};

static int read_check(const json_t *text, struct gateway *gateway, struct error *err)
{
	struct ip_addr address;

	if (!json_is_string(text))
		return error_set(err, EINVAL, "check: expected an address, or a list of them");
	if (ip_addr_parse(json_string_value(text), &address, err) < 0)
		return error_wrap(err, -EINVAL, "check");
	return gateway_add_check(gateway, &address, err);
}

static int read_checks(const json_t *check, struct gateway *gateway, struct error *err)
{
	int rc = check && !json_is_array(check) ? read_check(check, gateway, err) : 0;

	for (size_t i = 0; rc == 0 && i < json_array_size(check); i++)
		rc = read_check(json_array_get(check, i), gateway, err);
	return rc;
}

static int read_gateway(struct request *request, const json_t *object, struct gateway_set *set)
{
	struct gateway gateway = {.interface = GATEWAY_ANY_INTERFACE};
	const struct view *view = request->view;
	struct error *err = &request->err;
	uint64_t weight = 1;
	int rc;

	if (arguments_check(object, "address! weight interface check", err) < 0 ||
	    argument_address(object, "address", &gateway.address, err) < 0 ||
	    argument_uint(object, "weight", 1, GATEWAY_WEIGHT_MAX, &weight, err) < 0 ||
	    argument_interface(object, "interface", &view->files->config, &gateway.interface, err) <
	            0 ||
	    read_checks(json_object_get(object, "check"), &gateway, err) < 0)
		return error_wrap(err, -EINVAL, "via");
	gateway.weight = weight;
	rc = gateway_set_add(set, &gateway, err);
	return rc < 0 ? rc : gateway_resolve(&gateway, view->interfaces, err);
}

/* Returns whether the route discards. */
static int read_discard(struct request *request, enum discard *discard)
{
	const char *name = NULL;
	bool blackhole = false;
	int rc = DISCARD_BLACKHOLE;

	if (argument_bool(request->arguments, "blackhole", &blackhole, &request->err) < 0 ||
	    argument_text(request->arguments, "discard", &name, &request->err) < 0)
		return -EINVAL;
	if (name)
		rc = choice_parse(name, discard_names, &request->err);
	if (rc < 0)
		return error_wrap(&request->err, rc, "discard");
	*discard = rc;
	return blackhole || name;
}

static int read_way(struct request *request, struct edit *edit, struct gateway_set *set)
{
	const json_t *via = json_object_get(request->arguments, "via");
	int rc = read_discard(request, &edit->discard);

	set->count = 0;
	if (rc >= 0 && (rc ? via != NULL : json_array_size(via) == 0))
		return error_set(&request->err, EINVAL,
		                 "expected either 'via', a list of gateways, or 'blackhole' or "
		                 "'discard'");
	for (size_t i = 0; rc >= 0 && i < json_array_size(via); i++)
		rc = read_gateway(request, json_array_get(via, i), set);
	edit->gateways = set->items;
	edit->gateway_count = set->count;
	return rc;
}

/* Returns whether one is given. */
static int read_metric(struct request *request, uint32_t *metric)
{
	uint64_t value = 0;
	int rc = argument_uint(request->arguments, "metric", 0, STATIC_METRIC_MAX, &value,
	                       &request->err);

	*metric = value;
	return rc;
}

/* Whether the new route takes the place of one with none of its gateways. */
static bool displaces(const struct rib *rib, const struct edit *edit, const struct gateway_set *set)
{
	const struct rib_route *old = rib_get(rib, &edit->prefix, RIB_MANUAL, edit->metric);

	if (!old || old->group->gateways.count == 0 || set->count == 0)
		return false;
	vec_foreach(gateway, &old->group->gateways)
		if (gateway_set_has(set, gateway))
			return false;
	return true;
}

/* A route takes over from another only once its gateway has answered, which `wait` waits for. */
static int report_added(struct request *request, const struct ip_prefix *prefix, bool wait)
{
	const struct rib *rib = request->view->rib;
	const struct rib_entry *entry = rib_table_find(&rib->table, prefix);
	const struct rib_route *route;
	uint32_t metric;
	bool active;

	read_metric(request, &metric);
	route = rib_get(rib, prefix, RIB_MANUAL, metric);
	if (!route)
		return error_set(&request->err, ENOENT, "the route was deleted meanwhile");
	active = rib_best(entry) == route || rib_is_blended(entry, route);
	request->busy = request->stage == STAGE_GATEWAY && rib_is_scanning(rib);
	if (request->busy || (wait && !active && route->group->tentative)) {
		request->stage = STAGE_GATEWAY;
		return -EINPROGRESS;
	}
	request_put(request, "active", json_boolean(active));
	request_put(request, "announced",
	            json_boolean(entry->announced || (route->group->tentative && route->announce)));
	if (route->group->tentative)
		request_put(request, "pending", json_true());
	if (!active && route->group->usable && rib_wanted(entry))
		request_put(request, "standby", json_true());
	if (entry->over_limit)
		request_put(request, "over_announce_limit", json_true());
	return 0;
}

static int add(struct request *request, struct controls *controls, const struct ip_prefix *prefix)
{
	struct edit edit = {EDIT_ROUTE_ADD, *prefix};
	struct gateway_set set;
	bool local = false;
	int rc;

	if (argument_bool(request->arguments, "local", &local, &request->err) < 0 ||
	    read_metric(request, &edit.metric) < 0 || read_way(request, &edit, &set) < 0)
		return -EINVAL;
	edit.announce = !local;
	if (displaces(request->view->rib, &edit, &set))
		request_put(request, "replaced", json_true());
	rc = edits_make(controls->edits, &edit, &request->err);
	if (rc < 0)
		return rc;
	events_static_route(controls->events, prefix, edit.metric, true);
	return 0;
}

/* An added route before one of the file; and of each kind, unless it is given, the lowest metric.
 */
static const struct rib_route *find_static(const struct rib *rib, const struct ip_prefix *prefix,
                                           const uint32_t *metric)
{
	const struct rib_entry *entry = rib_table_find(&rib->table, prefix);

	for (const struct rib_route *route = entry ? entry->routes : NULL; route;
	     route = route->next)
		if ((route->source == RIB_MANUAL || route->source == RIB_FILE) &&
		    (!metric || route->metric == *metric))
			return route;
	return NULL;
}

static int del(struct request *request, struct controls *controls, const struct ip_prefix *prefix)
{
	struct edit edit = {.prefix = *prefix};
	const struct rib_route *route;
	int rc = read_metric(request, &edit.metric);

	if (rc < 0)
		return rc;
	route = find_static(request->view->rib, prefix, rc ? &edit.metric : NULL);
	if (!route)
		return error_set(&request->err, ENOENT, "there is no static route to %s%s",
		                 ip_prefix_text(prefix).text, rc ? " with that metric" : "");
	edit.kind = route->source == RIB_MANUAL ? EDIT_ROUTE_DEL : EDIT_FILE_ROUTE_DEL;
	edit.metric = route->metric;
	edits_make(controls->edits, &edit, NULL);
	events_static_route(controls->events, prefix, edit.metric, false);
	return 0;
}

/* Any question will do: its answer comes after the verdict on the route. */
static int await_install(struct request *request, const struct ip_prefix *prefix)
{
	const struct rib_entry *entry = rib_table_find(&request->view->rib->table, prefix);
	int rc;

	if (!request->view->session->connected)
		return 0;
	rc = entry && (entry->queued || entry->parting) ? -EINPROGRESS
	                                                : request_ask(request, CHANNEL_GET_LINKS);
	if (rc < 0 || !entry || !entry->error)
		return rc;
	return error_set(&request->err, EIO, "%s is not installed, and waits until it can be: %s",
	                 ip_prefix_text(prefix).text, installer_route_error(entry->error));
}

static int read_subject(struct request *request, struct ip_prefix *prefix, bool *wait)
{
	const char *text = "";

	*wait = false;
	if (argument_text(request->arguments, "prefix", &text, &request->err) < 0 ||
	    ip_prefix_parse(text, prefix, &request->err) < 0 ||
	    argument_bool(request->arguments, "wait", wait, &request->err) < 0)
		return -EINVAL;
	return 0;
}

int command_route_add(struct request *request, struct controls *controls)
{
	struct ip_prefix prefix;
	bool wait;
	int rc = read_subject(request, &prefix, &wait);

	if (rc == 0 && request->stage == STAGE_EDIT) {
		rc = add(request, controls, &prefix);
		request->stage = STAGE_REPORT;
	}
	if (rc == 0 && request->stage < STAGE_INSTALL)
		rc = report_added(request, &prefix, wait && request->view->session->connected);
	if (rc < 0)
		return rc;
	request->stage = STAGE_INSTALL;
	return wait ? await_install(request, &prefix) : 0;
}

int command_route_del(struct request *request, struct controls *controls)
{
	struct ip_prefix prefix;
	bool wait;
	int rc = read_subject(request, &prefix, &wait);

	if (rc == 0 && request->stage == STAGE_EDIT)
		rc = del(request, controls, &prefix);
	request->stage = STAGE_INSTALL;
	return rc == 0 && wait ? await_install(request, &prefix) : rc;
}
