#include "controlplane/algorithms/balanced/traffic.h"

#include "common/rng.h"
#include "controlplane/algorithms/balanced/lanes.h"

#include <math.h>

/* The parts of the cost. */
#define MATRIX_WEIGHT 0.75f
#define PAIR_WEIGHT 0.25f

#define IDLE 1e-20f /* stands in for a utilisation of 0 where we divide by it */

struct site {
	float size;
	struct lanes sends, receives; /* their product is a pair's demand */
};

struct traffic {
	const struct graph *graph;
	const struct dag *dags;
	const struct stretch *stretch;
	struct rng rng;
	struct site *sites;   /* per node; segments neither send nor receive */
	float *narrowness;    /* per arc: the greatest capacity over its own */
	struct lanes *arcs;   /* loads, until price_arcs() turns them into prices */
	struct lanes *flows;  /* per node: what it forwards to the destination at hand */
	struct lanes *onward; /* per node: the price of its way to that destination */
	uint32_t *all_arcs;   /* 0, 1, 2 ... */
	uint32_t *dag_arcs;   /* those of the destination at hand */
};

/* Routers with more capacity have more traffic, but we trust that only to the power of 3/4. */
static void size_sites(struct traffic *traffic)
{
	const struct graph *graph = traffic->graph;

	for (uint32_t router = 0; router < graph->router_count; router++) {
		float capacity = 0;

		graph_for_each_arc(graph, router, arc) {
			if (graph->arcs[arc].usable)
				capacity += 1 / traffic->narrowness[arc];
		}
		traffic->sites[router].size = sqrtf(capacity * sqrtf(capacity));
	}
}

struct traffic *traffic_new(const struct graph *graph, const struct dag *dags,
                            const struct stretch *stretch)
{
	struct traffic *traffic = xcalloc(1, sizeof(*traffic));
	uint64_t widest = 0;

	*traffic = (struct traffic){
		.graph = graph,
		.dags = dags,
		.stretch = stretch,
		.sites = xcalloc(graph->node_count, sizeof(struct site)),
		.narrowness = xcalloc(graph->arc_count, sizeof(float)),
		.arcs = xcalloc(graph->arc_count, sizeof(struct lanes)),
		.flows = xcalloc(graph->node_count, sizeof(struct lanes)),
		.onward = xcalloc(graph->node_count, sizeof(struct lanes)),
		.all_arcs = xcalloc(graph->arc_count, sizeof(uint32_t)),
		.dag_arcs = xcalloc(graph->arc_count, sizeof(uint32_t)),
	};
	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		widest = MAX(widest, graph->arcs[arc].capacity);
	for (uint32_t arc = 0; arc < graph->arc_count; arc++) {
		traffic->narrowness[arc] = (float)widest / (float)graph->arcs[arc].capacity;
		traffic->all_arcs[arc] = arc;
	}
	size_sites(traffic);
	return traffic;
}

void traffic_free(struct traffic *traffic)
{
	free(traffic->sites);
	free(traffic->narrowness);
	free(traffic->arcs);
	free(traffic->flows);
	free(traffic->onward);
	free(traffic->all_arcs);
	free(traffic->dag_arcs);
	free(traffic);
}

/* Starts each node with its demands in the matrix lanes, and nothing in the pair lanes. */
static void offer_matrices(struct traffic *traffic, uint32_t destination)
{
	const struct dag *dag = &traffic->dags[destination];
	const struct lanes receives = traffic->sites[destination].receives;

	traffic->flows[destination] = (struct lanes){0};
	for (uint32_t i = 0; i < dag->fork_count; i++) {
		uint32_t node = dag->forks[i].node;

		quad_foreach(q, 0, ALL_QUADS) {
			traffic->flows[node].quads[q] =
				traffic->sites[node].sends.quads[q] * receives.quads[q];
		}
	}
}

/* Gives each pair lane a source, and returns what a hop costs it. */
static struct lanes offer_pairs(struct traffic *traffic, uint32_t destination)
{
	const struct dag *dag = &traffic->dags[destination];
	struct lanes hop_price = {0};

	for (int lane = MATRIX_LANES; lane < ALL_LANES; lane++) {
		uint32_t source = dag->forks[rng_below(&traffic->rng, dag->fork_count)].node;

		lanes_set(&traffic->flows[source], lane, 1);
		lanes_set(&hop_price, lane,
		          stretch_hop_price(traffic->stretch, source, destination) / PAIR_LANES);
	}
	return hop_price;
}

/* Sends the flows down the DAG: the matrices' to add to the arcs' loads, or all to load the pairs'.
 */
