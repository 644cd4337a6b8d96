/* The second half of an import: what can only be judged once all edges are known. */
#include <math.h>

#include "common/units.h"
#include "controlplane/algorithms/graph.h"
#include "controlplane/tools/topology/read/import.h"
#include "controlplane/tools/topology/read/read.h"

#define MEGABIT 1e6

static int find_node(const struct import *import, const char *id, uint32_t *node)
{
	void *found;

	if (!g_hash_table_lookup_extended(import->node_by_id, id, NULL, &found) &&
	    !g_hash_table_lookup_extended(import->node_by_alias, id, NULL, &found))
		return -ENOENT;
	*node = GPOINTER_TO_UINT(found);
	return 0;
}

static int resolve_ids(struct import *import, struct error *err)
{
	vec_foreach(edge, &import->edges) {
		import->line = edge->line;
		for (int i = 0; i < 2; i++)
			if (find_node(import, edge->ids[i], &edge->nodes[i]) < 0)
				return error_set(err, EINVAL,
				                 "a link names '%.64s', which is no node's id",
				                 edge->ids[i]);
	}
	return 0;
}

/* Some programs write a cost of 0 on every link where none was set. Beside others it is a mistake.
 */
static int check_zero_costs(struct import *import, struct error *err)
{
	const struct import_edge *zero = NULL;
	bool others = import->edges.count == 1;

	vec_foreach(edge, &import->edges) {
		if (!zero && (edge->directions[0].zero_cost || edge->directions[1].zero_cost))
			zero = edge;
		others |= edge->directions[0].cost > 0 || edge->directions[1].cost > 0;
	}
	if (!zero)
		return 0;
	if (!others) {
		import_note(import, "all costs are 0, and are read as not given");
		return 0;
	}
	import->line = zero->line;
	return error_set(err, EINVAL,
	                 "link from '%.64s' to '%.64s': cost: expected a number above 0, got '0'",
	                 zero->ids[0], zero->ids[1]);
}

static int check_anything_left(struct import *import, struct error *err)
{
	if (import->nodes.count > 0 || import->tallies.count == 0)
		return 0;
	import->line = 0;
	return error_set(err, EINVAL, "found no links to read: %s (%u)",
	                 import->tallies.items[0].what, import->tallies.items[0].count);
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
	unit = import->options->unit ?: import->unit;
	if (unit == 0) {
		unit = largest < READ_LEAST_PLAIN_BANDWIDTH ? MEGABIT : 1;
		import_note(
			import,
			"capacities without a unit are read as %sbit/s; the largest is %.15g, and --unit sets another",
			read_unit_prefix(unit).text, largest);
	}
	import->topology->plain_unit = (uint64_t)unit;
	return unit;
}

