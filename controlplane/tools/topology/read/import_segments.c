/* Gives each shared segment of an import the edges that attach routers to it. */
#include "controlplane/tools/topology/read/import.h"

static struct import_node *whole_segment(const struct import *import, uint32_t node)
{
	struct import_node *nodes = import->nodes.items;

	while (nodes[node].same_as != node)
		node = nodes[node].same_as = nodes[nodes[node].same_as].same_as;
	return &nodes[node];
}

static void join_bridged(struct import *import)
{
	vec_foreach(edge, &import->edges) {
		struct import_node *a = whole_segment(import, edge->nodes[0]);
		struct import_node *b = whole_segment(import, edge->nodes[1]);

		if (!a->is_segment || !b->is_segment || a == b)
			continue;
		a->same_as = b->same_as = MIN(a->same_as, b->same_as);
		import_tally(import, "segments that are linked to each other are read as one",
		             a->name);
	}
}

void import_gather_segments(struct import *import)
{
	g_autoptr(GHashTable) attached = g_hash_table_new(NULL, NULL);

	join_bridged(import);
	vec_foreach(edge, &import->edges) {
		int side = whole_segment(import, edge->nodes[1])->is_segment;
		struct import_node *segment = whole_segment(import, edge->nodes[side]);
		uint32_t key = segment->same_as * TOPOLOGY_MAX_ROUTERS + edge->nodes[!side];

		if (!segment->is_segment || import->nodes.items[edge->nodes[!side]].is_segment)
			continue;
		if (g_hash_table_add(attached, GUINT_TO_POINTER(key)))
			vec_push(&segment->attached, edge);
		else
			import_tally(import, "a router's further links to one segment are left out",
			             edge->ids[!side]);
	}
	vec_foreach(node, &import->nodes)
		if (node->is_segment && node->attached.count == 0 &&
		    node == &import->nodes.items[node->same_as])
			import_tally(import, "segments without routers are left out", node->name);
}
