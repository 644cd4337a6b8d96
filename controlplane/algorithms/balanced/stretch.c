#include "controlplane/algorithms/balanced/stretch.h"

#include "controlplane/algorithms/load.h"

#define TARGET 1.135f
#define FIRST_PRICE 0.12f
#define LEAST_PRICE 0.04f
#define MOST_PRICE 4.0f
#define GAIN 4.0f

bool stretch_init(struct stretch *stretch, const struct job *job)
{
	const struct graph *graph = job->graph;
	struct route_options options = {
		.algorithm = algorithm_find("spf"),
		.source = ROUTES_ALL_SOURCES,
		.cancel = job->options->cancel,
	};
	struct routes *shortest = routes_compute(graph, &options);

	if (!shortest)
		return false;
	*stretch = (struct stretch){
		.graph = graph,
		.baseline =
			xcalloc((size_t)graph->router_count * graph->router_count, sizeof(double)),
		.hops = xcalloc(graph->node_count, sizeof(float)),
		.price = FIRST_PRICE,
	};
	load_pair_hops(graph, shortest, stretch->baseline);
	routes_free(shortest);
	return true;
}

void stretch_free(struct stretch *stretch)
{
	free(stretch->baseline);
	free(stretch->hops);
}

static float baseline_hops(const struct stretch *stretch, uint32_t source, uint32_t destination)
{
	return (float)
	        stretch->baseline[(size_t)source * stretch->graph->router_count + destination];
}

/* The sum of the routers' ratios to one destination. Counts them into `pairs`. */
static float sum_ratios(struct stretch *stretch, const struct dag *dag, uint32_t destination,
                        uint32_t *pairs)
{
	float sum = 0;

	stretch->hops[destination] = 0;
	for (const struct dag_fork *fork = dag->forks; fork < dag->forks + dag->fork_count;
	     fork++) {
		float hops = 0;

		for (uint32_t i = 0; i < fork->edge_count; i++)
			hops += fork->edges[i].share * stretch->hops[fork->edges[i].to];
		if (!graph_is_segment(stretch->graph, fork->node)) {
			hops++;
			sum += hops / baseline_hops(stretch, fork->node, destination);
			(*pairs)++;
		}
		stretch->hops[fork->node] = hops;
	}
	return sum;
}

void stretch_adjust_price(struct stretch *stretch, const struct dag *dags)
{
	uint32_t pairs = 0;
	float sum = 0;

	for (uint32_t router = 0; router < stretch->graph->router_count; router++)
		sum += sum_ratios(stretch, &dags[router], router, &pairs);
	if (pairs > 0)
		stretch->price *= 1 + GAIN * (sum / (float)pairs - TARGET);
	stretch->price = MAX(LEAST_PRICE, MIN(stretch->price, MOST_PRICE));
}

float stretch_hop_price(const struct stretch *stretch, uint32_t source, uint32_t destination)
{
	if (graph_is_segment(stretch->graph, source))
		return 0;
	return stretch->price / baseline_hops(stretch, source, destination);
}
