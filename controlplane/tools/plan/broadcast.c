#include "controlplane/tools/plan/broadcast.h"

#include "controlplane/tools/plan/tree.h"
#include "controlplane/tools/topology/graph.h"

static bool carries_link_state(const struct topology_link *link, uint32_t end)
{
	if (link->shared)
		return link->ends[end].role != ROLE_DATA;
	return link->ends[0].role != ROLE_DATA && link->ends[1].role != ROLE_DATA;
}

/* A `control` link takes over from the other links between its two routers. */
static bool is_relieved(const struct topology *topology, const struct topology_link *link)
{
	for (uint32_t i = 0; i < topology->link_count && !link->shared; i++) {
		const struct topology_link *other = &topology->links[i];

		if (other->shared || topology_carries_data(other, 0) ||
		    !carries_link_state(other, 0))
			continue;
		for (int side = 0; side < 2; side++)
			if (other->ends[side].router == link->ends[0].router &&
			    other->ends[!side].router == link->ends[1].router)
				return topology_carries_data(link, 0);
	}
	return false;
}

/* A graph of all links, or of those that carry link state, with broadcast costs as costs. */
static struct graph *broadcast_graph(const struct topology *topology, bool all_links)
{
	AUTO_FREE struct topology_link *links =
		xmemdup(topology->links, topology->link_count * sizeof(*links));
	struct topology view = {.router_count = topology->router_count,
	                        .links = links,
	                        .link_count = topology->link_count};
	struct graph *graph;

	for (uint32_t i = 0; i < topology->link_count; i++) {
		const struct topology_link *link = &topology->links[i];
		bool relieved = !all_links && is_relieved(topology, link);

		links[i].ends = xmemdup(link->ends, link->end_count * sizeof(*link->ends));
		for (uint32_t end = 0; end < link->end_count; end++) {
			bool used = all_links || (carries_link_state(link, end) && !relieved);

			links[i].ends[end].role = used ? ROLE_BOTH : ROLE_CONTROL;
			links[i].ends[end].cost = topology_carries_data(link, end)
			                                  ? MAX(link->ends[end].broadcast_cost, 1)
			                                  : 1;
		}
	}
	graph = topology_to_graph(&view);
	for (uint32_t i = 0; i < topology->link_count; i++)
		free(links[i].ends);
	return graph;
}

static uint32_t tree_depth(struct search *search, uint32_t origin, uint32_t *depths)
{
	uint32_t deepest = depths[origin] = 0;

	search_by_cost(search, origin);
	for (uint32_t i = 1; i < search->reached; i++) {
		uint32_t node = search->order[i];
		uint32_t parent = search->graph->arcs[tree_arc(search, node)].to;

		depths[node] = depths[parent] + !graph_is_segment(search->graph, node);
		deepest = MAX(deepest, depths[node]);
	}
	return deepest;
}

static uint32_t hop_diameter(const struct graph *graph)
{
	struct search search;
	uint32_t diameter = 0;

	search_init(&search, graph);
	for (uint32_t router = 0; router < graph->router_count; router++) {
		search_by_hops(&search, router);
		for (uint32_t i = 0; i < search.reached; i++)
			diameter = MAX(diameter, search.distance[search.order[i]]);
	}
	search_free(&search);
	return diameter;
}

static bool joins_the_same(const struct graph *whole, const struct graph *part)
{
	for (uint32_t a = 0; a < whole->router_count; a++)
		for (uint32_t b = 0; b < a; b++)
			if (whole->parts[a] == whole->parts[b] && part->parts[a] != part->parts[b])
				return false;
	return true;
}

static struct plan_broadcast study_trees(const struct topology *topology)
{
	struct graph *whole = broadcast_graph(topology, true),
		     *graph = broadcast_graph(topology, false);
	AUTO_FREE uint32_t *depths = xcalloc(graph->node_count, sizeof(*depths));
	struct plan_broadcast out = {.diameter = hop_diameter(whole),
	                             .spans = joins_the_same(whole, graph)};
	struct search search;

	search_init(&search, graph);
	for (uint32_t origin = 0; origin < graph->router_count; origin++) {
		uint32_t depth = tree_depth(&search, origin, depths);

		out.mean_depth += (double)depth / graph->router_count;
		if (depth > out.depth) {
			out.depth = depth;
			out.deepest_origin = origin;
		}
	}
	search_free(&search);
	graph_free(whole);
	graph_free(graph);
	return out;
}

static bool has_failed(const struct outages *failed, uint32_t link, uint32_t router)
{
	vec_foreach(outage, failed)
		vec_foreach(attachment, &outage->attachments)
			if (attachment->link == link && attachment->router == router)
				return true;
	return false;
}

struct plan_broadcast broadcast_study(const struct topology *topology, const struct outages *failed)
{
	AUTO_FREE struct topology_link *links = xcalloc(topology->link_count, sizeof(*links));
	struct topology left = {.router_count = topology->router_count, .links = links};
	struct plan_broadcast out;

	for (uint32_t i = 0; i < topology->link_count; i++) {
		const struct topology_link *link = &topology->links[i];
		struct topology_link *copy = &links[left.link_count];

		if (!link->shared && has_failed(failed, i, link->ends[0].router))
			continue;
		*copy = (struct topology_link){
			.shared = link->shared,
			.ends = xcalloc(link->end_count, sizeof(*link->ends)),
		};
		for (uint32_t end = 0; end < link->end_count; end++)
			if (!has_failed(failed, i, link->ends[end].router))
				copy->ends[copy->end_count++] = link->ends[end];
		left.link_count++;
	}
	out = study_trees(&left);
	for (uint32_t i = 0; i < left.link_count; i++)
		free(links[i].ends);
	return out;
}
