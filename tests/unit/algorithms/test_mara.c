#include "tests/unit/algorithms/networks.h"

Test(mara, takes_the_best_connected_router_next)
{
	/* The order is 0, 1, 3, 2: router 2 comes last though it is next to the destination. */
	struct graph *graph =
		NETWORK(4, 0, WIRE(0, 1, 10), WIRE(0, 2, 2), WIRE(1, 3, 8), WIRE(3, 2, 6));
	struct routes *routes = compute(graph, "mara");

	assert_near(share_via(routes, 3, 0, 1), 1);
	assert_near(share_via(routes, 2, 0, 0), 0.25);
	assert_near(share_via(routes, 2, 0, 3), 0.75);
	release(graph, routes);
}

Test(mara, breaks_ties_by_hops_and_then_by_id)
{
	/* By id alone the order would be 0, 1, 2, 3, 4; by hops it is 0, 1, 4, 2, 3. */
	struct graph *graph = network_ring(5);
	struct routes *routes = compute(graph, "mara");

	assert_near(share_via(routes, 4, 0, 0), 1);
	assert_near(share_via(routes, 2, 0, 1), 1);
	assert_near(share_via(routes, 3, 0, 2), 0.5);
	release(graph, routes);
}
