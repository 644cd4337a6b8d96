/* Building a graph, and bringing it into canonical form. */
#include "controlplane/algorithms/graph.h"

#include "common/alloc.h"
#include "controlplane/algorithms/exit_choice.h"

#include <assert.h>
#include <string.h>

/* This and GRAPH_COST_MAX keep sums of 10,000 capacities, and 100,000 costs, within 64 bits. */
#define MAX_CAPACITY UINT64_C(1000000000000000)

static uint64_t clamp(uint64_t value, uint64_t low, uint64_t high)
{
	if (value < low)
		return low;
	return value > high ? high : value;
}

uint64_t graph_cost(uint64_t capacity, uint32_t configured_cost)
{
	if (configured_cost != 0)
		return GRAPH_COST_UNIT * clamp(configured_cost, 1, GRAPH_COST_MAX);
	return GRAPH_COST_UNIT * GRAPH_REFERENCE_BANDWIDTH /
	       clamp(capacity, GRAPH_REFERENCE_BANDWIDTH / GRAPH_COST_MAX, MAX_CAPACITY);
}

uint64_t graph_exit_cost(const struct way_out *way)
{
	return way->bandwidth || way->cost ? graph_cost(way->bandwidth, way->cost) : 0;
}

struct graph *graph_new(const uint32_t *ids, uint32_t router_count, uint32_t segment_count)
{
	struct graph *graph = xcalloc(1, sizeof(*graph));

	graph->router_count = router_count;
	graph->node_count = router_count + segment_count;
	graph->ids = xcalloc(router_count, sizeof(*graph->ids));
	vec_push(&graph->first_exit, 0);
	for (uint32_t router = 0; router < router_count; router++) {
		graph->ids[router] = ids ? ids[router] : router + 1;
		assert(router == 0 || graph->ids[router - 1] < graph->ids[router]);
		graph_add_anycast(graph, &(struct graph_exit){router}, 1);
	}
	return graph;
}

void graph_add_link(struct graph *graph, const struct graph_link *link)
{
	assert(link->ends[0].node < graph->node_count && link->ends[1].node < graph->node_count);
	assert(link->ends[0].node < graph->router_count ||
	       link->ends[1].node < graph->router_count);
	vec_push(&graph->links, *link);
}

uint32_t graph_add_anycast(struct graph *graph, const struct graph_exit *exits, uint32_t count)
{
	for (const struct graph_exit *exit = exits; exit < exits + count; exit++) {
		const struct way_out *way = &exit->way;
		uint64_t capacity = way->bandwidth ? MIN(way->bandwidth, MAX_CAPACITY) : UINT64_MAX;

		assert(exit->router < graph->router_count &&
		       (exit == exits || exit[-1].router < exit->router));
		vec_push(&graph->exits,
		         (struct graph_exit){exit->router, *way, capacity, graph_exit_cost(way)});
	}
	vec_push(&graph->first_exit, (uint32_t)graph->exits.count);
	return graph->destination_count++;
}

const struct graph_exit *graph_find_exit(const struct graph *graph, uint32_t destination,
                                         uint32_t router)
{
	graph_for_each_exit(graph, destination, exit)
		if (exit->router == router)
			return exit;
	return NULL;
}

/* Drained ones count, or a drain would change the method. Older releases know only plain ones. */
static bool is_in_crowd(const struct graph *graph, uint32_t destination,
                        const struct graph_exit *one)
{
	uint32_t count = 0;

	graph_for_each_exit(graph, destination, exit)
		count += exit->way.metric == one->way.metric && exit->way.bandwidth;
	return count >= EXIT_CROWD;
}

bool graph_wants_nearest(const struct graph *graph, uint32_t destination)
{
	const struct graph_exit *used = NULL;
	enum exit_scope scope = SCOPE_AUTO;

	graph_for_each_exit(graph, destination, exit) {
		scope = MAX(scope, exit->way.scope);
		if (exit->use != EXIT_STANDBY)
			used = exit;
	}
	return scope == SCOPE_AUTO ? used && is_in_crowd(graph, destination, used)
	                           : scope == SCOPE_NEAREST;
}

