/*
 * Watches the forwarding tables for loops, towards each router and each prefix that they have in
 * common. A destination loops while any packet for it could go
 * round, by the hops that the dataplanes would use now: the live primaries, or else the alternates.
 */
#include "controlplane/tools/sim/engine/internal.h"

#define ANY_ROUTER UINT32_MAX

struct watch {
	bool changed;
	uint32_t changed_at; /* the one router at which it did, or ANY_ROUTER */
	bool looping;
	uint64_t since_us;
};

struct sim_loops {
	struct watch *watches; /* by destination */
	VEC(uint32_t) changed;
	bool links_changed;
	bool has_routes;
	uint64_t *marks; /* by router: `search` while on the path, and one more once cleared */
	uint64_t search;
	uint64_t count;
	uint64_t prefix_count;
	uint64_t staged_count;
	uint64_t unstaged_until_us;
	uint64_t ended_us; /* the lengths of the loops that are over */
};

struct sim_loops *sim_loops_new(uint32_t node_count)
{
	struct sim_loops *loops = xcalloc(1, sizeof(*loops));

	loops->watches = xcalloc(node_count + SIM_SHARED_PREFIXES, sizeof(*loops->watches));
	loops->marks = xcalloc(node_count, sizeof(*loops->marks));
	return loops;
}

void sim_loops_free(struct sim_loops *loops)
{
	vec_free(&loops->changed);
	free(loops->watches);
	free(loops->marks);
	free(loops);
}

void sim_loops_note_route(struct sim *sim, uint32_t from, uint32_t to)
{
	struct watch *watch = &sim->loops->watches[to];

	if (!watch->changed)
		vec_push(&sim->loops->changed, to);
	watch->changed_at = watch->changed && watch->changed_at != from ? ANY_ROUTER : from;
	watch->changed = true;
	sim->loops->has_routes = true;
}

void sim_loops_note_link(struct sim *sim)
{
	sim->loops->links_changed = sim->loops->has_routes;
	sim_traffic_note_change(sim);
}

/* Others may follow the router that has timed out, until their own wait ends. */
void sim_loops_note_timeout(struct sim *sim)
{
	sim->loops->unstaged_until_us = sim->now_us + sim->options.settings.stage_us;
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than there are routers */
static bool leads_round(const struct sim *sim, uint32_t from, uint32_t to)
{
	const struct sim_route *route = sim_route(sim, from, to);
	struct sim_loops *loops = sim->loops;
	bool primary_alive = false;

	if (!route || loops->marks[from] >= loops->search)
		return route && loops->marks[from] == loops->search;
	loops->marks[from] = loops->search;
	for (unsigned i = 0; i < route->hop_count + (primary_alive ? 0U : route->alternate_count);
	     i++) {
		const struct sim_hop *hop = &route->hops[i];

		if (!sim_hop_is_alive(sim, hop))
			continue;
		primary_alive |= i < route->hop_count;
		if (sim_passes(sim, hop->port, hop->peer) &&
		    leads_round(sim, sim_node_of(sim, hop->peer), to))
			return true;
	}
	loops->marks[from]++;
	return false;
}

static bool is_looping(const struct sim *sim, uint32_t to)
{
	const struct watch *watch = &sim->loops->watches[to];

	sim->loops->search += 2;
	if (!watch->looping && watch->changed_at != ANY_ROUTER)
		return leads_round(sim, watch->changed_at, to);
	for (uint32_t from = 0; from < sim->node_count; from++)
		if (leads_round(sim, from, to))
			return true;
	return false;
}

/* The search that found a loop has left its path marked. */
static void trace_loop(const struct sim *sim, uint32_t to)
{
	struct ip_prefix shared = sim_prefix(0, SIM_OWN_PREFIXES + to - sim->node_count);
	FILE *out = to < sim->node_count ? sim_trace(sim, to)
	                                 : sim_trace_as(sim, ip_prefix_text(&shared).text);

	fputs("its traffic loops among", out);
	for (uint32_t i = 0; i < sim->node_count; i++)
		if (sim->loops->marks[i] == sim->loops->search)
			fprintf(out, " %s", sim->topology->routers[i].name);
	fputc('\n', out);
}

void sim_loops_check(struct sim *sim)
{
	struct sim_loops *loops = sim->loops;

	for (uint32_t to = 0; loops->links_changed && to < sim->node_count + SIM_SHARED_PREFIXES;
	     to++)
		sim_loops_note_route(sim, ANY_ROUTER, to);
	loops->links_changed = false;

	vec_foreach(to, &loops->changed) {
		struct watch *watch = &loops->watches[*to];
		bool looping = is_looping(sim, *to);

		if (looping && !watch->looping) {
			loops->count++;
			loops->prefix_count += *to >= sim->node_count;
			loops->staged_count += sim->now_us > loops->unstaged_until_us;
			watch->since_us = sim->now_us;
			if (sim->options.trace)
				trace_loop(sim, *to);
		} else if (!looping && watch->looping) {
			loops->ended_us += sim->now_us - watch->since_us;
		}
		watch->looping = looping;
		watch->changed = false;
	}
	loops->changed.count = 0;
}

void sim_loops_count(const struct sim *sim, struct sim_counts *counts)
{
	counts->of[SIM_LOOPS] = sim->loops->count;
	counts->of[SIM_PREFIX_LOOPS] = sim->loops->prefix_count;
	counts->of[SIM_STAGED_LOOPS] = sim->loops->staged_count;
	counts->of[SIM_LOOP_US] = sim->loops->ended_us;
	for (uint32_t to = 0; to < sim->node_count + SIM_SHARED_PREFIXES; to++)
		if (sim->loops->watches[to].looping)
			counts->of[SIM_LOOP_US] += sim->now_us - sim->loops->watches[to].since_us;
}

bool sim_is_looping(const struct sim *sim, uint32_t to)
{
	return sim->loops->watches[to].looping;
}
