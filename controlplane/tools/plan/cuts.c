#include "controlplane/tools/plan/cuts.h"

#include <math.h>

#include "common/progress.h"
#include "common/rng.h"
#include "controlplane/tools/plan/to_igraph.h"

/* One flow costs about as much as the graph has arcs. Beyond this in all, pairs are sampled. */
#define WORK_BUDGET 2e7

static bool is_symmetric(const struct graph *graph)
{
	vec_foreach(link, &graph->links)
		if (link->ends[0].capacity != link->ends[1].capacity)
			return false;
	return true;
}

static bool is_connected_pair(const struct graph *graph, uint32_t from, uint32_t to)
{
	return from != to && graph->parts[from] == graph->parts[to];
}

/* The narrowest edge on the way from `from` to each node of the tree. */
static void narrowest_edges(const igraph_t *tree, const igraph_vector_t *flows,
                            const igraph_inclist_t *edges_at, uint32_t from, double *narrowest)
{
	VEC(igraph_integer_t) pending = {0};

	for (igraph_integer_t node = 0; node < igraph_vcount(tree); node++)
		narrowest[node] = -1;
	narrowest[from] = INFINITY;
	vec_push(&pending, from);
	while (pending.count > 0) {
		igraph_integer_t node = pending.items[--pending.count];
		const igraph_vector_int_t *edges = igraph_inclist_get(edges_at, node);

		for (igraph_integer_t i = 0; i < igraph_vector_int_size(edges); i++) {
			igraph_integer_t edge = VECTOR(*edges)[i],
					 next = IGRAPH_OTHER(tree, edge, node);

			if (narrowest[next] >= 0)
				continue;
			narrowest[next] = MIN(narrowest[node], VECTOR(*flows)[edge]);
			vec_push(&pending, next);
		}
	}
	vec_free(&pending);
}

/* A Gomory-Hu tree gives all pairs for the price of one flow per node. */
static size_t flows_by_tree(const struct graph *graph, const igraph_t *network,
                            const igraph_vector_t *capacities, double *matrix)
{
	AUTO_FREE double *narrowest = xcalloc(graph->node_count, sizeof(double));
	igraph_inclist_t edges_at;
	igraph_vector_t flows;
	igraph_t tree;
	size_t pairs = 0;

	igraph_vector_init(&flows, 0);
	igraph_gomory_hu_tree(network, &tree, &flows, capacities);
	igraph_inclist_init(&tree, &edges_at, IGRAPH_ALL, IGRAPH_NO_LOOPS);
	for (uint32_t from = 0; from < graph->router_count; from++) {
		narrowest_edges(&tree, &flows, &edges_at, from, narrowest);
		for (uint32_t to = 0; to < graph->router_count; to++) {
			if (!is_connected_pair(graph, from, to))
				continue;
			matrix[from * graph->router_count + to] = narrowest[to];
			pairs++;
		}
	}
	igraph_inclist_destroy(&edges_at);
	igraph_vector_destroy(&flows);
	igraph_destroy(&tree);
	return pairs;
}

static size_t flows_by_pair(const struct graph *graph, const igraph_t *network,
                            const igraph_vector_t *capacities, double *matrix)
{
	uint32_t routers = graph->router_count;
	double chance = WORK_BUDGET / ((double)routers * routers * graph->arc_count);
	struct rng rng = {0};
	size_t pairs = 0;

	for (uint32_t from = 0; from < routers; from++) {
		progress_show("maximum flows: %u of %u", from, routers);
		for (uint32_t to = 0; to < routers; to++) {
			if (!is_connected_pair(graph, from, to) ||
			    (pairs && rng_unit(&rng) >= chance))
				continue;
			igraph_maxflow_value(network, &matrix[from * routers + to], from, to,
			                     capacities, NULL);
			pairs++;
		}
	}
	return pairs;
}

size_t cuts_max_flows(const struct graph *graph, double *matrix)
{
	bool symmetric = is_symmetric(graph);
	igraph_vector_t capacities;
	igraph_t network;
	size_t pairs;

	to_igraph(graph, !symmetric, &network, &capacities);
	pairs = (symmetric ? flows_by_tree : flows_by_pair)(graph, &network, &capacities, matrix);
	igraph_vector_destroy(&capacities);
	igraph_destroy(&network);
	return pairs;
}

uint32_t cuts_bridges(const struct graph *graph, bool *is_bridge)
{
	igraph_vector_int_t bridges;
	igraph_t network;
	uint32_t count = 0;

	to_igraph(graph, false, &network, NULL);
	igraph_vector_int_init(&bridges, 0);
	igraph_bridges(&network, &bridges);
	for (igraph_integer_t i = 0; i < igraph_vector_int_size(&bridges); i++) {
		igraph_integer_t link = VECTOR(bridges)[i];
		uint32_t far = graph->links.items[link].ends[1].node;

		/* A segment with one router on it has nobody to lose. */
		is_bridge[link] = !graph_is_segment(graph, far) ||
		                  graph->first_arc[far + 1] - graph->first_arc[far] > 1;
		count += is_bridge[link];
	}
	igraph_vector_int_destroy(&bridges);
	igraph_destroy(&network);
	return count;
}
