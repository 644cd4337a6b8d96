/* The second half of an import: what can only be judged once all edges are known. */
#include <math.h>

#include "common/units.h"
#include "controlplane/algorithms/graph.h"
#include "controlplane/tools/topology/read/import.h"
#include "controlplane/tools/topology/read/read.h"

#define MEGABIT 1e6

static int resolve_ids(struct import *import, struct error *err)
{
	vec_foreach(edge, &import->edges) {
		for (int i = 0; i < 2; i++) {
			void *node;

			import->line = edge->line;
			if (!g_hash_table_lookup_extended(import->node_by_id, edge->ids[i], NULL,
			                                  &node))
				return error_set(err, EINVAL,
				                 "a link names '%.64s', which is no node's id",
				                 edge->ids[i]);
			edge->nodes[i] = GPOINTER_TO_UINT(node);
		}
	}
	return 0;
}

static void drop_self_loops(struct import *import)
{
	size_t kept = 0;

	vec_foreach(edge, &import->edges)
		if (edge->nodes[0] != edge->nodes[1])
			import->edges.items[kept++] = *edge;
	if (kept < import->edges.count)
		topology_warn(import->topology,
		              "%s: links from a router to itself are left out (%zu)", import->path,
		              import->edges.count - kept);
	import->edges.count = kept;
}

static void *pair_key(uint32_t from, uint32_t to)
{
	return GUINT_TO_POINTER(from * TOPOLOGY_MAX_ROUTERS + to);
}

/*
 * Matches each one-way edge with the earliest unmatched one that runs the other way, and stores
 * that as its partner. Returns the number of edges that stay single.
 */
static size_t match_directions(const struct import *import, struct import_edge **partners)
{
	g_autoptr(GHashTable) waiting =
		g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_queue_free);
	size_t single = 0;

	vec_foreach(edge, &import->edges) {
		void *key = pair_key(edge->nodes[0], edge->nodes[1]);
		GQueue *opposite =
			g_hash_table_lookup(waiting, pair_key(edge->nodes[1], edge->nodes[0]));

		if (!edge->directed && !import->guess_directed)
			continue;
		if (opposite && !g_queue_is_empty(opposite)) {
			partners[edge - import->edges.items] = g_queue_pop_head(opposite);
			single--;
			continue;
		}
		if (!g_hash_table_contains(waiting, key))
			g_hash_table_insert(waiting, key, g_queue_new());
		g_queue_push_tail(g_hash_table_lookup(waiting, key), edge);
		single++;
	}
	return single;
}

static void merge_directions(struct import *import)
{
	AUTO_FREE struct import_edge **partners = xcalloc(import->edges.count, sizeof(*partners));
	size_t single = match_directions(import, partners), kept = 0;

	if (import->guess_directed && single > 0) {
		if (single < import->edges.count)
			topology_warn(
				import->topology,
				"%s: pairs that are listed both ways are read as parallel links, "
				"because other pairs are listed once (%zu)",
				import->path, (import->edges.count - single) / 2);
		return;
	}
	if (import->guess_directed && import->edges.count > 0)
		topology_warn(
			import->topology,
			"%s: every pair is listed both ways, so each row is read as one direction",
			import->path);
	if (single > 0)
		topology_warn(
			import->topology,
			"%s: links that are listed one way only get the same values both ways (%zu)",
			import->path, single);
	for (size_t i = 0; i < import->edges.count; i++) {
		if (!partners[i])
			continue;
		partners[i]->directions[1] = import->edges.items[i].directions[0];
		partners[i]->delay_us = MAX(partners[i]->delay_us, import->edges.items[i].delay_us);
	}
	for (size_t i = 0; i < import->edges.count; i++)
		if (!partners[i])
			import->edges.items[kept++] = import->edges.items[i];
	import->edges.count = kept;
}

/* Nobody plans links of 10 or 400 bit/s: where all are that small, the file means Mbit/s. */
static double guess_unit(struct import *import)
{
	double largest = 0, unit;

	vec_foreach(edge, &import->edges) {
		for (int i = 0; i < 2; i++) {
			const struct quantity *bandwidth = &edge->directions[i].bandwidth;

			if (bandwidth->plain)
				import->topology->plain_unit = (uint64_t)bandwidth->unit;
			if (bandwidth->unit == 0)
				largest = MAX(largest, bandwidth->number);
		}
	}
	if (largest == 0)
		return 1;
	unit = largest < READ_LEAST_PLAIN_BANDWIDTH ? MEGABIT : 1;
	import->topology->plain_unit = (uint64_t)unit;
	if (unit == MEGABIT)
		topology_warn(import->topology,
		              "%s: capacities without a unit are read as Mbit/s; the largest is %g",
		              import->path, largest);
	return unit;
}

/* Costs are whole and bounded, so all are multiplied by the power of ten that keeps their ratios.
 */
