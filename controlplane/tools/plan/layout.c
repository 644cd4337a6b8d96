#include "controlplane/tools/plan/layout.h"

#include <math.h>

#include "controlplane/tools/plan/to_igraph.h"

#define SETTLING_ROUNDS 200
#define SPRING_STEPS_PER_NODE 60
#define ELBOW_ROOM 0.15 /* of the distance between evenly spread nodes */
#define GOLDEN_ANGLE 2.399963

struct box {
	struct layout_point low, high;
};

static bool is_placed(const struct plan *plan, uint32_t node)
{
	return !graph_is_segment(plan->whole, node) && plan->topology->routers[node].placed;
}

/* Copies the given positions. Returns their number, and the box around them. */
static uint32_t take_positions(const struct plan *plan, struct layout_point *points,
                               struct box *box)
{
	uint32_t placed = 0;

	*box = (struct box){{INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
	for (uint32_t node = 0; node < plan->whole->router_count; node++) {
		struct layout_point point = {plan->topology->routers[node].x,
		                             plan->topology->routers[node].y};

		if (!is_placed(plan, node))
			continue;
		points[node] = point;
		box->low =
			(struct layout_point){MIN(box->low.x, point.x), MIN(box->low.y, point.y)};
		box->high =
			(struct layout_point){MAX(box->high.x, point.x), MAX(box->high.y, point.y)};
		placed++;
	}
	return placed;
}

/* Nodes without a position drift to the middle of their neighbours. */
static void settle_the_rest(const struct plan *plan, struct layout_point *points, struct box box)
{
	const struct graph *graph = plan->whole;

	for (uint32_t node = 0; node < graph->node_count; node++)
		if (!is_placed(plan, node))
			points[node] = box.low;
	for (int round = 0; round < SETTLING_ROUNDS; round++) {
		for (uint32_t node = 0; node < graph->node_count; node++) {
			uint32_t degree = graph->first_arc[node + 1] - graph->first_arc[node];
			struct layout_point middle = {0};

			if (is_placed(plan, node) || degree == 0)
				continue;
			graph_for_each_arc(graph, node, arc) {
				middle.x += points[graph->arcs[arc].to].x / degree;
				middle.y += points[graph->arcs[arc].to].y / degree;
			}
			points[node] = middle;
		}
	}
}

/* Routers of one site share a position; the later ones go on a spiral around the first. */
static void spread_out(struct layout_point *points, uint32_t count, double room)
{
	for (uint32_t node = count; node-- > 1;) {
		unsigned before = 0;

		for (uint32_t other = 0; other < node; other++)
			before += hypot(points[node].x - points[other].x,
			                points[node].y - points[other].y) < room / 4;
		points[node].x += 1.5 * room * sqrt(before) * cos(before * GOLDEN_ANGLE);
		points[node].y += 1.5 * room * sqrt(before) * sin(before * GOLDEN_ANGLE);
	}
}

/* Parts that no spring joins would be drawn across each other. */
static void tie_parts(const struct graph *graph, igraph_t *network)
{
	for (uint32_t node = 0; node < graph->node_count; node++)
		if (graph->parts[node] == node && node != graph->parts[0])
			igraph_add_edge(network, graph->parts[0], node);
}

static void place_by_springs(const struct graph *graph, struct layout_point *points)
{
	igraph_matrix_t positions;
	igraph_t network;

	to_igraph(graph, false, &network, NULL);
	tie_parts(graph, &network);
	igraph_matrix_init(&positions, 0, 0);
	igraph_layout_kamada_kawai(&network, &positions, false,
	                           (igraph_integer_t)SPRING_STEPS_PER_NODE * graph->node_count, 0,
	                           graph->node_count, NULL, NULL, NULL, NULL, NULL);
	for (uint32_t node = 0; node < graph->node_count; node++)
		points[node] = (struct layout_point){MATRIX(positions, node, 0),
		                                     MATRIX(positions, node, 1)};
	igraph_matrix_destroy(&positions);
	igraph_destroy(&network);
}

struct layout_point *layout_nodes(const struct plan *plan)
{
	uint32_t count = plan->whole->node_count;
	struct layout_point *points = xcalloc(count, sizeof(*points));
	struct box box;
	uint32_t placed = take_positions(plan, points, &box);
	double extent = MAX(box.high.x - box.low.x, box.high.y - box.low.y);

	if (placed * 2 < plan->whole->router_count || extent <= 0) {
		place_by_springs(plan->whole, points);
		return points;
	}
	settle_the_rest(plan, points, box);
	/* Away from the equator, a degree of longitude is the shorter one. */
	if (box.low.x >= -180 && box.high.x <= 180 && box.low.y >= -72 && box.high.y <= 80)
		for (uint32_t node = 0; node < count; node++)
			points[node].x *= cos((box.low.y + box.high.y) / 2 * M_PI / 180);
	spread_out(points, count, ELBOW_ROOM * extent / sqrt(count));
	return points;
}
