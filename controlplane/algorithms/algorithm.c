/* The table of algorithms, and the loop over destinations that they share. */
#include "controlplane/algorithms/algorithm.h"

#include "common/alloc.h"
#include "controlplane/algorithms/adaptive/terrain.h"
#include "controlplane/algorithms/balanced/refine.h"
#include "controlplane/algorithms/column.h"
#include "controlplane/algorithms/method.h"

#include <assert.h>
#include <string.h>

const struct algorithm *const algorithms[] = {
	&(const struct algorithm){"spf", 1, .method = &spf_method},
	&(const struct algorithm){"lbra", 2, .method = &lbra_method, .multipath = true},
	&(const struct algorithm){"mara", 3, .method = &mara_method, .multipath = true},
	&(const struct algorithm){"balanced", 4, .method = &balanced_method, .multipath = true,
                                  .refines = true},
	&(const struct algorithm){"hop-limited", 5, .method = &hop_limited_method,
                                  .limits_hops = true},
	&(const struct algorithm){"adaptive", 6, .method = &balanced_method, .multipath = true,
                                  .refines = true, .adapts = true},
	NULL,
};

const struct algorithm *algorithm_find(const char *name)
{
	for (size_t i = 0; algorithms[i]; i++) {
		if (strcmp(algorithms[i]->name, name) == 0)
			return algorithms[i];
	}
	return NULL;
}

struct routes *routes_new(const struct graph *graph, uint32_t source)
{
	struct routes *routes = xcalloc(1, sizeof(*routes));

	assert(source == ROUTES_ALL_SOURCES || source < graph->router_count);
	routes->first_source = source == ROUTES_ALL_SOURCES ? 0 : source;
	routes->source_count = source == ROUTES_ALL_SOURCES ? graph->router_count : 1;
	routes->references = 1;
	routes->destination_count = graph->destination_count;
	routes->columns = xcalloc(graph->destination_count, sizeof(*routes->columns));
	return routes;
}

/* Returns how many destinations were done before the job was cancelled. */
static uint32_t run(const struct job *job)
{
	const struct method *method = job->options->algorithm->method;
	double *weights = xcalloc(job->graph->arc_count, sizeof(*weights));
	void *state = method->open(job);
	void *nearest = job->options->algorithm->multipath ? nearest_method.open(job) : NULL;
	struct column_builder builder;
	uint32_t done = 0;

	column_builder_init(&builder, job, weights);
	for (; done < job->graph->destination_count && !job_cancelled(job); done++) {
		memset(weights, 0, job->graph->arc_count * sizeof(*weights));
		if (nearest && graph_wants_nearest(job->graph, done))
			nearest_method.weigh(nearest, done, weights);
		else
			method->weigh(state, done, weights);
		column_build(&builder, done);
		if (job->routes->terrains)
			job->routes->terrains[done] = terrain_survey(job->graph, weights);
	}
	column_builder_free(&builder);
	method->close(state);
	if (nearest)
		nearest_method.close(nearest);
	free(weights);
	return done;
}

struct routes *routes_compute(const struct graph *graph, const struct route_options *options)
{
	struct job job = {graph, options, routes_new(graph, options->source)};

	if (options->algorithm->adapts && refine_size(graph) <= REFINE_MAX_SIZE)
		job.routes->terrains = xcalloc(graph->destination_count, sizeof(struct terrain));
	if (run(&job) == graph->destination_count)
		return job.routes;
	routes_free(job.routes);
	return NULL;
}

struct routes *routes_hold(struct routes *routes)
{
	routes->references++;
	return routes;
}

void routes_free(struct routes *routes)
{
	if (!routes || --routes->references > 0)
		return;
	for (uint32_t i = 0; i < routes->destination_count; i++) {
		free(routes->columns[i].entries);
		free(routes->columns[i].hops);
		if (routes->terrains)
			terrain_free(&routes->terrains[i]);
	}
	free(routes->terrains);
	free(routes->columns);
	free(routes);
}

struct route routes_get(const struct routes *routes, uint32_t source, uint32_t destination)
{
	const struct route_column *column = &routes->columns[destination];
	const struct route_entry *entry;

	assert(destination < routes->destination_count);
	assert(source - routes->first_source < routes->source_count);
	entry = &column->entries[source - routes->first_source];
	return (struct route){
		.status = entry->status,
		.hop_count = entry->hop_count,
		.alternate_count = entry->alternate_count,
		.own_weight = entry->own_weight,
		.ends_hold = entry->ends_hold,
		.level = entry->level,
		.lift = entry->lift,
		.hops = &column->hops[entry->first_hop],
		.alternates = &column->hops[entry->first_hop + entry->hop_count],
	};
}

double route_share(const struct route *route, uint32_t index)
{
	uint64_t total = route->own_weight;

	for (uint32_t i = 0; i < route->hop_count; i++)
		total += route->hops[i].weight;
	return (double)route->hops[index].weight / (double)total;
}
