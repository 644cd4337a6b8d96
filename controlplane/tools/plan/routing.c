#include "controlplane/tools/plan/routing.h"

#include "controlplane/algorithms/load.h"
#include "controlplane/tools/plan/adapting.h"

struct plan_result *routing_follower(const struct plan *plan, const struct plan_result *result)
{
	vec_foreach(other, &plan->results)
		if (other->base == result)
			return other;
	return NULL;
}

struct routes *routing_start(const struct plan *plan, const struct graph *graph,
                             const struct plan_result *result)
{
	struct route_options options = {
		.algorithm = (routing_follower(plan, result) ?: result)->algorithm,
		.source = ROUTES_ALL_SOURCES,
		.hop_limit = plan->options.hop_limit,
	};

	return routes_compute(graph, &options);
}

struct routes *routing_settle(const struct plan *plan, const struct graph *graph,
                              const struct plan_result *result)
{
	struct routes *first = routing_start(plan, graph, result), *steered;

	if (!result->base)
		return first;
	steered = adapting_follow(graph, plan->traffic, first, PLAN_ADAPTING_SECONDS, NULL);
	routes_free(first);
	return steered;
}

struct plan_loads routing_carry(const struct plan *plan, const struct graph *graph,
                                const struct routes *routes)
{
	AUTO_FREE double *by_arc = xcalloc(graph->arc_count, sizeof(double));
	struct plan_loads loads = {
		.by_direction = xcalloc(2 * (size_t)plan_link_count(plan), sizeof(double)),
		.unrouted = load_arcs(graph, routes, plan->traffic, by_arc),
	};
	uint32_t busiest;

	loads.busiest = load_busiest(graph, by_arc, &busiest);
	loads.busiest_direction = busiest == GRAPH_NONE ? busiest : plan_direction(graph, busiest);
	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		loads.by_direction[plan_direction(graph, arc)] = by_arc[arc];
	return loads;
}

void routing_carry_each(const struct plan *plan, const struct graph *graph,
                        const struct routes *routes, double *busiest)
{
	size_t count = plan->matrices.count;
	AUTO_FREE const double **rates = xcalloc(count, sizeof(*rates));
	AUTO_FREE double *loads = xcalloc(count * graph->arc_count, sizeof(*loads));
	AUTO_FREE double *unrouted = xcalloc(count, sizeof(*unrouted));

	for (size_t i = 0; i < count; i++)
		rates[i] = plan->matrices.items[i].rates;
	load_arcs_each(graph, routes, count, rates, loads, unrouted);
	for (size_t i = 0; i < count; i++)
		busiest[i] = load_busiest(graph, &loads[i * graph->arc_count], NULL);
}

double routing_busiest(const struct plan *plan, const struct graph *graph,
                       const struct plan_result *result)
{
	struct routes *routes = routing_settle(plan, graph, result);
	struct plan_loads loads = routing_carry(plan, graph, routes);

	routes_free(routes);
	free(loads.by_direction);
	return loads.busiest;
}
