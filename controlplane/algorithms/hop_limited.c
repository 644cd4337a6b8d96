/*
 * The cheapest path of at most k hops, by k rounds of relaxation (Tsujino).
 *
 * A router's next hop is the neighbour that is cheapest with k - 1 hops left. That neighbour
 * counts k hops afresh, so it may choose a path that is longer and cheaper still. The cost left
 * falls at every hop, so there is no loop as long as all routers use one k.
 */
#include "common/alloc.h"
#include "controlplane/algorithms/method.h"
#include "controlplane/algorithms/search.h"

struct hop_limited {
	struct search search; /* its order holds the routers that the current round has improved */
	uint32_t limit;
	uint32_t *senders;     /* those that the round before improved */
	uint64_t *offers;      /* and their distances as it left them */
	uint32_t *improved_in; /* per node, the last round that did so */
	uint32_t round;
};

static uint32_t hop_diameter(struct search *search)
{
	uint64_t diameter = 1;

	for (uint32_t router = 0; router < search->graph->router_count; router++) {
		search_by_hops(search, router);
		for (uint32_t i = 0; i < search->reached; i++) {
			if (search->distance[search->order[i]] > diameter)
				diameter = search->distance[search->order[i]];
		}
	}
	return (uint32_t)diameter;
}

static void *hop_limited_open(const struct job *job)
{
	struct hop_limited *paths = xcalloc(1, sizeof(*paths));
	uint32_t nodes = job->graph->node_count;

	search_init(&paths->search, job->graph);
	paths->limit = job->options->hop_limit ?: hop_diameter(&paths->search);
	paths->senders = xcalloc(nodes, sizeof(*paths->senders));
	paths->offers = xcalloc(nodes, sizeof(*paths->offers));
	paths->improved_in = xcalloc(nodes, sizeof(*paths->improved_in));
	job->routes->hop_limit = paths->limit;
	return paths;
}

/* Offers `distance` from the arc's far end to its near end. Returns whether that is better. */
static bool improve(struct hop_limited *paths, const struct graph_arc *arc, uint64_t distance)
{
	struct search *search = &paths->search;

	if (!arc->usable || distance + arc->cost >= search->distance[arc->from])
		return false;
	search->distance[arc->from] = distance + arc->cost;
	if (!graph_is_segment(search->graph, arc->from) &&
	    paths->improved_in[arc->from] != paths->round) {
		paths->improved_in[arc->from] = paths->round;
		search->order[search->reached++] = arc->from;
	}
	return true;
}

static void offer(struct hop_limited *paths, uint32_t router, uint64_t distance)
{
	const struct graph *graph = paths->search.graph;

	graph_for_each_arc(graph, router, out) {
		const struct graph_arc *in = &graph->arcs[graph->arcs[out].reverse];

		if (!improve(paths, in, distance) || !graph_is_segment(graph, in->from))
			continue;
		graph_for_each_arc(graph, in->from, across)
			improve(paths, &graph->arcs[graph->arcs[across].reverse], distance);
	}
}

/* Reads only what the round before wrote, or a path could grow by several hops in one round. */
static void run_round(struct hop_limited *paths)
{
	struct search *search = &paths->search;
	uint32_t count = search->reached;

	for (uint32_t i = 0; i < count; i++) {
		paths->senders[i] = search->order[i];
		paths->offers[i] = search->distance[search->order[i]];
	}
	search->reached = 0;
	paths->round++;
	for (uint32_t i = 0; i < count; i++)
		offer(paths, paths->senders[i], paths->offers[i]);
}

static uint64_t cost_through(const struct search *search, const struct graph_arc *arc)
{
	if (!arc->usable || search->distance[arc->to] == SEARCH_UNREACHED)
		return SEARCH_UNREACHED;
	return search->distance[arc->to] + arc->cost;
}

/* The cheapest arc, and of those that tie the one to the lowest neighbour; or NULL. */
static const struct graph_arc *cheapest_arc(const struct search *search, uint32_t node,
                                            uint64_t *cost)
{
	const struct graph_arc *cheapest = NULL;

	*cost = SEARCH_UNREACHED;
	graph_for_each_arc(search->graph, node, arc) {
		if (cost_through(search, &search->graph->arcs[arc]) < *cost) {
			cheapest = &search->graph->arcs[arc];
			*cost = cost_through(search, cheapest);
		}
	}
	return cheapest;
}

/* Picks one neighbour, with all its links that tie, unless an exit is as cheap. Returns its cost.
 */
static uint64_t choose_next_hop(const struct search *search, uint32_t destination, uint32_t node,
                                double *weights)
{
	const struct graph *graph = search->graph;
	uint64_t best;
	const struct graph_arc *cheapest = cheapest_arc(search, node, &best);

	if (!cheapest || search_leaves_at(search, destination, node, best))
		return best;
	graph_for_each_arc(graph, node, arc) {
		if (graph->arcs[arc].to == cheapest->to &&
		    cost_through(search, &graph->arcs[arc]) == best)
			weights[arc] = 1;
	}
	return best;
}

static void hop_limited_weigh(void *state, uint32_t destination, double *weights)
{
	struct hop_limited *paths = state;
	struct search *search = &paths->search;
	const struct graph *graph = search->graph;

	search_clear(search);
	graph_for_each_exit(graph, destination, exit) {
		if (exit->use == EXIT_STANDBY)
			continue;
		search->distance[exit->router] = exit->cost;
		search->order[search->reached++] = exit->router;
	}
	for (uint32_t hops = 1; hops < paths->limit && search->reached > 0; hops++)
		run_round(paths);
	/* The last round keeps its choices, and not its distances. */
	for (uint32_t segment = graph->router_count; segment < graph->node_count; segment++)
		search->distance[segment] = choose_next_hop(search, destination, segment, weights);
	for (uint32_t router = 0; router < graph->router_count; router++)
		choose_next_hop(search, destination, router, weights);
}

static void hop_limited_close(void *state)
{
	struct hop_limited *paths = state;

	search_free(&paths->search);
	free(paths->senders);
	free(paths->offers);
	free(paths->improved_in);
	free(paths);
}

const struct method hop_limited_method = {hop_limited_open, hop_limited_weigh, hop_limited_close};
