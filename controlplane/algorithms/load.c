/*
 * Each destination's routes are laid out as one list of steps, upstream first. Traffic then flows
 * in one pass along it, and path lengths add up in one pass against it.
 */
#include "controlplane/algorithms/load.h"

#include "common/alloc.h"

#include <assert.h>
#include <string.h>

struct step {
	uint32_t router;
	struct route_hop hop;
	double share;
};

struct flow {
	const struct graph *graph;
	const struct routes *routes;
	VEC(struct step) steps;
	uint32_t *order;   /* of the routers in `steps` */
	uint32_t *senders; /* per router, the hops into it that are not laid out yet */
	double *amounts;   /* per router: traffic, or a path length */
};

static struct flow flow_open(const struct graph *graph, const struct routes *routes)
{
	assert(routes->source_count == graph->router_count);
	return (struct flow){
		.graph = graph,
		.routes = routes,
		.order = xcalloc(graph->router_count, sizeof(uint32_t)),
		.senders = xcalloc(graph->router_count, sizeof(uint32_t)),
		.amounts = xcalloc(graph->router_count, sizeof(double)),
	};
}

static void flow_close(struct flow *flow)
{
	vec_free(&flow->steps);
	free(flow->order);
	free(flow->senders);
	free(flow->amounts);
}

/* Returns the number of routers that nobody sends to, and puts them first in the order. */
static uint32_t count_senders(struct flow *flow, uint32_t destination)
{
	uint32_t count = 0;

	for (uint32_t router = 0; router < flow->graph->router_count; router++) {
		struct route route = routes_get(flow->routes, router, destination);

		for (uint32_t i = 0; i < route.hop_count; i++)
			flow->senders[route.hops[i].neighbor]++;
	}
	for (uint32_t router = 0; router < flow->graph->router_count; router++) {
		if (flow->senders[router] == 0)
			flow->order[count++] = router;
	}
	return count;
}

static void lay_out(struct flow *flow, uint32_t destination)
{
	uint32_t count = count_senders(flow, destination);

	flow->steps.count = 0;
	for (uint32_t at = 0; at < count; at++) {
		struct route route = routes_get(flow->routes, flow->order[at], destination);

		for (uint32_t i = 0; i < route.hop_count; i++) {
			struct step step = {flow->order[at], route.hops[i], route_share(&route, i)};

			vec_push(&flow->steps, step);
			if (--flow->senders[step.hop.neighbor] == 0)
				flow->order[count++] = step.hop.neighbor;
		}
	}
	assert(count == flow->graph->router_count); /* or the routes have a loop */
	memset(flow->amounts, 0, count * sizeof(*flow->amounts));
}

/* Carries the routers' amounts to the destination, and adds them to the arcs on their way. */
static void carry(struct flow *flow, size_t first_step, double *loads)
{
	for (size_t i = first_step; i < flow->steps.count; i++) {
		const struct step *step = &flow->steps.items[i];
		double amount = flow->amounts[step->router] * step->share;

		if (amount == 0)
			continue;
		flow->amounts[step->hop.neighbor] += amount;
		loads[step->hop.arc] += amount;
		if (step->hop.last_arc != step->hop.arc)
			loads[step->hop.last_arc] += amount;
	}
}

void load_arcs_each(const struct graph *graph, const struct routes *routes, size_t count,
                    const double *const *demands, double *loads, double *unrouted)
{
	struct flow flow = flow_open(graph, routes);
	size_t routers = graph->router_count;
	AUTO_FREE bool *lost = xcalloc(routers, sizeof(*lost));

	for (size_t i = 0; i < count * graph->arc_count; i++)
		loads[i] = 0;
	memset(unrouted, 0, count * sizeof(*unrouted));
	for (uint32_t to = 0; to < routers; to++) {
		lay_out(&flow, to);
		for (uint32_t from = 0; from < routers; from++)
			lost[from] =
				from != to && routes_get(routes, from, to).status != ROUTE_FOUND;
		for (size_t i = 0; i < count; i++) {
			for (uint32_t from = 0; from < routers; from++) {
				flow.amounts[from] = demands[i][from * routers + to];
				if (lost[from])
					unrouted[i] += flow.amounts[from];
			}
			carry(&flow, 0, &loads[i * graph->arc_count]);
		}
	}
	flow_close(&flow);
}

