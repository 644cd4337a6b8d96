#include "tests/unit/algorithms/networks.h"

Test(load, follows_the_splits_and_reports_what_has_no_route)
{
	struct graph *graph = NETWORK(4, 0, WIRE(0, 1, 30), WIRE(1, 2, 40), WIRE(0, 2, 10));
	struct routes *routes = compute(graph, "lbra");
	double demands[4][4] = {[0][2] = 8, [1][2] = 24, [0][3] = 5, [3][3] = 7};
	double loads[6], matrix[4][4];
	uint32_t busiest;

	assert_near(load_arcs(graph, routes, demands[0], loads), 5);
	assert_near(load_busiest(graph, loads, &busiest), (6.0 + 24) / 40);
	cr_assert(graph->arcs[busiest].from == 1 && graph->arcs[busiest].to == 2);
	load_pair_bandwidths(graph, routes, matrix[0]);
	assert_near(matrix[0][2] / 40, 1);
	assert_near(matrix[0][3], 0);
	load_pair_hops(graph, routes, matrix[0]);
	assert_near(matrix[0][2], 0.75 * 2 + 0.25);
	release(graph, routes);
}

Test(load, a_segment_is_one_hop_that_loads_both_attachments)
{
	struct graph *graph = NETWORK(2, 1, WIRE(0, 2, 100, .cost = 3), WIRE(1, 2, 10));
	struct routes *routes = compute(graph, "spf");
	double matrix[2][2];

	load_pair_bandwidths(graph, routes, matrix[0]);
	assert_near(matrix[0][1], 10);
	assert_near(matrix[1][0], 10);
	load_pair_hops(graph, routes, matrix[0]);
	assert_near(matrix[0][1], 1);
	load_pair_costs(graph, routes, matrix[0]);
	assert_near(matrix[0][1] / GRAPH_COST_UNIT, 3);
	assert_near(load_mean_ratio(graph, (double[]){0, 3, 1, 0}, (double[]){0, 2, 2, 5}), 1);
	release(graph, routes);
}

Test(load, keeps_matrices_apart_and_adds_up_any_lengths)
{
	struct graph *graph = NETWORK(3, 1, WIRE(0, 3, 10), WIRE(1, 3, 10));
	struct routes *routes = compute(graph, "spf");
	double first[3][3] = {[0][1] = 4}, second[3][3] = {[1][0] = 6, [1][2] = 5};
	double loads[2][4], unrouted[2], matrix[3][3];

	/* The arcs are 0 > 3, 1 > 3, 3 > 0 and 3 > 1. */
	load_arcs_each(graph, routes, 2, (const double *[]){first[0], second[0]}, loads[0],
	               unrouted);
	cr_assert_arr_eq(loads, ((double[]){4, 0, 0, 4, 0, 6, 6, 0}), sizeof(loads));
	cr_assert(unrouted[0] == 0 && unrouted[1] == 5);
	load_pair_lengths(graph, routes, (double[]){1, 2, 4, 8}, matrix[0]);
	cr_assert(matrix[0][1] == 9 && matrix[1][0] == 6 && matrix[1][2] == 0);
	release(graph, routes);
}