static int compare_arcs(const void *left, const void *right)
{
	const struct graph_arc *a = left, *b = right;
	const uint64_t keys[][2] = {
		{a->from, b->from},         {a->to, b->to},       {a->cost, b->cost},
		{a->capacity, b->capacity}, {a->label, b->label}, {a->link, b->link},
	};

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		if (keys[i][0] != keys[i][1])
			return COMPARE(keys[i][0], keys[i][1]);
	}
	return 0;
}

static struct graph_arc make_arc(const struct graph *graph, uint32_t link, unsigned int side)
{
	const struct graph_end *near = &graph->links.items[link].ends[side];
	const struct graph_end *far = &graph->links.items[link].ends[!side];

	return (struct graph_arc){
		.from = near->node,
		.to = far->node,
		.label = near->label,
		.link = link,
		.usable = !graph->links.items[link].drained,
		.capacity = clamp(near->capacity, 1, MAX_CAPACITY),
		.cost = graph_is_segment(graph, near->node)
	                        ? 0
	                        : graph_cost(near->capacity, near->cost),
	};
}

static void make_arcs(struct graph *graph)
{
	graph->arcs = xcalloc(2 * graph->links.count, sizeof(*graph->arcs));
	for (uint32_t link = 0; link < graph->links.count; link++) {
		if (graph->links.items[link].ends[0].node == graph->links.items[link].ends[1].node)
			continue;
		graph->arcs[graph->arc_count++] = make_arc(graph, link, 0);
		graph->arcs[graph->arc_count++] = make_arc(graph, link, 1);
	}
	qsort(graph->arcs, graph->arc_count, sizeof(*graph->arcs), compare_arcs);
}

static void index_arcs(struct graph *graph)
{
	uint32_t *first_of_link = xcalloc(graph->links.count, sizeof(*first_of_link));

	graph->first_arc = xcalloc(graph->node_count + 1, sizeof(*graph->first_arc));
	for (uint32_t i = 0; i < graph->arc_count; i++) {
		struct graph_arc *arc = &graph->arcs[i];

		graph->first_arc[arc->from + 1]++;
		if (arc->from < arc->to) {
			first_of_link[arc->link] = i;
		} else {
			arc->reverse = first_of_link[arc->link];
			graph->arcs[arc->reverse].reverse = i;
		}
	}
	for (uint32_t node = 0; node < graph->node_count; node++)
		graph->first_arc[node + 1] += graph->first_arc[node];
	free(first_of_link);
}

static uint32_t find_part(uint32_t *parts, uint32_t node)
{
	while (parts[node] != node) {
		parts[node] = parts[parts[node]];
		node = parts[node];
	}
	return node;
}

/* Returns whether the arc's ends were apart. */
static bool join_parts(uint32_t *parts, const struct graph_arc *arc)
{
	uint32_t from = find_part(parts, arc->from), to = find_part(parts, arc->to);

	parts[from] = to;
	return from != to;
}

static int compare_cheapest_first(const void *left, const void *right)
{
	const struct graph_arc *a = left, *b = right;

	return a->cost != b->cost ? COMPARE(a->cost, b->cost) : compare_arcs(a, b);
}

/*
 * Takes back the cheapest drained links that join what would be separate parts. Each is then a
 * bridge, so under any algorithm it carries only traffic that has no other way.
 */
static void bridge_parts(struct graph *graph)
{
	struct graph_arc *drained = xcalloc(graph->arc_count, sizeof(*drained));
	uint32_t count = 0;

	for (uint32_t i = 0; i < graph->arc_count; i++) {
		if (!graph->arcs[i].usable && graph->arcs[i].from < graph->arcs[i].to)
			drained[count++] = graph->arcs[i];
	}
	qsort(drained, count, sizeof(*drained), compare_cheapest_first);
	for (uint32_t i = 0; i < count; i++) {
		struct graph_arc *back = &graph->arcs[drained[i].reverse];

		back->usable = join_parts(graph->parts, back);
		graph->arcs[back->reverse].usable = back->usable;
	}
	free(drained);
}

