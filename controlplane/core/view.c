#include "controlplane/core/routing/prefixes.h"
#include "controlplane/core/routing/routing.h"

const struct router_counters *router_counters(const struct router *router)
{
	return &router->counters;
}

const char *traffic_kind_name(enum traffic_kind kind)
{
	static const char *const names[TRAFFIC_KIND_COUNT] = {
		[TRAFFIC_HELLO] = "hello",     [TRAFFIC_ACK] = "ack",
		[TRAFFIC_UPDATE] = "update",   [TRAFFIC_SUMMARY] = "summary",
		[TRAFFIC_PARENT] = "parent",   [TRAFFIC_DIGEST] = "digest",
		[TRAFFIC_SETTLED] = "settled", [TRAFFIC_VECTOR] = "vector",
	};

	return names[kind];
}

const char *neighbor_state_name(enum neighbor_state state)
{
	static const char *const names[] = {
		[NEIGHBOR_DOWN] = "down",       [NEIGHBOR_HEARD] = "heard",
		[NEIGHBOR_REFUSED] = "refused", [NEIGHBOR_UP] = "up",
		[NEIGHBOR_GRACE] = "grace",
	};

	return names[state];
}

bool router_neighbor(const struct router *router, size_t index, struct neighbor_view *view)
{
	if (index >= router->neighbors.count)
		return false;

	const struct neighbor *neighbor = router->neighbors.items[index];

	*view = (struct neighbor_view){
		.id = neighbor->id,
		.interface = neighbor->interface,
		.remote_interface = neighbor->peer.interface,
		.mac = neighbor->peer.mac,
		.state = neighbor->state,
		.use = link_use(router, neighbor),
		.carries_updates = neighbor->conduit,
		.restarting = neighbor->peer.flags & HELLO_RESTARTING,
		.excused = neighbor_is_excused(router, neighbor),
		.since_us = neighbor->since_us,
		.round_trip_us = neighbor->channel.round_trip_us,
		.reason = neighbor->reason,
		.updates_sent = neighbor->updates_sent,
	};
	return true;
}

static bool describe_origin(const struct router *router, const struct origin *origin,
                            struct origin_view *view)
{
	const struct record *links = origin ? origin->records[RECORD_LINKS] : NULL;

	if (!links)
		return false;

	const struct record *prefixes = origin->records[RECORD_PREFIXES];

	*view = (struct origin_view){
		.id = origin->id,
		.name = links->name,
		.sequence = links->version.sequence,
		.prefix_sequence = record_version(prefixes).sequence,
		.links = links->links,
		.link_count = links->link_count,
		.prefixes = prefixes ? prefixes->prefixes : NULL,
		.prefix_count = prefixes ? prefixes->prefix_count : 0,
		.features = links->features,
		.algorithm =
			links->ballot.asked.algorithm ? links->ballot.asked.algorithm->name : NULL,
		.rigid = router->link_state && !links->ballot.repertoire,
		.reachable = origin->reachable,
		.parent = origin->parent ? origin->parent->id : 0,
		.parent_interface = origin->parent ? origin->parent->interface : 0,
	};
	return true;
}

struct origin_view *router_origins(struct router *router, size_t *count)
{
	reach_update(router);

	AUTO_FREE struct origin **origins = database_sorted(router->database);
	struct origin_view *views = xcalloc(router->database->origins.count, sizeof(*views));

	*count = 0;
	for (size_t i = 0; i < router->database->origins.count; i++)
		*count += describe_origin(router, origins[i], &views[*count]);
	return views;
}

bool router_origin(struct router *router, uint32_t id, struct origin_view *view)
{
	reach_update(router);
	return describe_origin(router, database_find(router->database, id), view);
}

uint64_t router_fingerprint(struct router *router)
{
	return reach_fingerprint(router);
}

bool router_broadcast_spans(struct router *router)
{
	return !reach_find_cut_off(router);
}

bool router_neighbors_agree(const struct router *router)
{
	return !router->settings.stage_us || router->routing->neighbors_agree(router);
}

uint32_t router_features(struct router *router)
{
	return reach_features(router);
}

const char *feature_name(enum feature feature)
{
	static const char *const names[] = {[FEATURE_EXITS] = "exits"};

	return names[feature];
}

struct algorithm_view router_algorithm(const struct router *router)
{
	return (struct algorithm_view){
		.name = router->link_state ? router->in_force.algorithm->name
	                                   : ROUTER_DISTANCE_VECTOR,
		.hop_limit = router->in_force.hop_limit,
		.held_by = router->hold.router,
		.held_by_release = router->hold.reason == HOLD_RELEASE,
		.differs_since_us = router->database->outvoted_us,
	};
}

struct key_change_view router_key_change(const struct router *router)
{
	struct key_change_view view = {
		.still_signs = authenticator_is_giving_up(&router->keys, router->now_us),
		.ends_us = router->keys.change_ends_us,
	};

	neighbor_foreach(neighbor, router)
		view.excused += neighbor_is_excused(router, neighbor);
	return view;
}

bool router_is_synchronized(const struct router *router)
{
	return router->phase == PHASE_SYNCHRONIZED;
}

size_t router_destination_routers(const struct router *router, uint64_t destination,
                                  const uint32_t **ids)
{
	const struct exit_set *anycast = prefixes_find_anycast(router->prefixes, destination);
	const struct origin *origin =
		destination <= UINT32_MAX ? database_find(router->database, destination) : NULL;

	*ids = anycast ? anycast->preferred.items : origin ? &origin->id : NULL;
	return anycast ? anycast->preferred.count : origin != NULL;
}

const char *router_why_no_route(struct router *router, uint64_t destination)
{
	const uint32_t *ids;

	if (router_route(router, destination).hop_count)
		return NULL;
	if (destination == router->id)
		return "this router is the destination";
	if (router->phase < PHASE_FIRST_ROUTES)
		return "this router is restarting";
	reach_update(router);
	if (!router_destination_routers(router, destination, &ids))
		return "no such router is known";

	const struct origin *origin = database_find(router->database, ids[0]);

	if (router->link_state && !(origin && origin->reachable))
		return "no links that carry updates lead to it";
	return router->routing->why_no_route(router, destination);
}

const char *router_why_no_route_to(struct router *router, const struct ip_addr *address)
{
	uint32_t announcer = 0;
	int longest = -1;

	origin_foreach(origin, router->database) {
		const struct record *record = origin->records[RECORD_PREFIXES];

		for (size_t i = 0; record && origin->id != router->id && i < record->prefix_count;
		     i++) {
			if (record->prefixes[i].length > longest &&
			    ip_prefix_contains(&record->prefixes[i], address)) {
				longest = record->prefixes[i].length;
				announcer = origin->id;
			}
		}
	}
	return announcer ? router_why_no_route(router, announcer) : NULL;
}