static void derive_capacities(struct import *import)
{
	double reference = (double)import->options->reference_bandwidth;

	vec_foreach(edge, &import->edges) {
		bool derived = false;

		for (struct import_direction *way = edge->directions; way < edge->directions + 2;
		     way++) {
			if (reference == 0 || way->bandwidth.number > 0 || way->cost == 0)
				continue;
			way->bandwidth = (struct quantity){reference / way->cost, 1};
			derived = true;
		}
		if (derived)
			import_tally(
				import,
				"links without a capacity get the reference bandwidth over their cost",
				NULL);
	}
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

static bool is_segment(const struct import *import, const struct import_edge *edge, int side)
{
	return import->nodes.items[edge->nodes[side]].is_segment;
}

static void warn_of_gaps(const struct import *import, double scale)
{
	size_t count = 0, without_bandwidth = 0, without_cost = 0, only_cost = 0;
	bool half_cost = false;

	vec_foreach(edge, &import->edges) {
		const struct import_direction *ways = edge->directions;

		only_cost += ways[0].bandwidth.number == 0 && ways[0].cost > 0;
		if (is_segment(import, edge, 0) || is_segment(import, edge, 1))
			continue;
		count++;
		without_bandwidth += ways[0].bandwidth.number == 0 || ways[1].bandwidth.number == 0;
		without_cost += ways[0].cost == 0 || ways[1].cost == 0;
		half_cost |= (ways[0].cost == 0) != (ways[1].cost == 0);
	}
	vec_foreach(node, &import->nodes) {
		bool lacks_bandwidth = false, lacks_cost = false;

		vec_foreach(edge, &node->attached) {
			const struct import_direction *way =
				&(*edge)->directions[is_segment(import, *edge, 0)];

			lacks_bandwidth |= way->bandwidth.number == 0;
			lacks_cost |= way->cost == 0;
		}
		count += node->attached.count > 0;
		without_bandwidth += lacks_bandwidth;
		without_cost += lacks_cost;
	}
	read_warn_default_bandwidth(import->topology, import->path, import->options,
	                            without_bandwidth, count);
	if (only_cost > 0)
		import_note(
			import,
			"if the costs follow from the speeds, --reference-bandwidth gives the capacities");
	if (half_cost || (without_cost > 0 && without_cost < count))
		topology_warn(import->topology,
		              "%s: %zu of %zu links have no cost and get 100G over their capacity",
		              import->path, without_cost, count);
	if (scale != 1)
		topology_warn(import->topology,
		              "%s: costs are multiplied by %g to be whole numbers", import->path,
		              scale);
}

static void note_tallies(const struct import *import)
{
	vec_foreach(tally, &import->tallies) {
		if (tally->example)
			import_note(import, "%s (%u, such as '%.48s')", tally->what, tally->count,
			            tally->example);
		else
			import_note(import, "%s (%u)", tally->what, tally->count);
	}
}

/* What the file's plain capacities and its costs are multiplied by. */
struct factors {
	double unit, cost;
};

static int make_end(struct import *import, const struct import_edge *edge, int side,
                    struct factors factors, struct topology_end *end, struct error *err)
{
	const struct import_direction *way = &edge->directions[side];
	double bits = round(way->bandwidth.number * (way->bandwidth.unit ?: factors.unit));

	import->line = edge->line;
	if (way->bandwidth.number == 0)
		bits = (double)read_default_bandwidth(import->options);
	if (bits < 1 || bits > (double)BANDWIDTH_MAX)
		return error_set(err, ERANGE, "capacity: expected 1 bit/s to %s, got %g bit/s",
		                 bandwidth_text(BANDWIDTH_MAX).text, bits);
	*end = (struct topology_end){
		.router = import->nodes.items[edge->nodes[side]].router,
		.bandwidth = (uint64_t)bits,
		.cost = way->cost > 0 ? (uint32_t)MAX(1, round(way->cost * factors.cost)) : 0,
		.broadcast_cost = way->broadcast_cost,
		.role = way->role,
		.port = way->port,
	};
	return 0;
}

static int describe_link(struct topology *topology, struct topology_link *link,
                         const struct import_edge *edge, struct error *err)
{
	int rc = 0;

	link->delay_us = edge->delay_us;
	link->mtu = edge->mtu;
	if (!link->name && (edge->circuit || edge->name))
		link->name = xstrdup(edge->circuit ?: edge->name);
	for (int row = 0; row < 2; row++) {
		g_auto(GStrv) risks = g_strsplit(edge->risks[row] ?: "", "\n", -1);

		for (char **risk = risks; *risk && rc == 0; risk++)
			if (topology_keep(topology, *risk))
				rc = topology_add_risk(topology, link, *risk, err);
	}
	return rc;
}

static int add_link(struct import *import, const struct import_edge *edge, struct factors factors,
                    struct error *err)
{
	struct topology_end ends[2];
	int rc;

	if (is_segment(import, edge, 0) || is_segment(import, edge, 1))
		return 0;
	rc = make_end(import, edge, 0, factors, &ends[0], err)
	             ?: make_end(import, edge, 1, factors, &ends[1], err);
	if (rc != 0)
		return rc;
	return describe_link(import->topology,
	                     topology_add_link(import->topology, ends[0], ends[1]), edge, err);
}

static int add_segment(struct import *import, const struct import_node *node,
                       struct factors factors, struct error *err)
{
	size_t count = node->attached.count;
	AUTO_FREE struct topology_end *ends = xcalloc(count, sizeof(*ends));
	struct topology_link *segment;
	int rc = 0;

	for (size_t i = 0; i < count && rc == 0; i++) {
		const struct import_edge *edge = node->attached.items[i];

		rc = make_end(import, edge, is_segment(import, edge, 0), factors, &ends[i], err);
	}
	if (rc < 0 || count == 0)
		return rc;
	segment = topology_add_segment(import->topology, node->name, ends, count);
	for (size_t i = 0; i < count && rc == 0; i++)
		rc = describe_link(import->topology, segment, node->attached.items[i], err);
	return rc;
}

static int add_demand(struct import *import, const struct import_demand *demand, struct error *err)
{
	double unit = demand->rate.unit ?: import->options->demand_unit;
	uint32_t routers[2];

	import->line = demand->line;
	for (int i = 0; i < 2; i++) {
		if (find_node(import, demand->ids[i], &routers[i]) < 0)
			return error_set(err, EINVAL, "a demand names '%.64s', which is no router",
			                 demand->ids[i]);
		routers[i] = import->nodes.items[routers[i]].router;
	}
	if (routers[0] == routers[1] || demand->rate.number == 0)
		return 0;
	if (unit == 0 && import->topology->plain_unit)
		import_tally(
			import,
			"demands without a unit have that of the capacities; --demand-unit sets another",
			NULL);
	else if (unit == 0)
		import_tally(
			import,
			"demands without a unit are read as Mbit/s; --demand-unit sets another",
			NULL);
	unit = unit ?: (double)import->topology->plain_unit ?: MEGABIT;
	vec_push(&import->topology->demands,
	         (struct demand){routers[0], routers[1], demand->rate.number * unit});
	return 0;
}

int import_finish(struct import *import, struct error *err)
{
	struct factors factors;
	int rc = check_zero_costs(import, err) ?: resolve_ids(import, err) ?: check_anything_left(import, err);

	if (rc < 0)
		return rc;
	drop_self_loops(import);
	import_pair_edges(import);
	import_gather_segments(import);
	derive_capacities(import);
	factors = (struct factors){guess_unit(import), cost_scale(import)};
	warn_of_gaps(import, factors.cost);
	vec_foreach(edge, &import->edges)
		rc = rc ?: add_link(import, edge, factors, err);
	vec_foreach(node, &import->nodes)
		rc = rc ?: add_segment(import, node, factors, err);
	vec_foreach(demand, &import->demands)
		rc = rc ?: add_demand(import, demand, err);
	note_tallies(import);
	return rc;
}
