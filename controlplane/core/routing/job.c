#include "controlplane/core/routing/job.h"

#include "controlplane/algorithms/adaptive/steering.h"
#include "controlplane/core/state.h"

#define CACHE_SIZE 32
#define BRIEF_WORK 2048 /* destinations times arcs: some 20 routers, and a quarter of a ms */

struct cached_routes {
	uint64_t key;
	uint64_t last_use;
	struct routes *routes; /* NULL while only one router has asked */
};

struct route_cache {
	struct cached_routes entries[CACHE_SIZE];
	uint64_t uses;
};

struct route_job *route_job_new(const struct router *router, struct snapshot *snapshot, bool quick)
{
	struct route_job *job = xcalloc(1, sizeof(*job));

	job->snapshot = *snapshot;
	job->options = (struct route_options){
		.algorithm = snapshot->choice.algorithm,
		.source = graph_find_router(snapshot->graph, router->id),
		.hop_limit = snapshot->choice.hop_limit,
		.quick = quick,
		.alternates = true,
		.cancel = &job->cancelled,
	};
	*snapshot = (struct snapshot){0};
	return job;
}

bool route_job_is_brief(const struct route_job *job)
{
	const struct graph *graph = job->snapshot.graph;

	return (job->options.quick || job->routes) &&
	       (uint64_t)graph->destination_count * graph->arc_count <= BRIEF_WORK;
}

void plan_free(struct plan *plan)
{
	vec_free(&plan->routes);
	vec_free(&plan->hops);
}

void route_job_free(struct route_job *job)
{
	if (!job)
		return;
	snapshot_free(&job->snapshot);
	routes_free(job->routes);
	free(job->prices);
	plan_free(&job->plan);
	free(job);
}

static int compare_destinations(const void *destination, const void *route)
{
	return COMPARE(*(const uint64_t *)destination,
	               ((const struct planned_route *)route)->destination);
}

const struct planned_route *plan_find(const struct plan *plan, uint64_t destination)
{
	if (!plan->routes.count)
		return NULL;
	return bsearch(&destination, plan->routes.items, plan->routes.count,
	               sizeof(*plan->routes.items), compare_destinations);
}

static void add_hops(struct route_job *job, const struct route_hop *hops, uint32_t count)
{
	const struct graph *graph = job->snapshot.graph;

	for (uint32_t i = 0; i < count; i++)
		vec_push(&job->plan.hops,
		         (struct planned_hop){{.neighbor = graph->ids[hops[i].neighbor],
		                               .weight = hops[i].weight,
		                               .end = hops[i].end,
		                               .interface = graph->arcs[hops[i].arc].label},
		                              hops[i].level});
}

static uint32_t count_usable_arcs(const struct graph *graph)
{
	uint32_t count = 0;

	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		count += graph->arcs[arc].usable;
	return count;
}

static void make_plan(struct route_job *job, const struct routes *routes)
{
	job->plan.key = job->snapshot.key;
	job->plan.digest = job->snapshot.digest;
	job->plan.arc_count = count_usable_arcs(job->snapshot.graph);
	vec_reserve(&job->plan.hops, routes->destination_count);
	for (uint32_t i = 0; i < routes->destination_count; i++) {
		struct route route = routes_get(routes, job->options.source, i);

		vec_push(&job->plan.routes,
		         (struct planned_route){job->snapshot.destinations[i], route.status,
		                                job->plan.hops.count, route.hop_count,
		                                route.alternate_count, route.own_weight,
		                                route.ends_hold, route.level, route.lift});
		add_hops(job, route.hops, route.hop_count);
		add_hops(job, route.alternates, route.alternate_count);
	}
}

static void cache_forget(struct cached_routes *entry)
{
	if (entry->routes)
		routes_free(entry->routes);
	*entry = (struct cached_routes){0};
}

/*
 * While a change spreads, most graphs are seen by one router only. So the routes of all are
 * computed only when a second asks for the same graph.
 */
static struct routes *cache_consult(struct route_cache *cache, const struct route_job *job)
{
	uint64_t key = job->snapshot.key + job->options.quick;
	struct cached_routes *oldest = cache->entries;
	struct route_options options = job->options;

	options.source = ROUTES_ALL_SOURCES;
	for (struct cached_routes *entry = oldest; entry < cache->entries + CACHE_SIZE; entry++) {
		if (entry->last_use && entry->key == key) {
			entry->last_use = ++cache->uses;
			if (!entry->routes)
				entry->routes = routes_compute(job->snapshot.graph, &options);
			return entry->routes;
		}
		if (entry->last_use < oldest->last_use)
			oldest = entry;
	}
	cache_forget(oldest);
	*oldest = (struct cached_routes){.key = key, .last_use = ++cache->uses};
	return NULL;
}

static void plan_steered(struct route_job *job)
{
	struct steering_options options = {job->prices, job->options.source, job->fixed_hops,
	                                   &job->cancelled};
	struct routes *steered = routes_steer(job->snapshot.graph, job->routes, &options);

	job->plan.has_levels = true;
	if (steered)
		make_plan(job, steered);
	routes_free(steered);
}

void route_job_run(struct route_job *job, struct route_cache *cache)
{
	if (!job->routes) {
		struct routes *shared = cache ? cache_consult(cache, job) : NULL;

		job->routes = shared ? routes_hold(shared)
		                     : routes_compute(job->snapshot.graph, &job->options);
	}
	if (job->routes && routes_can_steer(job->routes))
		plan_steered(job);
	else if (job->routes)
		make_plan(job, job->routes);
}

struct route_cache *route_cache_new(void)
{
	return xcalloc(1, sizeof(struct route_cache));
}

void route_cache_free(struct route_cache *cache)
{
	for (size_t i = 0; cache && i < CACHE_SIZE; i++)
		cache_forget(&cache->entries[i]);
	free(cache);
}
