#include "controlplane/tools/plan/pricing.h"

#include <math.h>

#include "common/progress.h"
#include "controlplane/tools/plan/tree.h"

#define COST_SCALE 0x1p50 /* of the dearest arc; a path's sum must fit 64 bits */
#define SWEEPS 200
#define SHARPNESS_PER_SWEEP 0.5

void pricing_init(struct pricing *pricing, const struct graph *graph, const double *traffic)
{
	*pricing = (struct pricing){
		.graph = *graph,
		.traffic = traffic,
		.prices = xcalloc(graph->arc_count, sizeof(double)),
		.amounts = xcalloc(graph->node_count, sizeof(double)),
	};
	pricing->graph.arcs = xmemdup(graph->arcs, graph->arc_count * sizeof(*graph->arcs));
	search_init(&pricing->search, &pricing->graph);
}

void pricing_free(struct pricing *pricing)
{
	search_free(&pricing->search);
	free(pricing->graph.arcs);
	free(pricing->prices);
	free(pricing->amounts);
}

void pricing_apply(struct pricing *pricing)
{
	struct graph_arc *arcs = pricing->graph.arcs;
	double dearest = 0;

	for (uint32_t arc = 0; arc < pricing->graph.arc_count; arc++)
		dearest = fmax(dearest, pricing->prices[arc] / (double)arcs[arc].capacity);
	for (uint32_t arc = 0; arc < pricing->graph.arc_count; arc++) {
		double per_bit = pricing->prices[arc] / (double)arcs[arc].capacity;

		arcs[arc].cost = 1 + (uint64_t)(per_bit / dearest * COST_SCALE);
	}
}

double pricing_tree(struct pricing *pricing, uint32_t destination, double *loads)
{
	const struct graph *graph = &pricing->graph;
	struct search *search = &pricing->search;
	double *amounts = pricing->amounts, price = 0;

	search_by_cost(search, destination);
	memset(loads, 0, graph->arc_count * sizeof(*loads));
	memset(amounts, 0, graph->node_count * sizeof(*amounts));
	for (uint32_t from = 0; from < graph->router_count; from++)
		amounts[from] = pricing->traffic[from * graph->router_count + destination];
	for (uint32_t i = search->reached; i-- > 1;) {
		uint32_t node = search->order[i], arc = tree_arc(search, node);

		amounts[graph->arcs[arc].to] += amounts[node];
		loads[arc] = amounts[node] / (double)graph->arcs[arc].capacity;
		price += loads[arc] * pricing->prices[arc];
	}
	return price;
}

static double highest(const double *values, size_t count)
{
	double most = 0;

	for (size_t i = 0; i < count; i++)
		most = MAX(most, values[i]);
	return most;
}

/* Prices that add up to 1, and rise steeply as an arc gets as full as the busiest. */
static void price_by_load(struct pricing *pricing, const double *total, double sharpness)
{
	uint32_t arcs = pricing->graph.arc_count;
	double busiest = highest(total, arcs) ?: 1, sum = 0;

	for (uint32_t arc = 0; arc < arcs; arc++)
		sum += pricing->prices[arc] = exp(sharpness * (total[arc] / busiest - 1));
	for (uint32_t arc = 0; arc < arcs; arc++)
		pricing->prices[arc] /= sum;
	pricing_apply(pricing);
}

/* An idle slow arc looks cheap, but a whole step onto it could overload it a millionfold. */
static double safe_step(double step, const double *tree, const double *total, uint32_t arcs)
{
	return MIN(step, highest(total, arcs) / highest(tree, arcs));
}

double pricing_approximate(struct pricing *pricing, const uint32_t *destinations, size_t count,
                           double *loads)
{
	uint32_t arcs = pricing->graph.arc_count;
	AUTO_FREE double *total = xcalloc(arcs, sizeof(double));
	AUTO_FREE double *tree = xcalloc(arcs, sizeof(double));
	AUTO_FREE double *mean_prices = xcalloc(arcs, sizeof(double));

	for (int sweep = 0; sweep < SWEEPS; sweep++) {
		double step = 2.0 / (sweep + 2), own_step;

		progress_show("optimum: first estimate, %d of %d", sweep, SWEEPS);
		for (size_t i = 0; i < count; i++) {
			double *own = &loads[i * arcs];

			price_by_load(pricing, total, SHARPNESS_PER_SWEEP * sweep);
			pricing_tree(pricing, destinations[i], tree);
			own_step = sweep == 0 ? step : safe_step(step, tree, total, arcs);
			for (uint32_t arc = 0; arc < arcs; arc++) {
				double change = own_step * (tree[arc] - own[arc]);

				own[arc] += change;
				total[arc] += change;
				mean_prices[arc] += 2 * step / (double)(count + 1) *
				                    (pricing->prices[arc] - mean_prices[arc]);
			}
		}
	}
	memcpy(pricing->prices, mean_prices, arcs * sizeof(*mean_prices));
	return highest(total, arcs);
}
