/*
 * Peers coming and going.
 *
 * A peer that dies counts as having replied. But the two ends of an adjacency do not always notice
 * its loss together, and a peer that is merely unheard may still be sending traffic this way. So
 * where it could be doing that, its reply stays outstanding until it must have noticed.
 */
#include "controlplane/core/distance_vector/table.h"

static void join_node(struct dv *dv, struct dv_peer *peer)
{
	vec_foreach(node, &dv->nodes)
		if ((*node)->interface == peer->adjacency.interface && !dv->config.no_virtual_node)
			peer->node = *node;
	if (!peer->node) {
		peer->node = xcalloc(1, sizeof(*peer->node));
		peer->node->interface = peer->adjacency.interface;
		vec_push(&dv->nodes, peer->node);
	}
	vec_push(&peer->node->peers, peer);
}

static void leave_node(struct dv *dv, struct dv_peer *peer)
{
	struct dv_virtual_node *node = peer->node;
	size_t index = 0;

	peer->node = NULL;
	while (node->peers.items[index] != peer)
		index++;
	vec_remove(&node->peers, index);
	if (node->peers.count)
		return;
	for (index = 0; dv->nodes.items[index] != node;)
		index++;
	vec_remove(&dv->nodes, index);
	vec_free(&node->peers);
	free(node);
}

static struct dv_peer *take_departed(struct dv *dv, const struct dv_adjacency *adjacency)
{
	for (size_t i = 0; i < dv->departed.count; i++) {
		struct dv_peer *peer = dv->departed.items[i];

		if (peer->adjacency.interface == adjacency->interface &&
		    peer->adjacency.neighbor == adjacency->neighbor) {
			vec_remove(&dv->departed, i);
			return peer;
		}
	}
	return NULL;
}

struct dv_peer *dv_peer_up(struct dv *dv, const struct dv_adjacency *adjacency)
{
	struct dv_peer *peer = take_departed(dv, adjacency);

	if (!peer)
		peer = xcalloc(1, sizeof(*peer));
	peer->adjacency = *adjacency;
	peer->adjacency.cost = MAX(adjacency->cost, 1);
	join_node(dv, peer);
	dv_peer_restarted(dv, peer); /* asks again for the replies that it left without giving */
	return peer;
}

void dv_peer_set_cost(struct dv *dv, struct dv_peer *peer, uint64_t cost)
{
	struct dv_path *path;

	if (peer->adjacency.cost == MAX(cost, 1))
		return;
	peer->adjacency.cost = MAX(cost, 1);
	LIST_FOREACH(path, &peer->paths, of_peer)
	dv_destination_mark(dv, path->destination);
}

void dv_peer_away(struct dv *dv, struct dv_peer *peer)
{
	struct dv_path *path;

	LIST_FOREACH(path, &peer->paths, of_peer)
	{
		path->stale = path->destination->id != peer->adjacency.neighbor;
		dv_destination_mark(dv, path->destination);
	}
}

/* Hands the peer back its side of the conversation, so that it can carry on where it was. */
void dv_peer_restarted(struct dv *dv, struct dv_peer *peer)
{
	struct dv_path *path;

	vec_free(&peer->outbox);
	LIST_FOREACH(path, &peer->paths, of_peer)
	{
		path->owed = false;
		path->offer = path->floor;
		if (path->offer != DV_UNREACHABLE)
			dv_path_send(path, DV_RECALL, path->offer);
		dv_path_send(path, path->awaiting ? DV_QUERY : DV_OFFER, path->told);
	}
	dv->all_dirty = true;
}

static bool may_forward_here(const struct dv_path *path)
{
	return (path->told != DV_UNREACHABLE || path->awaiting) &&
	       path->floor > path->destination->feasible;
}

void dv_peer_down(struct dv *dv, struct dv_peer *peer, uint64_t aware_us)
{
	struct dv_path *path;

	LIST_FOREACH(path, &peer->paths, of_peer)
	{
		path->awaiting = may_forward_here(path);
		path->owed = false;
		path->offer = path->floor = path->told = DV_UNREACHABLE;
		path->destination->route_changed |= path->role != DV_UNUSED;
		path->role = DV_UNUSED;
		dv_destination_mark(dv, path->destination);
	}
	leave_node(dv, peer);
	vec_free(&peer->outbox);
	peer->aware_us = aware_us;
	vec_push(&dv->departed, peer);
}

static void forget(struct dv *dv, struct dv_peer *peer)
{
	struct dv_path *path, *next;

	for (path = LIST_FIRST(&peer->paths); path; path = next) {
		next = LIST_NEXT(path, of_peer);
		dv_destination_mark(dv, path->destination);
		dv_path_remove(path);
	}
	free(peer);
}

void dv_forget_peers(struct dv *dv, uint64_t now_us)
{
	size_t kept = 0;

	vec_foreach(peer, &dv->departed) {
		if ((*peer)->aware_us <= now_us)
			forget(dv, *peer);
		else
			dv->departed.items[kept++] = *peer;
	}
	dv->departed.count = kept;
}
