/* Destinations with several exits. */
#include <math.h>

#include "tests/unit/algorithms/networks.h"

#define FLOWS 2000

static const char *const multipath[] = {"lbra", "mara", "balanced"};
static const char *const by_cost[] = {"spf", "hop-limited"};

/* A copy of the links with one anycast destination, whose number is the count of routers. */
static struct graph *with_exits(const struct graph *links, const struct graph_exit *exits,
                                uint32_t count)
{
	struct graph *graph =
		graph_new(NULL, links->router_count, links->node_count - links->router_count);

	vec_foreach(link, &links->links)
		graph_add_link(graph, link);
	graph_add_anycast(graph, exits, count);
	graph_finish(graph);
	return graph;
}

/* The least of these wins, with a chance in proportion to its weight. */
static double draw(uint64_t flow, uint64_t name, double weight)
{
	struct rng rng = {mix64(flow + 1) ^ mix64(name)};

	return -log(1 - rng_unit(&rng)) / weight;
}

/* As the dataplane draws: an end, alike on all routers, and then a hop. NULL for the own exit. */
static const struct route_hop *draw_hop(const struct route *route, uint32_t router, uint32_t flow)
{
	double least = route->own_weight ? draw(flow, router + 1, route->own_weight) : INFINITY;
	const struct route_hop *chosen = NULL, *last = route->hops + route->hop_count;
	uint32_t end = UINT32_MAX;

	for (const struct route_hop *hop = route->hops; hop < last; hop++) {
		double weight = 0;

		for (const struct route_hop *other = route->hops; other < last; other++)
			weight += other->end == hop->end ? other->weight : 0;
		if (draw(flow, hop->end, weight) < least) {
			least = draw(flow, hop->end, weight);
			end = hop->end;
		}
	}
	least = INFINITY;
	for (const struct route_hop *hop = route->hops; hop < last; hop++) {
		double own =
			draw(flow, (uint64_t)(hop->arc + 1) << 32 | hop->last_arc, hop->weight);

		if (hop->end == end && own < least) {
			least = own;
			chosen = hop;
		}
	}
	return chosen;
}

/* The router at which each of the source's flows leaves. */
struct outcome {
	uint32_t exit[FLOWS];
};

static struct outcome follow(const struct graph *links, const char *algorithm, uint32_t source,
                             const struct graph_exit *exits, uint32_t count)
{
	struct graph *graph = with_exits(links, exits, count);
	struct routes *routes =
		routes_compute(graph, &(struct route_options){algorithm_find(algorithm),
	                                                      ROUTES_ALL_SOURCES, .quick = true});
	struct outcome outcome;

	for (uint32_t flow = 0; flow < FLOWS; flow++) {
		const struct route_hop *hop = &(struct route_hop){.neighbor = source};

		while (hop) {
			struct route route = routes_get(routes, hop->neighbor, graph->router_count);

			outcome.exit[flow] = hop->neighbor;
			hop = draw_hop(&route, hop->neighbor, flow);
		}
	}
	release(graph, routes);
	return outcome;
}

static double share_by(const struct graph *links, const char *algorithm, uint32_t source,
                       uint32_t exit, const struct graph_exit exits[2])
{
	struct outcome outcome = follow(links, algorithm, source, exits, 2);
	unsigned count = 0;

	for (uint32_t flow = 0; flow < FLOWS; flow++)
		count += outcome.exit[flow] == exit;
	return (double)count / FLOWS;
}

#define assert_share(links, algorithm, source, exit, exits, expected)                              \
	do {                                                                                       \
		double share = share_by(links, algorithm, source, exit, exits);                    \
		cr_assert_float_eq(share, expected, fmod(expected, 1) ? 0.03 : 0, "%s: %g",        \
		                   algorithm, share);                                              \
	} while (0)

static struct graph *triangle(uint64_t to_first, uint64_t to_second)
{
	return NETWORK(3, 0, WIRE(0, 1, to_first), WIRE(0, 2, to_second), WIRE(1, 2, 10 * GBIT));
}

