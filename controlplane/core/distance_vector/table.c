#include "controlplane/core/distance_vector/table.h"

struct dv_destination *dv_destination_get(struct dv *dv, uint32_t id)
{
	struct dv_destination *destination = g_hash_table_lookup(dv->destinations, &id);

	if (destination || g_hash_table_size(dv->destinations) >= dv->config.destinations_max)
		return destination;
	destination = xcalloc(1, sizeof(*destination));
	destination->id = id;
	destination->distance = DV_UNREACHABLE;
	destination->feasible = DV_UNREACHABLE;
	/* A route of the previous run must be replaced even if there is none now. */
	destination->route_changed = dv->config.restarting && !dv->started;
	g_hash_table_insert(dv->destinations, &destination->id, destination);
	return destination;
}

void dv_destination_mark(struct dv *dv, struct dv_destination *destination)
{
	if (!destination->dirty)
		vec_push(&dv->dirty, destination);
	destination->dirty = true;
}

static void path_free(struct dv_path *path)
{
	LIST_REMOVE(path, of_peer);
	free(path);
}

void dv_destination_prune(struct dv *dv, struct dv_destination *destination)
{
	size_t kept = 0;

	vec_foreach(each, &destination->paths) {
		struct dv_path *path = *each;

		if (path->offer != DV_UNREACHABLE || path->told != DV_UNREACHABLE ||
		    path->awaiting || path->owed)
			destination->paths.items[kept++] = path;
		else
			path_free(path);
	}
	destination->paths.count = kept;
	if (!kept && destination->id != dv->config.id)
		g_hash_table_remove(dv->destinations, &destination->id);
}

void dv_destination_free(void *pointer)
{
	struct dv_destination *destination = pointer;

	vec_foreach(path, &destination->paths)
		path_free(*path);
	vec_free(&destination->paths);
	free(destination);
}

static uint64_t peer_rank(const struct dv_peer *peer)
{
	return (uint64_t)peer->adjacency.interface << 32 | peer->adjacency.neighbor;
}

/* Where the peer's path is, or would be. */
static size_t path_index(const struct dv_destination *destination, const struct dv_peer *peer)
{
	size_t low = 0, high = destination->paths.count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (peer_rank(destination->paths.items[middle]->peer) < peer_rank(peer))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct dv_path *dv_path_get(struct dv_destination *destination, struct dv_peer *peer)
{
	size_t index = path_index(destination, peer);
	struct dv_path *path;

	if (index < destination->paths.count && destination->paths.items[index]->peer == peer)
		return destination->paths.items[index];

	path = xcalloc(1, sizeof(*path));
	path->destination = destination;
	path->peer = peer;
	path->offer = path->floor = path->told = DV_UNREACHABLE;
	LIST_INSERT_HEAD(&peer->paths, path, of_peer);
	vec_push(&destination->paths, path);
	for (size_t i = destination->paths.count - 1; i > index; i--)
		destination->paths.items[i] = destination->paths.items[i - 1];
	destination->paths.items[index] = path;
	return path;
}

void dv_path_remove(struct dv_path *path)
{
	vec_remove(&path->destination->paths, path_index(path->destination, path->peer));
	path_free(path);
}

void dv_path_send(struct dv_path *path, enum dv_entry_kind kind, uint64_t distance)
{
	struct dv_entry entry = {kind, path->destination->id, distance};

	if (kind == DV_OFFER || kind == DV_QUERY)
		entry.stale = path->told_stale = path->destination->stale;
	vec_push(&path->peer->outbox, entry);
}
