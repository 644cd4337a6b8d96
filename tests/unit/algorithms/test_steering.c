#include <math.h>

#include "controlplane/algorithms/adaptive/price.h"
#include "controlplane/algorithms/adaptive/steering.h"
#include "tests/unit/algorithms/networks.h"

static struct routes *steer(const struct graph *graph, const struct routes *base,
                            const float *prices)
{
	return routes_steer(graph, base, &(struct steering_options){prices, ROUTES_ALL_SOURCES});
}

static float *random_prices(const struct graph *graph, uint64_t seed)
{
	float *prices = xcalloc(graph->arc_count, sizeof(*prices));
	struct rng rng = {seed};

	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		if (rng_below(&rng, 3) == 0)
			prices[arc] = PRICE_MAX * (float)pow(rng_unit(&rng), 3);
	return prices;
}

static uint64_t weight_of_end(struct route route, uint32_t end)
{
	uint64_t weight = 0;

	for (uint32_t i = 0; i < route.hop_count; i++)
		weight += route.hops[i].end == end ? route.hops[i].weight : 0;
	return weight;
}

Test(steering, a_price_scales_a_path_by_its_exponential)
{
	struct graph *graph = network_ring(4);
	struct routes *base = compute(graph, "adaptive"), *steered;
	AUTO_FREE float *prices = xcalloc(graph->arc_count, sizeof(*prices));
	double odds = share_via(base, 0, 2, 1) / share_via(base, 0, 2, 3);

	graph_for_each_arc(graph, 0, arc)
		prices[arc] = graph->arcs[arc].to == 1 ? 1 : 0;
	steered = steer(graph, base, prices);
	cr_assert_float_eq(share_via(steered, 0, 2, 1) / share_via(steered, 0, 2, 3),
	                   odds * exp(-1), 0.002);
	routes_free(steered);
	release(graph, base);
}

Test(steering, the_dearest_hop_stays_in_the_route)
{
	struct graph *graph = network_ring(4);
	struct routes *base = compute(graph, "adaptive"), *steered;
	AUTO_FREE float *prices = xcalloc(graph->arc_count, sizeof(*prices));

	prices[graph->first_arc[0]] = PRICE_MAX;
	steered = steer(graph, base, prices);
	cr_assert_eq(routes_get(steered, 0, 2).hop_count, 2);
	cr_assert_lt(share_via(steered, 0, 2, 1), 1e-6);
	routes_free(steered);
	release(graph, base);
}

static void assert_sound(const struct graph *graph, const struct routes *base,
                         const struct routes *steered, uint32_t from, uint32_t to)
{
	struct route before = routes_get(base, from, to), after = routes_get(steered, from, to);

	cr_assert_eq(after.status, before.status);
	cr_assert_eq(after.hop_count > 0, before.hop_count > 0);
	cr_assert_eq(after.own_weight, before.own_weight);
	for (uint32_t i = 0; i < after.hop_count; i++) {
		struct route next = routes_get(steered, after.hops[i].neighbor, to);

		cr_assert(graph->arcs[after.hops[i].arc].usable);
		if (!graph_is_anycast(graph, to))
			cr_assert_lt(next.level + next.lift, after.level + after.lift);
		else
			cr_assert_eq(weight_of_end(after, after.hops[i].end),
			             weight_of_end(before, after.hops[i].end));
	}
}

Test(steering, any_prices_keep_every_route_downhill_and_every_end_its_weight)
{
	for (uint64_t seed = 0; seed < 20; seed++) {
		struct graph *graph = network_random(seed, 9);
		struct routes *base = compute(graph, "adaptive");

		for (uint64_t draw = 0; draw < 10; draw++) {
			AUTO_FREE float *prices = random_prices(graph, seed * 10 + draw);
			struct routes *steered = steer(graph, base, prices);

			for (uint32_t to = 0; to < graph->destination_count; to++)
				for (uint32_t from = 0; from < graph->router_count; from++)
					assert_sound(graph, base, steered, from, to);
			routes_free(steered);
		}
		release(graph, base);
	}
}

Test(steering, a_link_with_no_way_round_gets_no_price)
{
	struct graph *graph = NETWORK(2, 0, WIRE(0, 1, GBIT));
	struct arc_loads loads = arc_loads_new(graph);
	struct gauge gauge = {0};

	for (int sample = 0; sample < 50; sample++) {
		gauge_sample(&gauge, 1.5f);
		loads.utilisations[0] = gauge.utilisation;
		cr_assert_not(gauge_adjust(&gauge, graph, &loads, 0));
	}
	cr_assert_float_eq(gauge.utilisation, 1.5, 1e-6);
	arc_loads_free(&loads);
	graph_free(graph);
}
