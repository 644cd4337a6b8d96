/*
 * A node's height is its distance from the router, by lengths plus prices; without prices that is
 * its level. Nodes are placed from the lowest, as in Dijkstra's algorithm, and split over those
 * below them. A hop fades out as its ends come level, so no change of price makes a share jump.
 */
#include "controlplane/algorithms/adaptive/field.h"

#include "common/util.h"

#include <float.h>
#include <math.h>

/* Ends that are nearer in height use their link in neither direction. */
#define LEAST_DROP (TERRAIN_STEP / 8)

void field_init(struct field *field, const struct graph *graph, const float *prices,
                const double *ease, bool fixed_hops)
{
	*field = (struct field){
		.graph = graph,
		.prices = prices,
		.ease = ease,
		.fixed_hops = fixed_hops,
		.shares = xcalloc(graph->arc_count, sizeof(*field->shares)),
		.levels = xcalloc(graph->node_count, sizeof(*field->levels)),
		.heights = xcalloc(graph->node_count, sizeof(*field->heights)),
		.onward = xcalloc(graph->node_count, sizeof(*field->onward)),
	};
	heap_init(&field->heap, graph->node_count);
}

void field_free(struct field *field)
{
	free(field->shares);
	free(field->levels);
	free(field->heights);
	free(field->onward);
	heap_free(&field->heap);
}

static void offer(struct field *field, uint32_t node, float height)
{
	if (height >= field->heights[node])
		return;
	field->heights[node] = height;
	heap_offer(&field->heap, (struct heap_entry){(uint64_t)(height * 0x1p20f), .node = node});
}

static void lift_neighbor(struct field *field, const struct terrain *terrain,
                          const struct graph_arc *arc)
{
	const struct slope *back = &terrain->slopes[arc->reverse];
	float price = field->fixed_hops ? 0 : field->prices[arc->reverse];

	if (back->share > 0)
		offer(field, arc->to, field->heights[arc->from] + back->length + price);
}

static void place(struct field *field, const struct terrain *terrain, uint32_t node)
{
	const struct graph *graph = field->graph;
	uint16_t level = terrain->levels[node];
	double sum = 0;

	graph_for_each_arc(graph, node, index) {
		const struct graph_arc *arc = &graph->arcs[index];
		const struct slope *slope = &terrain->slopes[index];
		float drop = field->heights[node] - field->heights[arc->to] - LEAST_DROP;

		field->shares[index] = 0;
		if (drop <= 0) {
			lift_neighbor(field, terrain, arc);
		} else if (slope->share > 0 && !(slope->uphill && field->fixed_hops)) {
			double share = slope->share * MIN(drop / (TERRAIN_STEP - LEAST_DROP), 1);

			field->shares[index] =
				MAX(share * field->ease[index] * field->onward[arc->to], DBL_MIN);
			sum += field->shares[index];
			level = MAX(level, field->levels[arc->to] + 1);
		}
	}
	field->levels[node] = level;
	field->onward[node] = sum > 0 ? sum : 1;
	graph_for_each_arc(graph, node, index)
		field->shares[index] /= field->onward[node];
}

void field_compute(struct field *field, const struct terrain *terrain, uint32_t router)
{
	for (uint32_t node = 0; node < field->graph->node_count; node++)
		field->heights[node] = FLT_MAX;
	offer(field, router, 0);
	while (field->heap.count > 0)
		place(field, terrain, heap_pop(&field->heap).node);
}
