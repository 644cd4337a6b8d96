#include "tests/unit/algorithms/networks.h"

#include "common/rng.h"

static struct graph_link link_of(const struct graph *graph, struct wire wire)
{
	uint32_t label = graph->links.count;

	return (struct graph_link){
		.ends = {{wire.a, label, wire.capacity, wire.cost},
	                 {wire.b, label, wire.capacity, wire.cost}},
		.drained = wire.drained,
	};
}

void network_add_wire(struct graph *graph, struct wire wire)
{
	struct graph_link link = link_of(graph, wire);

	graph_add_link(graph, &link);
}

struct graph *network_of(uint32_t routers, uint32_t segments, const struct wire *wires,
                         size_t count)
{
	struct graph *graph = graph_new(NULL, routers, segments);

	for (size_t i = 0; i < count; i++)
		network_add_wire(graph, wires[i]);
	graph_finish(graph);
	return graph;
}

struct graph *network_ring(uint32_t routers)
{
	struct graph *graph = graph_new(NULL, routers, 0);

	for (uint32_t i = 0; i < routers; i++)
		network_add_wire(graph, (struct wire)WIRE(i, (i + 1) % routers, GBIT));
	graph_finish(graph);
	return graph;
}

/* Each style of network brings out other ties and overflows. */
static uint64_t random_capacity(struct rng *rng, uint64_t style)
{
	switch (style % 4) {
	case 0:
		return GBIT;
	case 1:
		return GBIT << rng_below(rng, 3);
	case 2:
		return (10 + rng_below(rng, 991)) * MBIT;
	default:
		return UINT64_C(1000) << rng_below(rng, 31);
	}
}

static void add_random_link(struct graph *graph, struct rng *rng, uint64_t style, uint32_t a,
                            uint32_t b)
{
	struct graph_link link =
		link_of(graph, (struct wire)WIRE(a, b, random_capacity(rng, style)));

	link.drained = rng_below(rng, 12) == 0;
	if (style % 5 == 0)
		link.ends[0].cost = rng_below(rng, 200);
	if (style % 3 == 0 && !graph_is_segment(graph, b))
		link.ends[1].capacity = random_capacity(rng, style);
	graph_add_link(graph, &link);
}

static void add_random_anycast(struct graph *graph, struct rng *rng)
{
	struct graph_exit origins[3];
	uint32_t count = 0;

	for (uint32_t router = 0; router < graph->router_count && count < 3; router++) {
		if (rng_below(rng, graph->router_count) < 3)
			origins[count++] = (struct graph_exit){router};
	}
	if (count > 0)
		graph_add_anycast(graph, origins, count);
}

struct graph *network_random(uint64_t seed, uint32_t routers)
{
	struct rng rng = {seed};
	struct graph *graph = graph_new(NULL, routers, rng_below(&rng, 3));
	uint32_t links = routers + rng_below(&rng, 2 * routers);

	for (uint32_t i = 0; i < links; i++) {
		uint32_t a = rng_below(&rng, routers);

		add_random_link(graph, &rng, seed, a, rng_below(&rng, routers));
	}
	for (uint32_t segment = routers; segment < graph->node_count; segment++) {
		for (uint32_t router = 0; router < routers; router++) {
			if (rng_below(&rng, routers) < 4)
				add_random_link(graph, &rng, seed, router, segment);
		}
	}
	add_random_anycast(graph, &rng);
	add_random_anycast(graph, &rng);
	graph_finish(graph);
	return graph;
}

struct routes *compute(const struct graph *graph, const char *algorithm)
{
	struct route_options options = {
		.algorithm = algorithm_find(algorithm),
		.source = ROUTES_ALL_SOURCES,
		.alternates = true,
	};

	return routes_compute(graph, &options);
}

void release(struct graph *graph, struct routes *routes)
{
	routes_free(routes);
	graph_free(graph);
}

double share_via(const struct routes *routes, uint32_t source, uint32_t destination,
                 uint32_t neighbor)
{
	struct route route = routes_get(routes, source, destination);
	double share = 0;

	for (uint32_t i = 0; i < route.hop_count; i++) {
		if (route.hops[i].neighbor == neighbor)
			share += route_share(&route, i);
	}
	return share;
}

/* The next hops of all routers in `nodes`, and the segments on the way to them. */
static uint64_t one_hop_on(const struct graph *graph, const struct routes *routes, uint64_t nodes,
                           uint32_t destination)
{
	uint64_t next = 0;

	for (uint32_t router = 0; router < graph->router_count; router++) {
		struct route route;

		if (!(nodes & bit(router)))
			continue;
		route = routes_get(routes, router, destination);
		for (uint32_t i = 0; i < route.hop_count; i++)
			next |= bit(route.hops[i].neighbor) |
			        bit(graph->arcs[route.hops[i].arc].to);
	}
	return next;
}

uint64_t nodes_passed(const struct graph *graph, const struct routes *routes, uint32_t router,
                      uint32_t destination)
{
	uint64_t passed = 0;

	for (uint64_t fresh = bit(router); fresh != 0; passed |= fresh)
		fresh = one_hop_on(graph, routes, fresh, destination) & ~passed;
	return passed | bit(router);
}
