#include "controlplane/algorithms/ends.h"

#include <math.h>

#define ENDS_MAX ROUTE_MAX_HOPS

struct end {
	uint32_t name;
	uint32_t router;
	double capacity;
	double intake; /* the most that the links into its router can bring */
};

/* What is known of a node for the present destination. */
struct reach {
	uint32_t widths_for;    /* the destination that `widths` is for, plus one */
	uint32_t narrowest_for; /* likewise */
	uint64_t narrowest;     /* the least capacity of an exit that its traffic may take */
	double *widths;         /* per end, what it can send there */
	double total;           /* of those */
	uint32_t holds_for;     /* likewise */
	bool holds;             /* see ends_hold() */
};

struct ends {
	const struct graph *graph;
	bool multipath;
	double *weights;
	uint32_t destination;
	VEC(struct end) list; /* empty if there are too many to tell apart */
	struct reach *reaches;
	VEC(double) widths;
	struct candidates split;
};

struct ends *ends_new(const struct job *job, double *weights)
{
	struct ends *ends = xcalloc(1, sizeof(*ends));

	ends->graph = job->graph;
	ends->multipath = job->options->algorithm->multipath;
	ends->weights = weights;
	ends->reaches = xcalloc(job->graph->node_count, sizeof(*ends->reaches));
	return ends;
}

void ends_free(struct ends *ends)
{
	vec_free(&ends->list);
	vec_free(&ends->widths);
	vec_free(&ends->split);
	free(ends->reaches);
	free(ends);
}

static bool is_taken(const struct ends *ends, const struct graph_exit *exit)
{
	graph_for_each_arc(ends->graph, exit->router, arc)
		if (ends->weights[arc] > 0)
			return false;
	return exit->use != EXIT_STANDBY;
}

static double intake_of(const struct graph *graph, uint32_t router)
{
	double intake = 0;

	graph_for_each_arc(graph, router, arc)
		if (graph->arcs[arc].usable)
			intake += (double)graph->arcs[graph->arcs[arc].reverse].capacity;
	return intake;
}