Test(exits, the_lowest_metric_wins_even_at_a_router_with_an_exit)
{
	struct graph *links = triangle(GBIT, 10 * GBIT);
	struct graph_exit backup[] = {{1, {MBIT}}, {2, {GBIT, .metric = 1}}};
	struct graph_exit drained[] = {{1, {MBIT, .metric = 500}}, {2, {GBIT, .drained = true}}};
	struct graph_exit last[] = {{1, {MBIT, .drained = true}},
	                            {2, {GBIT, .metric = METRIC_LAST_RESORT}}};

	for (const struct algorithm *const *each = algorithms; *each; each++) {
		for (uint32_t source = 0; source < 3; source++) {
			assert_share(links, (*each)->name, source, 1, backup, 1);
			assert_share(links, (*each)->name, source, 1, drained, 1);
			assert_share(links, (*each)->name, source, 1, last, 1);
		}
	}
	graph_free(links);
}

Test(exits, a_backup_serves_the_part_that_cannot_reach_the_primary)
{
	struct graph *links = NETWORK(4, 0, WIRE(0, 1, GBIT), WIRE(2, 3, GBIT));
	struct graph_exit exits[] = {{1, {GBIT}}, {3, {GBIT, .metric = 100}}};

	for (const struct algorithm *const *each = algorithms; *each; each++) {
		assert_share(links, (*each)->name, 0, 1, exits, 1);
		assert_share(links, (*each)->name, 2, 3, exits, 1);
	}
	graph_free(links);
}

Test(exits, multipath_splits_by_the_exit_and_by_the_way_to_it)
{
	struct graph *wide = triangle(10 * GBIT, 10 * GBIT),
		     *narrow = triangle(750 * MBIT, 250 * MBIT);
	struct graph_exit unequal[] = {{1, {GBIT}}, {2, {250 * MBIT}}};
	struct graph_exit equal[] = {{1, {GBIT}}, {2, {GBIT}}};

	for (size_t i = 0; i < ARRAY_SIZE(multipath); i++) {
		assert_share(wide, multipath[i], 0, 1, unequal, 0.8);
		assert_share(narrow, multipath[i], 0, 1, equal, 0.75);
		assert_share(wide, multipath[i], 2, 1, unequal, 0.8);
		assert_share(wide, multipath[i], 1, 1, unequal, 1);
		assert_share(wide, multipath[i], 1, 1, equal, 1);
		assert_share(wide, multipath[i], 2, 2, equal, 1);
	}
	graph_free(wide);
	graph_free(narrow);
}

Test(exits, a_far_narrower_exit_traps_nothing_unless_the_way_on_is_narrow_too)
{
	struct graph *line = NETWORK(4, 0, WIRE(0, 1, GBIT), WIRE(1, 2, GBIT), WIRE(2, 3, GBIT));
	struct graph *thin = NETWORK(4, 0, WIRE(0, 1, GBIT), WIRE(1, 2, GBIT), WIRE(2, 3, MBIT));
	struct graph_exit exits[] = {{1, {10 * MBIT}}, {3, {GBIT}}};

	for (size_t i = 0; i < ARRAY_SIZE(multipath); i++) {
		assert_share(line, multipath[i], 0, 3, exits, 1);
		assert_share(thin, multipath[i], 0, 1, exits, 1);
	}
	graph_free(line);
	graph_free(thin);
}

Test(exits, the_others_add_the_cost_of_the_exit)
{
	struct graph *line =
		NETWORK(3, 0, WIRE(0, 1, GBIT, .cost = 10), WIRE(1, 2, GBIT, .cost = 10));
	struct graph_exit dear[] = {{0, {GBIT, .cost = 5}}, {2, {GBIT, .cost = 26}}};
	struct graph_exit tied[] = {{0, {GBIT, .cost = 5}}, {2, {GBIT, .cost = 25}}};

	for (size_t i = 0; i < ARRAY_SIZE(by_cost); i++) {
		assert_share(line, by_cost[i], 2, 0, dear, 1);
		assert_share(line, by_cost[i], 2, 2, tied, 1);
		assert_share(line, by_cost[i], 1, 0, tied, 1);
	}
	graph_free(line);
}

