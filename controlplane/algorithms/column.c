#include "controlplane/algorithms/column.h"

#include "common/alloc.h"
#include "controlplane/algorithms/alternates.h"
#include "controlplane/algorithms/ends.h"

#include <string.h>

void column_builder_init(struct column_builder *builder, const struct job *job, double *weights)
{
	*builder = (struct column_builder){
		.job = job,
		.weights = weights,
		.alternates = job->options->alternates ? alternates_new(job->graph, weights) : NULL,
		.ends = ends_new(job, weights),
	};
}

void column_builder_free(struct column_builder *builder)
{
	alternates_free(builder->alternates);
	ends_free(builder->ends);
	vec_free(&builder->candidates);
	vec_free(&builder->hops);
}

static void add_candidate(struct column_builder *builder, uint32_t arc, uint32_t last_arc,
                          double weight)
{
	struct candidate candidate = {
		.hop.neighbor = builder->job->graph->arcs[last_arc].to,
		.hop.arc = arc,
		.hop.last_arc = last_arc,
		.weight = weight,
	};

	vec_push(&builder->candidates, candidate);
}

static void cross_segment(struct column_builder *builder, uint32_t arc)
{
	const struct graph *graph = builder->job->graph;
	const double *weights = builder->weights;
	double total = 0;

	graph_for_each_arc(graph, graph->arcs[arc].to, out)
		total += weights[out];
	graph_for_each_arc(graph, graph->arcs[arc].to, out) {
		if (weights[out] > 0)
			add_candidate(builder, arc, out, weights[arc] * weights[out] / total);
	}
}

static void find_next_hops(struct column_builder *builder, uint32_t source)
{
	const struct graph *graph = builder->job->graph;

	graph_for_each_arc(graph, source, arc) {
		if (builder->weights[arc] == 0)
			continue;
		if (graph_is_segment(graph, graph->arcs[arc].to))
			cross_segment(builder, arc);
		else
			add_candidate(builder, arc, arc, builder->weights[arc]);
	}
}

static int compare_by_arcs(const void *left, const void *right)
{
	const struct route_hop *a = &((const struct candidate *)left)->hop;
	const struct route_hop *b = &((const struct candidate *)right)->hop;

	if (a->arc != b->arc)
		return a->arc < b->arc ? -1 : 1;
	return COMPARE(a->last_arc, b->last_arc);
}

static int compare_heaviest_first(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;

	if (a->weight != b->weight)
		return a->weight > b->weight ? -1 : 1;
	return compare_by_arcs(a, b);
}

static double heaviest_of(const struct candidates *candidates)
{
	double heaviest = 0;

	vec_foreach(candidate, candidates)
		heaviest = MAX(heaviest, candidate->weight);
	return heaviest;
}

static uint32_t scale_weight(double weight, double heaviest)
{
	double scaled = weight / heaviest * ROUTE_MAX_WEIGHT + 0.5;

	return MAX((uint32_t)scaled, 1);
}

/* Moves the candidates to the column's hops, and returns how many there were room for. */
static uint8_t take_candidates(struct column_builder *builder, double heaviest)
{
	struct candidate *candidates = builder->candidates.items;
	size_t count = builder->candidates.count;

	if (count > ROUTE_MAX_HOPS) {
		qsort(candidates, count, sizeof(*candidates), compare_heaviest_first);
		count = ROUTE_MAX_HOPS;
		qsort(candidates, count, sizeof(*candidates), compare_by_arcs);
	}
	for (size_t i = 0; i < count; i++) {
		candidates[i].hop.weight = scale_weight(candidates[i].weight, heaviest);
		vec_push(&builder->hops, candidates[i].hop);
	}
	builder->candidates.count = 0;
	return (uint8_t)count;
}

static enum route_status why_no_hops(const struct graph *graph, uint32_t source,
                                     uint32_t destination)
{
	enum route_status status = ROUTE_UNREACHABLE;

	graph_for_each_exit(graph, destination, exit) {
		if (exit->router == source)
			return ROUTE_LOCAL;
		if (graph->parts[exit->router] == graph->parts[source])
			status = ROUTE_BEYOND_HOP_LIMIT;
	}
	return status;
}

static struct route_entry build_entry(struct column_builder *builder, uint32_t source,
                                      uint32_t destination)
{
	struct route_entry entry = {.first_hop = builder->hops.count, .status = ROUTE_FOUND};
	bool anycast = graph_is_anycast(builder->job->graph, destination);
	double own = 0, heaviest;

	find_next_hops(builder, source);
	if (anycast)
		own = ends_split(builder->ends, source, &builder->candidates);
	entry.ends_hold = !anycast || ends_hold(builder->ends, source);
	heaviest = MAX(heaviest_of(&builder->candidates), own);
	entry.hop_count = take_candidates(builder, heaviest);
	entry.own_weight = own > 0 ? scale_weight(own, heaviest) : 0;
	if (entry.hop_count == 0) {
		entry.status = why_no_hops(builder->job->graph, source, destination);
	} else if (builder->alternates && !entry.own_weight) {
		alternates_find(builder->alternates, source, destination, &builder->candidates);
		entry.alternate_count = take_candidates(builder, heaviest_of(&builder->candidates));
	}
	return entry;
}

void column_build(struct column_builder *builder, uint32_t destination)
{
	const struct routes *routes = builder->job->routes;
	struct route_column *column = &routes->columns[destination];

	builder->hops.count = 0;
	if (graph_is_anycast(builder->job->graph, destination))
		ends_start(builder->ends, destination);
	column->entries = xcalloc(routes->source_count, sizeof(*column->entries));
	for (uint32_t i = 0; i < routes->source_count; i++)
		column->entries[i] = build_entry(builder, routes->first_source + i, destination);
	column_set_hops(column, &builder->hops);
}

void column_set_hops(struct route_column *column, const struct route_hops *hops)
{
	column->hops = xcalloc(hops->count, sizeof(*column->hops));
	for (size_t i = 0; i < hops->count; i++)
		column->hops[i] = hops->items[i];
}