/* Where cost decides, exits that tie get equal parts, as next hops do. */
static void add_ends(struct ends *ends, const struct graph_exit *exit)
{
	const struct way_out *way = &exit->way;
	struct end end = {ends->graph->ids[exit->router], exit->router, 1, INFINITY};
	double widest = 1;

	if (ends->multipath) {
		end.capacity = (double)exit->capacity;
		end.intake = intake_of(ends->graph, exit->router);
	}
	if (!way->gateway_count)
		vec_push(&ends->list, end);
	for (unsigned i = 0; !ends->multipath && i < way->gateway_count; i++)
		widest = MAX(widest, (double)way->gateways[i].bandwidth);
	for (unsigned i = 0; i < way->gateway_count; i++) {
		end.name = way->gateways[i].name;
		end.capacity = (double)way->gateways[i].bandwidth / widest;
		vec_push(&ends->list, end);
	}
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than there are nodes */
static uint64_t narrowest_exit(struct ends *ends, uint32_t node)
{
	struct reach *reach = &ends->reaches[node];

	if (reach->narrowest_for == ends->destination + 1)
		return reach->narrowest;
	reach->narrowest_for = ends->destination + 1;
	reach->narrowest = UINT64_MAX;
	graph_for_each_arc(ends->graph, node, arc) {
		if (ends->weights[arc] > 0) {
			uint64_t beyond = narrowest_exit(ends, ends->graph->arcs[arc].to);

			reach->narrowest = MIN(reach->narrowest, beyond);
		}
	}
	return reach->narrowest;
}

/* Traffic that is handed on meets only wider exits from there on, so it never comes back. */
static void hand_on(struct ends *ends, const struct graph_exit *exit)
{
	graph_for_each_arc(ends->graph, exit->router, index) {
		const struct graph_arc *arc = &ends->graph->arcs[index];

		if (arc->usable && narrowest_exit(ends, arc->to) > exit->capacity)
			ends->weights[index] = (double)arc->capacity;
	}
}

void ends_start(struct ends *ends, uint32_t destination)
{
	const struct graph *graph = ends->graph;

	ends->destination = destination;
	ends->list.count = 0;
	graph_for_each_exit(graph, destination, exit) {
		if (!is_taken(ends, exit))
			continue;
		add_ends(ends, exit);
		ends->reaches[exit->router].narrowest_for = destination + 1;
		ends->reaches[exit->router].narrowest = exit->capacity;
	}
	if (ends->list.count > ENDS_MAX)
		ends->list.count = 0;
	vec_reserve(&ends->widths, graph->node_count * ends->list.count + 1);
	if (!ends->multipath || !ends->list.count || graph_wants_nearest(graph, destination))
		return;
	graph_for_each_exit(graph, destination, exit)
		if (exit->use == EXIT_ACTIVE)
			hand_on(ends, exit);
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than there are nodes */
static const struct reach *measure(struct ends *ends, uint32_t node)
{
	struct reach *reach = &ends->reaches[node];
	size_t count = ends->list.count;

	if (reach->widths_for == ends->destination + 1)
		return reach;
	reach->widths_for = ends->destination + 1;
	reach->widths = memset(&ends->widths.items[node * count], 0, count * sizeof(double));
	graph_for_each_arc(ends->graph, node, index) {
		const struct graph_arc *arc = &ends->graph->arcs[index];
		const struct reach *next = ends->weights[index] > 0 ? measure(ends, arc->to) : NULL;

		for (size_t i = 0; next && i < count; i++)
			reach->widths[i] += MIN(next->widths[i], (double)arc->capacity);
	}
	reach->total = 0;
	for (size_t i = 0; i < count; i++) {
		const struct end *end = &ends->list.items[i];
		double way = end->router == node ? INFINITY : MIN(reach->widths[i], end->intake);

		reach->widths[i] = MIN(way, end->capacity);
		reach->total += reach->widths[i];
	}
	return reach;
}

/* The part of the algorithm's weight on a hop that is bound for one end. */
static double weight_towards(struct ends *ends, const struct candidate *hop, size_t end)
{
	const struct reach *next = measure(ends, hop->hop.neighbor);

	return next->widths[end] > 0 ? hop->weight * next->widths[end] / next->total : 0;
}

static void split_end(struct ends *ends, const struct candidates *hops, size_t end, double width)
{
	double total = 0;

	vec_foreach(hop, hops)
		total += weight_towards(ends, hop, end);
	vec_foreach(hop, hops) {
		struct candidate part = {hop->hop, weight_towards(ends, hop, end)};

		if (part.weight == 0)
			continue;
		part.hop.end = ends->list.items[end].name;
		part.weight *= width / total;
		vec_push(&ends->split, part);
	}
}

/* For a route with no room for them all: the hops get the same shares, and name no end. */
static void sum_by_hop(const struct candidates *split, struct candidates *hops)
{
	vec_foreach(hop, hops) {
		hop->weight = 0;
		vec_foreach(part, split)
			if (part->hop.arc == hop->hop.arc &&
			    part->hop.last_arc == hop->hop.last_arc)
				hop->weight += part->weight;
	}
}

double ends_split(struct ends *ends, uint32_t source, struct candidates *hops)
{
	const struct reach *reach;
	double own = 0;

	if (!ends->list.count || !hops->count)
		return 0;
	reach = measure(ends, source);
	ends->split.count = 0;
	for (size_t end = 0; end < ends->list.count; end++) {
		if (ends->list.items[end].router == source)
			own += reach->widths[end];
		else
			split_end(ends, hops, end, reach->widths[end]);
	}
	if (ends->split.count > ROUTE_MAX_HOPS) {
		sum_by_hop(&ends->split, hops);
		return own;
	}
	hops->count = 0;
	vec_foreach(part, &ends->split)
		vec_push(hops, *part);
	return own;
}

static bool has_one_exit(const struct ends *ends, const struct reach *reach)
{
	uint32_t router = GRAPH_NONE;

	for (size_t i = 0; i < ends->list.count; i++) {
		if (reach->widths[i] == 0)
			continue;
		if (router != GRAPH_NONE && router != ends->list.items[i].router)
			return false;
		router = ends->list.items[i].router;
	}
	return true;
}

/*
 * Whether the routers that `node` leads to next keep to what was drawn by `drawn`. `parts` counts
 * the hops that they make, one for each end.
 */
/* NOLINTNEXTLINE(misc-no-recursion): no deeper than there are nodes */
static bool next_hops_keep(struct ends *ends, uint32_t node, const double *drawn, size_t *parts)
{
	size_t count = ends->list.count;

	graph_for_each_arc(ends->graph, node, arc) {
		uint32_t to = ends->graph->arcs[arc].to;

		if (ends->weights[arc] == 0)
			continue;
		if (graph_is_segment(ends->graph, to)) {
			if (!next_hops_keep(ends, to, drawn, parts))
				return false;
			continue;
		}

		const struct reach *next = measure(ends, to);
		bool alike = true;

		for (size_t i = 0; i < count; i++) {
			*parts += next->widths[i] > 0;
			alike &= next->widths[i] == drawn[i];
		}
		if (!has_one_exit(ends, next) && !(alike && ends_hold(ends, to)))
			return false;
	}
	return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than there are nodes */
bool ends_hold(struct ends *ends, uint32_t source)
{
	struct reach *reach = &ends->reaches[source];
	size_t parts = 0;

	if (!ends->list.count)
		return false;
	if (reach->holds_for != ends->destination + 1) {
		reach->holds_for = ends->destination + 1;
		reach->holds = has_one_exit(ends, measure(ends, source)) ||
		               (next_hops_keep(ends, source, reach->widths, &parts) &&
		                parts <= ROUTE_MAX_HOPS);
	}
	return reach->holds;
}
