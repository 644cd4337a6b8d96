/* `show status`, `interfaces`, `neighbors`, `arp` and `tree`. */
#include <inttypes.h>

#include "common/cli.h"
#include "controlplane/daemon/control/command.h"
#include "controlplane/daemon/control/describe.h"
#include "controlplane/daemon/dataplane/gateways.h"

static size_t count_neighbors_up(const struct router *router)
{
	struct neighbor_view neighbor;
	size_t up = 0;

	for (size_t i = 0; router_neighbor(router, i, &neighbor); i++)
		up += neighbor.state == NEIGHBOR_UP;
	return up;
}

static size_t count_reachable(const struct view *view)
{
	size_t count, reachable = 1;
	AUTO_FREE struct origin_view *origins = router_origins(view->protocol->router, &count);

	for (size_t i = 0; i < count; i++)
		reachable += origins[i].reachable && origins[i].id != view->files->config.router.id;
	return reachable;
}

static json_t *describe_dataplane(const struct view *view)
{
	const struct session *session = view->session;

	if (!session->connected)
		return json_pack("{sb sb so}", "connected", false, "synchronised", false, "reason",
		                 describe_text(session_problem(session).text));
	return json_pack("{sb sb sI sb}", "connected", true, "synchronised", view->installer->swept,
	                 "pid", (json_int_t)session->pid, "older_release",
	                 !channel_client_has_layouts(session->channel));
}

static const char *rebalance_state(const struct view *view)
{
	if (!protocol_rebalances(view->protocol))
		return "off";
	return session_is_limited(view->session) ? "unavailable" : "on";
}

static json_t *describe_features(uint32_t features)
{
	json_t *names = json_array();

	for (uint32_t feature = 1; feature <= FEATURES_ALL; feature <<= 1)
		if (features & feature)
			json_array_append_new(names, json_string(feature_name(feature)));
	return names;
}

static json_t *describe_route_counts(const struct rib *rib)
{
	json_t *counts = json_object();

	for (enum rib_source source = 0; source < RIB_SOURCES; source++) {
		const char *name = rib_source_name(source);
		json_int_t before = json_integer_value(json_object_get(counts, name));

		json_object_set_new(counts, name, json_integer(before + rib->route_counts[source]));
	}
	return counts;
}

static void put_progress(struct request *request)
{
	const struct view *view = request->view;
	const struct protocol *protocol = view->protocol;
	bool synchronised = protocol_is_synchronised(protocol);
	bool computing = protocol_is_computing(view->protocol);
	bool installing = installer_is_busy(view->installer);
	size_t failed = installer_failed(view->installer);

	request_put(request, "synchronised", json_boolean(synchronised));
	request_put(request, "computing", json_boolean(computing));
	request_put(request, "installing", json_boolean(installing));
	request_put(request, "failed_installs", json_integer(failed));
	request_put(request, "settled",
	            json_boolean(synchronised && !computing && !installing && !failed &&
	                         gateways_count(&view->rib->groups, GATEWAY_PENDING) == 0));
}

static void put_trial(struct request *request, const struct reload *reload)
{
	uint64_t left_us = reload->rollback_at_us - MIN(reload->rollback_at_us, clock_now_us());

	request_put(request, "confirm_within_s",
	            reload->rollback_at_us ? json_integer(left_us / SECOND_US + 1) : json_null());
	request_put(request, "rolled_back", json_boolean(reload->rolled_back));
}

static void put_votes(struct request *request, struct algorithm_view in_force)
{
	const struct view *view = request->view;
	json_t *votes = request_put(request, "algorithm_votes", json_object());
	json_t *held_by = request_put(request, "algorithm_held_by", json_array());
	size_t count;
	AUTO_FREE struct origin_view *origins = router_origins(view->protocol->router, &count);

	for (const struct origin_view *origin = origins; origin < origins + count; origin++) {
		const char *name = origin->algorithm;

		if (origin->reachable && name)
			json_object_set_new(
				votes, name,
				json_integer(json_integer_value(json_object_get(votes, name)) + 1));
		if (origin->reachable && origin->rigid && origin->id != in_force.held_by)
			json_array_append_new(held_by, describe_router_name(view, origin->id));
	}
	if (in_force.held_by)
		json_array_insert_new(held_by, 0, describe_router_name(view, in_force.held_by));
}