static double cost_scale(const struct import *import)
{
	double largest = 0, scale = 1;

	vec_foreach(edge, &import->edges)
		largest = MAX(largest, MAX(edge->directions[0].cost, edge->directions[1].cost));
	while (largest * scale > GRAPH_COST_MAX)
		scale /= 10;
	vec_foreach(edge, &import->edges) {
		for (int i = 0; i < 2; i++) {
			double cost = edge->directions[i].cost;

			while (fabs(cost * scale - round(cost * scale)) > cost * scale * 1e-12 &&
			       largest * scale * 10 <= GRAPH_COST_MAX && scale < 1e30)
				scale *= 10;
		}
	}
	return scale;
}

static void warn_of_gaps(const struct import *import, double scale)
{
	size_t count = import->edges.count, without_bandwidth = 0, without_cost = 0;

	vec_foreach(edge, &import->edges) {
		const struct import_direction *ways = edge->directions;

		without_bandwidth += ways[0].bandwidth.number == 0 || ways[1].bandwidth.number == 0;
		without_cost += ways[0].cost == 0 && ways[1].cost == 0;
	}
	read_warn_default_bandwidth(import->topology, import->path, without_bandwidth, count);
	if (without_cost > 0 && without_cost < count)
		topology_warn(import->topology,
		              "%s: %zu of %zu links have no cost and get 100G over their capacity",
		              import->path, without_cost, count);
	if (scale != 1)
		topology_warn(import->topology,
		              "%s: costs are multiplied by %g to be whole numbers", import->path,
		              scale);
	if (import->renamed)
		topology_warn(import->topology,
		              "%s: routers whose name is taken get '#' and their number added (%u)",
		              import->path, import->renamed);
	if (import->unknown_roles)
		topology_warn(import->topology,
		              "%s: roles other than both, data and control are read as both (%u)",
		              import->path, import->unknown_roles);
}

static int make_end(const struct import_direction *direction, double unit, double scale,
                    struct topology_end *end, struct error *err)
{
	double bits = round(direction->bandwidth.number * (direction->bandwidth.unit ?: unit));

	if (direction->bandwidth.number == 0)
		bits = TOPOLOGY_DEFAULT_BANDWIDTH;
	if (bits < 1 || bits > (double)BANDWIDTH_MAX)
		return error_set(err, ERANGE, "capacity: expected 1 bit/s to %s, got %g bit/s",
		                 bandwidth_text(BANDWIDTH_MAX).text, bits);
	*end = (struct topology_end){
		.bandwidth = (uint64_t)bits,
		.cost = direction->cost > 0 ? (uint32_t)MAX(1, round(direction->cost * scale)) : 0,
		.broadcast_cost = direction->broadcast_cost,
		.role = direction->role,
	};
	return 0;
}

static int add_edge(struct import *import, const struct import_edge *edge, double unit,
                    double scale, struct error *err)
{
	struct import_node *nodes[2];
	struct topology_end ends[2];
	struct topology_link *link;

	import->line = edge->line;
	for (int i = 0; i < 2; i++) {
		int rc = make_end(&edge->directions[i], unit, scale, &ends[i], err);

		if (rc < 0)
			return rc;
		nodes[i] = &import->nodes.items[edge->nodes[i]];
		ends[i].router = nodes[i]->router;
	}
	if (nodes[0]->is_segment && nodes[1]->is_segment)
		return error_set(err, EINVAL, "a link joins two segments");
	for (int i = 0; i < 2; i++) {
		if (nodes[i]->is_segment) {
			vec_push(&nodes[i]->attached, ends[!i]);
			nodes[i]->delay_us = edge->delay_us;
			nodes[i]->mtu = edge->mtu;
			return 0;
		}
	}
	link = topology_add_link(import->topology, ends[0], ends[1]);
	link->delay_us = edge->delay_us;
	link->mtu = edge->mtu;
	return 0;
}

static int add_segments(struct import *import, struct error *err)
{
	import->line = 0;
	vec_foreach(node, &import->nodes) {
		struct topology_link *segment;
		int rc;

		if (!node->is_segment)
			continue;
		rc = read_check_segment(import->topology, node->attached.items,
		                        node->attached.count, err);
		if (rc < 0)
			return error_wrap(err, rc, "segment '%.64s'", node->name);
		segment = topology_add_segment(import->topology, node->name, node->attached.items,
		                               node->attached.count);
		segment->delay_us = node->delay_us;
		segment->mtu = node->mtu;
	}
	return 0;
}

int import_finish(struct import *import, struct error *err)
{
	double unit, scale;
	int rc = resolve_ids(import, err);

	if (rc < 0)
		return rc;
	drop_self_loops(import);
	merge_directions(import);
	unit = guess_unit(import);
	scale = cost_scale(import);
	warn_of_gaps(import, scale);
	for (size_t i = 0; i < import->edges.count && rc == 0; i++)
		rc = add_edge(import, &import->edges.items[i], unit, scale, err);
	return rc ?: add_segments(import, err);
}
