#include "controlplane/algorithms/orientation.h"

#include "common/alloc.h"

#include <string.h>

static void bundle_arcs(struct orientation *dag, uint32_t node, uint32_t *bundle_of_arc)
{
	const struct graph *graph = dag->graph;
	struct bundle *bundle = NULL;

	graph_for_each_arc(graph, node, i) {
		const struct graph_arc *arc = &graph->arcs[i];

		if (!arc->usable)
			continue;
		if (!bundle || bundle->to != arc->to) {
			bundle = &dag->bundles[dag->bundle_count++];
			*bundle = (struct bundle){.from = node, .to = arc->to, .first_arc = i};
		}
		bundle->capacity += arc->capacity;
		bundle_of_arc[i] = dag->bundle_count - 1;
	}
}

void orientation_init(struct orientation *dag, const struct graph *graph)
{
	uint32_t *bundle_of_arc = xcalloc(graph->arc_count, sizeof(*bundle_of_arc));
	uint32_t words = (graph->node_count + 63) / 64;

	*dag = (struct orientation){
		.graph = graph,
		.bundles = xcalloc(graph->arc_count, sizeof(*dag->bundles)),
		.nodes = xcalloc(graph->node_count + 1, sizeof(*dag->nodes)),
		.words = words,
		.bitsets = xcalloc((size_t)graph->node_count * words, sizeof(*dag->bitsets)),
		.next_lists = xcalloc(graph->arc_count, sizeof(struct bundle *)),
	};
	for (uint32_t node = 0; node < graph->node_count; node++) {
		dag->nodes[node].passes = &dag->bitsets[(size_t)node * words];
		dag->nodes[node].next = &dag->next_lists[dag->bundle_count];
		bundle_arcs(dag, node, bundle_of_arc);
		dag->nodes[node + 1].first_bundle = dag->bundle_count;
	}
	for (uint32_t i = 0; i < dag->bundle_count; i++)
		dag->bundles[i].reverse =
			bundle_of_arc[graph->arcs[dag->bundles[i].first_arc].reverse];
	free(bundle_of_arc);
}

void orientation_free(struct orientation *dag)
{
	free(dag->bundles);
	free(dag->nodes);
	free(dag->bitsets);
	free((void *)dag->next_lists);
}

void orientation_start(struct orientation *dag, uint32_t destination)
{
	for (uint32_t i = 0; i < dag->bundle_count; i++)
		dag->bundles[i].chosen = false;
	for (uint32_t node = 0; node < dag->graph->node_count; node++) {
		dag->nodes[node].bandwidth = 0;
		dag->nodes[node].next_count = 0;
		dag->nodes[node].is_origin = false;
	}
	memset(dag->bitsets, 0, (size_t)dag->graph->node_count * dag->words * sizeof(uint64_t));
	graph_for_each_exit(dag->graph, destination, exit) {
		struct orientation_node *origin = &dag->nodes[exit->router];

		if (exit->use != EXIT_ACTIVE)
			continue;
		origin->is_origin = true;
		origin->bandwidth = exit->capacity;
		/* Origins close no loop, so only one that limits bandwidth need be in any P. */
		if (exit->capacity != ORIENTATION_INFINITE)
			origin->passes[exit->router / 64] |= UINT64_C(1) << (exit->router % 64);
	}
}

void orientation_choose(struct orientation *dag, struct bundle *bundle)
{
	struct orientation_node *node = &dag->nodes[bundle->from];

	bundle->chosen = true;
	node->next[node->next_count++] = bundle;
}

void orientation_drop(struct orientation *dag, struct bundle *bundle)
{
	struct orientation_node *node = &dag->nodes[bundle->from];
	uint32_t at = 0;

	while (node->next[at] != bundle)
		at++;
	bundle->chosen = false;
	node->next[at] = node->next[--node->next_count];
}

static uint64_t bandwidth_through(const struct orientation *dag, const struct bundle *bundle)
{
	return MIN(bundle->capacity, dag->nodes[bundle->to].bandwidth);
}

uint64_t orientation_bandwidth(const struct orientation *dag, const struct bundle *const *next,
                               uint32_t count)
{
	uint64_t total = 0, widest = 0;

	for (uint32_t i = 0; i < count; i++) {
		total += bandwidth_through(dag, next[i]);
		widest = MAX(widest, bandwidth_through(dag, next[i]));
	}
	/* A node that the traffic of every next hop may pass bounds their total. */
	for (uint32_t word = 0; word < dag->words && total > widest; word++) {
		uint64_t common = UINT64_MAX;

		for (uint32_t i = 0; i < count && common != 0; i++)
			common &= dag->nodes[next[i]->to].passes[word];
		for (; common != 0 && total > widest; common &= common - 1)
			total = MIN(total,
			            dag->nodes[word * 64 + __builtin_ctzll(common)].bandwidth);
	}
	return MAX(total, widest);
}

void orientation_update(struct orientation *dag, uint32_t node)
{
	struct orientation_node *self = &dag->nodes[node];

	self->bandwidth = orientation_bandwidth(dag, self->next, self->next_count);
	for (uint32_t word = 0; word < dag->words; word++) {
		uint64_t passes = 0;

		for (uint32_t i = 0; i < self->next_count; i++)
			passes |= dag->nodes[self->next[i]->to].passes[word];
		self->passes[word] = passes;
	}
	self->passes[node / 64] |= UINT64_C(1) << (node % 64);
}

static void weigh_bundle(const struct orientation *dag, const struct bundle *bundle,
                         double *weights)
{
	const struct graph *graph = dag->graph;
	double filled = (double)bandwidth_through(dag, bundle) / (double)bundle->capacity;
	uint32_t end = graph->first_arc[bundle->from + 1];

	for (uint32_t i = bundle->first_arc; i < end && graph->arcs[i].to == bundle->to; i++) {
		if (graph->arcs[i].usable)
			weights[i] = filled * (double)graph->arcs[i].capacity;
	}
}

void orientation_weigh(const struct orientation *dag, double *weights)
{
	for (uint32_t i = 0; i < dag->bundle_count; i++) {
		if (dag->bundles[i].chosen)
			weigh_bundle(dag, &dag->bundles[i], weights);
	}
}