static void put_algorithm(struct request *request)
{
	const struct routing_config *routing = &request->view->files->config.routing;
	struct algorithm_view in_force = router_algorithm(request->view->protocol->router);

	request_put(request, "algorithm", json_string(in_force.name));
	request_put(request, "algorithm_configured",
	            json_string(algorithm_names[routing->algorithm]));
	request_put(request, "hop_limit", json_integer(in_force.hop_limit));
	request_put(
		request, "hop_limit_configured",
		json_integer(routing->algorithm == ALGORITHM_HOP_LIMITED ? routing->hop_limit : 0));
	request_put(
		request, "algorithm_differs_s",
		in_force.differs_since_us == TIME_NEVER
			? json_null()
			: json_integer((clock_now_us() - in_force.differs_since_us) / SECOND_US));
	put_votes(request, in_force);
}

static void put_keys(struct request *request)
{
	struct key_change_view change = router_key_change(request->view->protocol->router);
	uint64_t left_us = change.ends_us - MIN(change.ends_us, clock_now_us());

	request_put(request, "keys", json_integer(request->view->files->keys.count));
	request_put(request, "neighbors_unsigned", json_integer(change.excused));
	request_put(request, "signs_with_removed_key", json_boolean(change.still_signs));
	request_put(request, "key_change_left_s",
	            change.excused || change.still_signs ? json_integer(left_us / SECOND_US)
	                                                 : json_null());
}

int command_show_status(struct request *request)
{
	const struct view *view = request->view;
	const struct config *config = &view->files->config;
	struct router *router = view->protocol->router;

	request_put(request, "name", describe_text(config->router.name));
	request_put(request, "id", json_string(router_id_text(config->router.id).text));
	request_put(request, "version", json_string(braid_version));
	request_put(request, "uptime_s",
	            json_integer((clock_now_us() - view->started_us) / SECOND_US));
	put_algorithm(request);
	request_put(request, "distribution",
	            json_string(distribution_names[config->routing.distribution]));
	request_put(request, "rebalance", json_string(rebalance_state(view)));
	request_put(request, "drained", json_boolean(view->rib->drained));
	request_put(request, "features", describe_features(router_features(router)));
	request_put(request, "held_back", describe_held_back(view));
	put_keys(request);
	request_put(request, "dataplane", describe_dataplane(view));
	request_put(request, "neighbors_up", json_integer(count_neighbors_up(router)));
	request_put(request, "neighbors_unprobed",
	            json_integer(probes_count_unanswered(view->probes)));
	request_put(request, "gateways_pending",
	            json_integer(gateways_count(&view->rib->groups, GATEWAY_PENDING)));
	request_put(request, "gateways_failed",
	            json_integer(gateways_count(&view->rib->groups, GATEWAY_FAILED) +
	                         gateways_count(&view->rib->groups, GATEWAY_HELD)));
	request_put(request, "routers_reachable", json_integer(count_reachable(view)));
	request_put(request, "routes", describe_route_counts(view->rib));
	request_put(request, "announced", json_integer(g_hash_table_size(view->rib->announced)));
	request_put(request, "over_announce_limit", json_integer(view->rib->over_limit));
	request_put(request, "edits_unsaved", json_boolean(edits_are_unsaved(view->edits)));
	request_put(request, "digest", json_sprintf("%016" PRIx64, router_fingerprint(router)));
	put_trial(request, view->reload);
	put_progress(request);
	return 0;
}

