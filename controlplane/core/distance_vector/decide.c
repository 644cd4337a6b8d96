/*
 * The decision for one destination.
 *
 * A router forwards only along safe paths, those whose `floor` is below its own `feasible`. As the
 * peer's `feasible` is at most that floor, `feasible` falls at every hop and no loop can form.
 *
 * Lowering `feasible` is always harmless, so good news takes effect at once. Raising it needs the
 * consent of the neighbours: the destination freezes, keeps to its safe paths, and queries everyone
 * who was offered less than these give. A frozen router holds back its own reply to a safe peer, so
 * a reply speaks for the whole tree above it and nobody counts to infinity. Replies are held only
 * by routers with a greater `feasible` than the asker's, so waiting cannot go round in a circle.
 *
 * A router whose control plane is away cannot consent, and its next hop may forget that it should:
 * by restarting, or by losing the link for a while. So paths through such a router are marked stale
 * all the way up. Whoever uses one may keep it, but nobody takes one up, so none can close a loop.
 */
#include "controlplane/core/distance_vector/table.h"

static bool is_safe(const struct dv_path *path)
{
	return path->floor < path->destination->feasible;
}

static uint64_t length_of(const struct dv *dv, const struct dv_path *path)
{
	uint64_t length;

	if (!dv->started || (path->stale && path->role == DV_UNUSED) ||
	    __builtin_add_overflow(path->offer, path->peer->adjacency.cost, &length))
		return DV_UNREACHABLE;
	return length;
}

static uint64_t shortest(const struct dv *dv, const struct dv_destination *destination)
{
	uint64_t least = destination->id == dv->config.id ? 0 : DV_UNREACHABLE;

	vec_foreach(path, &destination->paths)
		least = MIN(least, length_of(dv, *path));
	return least;
}

static uint64_t shortest_safe(const struct dv *dv, const struct dv_destination *destination,
                              uint64_t at_least)
{
	uint64_t least = DV_UNREACHABLE;

	vec_foreach(path, &destination->paths)
		if (is_safe(*path) && length_of(dv, *path) >= at_least)
			least = MIN(least, length_of(dv, *path));
	return least;
}

/* The shortest safe paths carry the traffic, and the next shortest stand by. */
static void choose_paths(const struct dv *dv, struct dv_destination *destination)
{
	uint64_t first = shortest_safe(dv, destination, 0);
	uint64_t second =
		first == DV_UNREACHABLE ? first : shortest_safe(dv, destination, first + 1);
	uint64_t distance = destination->id == dv->config.id ? 0 : first;

	destination->route_changed |= distance != destination->distance;
	destination->distance = distance;
	destination->stale = false;
	vec_foreach(each, &destination->paths) {
		struct dv_path *path = *each;
		uint64_t length = length_of(dv, path);
		enum dv_role role = DV_UNUSED;

		if (is_safe(path) && length != DV_UNREACHABLE && length <= second)
			role = length == first ? DV_PRIMARY : DV_ALTERNATE;
		destination->route_changed |= role != path->role;
		destination->stale |= path->stale && role != DV_UNUSED;
		path->role = role;
	}
}

/* One query at a time: a greater distance waits for the reply to the last. */
static void tell(struct dv_path *path, uint64_t distance)
{
	if (distance > path->told && !path->awaiting) {
		dv_path_send(path, DV_QUERY, distance);
		path->told = distance;
		path->awaiting = true;
	} else if (distance < path->told ||
	           (path->told != DV_UNREACHABLE && path->told_stale != path->destination->stale)) {
		path->told = MIN(path->told, distance);
		dv_path_send(path, DV_OFFER, path->told);
	}
}

static void add_missing_paths(const struct dv *dv, struct dv_destination *destination)
{
	vec_foreach(node, &dv->nodes) {
		if ((*node)->is_parent)
			continue;
		vec_foreach(peer, &(*node)->peers)
			dv_path_get(destination, *peer);
	}
}

/*
 * Offers the distance everywhere but back to the virtual nodes that it came from. Nothing was
 * offered there, so neither is a loss relayed there. Returns whether any reply is outstanding.
 */
static bool announce(struct dv *dv, struct dv_destination *destination)
{
	bool awaiting = false;

	choose_paths(dv, destination);
	vec_foreach(node, &dv->nodes)
		(*node)->is_parent = false;
	vec_foreach(path, &destination->paths)
		if ((*path)->role == DV_PRIMARY)
			(*path)->peer->node->is_parent = true;
	if (destination->distance != DV_UNREACHABLE)
		add_missing_paths(dv, destination);

	vec_foreach(path, &destination->paths) {
		const struct dv_virtual_node *node = (*path)->peer->node;

		if (node)
			tell(*path, node->is_parent ? DV_UNREACHABLE : destination->distance);
		awaiting |= (*path)->awaiting;
	}
	return awaiting;
}

static void reply(struct dv_path *path)
{
	dv_path_send(path, DV_REPLY, 0);
	path->owed = false;
	path->floor = path->offer;
}

static void set_frozen(struct dv *dv, struct dv_destination *destination, bool frozen)
{
	dv->counters.freezes += frozen && !destination->frozen;
	dv->frozen_count += (uint32_t)frozen - destination->frozen;
	destination->frozen = frozen;
}

static void report_route(const struct dv *dv, const struct dv_destination *destination)
{
	struct dv_route route = {destination->id, destination->distance, destination->feasible};

	vec_foreach(path, &destination->paths) {
		void *owner = (*path)->peer->adjacency.owner;

		if ((*path)->role == DV_PRIMARY && route.hop_count < DV_HOPS_MAX)
			route.hops[route.hop_count++] = owner;
		if ((*path)->role == DV_ALTERNATE && route.alternate_count < DV_HOPS_MAX)
			route.alternates[route.alternate_count++] = owner;
	}
	dv->config.route(dv->config.context, &route);
}

void dv_decide(struct dv *dv, struct dv_destination *destination)
{
	uint64_t best = shortest(dv, destination);

	set_frozen(dv, destination, best > destination->feasible && announce(dv, destination));
	if (!destination->frozen) {
		destination->route_changed |= best != destination->feasible;
		destination->feasible = best;
	}
	vec_foreach(path, &destination->paths)
		if ((*path)->owed && !(destination->frozen && is_safe(*path)))
			reply(*path);
	if (!destination->frozen)
		announce(dv, destination);

	if (destination->route_changed && destination->id != dv->config.id)
		report_route(dv, destination);
	destination->route_changed = false;
	dv->counters.paths_examined += destination->paths.count;
}
