#include "controlplane/algorithms/adaptive/terrain.h"

#include "common/util.h"

#include <math.h>

/* Until it is known, a level is 0 as at the destination, where looking again costs nothing. */
/* NOLINTNEXTLINE(misc-no-recursion): no deeper than there are nodes */
static uint16_t find_level(const struct graph *graph, const double *weights, uint16_t *levels,
                           uint32_t node)
{
	if (levels[node])
		return levels[node];
	graph_for_each_arc(graph, node, arc) {
		if (weights[arc] == 0)
			continue;

		uint16_t below = find_level(graph, weights, levels, graph->arcs[arc].to);

		levels[node] = MAX(levels[node], below + 1);
	}
	return levels[node];
}

/*
 * A hop is as much longer than the node's best as its share is smaller, in logarithms. So a way
 * that is about to be the shortest at the present prices also has a large part of the traffic, and
 * a link turns round while it carries next to none.
 */
static void survey_node(const struct graph *graph, const double *weights, uint32_t node,
                        struct terrain *terrain)
{
	uint32_t best = graph->first_arc[node];
	double total = 0;

	graph_for_each_arc(graph, node, arc) {
		total += weights[arc];
		best = weights[arc] > weights[best] ? arc : best;
	}
	graph_for_each_arc(graph, node, index) {
		const struct graph_arc *arc = &graph->arcs[index];
		struct slope *slope = &terrain->slopes[index];
		float drop =
			TERRAIN_STEP * (float)(terrain->levels[node] - terrain->levels[arc->to]);

		if (weights[index] > 0) {
			slope->share = (float)(weights[index] / total);
			slope->length = drop + logf((float)(weights[best] / weights[index]));
		} else if (total > 0 && arc->usable) {
			float narrower = (float)graph->arcs[best].capacity / (float)arc->capacity;

			slope->uphill = true;
			slope->length = TERRAIN_STEP + logf(MAX(narrower, 1));
			slope->share = (float)(weights[best] / total) * expf(drop - slope->length);
		}
	}
}

struct terrain terrain_survey(const struct graph *graph, const double *weights)
{
	struct terrain terrain = {
		.slopes = xcalloc(graph->arc_count, sizeof(*terrain.slopes)),
		.levels = xcalloc(graph->node_count, sizeof(*terrain.levels)),
	};

	for (uint32_t node = 0; node < graph->node_count; node++)
		find_level(graph, weights, terrain.levels, node);
	for (uint32_t node = 0; node < graph->node_count; node++)
		survey_node(graph, weights, node, &terrain);
	return terrain;
}

void terrain_free(struct terrain *terrain)
{
	free(terrain->slopes);
	free(terrain->levels);
}