static inline __attribute__((always_inline)) void carry(struct traffic *traffic,
                                                        const struct dag *dag, bool with_pairs)
{
	const int quads = with_pairs ? ALL_QUADS : MATRIX_QUADS;

	for (uint32_t i = dag->fork_count; i-- > 0;) {
		const struct dag_fork fork = dag->forks[i];
		const struct lanes flow = traffic->flows[fork.node];

		for (uint32_t j = 0; j < fork.edge_count; j++) {
			struct lanes *next = &traffic->flows[fork.edges[j].to];
			struct lanes *load = &traffic->arcs[fork.edges[j].arc];
			float share = fork.edges[j].share;

			quad_foreach(q, 0, quads) {
				quad part = flow.quads[q] * share;

				next->quads[q] += part;
				if (!with_pairs)
					load->quads[q] += part;
				else if (q >= MATRIX_QUADS)
					load->quads[q] = part;
			}
		}
	}
}

/* Turns loads into prices in one quad: `weight` times the slope of the logarithm of their norm. */
static void price_arcs(struct traffic *traffic, const uint32_t *arcs, uint32_t count, int q,
                       float weight, quad hop_price)
{
	struct lanes *lanes = traffic->arcs;
	const float *narrowness = traffic->narrowness;
	quad busiest = quad_of(IDLE), norm = quad_of(IDLE), scale;

	for (uint32_t i = 0; i < count; i++)
		busiest = quad_max(busiest, lanes[arcs[i]].quads[q] * narrowness[arcs[i]]);
	scale = 1 / busiest;
	for (uint32_t i = 0; i < count; i++) {
		/* Arcs far below the busiest add nothing but slow, subnormal numbers. */
		quad u = quad_above(lanes[arcs[i]].quads[q] * narrowness[arcs[i]] * scale, 0.25f);
		quad u3 = u * u * u, u6 = u3 * u3, u15 = u6 * u6 * u3;

		norm += u15 * u;
		lanes[arcs[i]].quads[q] = u15 * narrowness[arcs[i]];
	}
	scale = scale * weight / quad_max(norm, quad_of(1));
	for (uint32_t i = 0; i < count; i++)
		lanes[arcs[i]].quads[q] = lanes[arcs[i]].quads[q] * scale + hop_price;
}

void traffic_draw(struct traffic *traffic)
{
	const struct graph *graph = traffic->graph;
	/* Pairs are priced once for each destination, so matrices count as many times. */
	float weight = MATRIX_WEIGHT / MATRIX_LANES * (float)graph->router_count;

	for (uint32_t router = 0; router < graph->router_count; router++) {
		struct site *site = &traffic->sites[router];

		for (int lane = 0; lane < MATRIX_LANES; lane++) {
			lanes_set(&site->sends, lane, site->size * (float)rng_unit(&traffic->rng));
			lanes_set(&site->receives, lane,
			          site->size * (float)rng_unit(&traffic->rng));
		}
	}
	memset(traffic->arcs, 0, graph->arc_count * sizeof(*traffic->arcs));
	for (uint32_t destination = 0; destination < graph->router_count; destination++) {
		offer_matrices(traffic, destination);
		carry(traffic, &traffic->dags[destination], false);
	}
	for (int q = 0; q < MATRIX_QUADS; q++)
		price_arcs(traffic, traffic->all_arcs, graph->arc_count, q, weight, quad_of(0));
}

static void add_up_prices(struct traffic *traffic, const struct dag_fork *fork, float *gradient)
{
	const struct lanes *flow = &traffic->flows[fork->node];
	struct lanes mean = {0};

	for (uint32_t i = 0; i < fork->edge_count; i++) {
		const struct dag_edge edge = fork->edges[i];
		quad cost = {0};

		quad_foreach(q, 0, ALL_QUADS) {
			quad price = traffic->arcs[edge.arc].quads[q] +
			             traffic->onward[edge.to].quads[q];

			mean.quads[q] += price * edge.share;
			cost += price * flow->quads[q];
		}
		gradient[i] = quad_sum(cost);
	}
	traffic->onward[fork->node] = mean;
}

void traffic_gradient(struct traffic *traffic, uint32_t destination, float *gradient)
{
	const struct dag *dag = &traffic->dags[destination];
	struct lanes hop_price;

	if (dag->fork_count == 0)
		return;
	offer_matrices(traffic, destination);
	hop_price = offer_pairs(traffic, destination);
	carry(traffic, dag, true);
	for (uint32_t i = 0; i < dag->edge_count; i++)
		traffic->dag_arcs[i] = dag->edges[i].arc;
	for (int q = MATRIX_QUADS; q < ALL_QUADS; q++) {
		price_arcs(traffic, traffic->dag_arcs, dag->edge_count, q, PAIR_WEIGHT / PAIR_LANES,
		           hop_price.quads[q]);
	}
	traffic->onward[destination] = (struct lanes){0};
	for (uint32_t i = 0; i < dag->fork_count; i++)
		add_up_prices(traffic, &dag->forks[i], &gradient[dag->forks[i].edges - dag->edges]);
}
