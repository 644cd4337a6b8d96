/* Joins the distance-vector protocol, which routes on router ids, to adjacencies and prefixes. */
#include "controlplane/algorithms/graph.h"
#include "controlplane/core/distance_vector/distance_vector.h"
#include "controlplane/core/routing/handover.h"
#include "controlplane/core/routing/prefixes.h"
#include "controlplane/core/routing/routing.h"
#include "controlplane/core/routing/table.h"

#define DRAINED_COST (UINT64_C(1) << 56)

struct vector {
	struct dv *dv;
	GHashTable *distances; /* the feasible ones, by router id */
	bool routes_changed;
	struct handover handover;
};

static struct vector *state_of(const struct router *router)
{
	return router->routing_state;
}

static void send_message(void *context, void *owner, const uint8_t *data, size_t length)
{
	struct neighbor *neighbor = owner;

	if (neighbor->state != NEIGHBOR_UP)
		return; /* in grace: it is told everything anew when it returns */

	struct writer out = session_message(context, neighbor, MESSAGE_VECTOR, length);

	write_bytes(&out, data, length);
}

static void convert_hops(void *const *owners, uint32_t count, struct router_hop *hops)
{
	for (uint32_t i = 0; i < count; i++) {
		const struct neighbor *neighbor = owners[i];

		hops[i] = (struct router_hop){.neighbor = neighbor->id,
		                              .weight = 1,
		                              .interface = neighbor->interface,
		                              .mac = neighbor->peer.mac};
	}
}

static void install_route(void *context, const struct dv_route *route)
{
	struct router *router = context;
	struct vector *vector = state_of(router);
	void *key = GUINT_TO_POINTER(route->destination);
	struct route_draft draft = {route->hop_count, route->alternate_count, .ends_hold = true};

	convert_hops(route->hops, route->hop_count, draft.hops);
	convert_hops(route->alternates, route->alternate_count, draft.alternates);
	table_install(router, route->destination, &draft);
	vector->routes_changed = true;
	if (route->feasible == DV_UNREACHABLE) {
		router->database->reach_is_stale |= g_hash_table_remove(vector->distances, key);
	} else if (g_hash_table_insert(vector->distances, key,
	                               xmemdup(&route->feasible, sizeof(route->feasible)))) {
		database_origin(router, route->destination);
		router->database->reach_is_stale = true;
	}
}

static uint64_t distance_to(const struct router *router, const struct offered_exit *exit)
{
	const uint64_t *feasible =
		g_hash_table_lookup(state_of(router)->distances, GUINT_TO_POINTER(exit->router));

	if (exit->router == router->id)
		return graph_exit_cost(&exit->way);
	return feasible ? *feasible + graph_exit_cost(&exit->way) : DV_UNREACHABLE;
}

/*
 * Of the exits of the lowest rank, the one of least feasible distance with its own cost added,
 * which at rest is the nearest. Each next hop has a lesser one to that exit, and so to whichever it
 * chooses itself: the choices form no loop.
 */
static uint32_t choose_announcer(const struct router *router, const struct exit_set *anycast)
{
	uint64_t rank = exit_rank(anycast->lead.metric, anycast->lead.drained);
	uint64_t least = DV_UNREACHABLE;
	uint32_t chosen = 0;

	vec_foreach(exit, &anycast->exits) {
		uint64_t distance = distance_to(router, exit);
		bool wins_tie = exit->router == router->id ||
		                (chosen != router->id && !router_route(router, chosen).hop_count);

		if (way_out_rank(&exit->way) == rank &&
		    (distance < least || (distance == least && wins_tie))) {
			least = distance;
			chosen = exit->router;
		}
	}
	return chosen;
}

static bool leaves_here(const struct router *router, uint64_t destination)
{
	const struct exit_set *anycast = prefixes_find_anycast(router->prefixes, destination);

	return (anycast ? choose_announcer(router, anycast) : destination) == router->id;
}

static void create(struct router *router)
{
	struct vector *vector = router->routing_state = xcalloc(1, sizeof(*vector));

	vector->distances = g_hash_table_new_full(NULL, NULL, NULL, free);
	/* A frozen router counts even with no route: neighbours may still be sending its way. */
	router->database->routed = vector->distances;
	handover_init(&vector->handover, leaves_here);
	vector->dv = dv_create(&(struct dv_config){
		.id = router->id,
		.destinations_max = ROUTER_ORIGINS_MAX,
		.no_virtual_node = router->settings.no_virtual_node,
		.start_us = router->started_us + router_caution_us(&router->settings),
		.restarting = router->kept_routes,
		.send = send_message,
		.route = install_route,
		.context = router,
	});
}

static void destroy(struct router *router)
{
	dv_destroy(state_of(router)->dv);
	handover_free(&state_of(router)->handover);
	g_hash_table_destroy(state_of(router)->distances);
	free(router->routing_state);
}

static uint64_t cost_of(const struct router *router, const struct neighbor *neighbor)
{
	const struct router_interface *config =
		&router_interface(router, neighbor->interface)->config;
	bool drained = link_is_drained(router, neighbor);

	return graph_cost(MAX(config->bandwidth, 1), config->cost) + (drained ? DRAINED_COST : 0);
}

