#include "controlplane/tools/plan/adapting.h"

#include "controlplane/algorithms/adaptive/price.h"
#include "controlplane/algorithms/adaptive/steering.h"
#include "controlplane/algorithms/load.h"

struct network {
	const struct graph *graph;
	const double *traffic;
	const struct routes *base;
	struct routes *routes;
	double *loads; /* by arc, under `routes` */
	struct gauge *gauges;
	struct arc_loads known;
};

static void tell_all(struct network *network)
{
	for (uint32_t arc = 0; arc < network->graph->arc_count; arc++) {
		network->known.utilisations[arc] = network->gauges[arc].utilisation;
		network->known.prices[arc] = network->gauges[arc].price;
	}
}

static void run_interval(struct network *network)
{
	const struct graph *graph = network->graph;
	struct steering_options options = {network->known.prices, ROUTES_ALL_SOURCES};
	bool changed = false;

	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		gauge_sample(&network->gauges[arc],
		             (float)(network->loads[arc] / (double)graph->arcs[arc].capacity));
	tell_all(network);
	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		changed |= gauge_adjust(&network->gauges[arc], graph, &network->known, arc);
	if (!changed)
		return;
	tell_all(network);
	routes_free(network->routes);
	network->routes = routes_steer(graph, network->base, &options);
	load_arcs(graph, network->routes, network->traffic, network->loads);
}

struct routes *adapting_follow(const struct graph *graph, const double *traffic,
                               struct routes *base, unsigned seconds, double *busiest)
{
	AUTO_FREE double *loads = xcalloc(graph->arc_count, sizeof(*loads));
	AUTO_FREE struct gauge *gauges = xcalloc(graph->arc_count, sizeof(*gauges));
	struct network network = {
		graph, traffic, base, routes_hold(base), loads, gauges, arc_loads_new(graph)};

	load_arcs(graph, base, traffic, loads);
	for (unsigned second = 0; second <= seconds; second++) {
		unsigned intervals =
			second && routes_can_steer(base) ? SECOND_US / PRICE_INTERVAL_US : 0;

		while (intervals--)
			run_interval(&network);
		if (busiest)
			busiest[second] = load_busiest(graph, loads, NULL);
	}
	arc_loads_free(&network.known);
	return network.routes;
}