/* The part of the flows that end at neither side's changing exit, and yet end elsewhere. */
static double part_moved(const struct graph *links, const char *algorithm, uint32_t source,
                         const struct graph_exit *exits, uint32_t count)
{
	struct outcome with = follow(links, algorithm, source, exits, count);
	struct outcome without = follow(links, algorithm, source, exits + 1, count - 1);
	unsigned others = 0, moved = 0;

	for (uint32_t flow = 0; flow < FLOWS; flow++) {
		others += with.exit[flow] != exits[0].router;
		moved +=
			with.exit[flow] != exits[0].router && with.exit[flow] != without.exit[flow];
	}
	return others ? (double)moved / others : 0;
}

Test(exits, in_a_tree_no_other_flow_moves_when_one_comes_or_goes)
{
	struct graph *tree =
		NETWORK(7, 0, WIRE(0, 1, 10 * GBIT), WIRE(0, 2, 10 * GBIT), WIRE(1, 3, 10 * GBIT),
	                WIRE(1, 4, 10 * GBIT), WIRE(2, 5, 10 * GBIT), WIRE(2, 6, 10 * GBIT));
	struct graph_exit exits[] = {
		{3, {GBIT}}, {4, {2 * GBIT}}, {5, {GBIT}}, {6, {3 * GBIT, .scope = SCOPE_ALL}}};

	for (const struct algorithm *const *each = algorithms; *each; each++)
		cr_assert_lt(part_moved(tree, (*each)->name, 0, exits, 4), 0.002, "%s",
		             (*each)->name);
	graph_free(tree);
}

static struct graph *ring_with_chords(struct rng *rng, uint32_t routers)
{
	struct graph *graph = graph_new(NULL, routers, 0);

	for (uint32_t i = 0; i < routers + routers / 2; i++) {
		uint32_t from = i < routers ? i : rng_below(rng, routers);
		uint32_t to = i < routers ? (i + 1) % routers : rng_below(rng, routers);

		network_add_wire(graph,
		                 (struct wire)WIRE(from, to, (1 + rng_below(rng, 10)) * GBIT));
	}
	return graph;
}

/* The mean over all routers of one such network. */
static double moved_in_mesh(uint64_t seed, const char *algorithm, enum exit_scope scope)
{
	struct rng rng = {seed};
	uint32_t routers = 6 + rng_below(&rng, 10);
	struct graph *mesh = ring_with_chords(&rng, routers);
	struct graph_exit exits[4];
	double moved = 0;

	for (uint32_t i = 0; i < 4; i++)
		exits[i] = (struct graph_exit){i * routers / 4, {5 * GBIT, .scope = scope}};
	for (uint32_t source = 0; source < routers; source++)
		moved += part_moved(mesh, algorithm, source, exits, 4) / routers;
	graph_free(mesh);
	return moved;
}

Test(exits, by_cost_or_among_the_nearest_hardly_any_does_in_a_mesh)
{
	static const struct {
		const char *algorithm;
		enum exit_scope scope;
		double limit;
	} cases[] = {
		{"spf", SCOPE_AUTO, 0.01}, {"lbra", SCOPE_AUTO, 0.01}, {"lbra", SCOPE_ALL, 0.5}};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		double sum = 0, worst = 0;

		for (uint64_t seed = 0; seed < 40; seed++) {
			double moved = moved_in_mesh(seed, cases[i].algorithm, cases[i].scope);

			sum += moved;
			worst = MAX(worst, moved);
		}
		cr_log_info("%s%s: %.2f%% move on average, %.2f%% in the worst network",
		            cases[i].algorithm, cases[i].scope ? ", all exits" : "", 100 * sum / 40,
		            100 * worst);
		cr_assert_lt(worst, cases[i].limit);
	}
}

Test(exits, the_nearest_is_not_behind_a_narrow_link)
{
	struct graph *links =
		NETWORK(4, 0, WIRE(0, 1, 10 * MBIT), WIRE(0, 2, GBIT), WIRE(2, 3, GBIT));
	struct graph_exit exits[] = {{1, {GBIT, .scope = SCOPE_NEAREST}}, {3, {GBIT}}};

	assert_share(links, "lbra", 0, 3, exits, 1);
	graph_free(links);
}

static struct graph *with_random_exits(const struct graph *links, struct rng *rng)
{
	struct graph_exit exits[16];
	uint32_t count = 0;