static void review_peer(struct router *router, struct neighbor *neighbor)
{
	struct dv *dv = state_of(router)->dv;
	bool carries_data =
		neighbor_forwards(neighbor) && link_use(router, neighbor) & LINK_USE_DATA;
	struct dv_adjacency adjacency = {neighbor->id, neighbor->interface,
	                                 cost_of(router, neighbor), neighbor};

	if (neighbor->dv_peer && carries_data)
		dv_peer_set_cost(dv, neighbor->dv_peer, adjacency.cost);
	else if (neighbor->dv_peer)
		dv_peer_down(dv, g_steal_pointer(&neighbor->dv_peer),
		             router->now_us + router_caution_us(&router->settings));
	else if (carries_data && neighbor->state == NEIGHBOR_UP)
		neighbor->dv_peer = dv_peer_up(dv, &adjacency);
}

static void neighbor_changed(struct router *router, struct neighbor *neighbor)
{
	if (neighbor->dv_peer && neighbor->state == NEIGHBOR_GRACE)
		dv_peer_away(state_of(router)->dv, neighbor->dv_peer);
	else if (neighbor->dv_peer && neighbor->state == NEIGHBOR_UP)
		dv_peer_restarted(state_of(router)->dv, neighbor->dv_peer);
	review_peer(router, neighbor);
	claims_forget(router, &state_of(router)->handover.claims, neighbor->id);
}

static void links_changed(struct router *router)
{
	neighbor_foreach(neighbor, router)
		review_peer(router, neighbor);
	table_prune(router);
	state_of(router)->handover.claims.due = true;
}

static int receive(struct router *router, struct neighbor *neighbor, const struct tlv *message)
{
	if (message->type == MESSAGE_SETTLED)
		return handover_receive(router, &state_of(router)->handover, neighbor,
		                        message->value);
	if (message->type != MESSAGE_VECTOR || !neighbor->dv_peer)
		return 0;

	int rc = dv_receive(state_of(router)->dv, neighbor->dv_peer, message->value.next,
	                    message->value.left);

	router->counters.over_limit += rc == -E2BIG;
	return rc == -E2BIG ? 0 : rc;
}

static void route_anycast(struct router *router, const struct exit_set *anycast)
{
	struct router_route route = router_route(router, choose_announcer(router, anycast));
	struct route_draft draft = {route.hop_count, route.alternate_count};

	for (uint32_t i = 0; i < route.hop_count; i++)
		draft.hops[i] = route.hops[i];
	for (uint32_t i = 0; i < route.alternate_count; i++)
		draft.alternates[i] = route.alternates[i];
	table_install(router, anycast->key, &draft);
}

static void route_anycasts(struct router *router)
{
	size_t count;
	AUTO_FREE const struct exit_set **anycasts = prefixes_sets(router->prefixes, 2, &count);

	for (size_t i = 0; i < count; i++)
		route_anycast(router, anycasts[i]);
}

static void withdraw_unused_anycasts(struct router *router)
{
	size_t count;
	AUTO_FREE uint64_t *destinations = table_destinations(router, &count);

	for (size_t i = 0; i < count; i++)
		if (destinations[i] & DESTINATION_ANYCAST &&
		    !prefixes_find_anycast(router->prefixes, destinations[i]))
			table_withdraw(router, destinations[i]);
}

static void update_prefixes(struct router *router, struct vector *vector)
{
	if (vector->routes_changed || router->database->changed_for_routes) {
		prefixes_refresh(router);
		route_anycasts(router);
		vector->handover.needs_pass = true;
	}
	vector->routes_changed = router->database->changed_for_routes = false;
	if (!handover_run(router, &vector->handover))
		return;
	prefixes_report(router, !vector->handover.waiting);
	if (!vector->handover.waiting)
		withdraw_unused_anycasts(router);
}

static bool neighbors_agree(const struct router *router)
{
	return handover_neighbors_agree(router, &state_of(router)->handover);
}

static bool is_settled(const struct router *router, uint64_t destination)
{
	return handover_is_settled(&state_of(router)->handover, destination);
}

static void run(struct router *router)
{
	struct vector *vector = state_of(router);
	const struct dv_counters *work = dv_counters(vector->dv);

	dv_run(vector->dv, router->now_us);
	router->counters.vector_work = work->entries_received + work->paths_examined;
	update_prefixes(router, vector);
	if (dv_is_started(vector->dv))
		output_synchronized(router);
	router->busy |= !dv_is_idle(vector->dv);
	router_wake(router, dv_deadline(vector->dv));
}

static const char *why_no_route(const struct router *router, uint64_t destination)
{
	const struct exit_set *anycast = prefixes_find_anycast(router->prefixes, destination);
	uint32_t id = anycast ? choose_announcer(router, anycast) : destination;
	const struct dv *dv = state_of(router)->dv;

	if (!dv_is_started(dv))
		return "neighbours may still trust this router's previous run";
	if (id == router->id)
		return "this router is the destination";
	return dv_is_frozen(dv, id) ? "frozen until the neighbours have replied"
	                            : "no neighbour offers a route to it";
}

const struct routing vector_routing = {
	.create = create,
	.destroy = destroy,
	.neighbor_changed = neighbor_changed,
	.links_changed = links_changed,
	.receive = receive,
	.run = run,
	.is_settled = is_settled,
	.neighbors_agree = neighbors_agree,
	.why_no_route = why_no_route,
};
