#include "controlplane/algorithms/adaptive/steering.h"

#include "controlplane/algorithms/adaptive/field.h"
#include "controlplane/algorithms/adaptive/pinned.h"
#include "controlplane/algorithms/column.h"

#include <math.h>

struct steering {
	const struct graph *graph;
	const struct routes *base;
	bool has_prices;
	struct field field;
	struct pinned *pinned;
	struct candidates ways; /* from one source to each of its neighbours */
	struct route_hops hops; /* of the column at hand */
};

bool routes_can_steer(const struct routes *base)
{
	return base->terrains;
}

static void add_way(struct steering *steering, uint32_t arc, uint32_t last_arc)
{
	const struct graph_arc *arcs = steering->graph->arcs;
	const double *shares = steering->field.shares;
	struct candidate way = {
		.hop = {.neighbor = arcs[last_arc].to, .arc = arc, .last_arc = last_arc},
		.weight = shares[arc] * (last_arc == arc ? 1 : shares[last_arc]),
	};

	if (arcs[arc].usable && arcs[last_arc].usable && way.hop.neighbor != arcs[arc].from)
		vec_push(&steering->ways, way);
}

static void list_ways(struct steering *steering, uint32_t source)
{
	const struct graph *graph = steering->graph;

	steering->ways.count = 0;
	graph_for_each_arc(graph, source, arc) {
		if (!graph_is_segment(graph, graph->arcs[arc].to)) {
			add_way(steering, arc, arc);
			continue;
		}
		graph_for_each_arc(graph, graph->arcs[arc].to, out)
			add_way(steering, arc, out);
	}
}

static uint32_t base_weight(const struct route *base, const struct route_hop *hop)
{
	for (uint32_t i = 0; i < base->hop_count; i++)
		if (base->hops[i].arc == hop->arc && base->hops[i].last_arc == hop->last_arc)
			return base->hops[i].weight;
	return 0;
}

/* A hop stays in the route however dear it is: a large flow that fills it may have no better. */
static uint32_t to_grains(double part_of_heaviest)
{
	uint32_t grains = (uint32_t)lround(part_of_heaviest * STEERING_GRAIN);

	return MAX(grains * (ROUTE_MAX_WEIGHT / STEERING_GRAIN), part_of_heaviest > 0);
}

/* Where prices change next to nothing, the base's weights stay, but for links that turn. */
static void weigh_ways(struct steering *steering, const struct route *base)
{
	double total = 0, heaviest = 0, change = 0;

	for (uint32_t i = 0; i < base->hop_count; i++)
		total += base->hops[i].weight;
	vec_foreach(way, &steering->ways) {
		way->hop.weight = base_weight(base, &way->hop);
		change = MAX(change, fabs(way->weight - way->hop.weight / total));
		heaviest = MAX(heaviest, way->weight);
	}
	if (!steering->has_prices)
		return;
	vec_foreach(way, &steering->ways)
		if (change >= 1.0 / STEERING_GRAIN || way->weight == 0)
			way->hop.weight = to_grains(way->weight / heaviest);
}

/* Moves to the column the ways that have weight, or as alternates those that have none. */
static uint8_t take_ways(struct steering *steering, const struct terrain *terrain, bool weighty)
{
	uint8_t count = 0;

	vec_foreach(way, &steering->ways) {
		struct route_hop hop = way->hop;
		uint64_t megabits = steering->graph->arcs[hop.arc].capacity / 1000000;

		if (weighty != (hop.weight > 0) || count == ROUTE_MAX_HOPS)
			continue;
		hop.level = terrain->levels[hop.neighbor];
		hop.weight = weighty ? hop.weight : MIN(MAX(megabits, 1), ROUTE_MAX_WEIGHT);
		vec_push(&steering->hops, hop);
		count++;
	}
	return count;
}

static struct route_entry steer_entry(struct steering *steering, uint32_t source,
                                      uint32_t destination)
{
	const struct terrain *terrain = &steering->base->terrains[destination];
	struct route base = routes_get(steering->base, source, destination);
	struct route_entry entry = {
		.first_hop = steering->hops.count,
		.own_weight = base.own_weight,
		.status = base.status,
		.ends_hold = base.ends_hold,
	};

	if (base.hop_count == 0)
		return entry;
	if (graph_is_anycast(steering->graph, destination)) {
		entry.hop_count = base.hop_count;
		entry.alternate_count = base.alternate_count;
		for (uint32_t i = 0; i < base.hop_count + base.alternate_count; i++)
			vec_push(&steering->hops, base.hops[i]);
		if (base.ends_hold && steering->has_prices)
			pinned_steer(steering->pinned, destination, terrain,
			             &steering->hops.items[entry.first_hop], base.hop_count);
		return entry;
	}
	list_ways(steering, source);
	weigh_ways(steering, &base);
	entry.hop_count = take_ways(steering, terrain, true);
	entry.alternate_count = take_ways(steering, terrain, false);
	entry.level = terrain->levels[source];
	entry.lift = steering->has_prices ? steering->field.levels[source] - entry.level : 0;
	return entry;
}

static void steer_column(struct steering *steering, struct routes *routes, uint32_t destination)
{
	struct route_column *column = &routes->columns[destination];

	if (steering->has_prices && !graph_is_anycast(steering->graph, destination))
		field_compute(&steering->field, &steering->base->terrains[destination],
		              destination);
	steering->hops.count = 0;
	column->entries = xcalloc(routes->source_count, sizeof(*column->entries));
	for (uint32_t i = 0; i < routes->source_count; i++)
		column->entries[i] = steer_entry(steering, routes->first_source + i, destination);
	column_set_hops(column, &steering->hops);
}

struct routes *routes_steer(const struct graph *graph, const struct routes *base,
                            const struct steering_options *options)
{
	AUTO_FREE double *ease = xcalloc(graph->arc_count, sizeof(*ease));
	struct steering steering = {graph, base, .pinned = pinned_new(graph, ease)};
	struct routes *routes = routes_new(graph, options->source);
	uint32_t done = 0;

	for (uint32_t arc = 0; arc < graph->arc_count; arc++) {
		ease[arc] = options->prices[arc] > 0 ? expf(-options->prices[arc]) : 1;
		steering.has_prices |= options->prices[arc] > 0;
	}
	field_init(&steering.field, graph, options->prices, ease, options->fixed_hops);
	for (; done < graph->destination_count && !is_cancelled(options->cancel); done++)
		steer_column(&steering, routes, done);
	field_free(&steering.field);
	pinned_free(steering.pinned);
	vec_free(&steering.ways);
	vec_free(&steering.hops);
	if (done == graph->destination_count)
		return routes;
	routes_free(routes);
	return NULL;
}
