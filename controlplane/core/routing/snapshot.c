/*
 * The graph holds the reachable routers, and the data links that both their ends announce. Where a
 * hub (see neighbor/links.c) has several on one interface, they become one shared segment.
 */
#include "controlplane/core/routing/snapshot.h"

#include "controlplane/core/database/agreement.h"
#include "controlplane/core/routing/prefixes.h"

struct builder {
	VEC(const struct record *) records; /* by node */
	VEC(uint32_t) ids;
	VEC(struct graph_link) links;
	uint32_t segment_count;
	uint64_t digest;
};

/* A link of the router with the lower id, and what the other says about it. */
struct spoke {
	const struct record_link *out;
	const struct record_link *back;
	uint32_t node;
};

static void absorb(struct builder *builder, uint64_t value)
{
	builder->digest = mix64(builder->digest + value + 1);
}

static int compare_ids(const void *a, const void *b)
{
	return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static uint32_t node_of(const struct builder *builder, uint32_t id)
{
	const uint32_t *found =
		bsearch(&id, builder->ids.items, builder->ids.count, sizeof(id), compare_ids);

	return found ? found - builder->ids.items : GRAPH_NONE;
}

static void add_routers(struct builder *builder, const struct database *database)
{
	AUTO_FREE struct origin **origins = database_sorted(database);

	vec_reserve(&builder->ids, database->origins.count);
	for (size_t i = 0; i < database->origins.count; i++) {
		if (!origins[i]->reachable || !origins[i]->records[RECORD_LINKS])
			continue;
		vec_push(&builder->records, origins[i]->records[RECORD_LINKS]);
		vec_push(&builder->ids, origins[i]->id);
		absorb(builder, origins[i]->id);
	}
}

static struct graph_end end_of(uint32_t node, const struct record_link *link)
{
	return (struct graph_end){node, link->interface, link->bandwidth, link->cost};
}

static void add_link(struct builder *builder, struct graph_link link)
{
	vec_push(&builder->links, link);
	absorb(builder, link.drained);
	for (int i = 0; i < 2; i++) {
		absorb(builder, (uint64_t)link.ends[i].node << 32 | link.ends[i].label);
		absorb(builder, link.ends[i].capacity);
		absorb(builder, link.ends[i].cost);
	}
}

static void attach(struct builder *builder, uint32_t node, const struct record_link *link)
{
	struct graph_end segment = {.node = builder->ids.count + builder->segment_count,
	                            .capacity = link->bandwidth};

	add_link(builder, (struct graph_link){{end_of(node, link), segment}, link->drained});
}

static void add_interface(struct builder *builder, uint32_t hub, const struct spoke *spokes,
                          size_t count)
{
	if (count == 1) {
		add_link(builder,
		         (struct graph_link){
				 {end_of(hub, spokes->out), end_of(spokes->node, spokes->back)},
				 spokes->out->drained || spokes->back->drained});
		return;
	}
	attach(builder, hub, spokes->out);
	for (size_t i = 0; i < count; i++)
		attach(builder, spokes[i].node, spokes[i].back);
	builder->segment_count++;
}

static bool find_spoke(const struct builder *builder, uint32_t hub, const struct record_link *link,
                       struct spoke *spoke)
{
	uint32_t id = builder->ids.items[hub];

	if (link->neighbor < id || !(link->use & LINK_USE_DATA))
		return false;
	*spoke = (struct spoke){.out = link, .node = node_of(builder, link->neighbor)};
	if (spoke->node != GRAPH_NONE)
		spoke->back = record_find_reverse(builder->records.items[spoke->node], id, link);
	return spoke->back && (spoke->back->use & LINK_USE_DATA);
}

static void add_links(struct builder *builder)
{
	VEC(struct spoke) spokes = {0};
	struct spoke spoke;

	for (uint32_t hub = 0; hub < builder->records.count; hub++) {
		const struct record *record = builder->records.items[hub];

		for (size_t i = 0; i < record->link_count; i++) {
			const struct record_link *link = &record->links[i];
			bool last =
				i + 1 == record->link_count || link[1].interface != link->interface;

			if (find_spoke(builder, hub, link, &spoke))
				vec_push(&spokes, spoke);
			if (last && spokes.count) {
				add_interface(builder, hub, spokes.items, spokes.count);
				spokes.count = 0;
			}
		}
	}
	vec_free(&spokes);
}

static void add_destinations(struct builder *builder, const struct prefixes *prefixes,
                             struct snapshot *snapshot)
{
	size_t count;
	AUTO_FREE const struct exit_set **anycasts = prefixes_sets(prefixes, 2, &count);
	VEC(struct graph_exit) exits = {0};

	snapshot->destinations = xcalloc(builder->ids.count + count + 1, sizeof(uint64_t));
	for (size_t i = 0; i < builder->ids.count; i++)
		snapshot->destinations[i] = builder->ids.items[i];
	for (size_t i = 0; i < count; i++) {
		exits.count = 0;
		vec_foreach(exit, &anycasts[i]->exits)
			vec_push(&exits,
			         (struct graph_exit){node_of(builder, exit->router), exit->way});
		snapshot->destinations[graph_add_anycast(snapshot->graph, exits.items,
		                                         exits.count)] = anycasts[i]->key;
		absorb(builder, anycasts[i]->key);
	}
	vec_free(&exits);
}

struct snapshot snapshot_take(struct router *router)
{
	struct builder builder = {0};
	struct snapshot snapshot;

	add_routers(&builder, router->database);
	add_links(&builder);
	snapshot.graph = graph_new(builder.ids.items, builder.ids.count, builder.segment_count);
	vec_foreach(link, &builder.links)
		graph_add_link(snapshot.graph, link);
	add_destinations(&builder, router->prefixes, &snapshot);
	graph_finish(snapshot.graph);
	snapshot.choice = router->in_force;
	snapshot.key = mix64(builder.digest + choice_rank(snapshot.choice));
	snapshot.digest = agreement_is_hashed(router) ? snapshot.key : builder.digest;
	vec_free(&builder.records);
	vec_free(&builder.ids);
	vec_free(&builder.links);
	return snapshot;
}

void snapshot_free(struct snapshot *snapshot)
{
	if (snapshot->graph)
		graph_free(snapshot->graph);
	free(snapshot->destinations);
	*snapshot = (struct snapshot){0};
}