int command_show_interfaces(struct request *request)
{
	json_t *list = request_put(request, "interfaces", json_array());

	interface_foreach(interface, request->view->interfaces)
		json_array_append_new(list, describe_interface(interface));
	return 0;
}

static json_t *describe_neighbor(const struct view *view, const struct neighbor_view *neighbor)
{
	static const char *const uses[] = {"none", "data", "control", "both"};
	static const char *const verdicts[] = {"unknown", "alive", "dead"};
	const struct probe *probe = probes_find(view->probes, neighbor->interface, &neighbor->mac);

	return json_pack("{so ss so ss ss ss ss sI sI so sb}", "interface",
	                 describe_interface_name(view, neighbor->interface), "id",
	                 router_id_text(neighbor->id).text, "name",
	                 describe_router_name(view, neighbor->id), "mac",
	                 mac_text(&neighbor->mac).text, "state",
	                 neighbor_state_name(neighbor->state), "role", uses[neighbor->use],
	                 "liveness", verdicts[probe ? probe->verdict : PROBE_UNKNOWN], "age_s",
	                 (json_int_t)((clock_now_us() - neighbor->since_us) / SECOND_US),
	                 "round_trip_us", (json_int_t)neighbor->round_trip_us, "reason",
	                 describe_text(neighbor->reason), "unsigned", neighbor->excused);
}

int command_show_neighbors(struct request *request)
{
	json_t *list = request_put(request, "neighbors", json_array());
	struct neighbor_view neighbor;

	for (size_t i = 0; router_neighbor(request->view->protocol->router, i, &neighbor); i++)
		json_array_append_new(list, describe_neighbor(request->view, &neighbor));
	return 0;
}

int command_show_arp(struct request *request)
{
	int rc = request_ask(request, CHANNEL_GET_NEIGHBORS);
	json_t *list;

	if (rc < 0)
		return rc;
	list = request_put(request, "entries", json_array());
	request_put(request, "complete", json_boolean(!request->query.truncated));
	vec_foreach(item, &request->query.items) {
		const struct channel_neighbor *entry = &item->neighbor;

		if (item->type != CHANNEL_NEIGHBOR)
			continue;
		json_array_append_new(
			list, json_pack("{so ss ss so}", "interface",
		                        describe_interface_name(request->view, entry->interface),
		                        "address", ip_addr_text(&entry->address).text, "mac",
		                        mac_text(&entry->mac).text, "state",
		                        describe_text(entry->state)));
	}
	return 0;
}

static json_t *describe_branch(const struct view *view, const struct origin_view *origin)
{
	const struct router *router = view->protocol->router;
	uint32_t interface = origin->parent ? origin->parent_interface : CHANNEL_NO_INTERFACE;
	json_t *children = json_array();
	struct neighbor_view neighbor;

	for (size_t i = 0; router_neighbor(router, i, &neighbor); i++)
		if (router_has_child(router, i, origin->id))
			json_array_append_new(children, describe_router_name(view, neighbor.id));
	return json_pack(
		"{so so so so}", "origin", describe_router_name(view, origin->id), "parent",
		origin->parent ? describe_router_name(view, origin->parent) : json_null(),
		"interface", describe_interface_name(view, interface), "children", children);
}

int command_show_tree(struct request *request)
{
	const struct view *view = request->view;
	const struct routing_config *routing = &view->files->config.routing;
	size_t count;
	AUTO_FREE struct origin_view *origins = router_origins(view->protocol->router, &count);
	json_t *list = request_put(request, "tree", json_array());
	bool has_tree = routing->distribution == DISTRIBUTION_TREE &&
	                routing->algorithm != ALGORITHM_DISTANCE_VECTOR;

	for (size_t i = 0; has_tree && i < count; i++)
		if (origins[i].reachable)
			json_array_append_new(list, describe_branch(view, &origins[i]));
	request_put(request, "in_use", json_boolean(has_tree));
	request_put(request, "spans", json_boolean(router_broadcast_spans(view->protocol->router)));
	return 0;
}