	for (uint32_t router = 0; router < links->router_count; router++) {
		struct way_out way = {100 * MBIT << rng_below(rng, 8),
		                      rng_below(rng, 2) * rng_below(rng, 200)};

		way.metric = rng_below(rng, 4) == 0;
		way.scope = rng_below(rng, 4) ? SCOPE_AUTO : rng_below(rng, 3);
		while (way.gateway_count < WAY_OUT_GATEWAYS_MAX && rng_below(rng, 2))
			way.gateways[way.gateway_count++] =
				(struct way_out_gateway){way.bandwidth, 1 + rng_below(rng, 20)};
		if (!router || rng_below(rng, 3) == 0)
			exits[count++] = (struct graph_exit){router, way};
	}
	return with_exits(links, exits, count);
}

static bool is_sound(const struct graph *graph, const struct routes *routes, uint32_t source)
{
	uint32_t destination = graph->router_count;
	const struct graph_exit *own = graph_find_exit(graph, destination, source);
	struct route route = routes_get(routes, source, destination);
	bool reachable = false;

	graph_for_each_exit(graph, destination, exit)
		reachable |= graph->parts[exit->router] == graph->parts[source];
	for (uint32_t i = 0; i < route.hop_count + route.alternate_count; i++)
		if (nodes_passed(graph, routes, route.hops[i].neighbor, destination) & bit(source))
			return false;
	if (!route.hop_count || route.own_weight)
		return !reachable || (own && own->use != EXIT_STANDBY);
	return true;
}

Test(exits, no_loop_and_no_dead_end_whatever_they_are)
{
	for (uint64_t seed = 0; seed < 1000; seed++) {
		struct route_options options = {algorithms[seed % 5], ROUTES_ALL_SOURCES,
		                                .quick = true, .alternates = true};
		struct graph *links = network_random(seed, 2 + seed % 13);
		struct graph *graph = with_random_exits(links, &(struct rng){seed});
		struct routes *routes = routes_compute(graph, &options);

		for (uint32_t source = 0; source < graph->router_count; source++)
			if (!is_sound(graph, routes, source))
				cr_assert_fail("%s, seed %lu, at %u", options.algorithm->name, seed,
				               source);
		release(graph, routes);
		graph_free(links);
	}
}

static uint32_t exit_of(const struct graph *graph, const struct routes *routes, uint32_t router,
                        uint32_t flow)
{
	for (;;) {
		struct route route = routes_get(routes, router, graph->router_count);
		const struct route_hop *hop = draw_hop(&route, router, flow);

		if (!hop)
			return router;
		router = hop->neighbor;
	}
}

/* Whether some flow would leave elsewhere by another hop for its end. */
static bool trading_moves_flows(const struct graph *graph, const struct routes *routes,
                                uint32_t source)
{
	struct route route = routes_get(routes, source, graph->router_count);

	for (uint32_t flow = 0; flow < 50; flow++) {
		const struct route_hop *drawn = draw_hop(&route, source, flow);

		for (uint32_t i = 0; drawn && i < route.hop_count; i++)
			if (route.hops[i].end == drawn->end &&
			    exit_of(graph, routes, route.hops[i].neighbor, flow) !=
			            exit_of(graph, routes, drawn->neighbor, flow))
				return true;
	}
	return false;
}

Test(exits, where_ends_hold_any_hop_for_an_end_leads_to_the_same_exit)
{
	unsigned held = 0, unsafe = 0;

	for (uint64_t seed = 0; seed < 60; seed++) {
		struct rng rng = {seed};
		struct graph *mesh = ring_with_chords(&rng, 10);
		struct way_out way = {(seed % 2 ? 1 : 20) * GBIT, .scope = SCOPE_ALL};
		struct graph_exit exits[] = {{0, way}, {4, way}, {7, way}};
		struct graph *graph = with_exits(mesh, exits, 2 + seed % 3 / 2);
		struct routes *routes = compute(graph, "balanced");

		for (uint32_t source = 0; source < graph->router_count; source++) {
			struct route route = routes_get(routes, source, graph->router_count);
			bool moves = trading_moves_flows(graph, routes, source);

			cr_assert(!(route.ends_hold && moves), "seed %lu, at %u", seed, source);
			held += route.ends_hold && route.hop_count > 2;
			unsafe += moves;
		}
		release(graph, routes);
		graph_free(mesh);
	}
	cr_assert_gt(held, 50);
	cr_assert_gt(unsafe, 20);
}
