#include "controlplane/algorithms/balanced/dag.h"

#include "controlplane/algorithms/heap.h"

/* How far a node can move forward at most: this many thirds of its cheapest link. */
#define HEAD_START_THIRDS 4
/* Ranks can fall as well as rise on the way out from here. */
#define ORIGIN_RANK (UINT64_C(1) << 63)

/* What an arc does to its near end's rank, once its far end is placed. */
struct pull {
	uint64_t length;
	uint64_t head_start;
};

struct place {
	bool taken;
	uint64_t nearest;    /* the least rank of a placed neighbour, plus the length to it */
	uint64_t head_start; /* the rank is `nearest` less this */
	uint64_t distance;   /* the cost of the cheapest way along the next hops */
	uint64_t width;      /* the capacity of those hops, each bounded by its own width */
};

struct dag_builder {
	const struct graph *graph;
	struct pull *pulls;
	struct place *places;
	struct heap candidates;
};

void dag_init(struct dag *dag, const struct graph *graph)
{
	*dag = (struct dag){
		.forks = xcalloc(graph->node_count, sizeof(*dag->forks)),
		.edges = xcalloc(graph->arc_count / 2, sizeof(*dag->edges)),
	};
}

void dag_free(struct dag *dag)
{
	free(dag->forks);
	free(dag->edges);
}

/* A segment stands halfway between its routers, or only the first of them would be a way out. */
static uint64_t length_of(const struct graph *graph, const struct graph_arc *arc)
{
	if (graph_is_segment(graph, arc->from) || graph_is_segment(graph, arc->to))
		return (arc->cost + graph->arcs[arc->reverse].cost) / 2;
	return arc->cost;
}

static void measure_pulls(struct dag_builder *builder, uint32_t node)
{
	const struct graph *graph = builder->graph;
	uint64_t shortest = UINT64_MAX, capacity = 0;

	graph_for_each_arc(graph, node, arc) {
		if (!graph->arcs[arc].usable)
			continue;
		builder->pulls[arc].length = length_of(graph, &graph->arcs[arc]);
		shortest = MIN(shortest, builder->pulls[arc].length);
		capacity += graph->arcs[arc].capacity;
	}
	graph_for_each_arc(graph, node, arc) {
		unsigned __int128 most = (unsigned __int128)shortest * HEAD_START_THIRDS / 3;

		if (graph->arcs[arc].usable)
			builder->pulls[arc].head_start =
				most * graph->arcs[arc].capacity / capacity;
	}
}

struct dag_builder *dag_builder_new(const struct graph *graph)
{
	struct dag_builder *builder = xcalloc(1, sizeof(*builder));

	builder->graph = graph;
	builder->pulls = xcalloc(graph->arc_count, sizeof(*builder->pulls));
	builder->places = xcalloc(graph->node_count, sizeof(*builder->places));
	heap_init(&builder->candidates, graph->node_count);
	for (uint32_t node = 0; node < graph->node_count; node++)
		measure_pulls(builder, node);
	return builder;
}

void dag_builder_free(struct dag_builder *builder)
{
	free(builder->pulls);
	free(builder->places);
	heap_free(&builder->candidates);
	free(builder);
}

/* Draws a neighbour forward, over the arc that leads to it from a node of this rank. */
static inline void pull_neighbor(struct dag_builder *builder, const struct graph_arc *arc,
                                 uint64_t rank)
{
	const struct pull *pull = &builder->pulls[arc->reverse];
	struct place *place = &builder->places[arc->to];

	place->nearest = MIN(place->nearest, rank + pull->length);
	place->head_start += pull->head_start;
	heap_offer(&builder->candidates,
	           (struct heap_entry){.key = place->nearest - place->head_start, .node = arc->to});
}

static void leave_origin(struct dag_builder *builder, const struct graph_exit *exit)
{
	graph_for_each_arc(builder->graph, exit->router, i) {
		const struct graph_arc *arc = &builder->graph->arcs[i];

		if (arc->usable && !builder->places[arc->to].taken)
			pull_neighbor(builder, arc, ORIGIN_RANK + exit->cost);
	}
}

/* Each next hop gets what it can carry: an eighth of that if its detour equals its link's cost. */
static void share_out(const struct dag_builder *builder, const struct dag_fork *fork)
{
	uint64_t best = builder->places[fork->node].distance;
	float total = 0;

	for (uint32_t i = 0; i < fork->edge_count; i++) {
		struct dag_edge *edge = &fork->edges[i];
		const struct graph_arc *arc = &builder->graph->arcs[edge->arc];
		const struct place *next = &builder->places[edge->to];
		float detour = (float)(next->distance + arc->cost - best) /
		               (float)builder->pulls[edge->arc].length;
		float longer = 1 + MIN(detour, 2);

		edge->share = (float)MIN(arc->capacity, next->width) / (longer * longer * longer);
		total += edge->share;
	}
	for (uint32_t i = 0; i < fork->edge_count; i++)
		fork->edges[i].share /= total;
}

static void take_node(struct dag_builder *builder, uint32_t node, uint64_t rank, struct dag *dag)
{
	const struct graph *graph = builder->graph;
	struct place place = {.taken = true, .distance = UINT64_MAX};
	struct dag_fork fork = {.node = node, .edges = &dag->edges[dag->edge_count]};

	graph_for_each_arc(graph, node, i) {
		const struct graph_arc *arc = &graph->arcs[i];
		const struct place *next = &builder->places[arc->to];

		if (!arc->usable)
			continue;
		if (!next->taken) {
			pull_neighbor(builder, arc, rank);
			continue;
		}
		fork.edges[fork.edge_count++] = (struct dag_edge){arc->to, i, .share = 1};
		place.distance = MIN(place.distance, next->distance + arc->cost);
		place.width += MIN(arc->capacity, next->width);
	}
	builder->places[node] = place;
	if (fork.edge_count > 1)
		share_out(builder, &fork);
	dag->forks[dag->fork_count++] = fork;
	dag->edge_count += fork.edge_count;
}

void dag_build(struct dag_builder *builder, uint32_t destination, struct dag *dag)
{
	dag->fork_count = 0;
	dag->edge_count = 0;
	for (uint32_t node = 0; node < builder->graph->node_count; node++)
		builder->places[node] = (struct place){.nearest = UINT64_MAX};
	graph_for_each_exit(builder->graph, destination, exit)
		if (exit->use == EXIT_ACTIVE)
			builder->places[exit->router] = (struct place){
				.taken = true, .distance = exit->cost, .width = exit->capacity};
	graph_for_each_exit(builder->graph, destination, exit)
		if (exit->use == EXIT_ACTIVE)
			leave_origin(builder, exit);
	while (builder->candidates.count > 0) {
		struct heap_entry first = heap_pop(&builder->candidates);

		take_node(builder, first.node, first.key, dag);
	}
}