double load_arcs(const struct graph *graph, const struct routes *routes, const double *demands,
                 double *loads)
{
	double unrouted;

	load_arcs_each(graph, routes, 1, &demands, loads, &unrouted);
	return unrouted;
}

double load_busiest(const struct graph *graph, const double *loads, uint32_t *arc)
{
	uint32_t busiest = GRAPH_NONE;
	double highest = 0;

	for (uint32_t i = 0; i < graph->arc_count; i++) {
		double utilisation = loads[i] / (double)graph->arcs[i].capacity;

		if (utilisation > highest) {
			highest = utilisation;
			busiest = i;
		}
	}
	if (arc)
		*arc = busiest;
	return highest;
}

/* Clears the arc's load, and returns its utilisation if that is above `busiest`. */
static double take_load(const struct graph *graph, double *loads, uint32_t arc, double busiest)
{
	double load = loads[arc], capacity = (double)graph->arcs[arc].capacity;

	loads[arc] = 0;
	return load > busiest * capacity ? load / capacity : busiest;
}

/* For the router whose steps begin at `first`. Finds all loads at 0, and leaves them so. */
static double pair_bandwidth(struct flow *flow, size_t first, double *loads)
{
	double busiest = 0;

	memset(flow->amounts, 0, flow->graph->router_count * sizeof(*flow->amounts));
	flow->amounts[flow->steps.items[first].router] = 1;
	carry(flow, first, loads);
	for (size_t i = first; i < flow->steps.count; i++) {
		const struct step *step = &flow->steps.items[i];

		if (flow->amounts[step->router] == 0)
			continue;
		busiest = take_load(flow->graph, loads, step->hop.arc, busiest);
		busiest = take_load(flow->graph, loads, step->hop.last_arc, busiest);
	}
	return 1 / busiest;
}

void load_pair_bandwidths(const struct graph *graph, const struct routes *routes, double *matrix)
{
	struct flow flow = flow_open(graph, routes);
	double *loads = xcalloc(graph->arc_count, sizeof(*loads));
	size_t routers = graph->router_count;

	for (uint32_t to = 0; to < routers; to++) {
		lay_out(&flow, to);
		for (uint32_t from = 0; from < routers; from++)
			matrix[from * routers + to] = 0;
		for (size_t i = 0; i < flow.steps.count; i++) {
			uint32_t from = flow.steps.items[i].router;

			if (i == 0 || from != flow.steps.items[i - 1].router)
				matrix[from * routers + to] = pair_bandwidth(&flow, i, loads);
		}
	}
	free(loads);
	flow_close(&flow);
}

void load_pair_lengths(const struct graph *graph, const struct routes *routes,
                       const double *lengths, double *matrix)
{
	struct flow flow = flow_open(graph, routes);
	size_t routers = graph->router_count;

	for (uint32_t to = 0; to < routers; to++) {
		lay_out(&flow, to);
		for (size_t i = flow.steps.count; i-- > 0;) {
			const struct step *step = &flow.steps.items[i];
			double length = lengths[step->hop.arc];

			if (step->hop.last_arc != step->hop.arc)
				length += lengths[step->hop.last_arc];
			flow.amounts[step->router] +=
				step->share * (length + flow.amounts[step->hop.neighbor]);
		}
		for (uint32_t from = 0; from < routers; from++)
			matrix[from * routers + to] = flow.amounts[from];
	}
	flow_close(&flow);
}

void load_pair_hops(const struct graph *graph, const struct routes *routes, double *matrix)
{
	AUTO_FREE double *hops = xcalloc(graph->arc_count, sizeof(*hops));

	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		hops[arc] = !graph_is_segment(graph, graph->arcs[arc].from);
	load_pair_lengths(graph, routes, hops, matrix);
}

void load_pair_costs(const struct graph *graph, const struct routes *routes, double *matrix)
{
	AUTO_FREE double *costs = xcalloc(graph->arc_count, sizeof(*costs));

	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		costs[arc] = (double)graph->arcs[arc].cost;
	load_pair_lengths(graph, routes, costs, matrix);
}

double load_mean_ratio(const struct graph *graph, const double *matrix, const double *baseline)
{
	size_t pairs = 0;
	double sum = 0;

	for (size_t i = 0; i < (size_t)graph->router_count * graph->router_count; i++) {
		if (matrix[i] > 0 && baseline[i] > 0) {
			sum += matrix[i] / baseline[i];
			pairs++;
		}
	}
	return pairs > 0 ? sum / (double)pairs : 1;
}
