#include "controlplane/tools/plan/matrices.h"

#include <math.h>

#include "common/rng.h"
#include "controlplane/tools/plan/routing.h"

#define DRAWS_MAX 6         /* of each random kind */
#define DRAWS_BUDGET 800000 /* draws times pairs */
#define HOT_SPOTS 2
#define TRANSFERS 8

struct draw {
	const struct graph *graph;
	const double *sizes; /* by router: its share of all capacity */
	struct rng rng;
	double *rates; /* zeroed, to be filled at any scale */
};

struct kind {
	const char *name;
	void (*fill)(struct draw *draw);
	bool random;
};

static void add_products(struct draw *draw, const double *sends, const double *receives)
{
	size_t routers = draw->graph->router_count;

	for (size_t from = 0; from < routers; from++)
		for (size_t to = 0; to < routers; to++)
			draw->rates[from * routers + to] += sends[from] * receives[to];
}

static void fill_gravity(struct draw *draw)
{
	add_products(draw, draw->sizes, draw->sizes);
}

static void fill_uniform(struct draw *draw)
{
	for (size_t i = 0; i < (size_t)draw->graph->router_count * draw->graph->router_count; i++)
		draw->rates[i] = 1;
}

/* With a sigma of 1, by Box and Muller. */
static double lognormal(struct rng *rng)
{
	double radius = sqrt(-2 * log(1 - rng_unit(rng)));

	return exp(radius * cos(2 * M_PI * rng_unit(rng)));
}

static void fill_by_chance(struct draw *draw, bool by_size)
{
	size_t routers = draw->graph->router_count;
	AUTO_FREE double *masses = xcalloc(2 * routers, sizeof(*masses));

	for (size_t i = 0; i < 2 * routers; i++)
		masses[i] = lognormal(&draw->rng) * (by_size ? draw->sizes[i % routers] : 1);
	add_products(draw, masses, &masses[routers]);
}

static void fill_skewed(struct draw *draw)
{
	fill_by_chance(draw, true);
}

static void fill_unrelated(struct draw *draw)
{
	fill_by_chance(draw, false);
}

/* Routers with more capacity are likelier. */
static size_t pick_router(struct draw *draw)
{
	double left = rng_unit(&draw->rng);
	size_t router = 0;

	while (router + 1 < draw->graph->router_count && left >= draw->sizes[router])
		left -= draw->sizes[router++];
	return router;
}

/* On top of gravity traffic, as much again goes to and from a few routers. */
static void fill_hot_spots(struct draw *draw)
{
	AUTO_FREE double *heat = xcalloc(draw->graph->router_count, sizeof(*heat));

	for (int i = 0; i < HOT_SPOTS; i++)
		heat[pick_router(draw)] += 0.5 / HOT_SPOTS;
	fill_gravity(draw);
	add_products(draw, heat, draw->sizes);
	add_products(draw, draw->sizes, heat);
}

/* On top of gravity traffic, a few pairs send as much again. */
static void fill_transfers(struct draw *draw)
{
	fill_gravity(draw);
	for (int i = 0; i < TRANSFERS; i++) {
		size_t from = pick_router(draw), to = pick_router(draw);

		draw->rates[from * draw->graph->router_count + to] += 1.0 / TRANSFERS;
	}
}

static const struct kind kinds[] = {
	{"gravity", fill_gravity},           {"uniform", fill_uniform},
	{"skewed", fill_skewed, true},       {"unrelated", fill_unrelated, true},
	{"hot spots", fill_hot_spots, true}, {"transfers", fill_transfers, true},
};

static double *add_matrix(struct plan *plan, const char *kind)
{
	struct plan_matrix matrix = {kind, xcalloc(plan_pair_count(plan), sizeof(double))};

	vec_push(&plan->matrices, matrix);
	return matrix.rates;
}

static void keep_connected(const struct graph *graph, double *rates)
{
	for (size_t from = 0; from < graph->router_count; from++)
		for (size_t to = 0; to < graph->router_count; to++)
			if (from == to || graph->parts[from] != graph->parts[to])
				rates[from * graph->router_count + to] = 0;
}

static void draw_matrices(struct plan *plan)
{
	const struct graph *graph = plan->whole;
	size_t draws = CLAMP(DRAWS_BUDGET / plan_pair_count(plan), 1, DRAWS_MAX);
	AUTO_FREE double *sizes = xcalloc(graph->router_count, sizeof(*sizes));
	struct draw draw = {graph, sizes, {plan->options.seed}};
	double total = 0;

	for (uint32_t arc = 0; arc < graph->first_arc[graph->router_count]; arc++)
		total += (double)graph->arcs[arc].capacity;
	for (uint32_t arc = 0; arc < graph->first_arc[graph->router_count]; arc++)
		sizes[graph->arcs[arc].from] += (double)graph->arcs[arc].capacity / total;
	for (const struct kind *kind = kinds; kind < kinds + ARRAY_SIZE(kinds); kind++) {
		for (size_t i = 0; i < (kind->random ? draws : 1); i++) {
			draw.rates = add_matrix(plan, kind->name);
			kind->fill(&draw);
			keep_connected(graph, draw.rates);
		}
	}
}

static void size_by_spf(struct plan *plan)
{
	struct routes *spf = routing_start(plan, plan->whole, &plan->results.items[0]);
	AUTO_FREE double *busiest = xcalloc(plan->matrices.count, sizeof(*busiest));

	routing_carry_each(plan, plan->whole, spf, busiest);
	for (size_t i = 0; i < plan->matrices.count; i++)
		for (size_t pair = 0; pair < plan_pair_count(plan); pair++)
			plan->matrices.items[i].rates[pair] *=
				plan->options.scale * PLAN_GRAVITY_UTILISATION / busiest[i];
	routes_free(spf);
}

static void take_demands(struct plan *plan)
{
	const struct graph *graph = plan->whole;
	double *rates = add_matrix(plan, "demands");

	vec_foreach(demand, plan->options.demands) {
		double rate = demand->rate * plan->options.scale;

		if (graph->parts[demand->from] == graph->parts[demand->to])
			rates[demand->from * graph->router_count + demand->to] += rate;
		else
			plan->stranded_traffic += rate;
	}
}

void matrices_make(struct plan *plan)
{
	if (plan->made_up) {
		draw_matrices(plan);
		size_by_spf(plan);
	} else {
		take_demands(plan);
	}
	plan->traffic = plan->matrices.items[0].rates;
}

void matrices_cut_off(struct plan *plan)
{
	const struct graph *graph = plan->graph;

	for (uint32_t from = 0; from < graph->router_count; from++) {
		for (uint32_t to = 0; to < graph->router_count; to++) {
			double rate = plan->traffic[from * graph->router_count + to];

			if (graph->parts[from] == graph->parts[to])
				plan->total_traffic += rate;
			else
				matrices_list_demand(&plan->cut_off,
				                     (struct demand){from, to, rate});
		}
	}
	vec_foreach(matrix, &plan->matrices)
		keep_connected(graph, matrix->rates);
}

void matrices_list_demand(struct plan_demands *list, struct demand demand)
{
	size_t place = MIN(list->count, PLAN_DEMANDS_LISTED);

	if (demand.rate == 0)
		return;
	list->count++;
	list->total += demand.rate;
	for (; place > 0 && list->largest[place - 1].rate < demand.rate; place--)
		if (place < PLAN_DEMANDS_LISTED)
			list->largest[place] = list->largest[place - 1];
	if (place < PLAN_DEMANDS_LISTED)
		list->largest[place] = demand;
}