static void find_parts(struct graph *graph)
{
	graph->parts = xcalloc(graph->node_count, sizeof(*graph->parts));
	for (uint32_t node = 0; node < graph->node_count; node++)
		graph->parts[node] = node;
	for (uint32_t i = 0; i < graph->arc_count; i++) {
		if (graph->arcs[i].usable)
			join_parts(graph->parts, &graph->arcs[i]);
	}
	bridge_parts(graph);
	for (uint32_t node = 0; node < graph->node_count; node++)
		graph->parts[node] = find_part(graph->parts, node);
}

void graph_finish(struct graph *graph)
{
	make_arcs(graph);
	index_arcs(graph);
	find_parts(graph);
	exit_choice_make(graph);
}

void graph_free(struct graph *graph)
{
	if (!graph)
		return;
	free(graph->ids);
	free(graph->arcs);
	free(graph->first_arc);
	free(graph->parts);
	vec_free(&graph->exits);
	vec_free(&graph->first_exit);
	vec_free(&graph->links);
	free(graph);
}

struct graph *graph_without_link(const struct graph *graph, uint32_t link)
{
	struct graph *copy =
		graph_new(graph->ids, graph->router_count, graph->node_count - graph->router_count);

	assert(link < graph->links.count);
	for (uint32_t i = 0; i < graph->links.count; i++) {
		/* A self-loop has no arcs, and keeps the failed link's number taken. */
		static const struct graph_link self_loop;

		graph_add_link(copy, i == link ? &self_loop : &graph->links.items[i]);
	}
	for (uint32_t anycast = graph->router_count; anycast < graph->destination_count;
	     anycast++) {
		const uint32_t *first = &graph->first_exit.items[anycast];

		graph_add_anycast(copy, &graph->exits.items[first[0]], first[1] - first[0]);
	}
	graph_finish(copy);
	return copy;
}

static bool same_numbers(const uint32_t *a, const uint32_t *b, size_t count)
{
	return count == 0 || memcmp(a, b, count * sizeof(*a)) == 0;
}

static bool same_arc(const struct graph_arc *a, const struct graph_arc *b)
{
	return a->from == b->from && a->to == b->to && a->reverse == b->reverse &&
	       a->label == b->label && a->usable == b->usable && a->capacity == b->capacity &&
	       a->cost == b->cost;
}

static bool same_exits(const struct graph *a, const struct graph *b)
{
	for (size_t i = 0; i < a->exits.count; i++) {
		const struct graph_exit *x = &a->exits.items[i], *y = &b->exits.items[i];

		if (x->router != y->router || way_out_hash(&x->way) != way_out_hash(&y->way))
			return false;
	}
	return true;
}

bool graph_equal(const struct graph *a, const struct graph *b)
{
	if (a->router_count != b->router_count || a->node_count != b->node_count ||
	    a->arc_count != b->arc_count || a->destination_count != b->destination_count)
		return false;
	for (uint32_t i = 0; i < a->arc_count; i++) {
		if (!same_arc(&a->arcs[i], &b->arcs[i]))
			return false;
	}
	return same_numbers(a->ids, b->ids, a->router_count) &&
	       same_numbers(a->first_exit.items, b->first_exit.items, a->first_exit.count) &&
	       same_exits(a, b);
}

static int compare_ids(const void *a, const void *b)
{
	return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

uint32_t graph_find_router(const struct graph *graph, uint32_t id)
{
	const uint32_t *found =
		bsearch(&id, graph->ids, graph->router_count, sizeof(id), compare_ids);

	return found ? (uint32_t)(found - graph->ids) : GRAPH_NONE;
}
