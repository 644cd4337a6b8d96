#include "controlplane/core/routing/metering.h"

#include "controlplane/algorithms/algorithm.h"
#include "controlplane/core/database/announce.h"

#define STALE_US (LOAD_REPEAT_US + 30 * SECOND_US) /* outlasts the usual grace time */
#define FADE_SECONDS 20

static uint64_t stale_at_us(const struct origin *origin)
{
	return origin->load_heard_us + STALE_US;
}

/* From 1 down to 0. */
static float credit(const struct router *router, const struct origin *origin)
{
	uint64_t stale_seconds =
		(MAX(router->now_us, stale_at_us(origin)) - stale_at_us(origin)) / SECOND_US;

	return 1 - (float)MIN(stale_seconds, FADE_SECONDS) / FADE_SECONDS;
}

bool router_link_load(const struct router *router, uint32_t id, uint16_t interface, bool inbound,
                      struct link_load *load)
{
	const struct origin *origin = database_find(router->database, id);
	const struct link_load *told =
		origin ? record_find_load(origin->records[RECORD_LOAD], interface, inbound) : NULL;

	*load = (struct link_load){interface, inbound};
	if (!told)
		return false;
	load->utilisation = told->utilisation * credit(router, origin);
	load->price = told->price * credit(router, origin);
	return true;
}

/* What leaves a segment is measured by the router that receives it. */
static struct link_load load_of_arc(const struct router *router, const struct graph *graph,
                                    const struct graph_arc *arc)
{
	bool inbound = graph_is_segment(graph, arc->from);
	const struct graph_arc *own = inbound ? &graph->arcs[arc->reverse] : arc;
	struct link_load load;

	router_link_load(router, graph->ids[own->from], own->label, inbound, &load);
	return load;
}

struct arc_loads metering_read(const struct router *router, const struct graph *graph,
                               uint64_t *until_us)
{
	struct arc_loads loads = arc_loads_new(graph);

	for (uint32_t arc = 0; arc < graph->arc_count; arc++) {
		struct link_load load = load_of_arc(router, graph, &graph->arcs[arc]);

		loads.utilisations[arc] = load.utilisation;
		loads.prices[arc] = load.price;
	}
	*until_us = TIME_NEVER;
	origin_foreach(origin, router->database)
		if (origin->records[RECORD_LOAD] && origin->records[RECORD_LOAD]->load_count &&
		    credit(router, origin) > 0)
			*until_us = MIN(*until_us,
			                MAX(stale_at_us(origin), router->now_us) + SECOND_US);
	return loads;
}

void metering_free(struct metering *metering)
{
	vec_free(&metering->meters);
	free(metering);
}

void metering_forget(struct router *router, uint16_t interface)
{
	struct link_loads others = {0};

	if (interface >= router->metering->meters.count)
		return;
	router->metering->meters.items[interface] = (struct meter){0};
	vec_foreach(load, &router->announcer->loads)
		if (load->interface != interface)
			vec_push(&others, *load);
	announce_load(router, &others);
}

void metering_stop(struct router *router)
{
	router->metering->meters.count = 0;
	router->metering->fresh = false;
	announce_load(router, &(struct link_loads){0});
}

bool router_adapts(const struct router *router)
{
	return router->link_state && router->in_force.algorithm->adapts;
}

void router_set_load(struct router *router, uint16_t interface, float sent, float received,
                     uint64_t now_us)
{
	struct metering *metering = router->metering;

	if (!router_adapts(router) || interface >= router->interfaces.count)
		return;
	router_note_input(router, now_us);
	while (metering->meters.count <= interface)
		vec_add(&metering->meters);

	struct meter *meter = &metering->meters.items[interface];

	if (router->now_us > meter->sampled_us + STALE_US)
		*meter = (struct meter){0};
	gauge_sample(&meter->gauges[0], sent);
	gauge_sample(&meter->gauges[1], received);
	meter->sampled_us = router->now_us;
	meter->fresh = metering->fresh = true;
}

static void meter_arc(struct router *router, const struct graph *graph,
                      const struct arc_loads *known, uint32_t arc, struct link_loads *loads)
{
	bool inbound = graph_is_segment(graph, graph->arcs[arc].from);
	uint16_t interface = graph->arcs[inbound ? graph->arcs[arc].reverse : arc].label;

	if (interface >= router->metering->meters.count)
		return;

	struct meter *meter = &router->metering->meters.items[interface];
	struct gauge *gauge = &meter->gauges[inbound];

	/* After a restart, a gap in the measurements or a failure, the network's price holds. */
	if (!meter->rounds[inbound] || meter->rounds[inbound] + 1 != router->metering->round)
		gauge->price = known->prices[arc];
	meter->rounds[inbound] = meter->sampled_us ? router->metering->round : 0;
	if (meter->fresh)
		gauge_adjust(gauge, graph, known, arc);
	if (gauge->utilisation > 0 || gauge->price > 0)
		vec_push(loads,
		         (struct link_load){interface, inbound, gauge->utilisation, gauge->price});
}

void metering_run(struct router *router, const struct graph *graph)
{
	struct metering *metering = router->metering;
	struct link_loads loads = {0};
	uint64_t until_us;

	if (!metering->fresh)
		return;

	struct arc_loads known = metering_read(router, graph, &until_us);

	metering->round++;
	graph_for_each_arc(graph, graph_find_router(graph, router->id), arc) {
		meter_arc(router, graph, &known, arc, &loads);
		if (graph_is_segment(graph, graph->arcs[arc].to))
			meter_arc(router, graph, &known, graph->arcs[arc].reverse, &loads);
	}
	vec_foreach(meter, &metering->meters)
		meter->fresh = false;
	metering->fresh = false;
	announce_load(router, &loads);
	arc_loads_free(&known);
}
