/*
 * MARA: maximum adjacency ordering from the destination.
 *
 * The next node is always the one with the most capacity towards those already taken, and all its
 * links to them become its next hops. Bandwidths and splits are as for lbra.
 */
#include "common/alloc.h"
#include "controlplane/algorithms/method.h"
#include "controlplane/algorithms/orientation.h"
#include "controlplane/algorithms/search.h"

#include <string.h>

struct mara {
	struct orientation dag;
	struct search hops;
	struct heap candidates;
	uint64_t *adjacency; /* per node, its capacity towards those taken */
};

static void *mara_open(const struct job *job)
{
	struct mara *mara = xcalloc(1, sizeof(*mara));

	orientation_init(&mara->dag, job->graph);
	search_init(&mara->hops, job->graph);
	heap_init(&mara->candidates, job->graph->node_count);
	mara->adjacency = xcalloc(job->graph->node_count, sizeof(*mara->adjacency));
	return mara;
}

static bool is_taken(const struct mara *mara, uint32_t node)
{
	return mara->dag.nodes[node].bandwidth != 0;
}

static void offer_to_neighbors(struct mara *mara, uint32_t node)
{
	const struct orientation_node *self = &mara->dag.nodes[node];
	uint64_t limit = self->is_origin ? self->bandwidth : ORIENTATION_INFINITE;

	orientation_for_each_bundle(&mara->dag, node, out) {
		struct bundle *in = &mara->dag.bundles[out->reverse];

		if (is_taken(mara, in->from))
			continue;
		orientation_choose(&mara->dag, in);
		mara->adjacency[in->from] += MIN(in->capacity, limit);
		heap_offer(&mara->candidates,
		           (struct heap_entry){
				   .key = UINT64_MAX - mara->adjacency[in->from],
				   .tie = (uint32_t)mara->hops.distance[in->from],
				   .node = in->from,
			   });
	}
}

static void mara_weigh(void *state, uint32_t destination, double *weights)
{
	struct mara *mara = state;

	orientation_start(&mara->dag, destination);
	search_by_hops(&mara->hops, destination);
	memset(mara->adjacency, 0, mara->dag.graph->node_count * sizeof(*mara->adjacency));
	for (uint32_t i = 0; i < mara->hops.origin_count; i++)
		offer_to_neighbors(mara, mara->hops.order[i]);
	while (mara->candidates.count > 0) {
		uint32_t node = heap_pop(&mara->candidates).node;

		orientation_update(&mara->dag, node);
		offer_to_neighbors(mara, node);
	}
	orientation_weigh(&mara->dag, weights);
}

static void mara_close(void *state)
{
	struct mara *mara = state;

	orientation_free(&mara->dag);
	search_free(&mara->hops);
	heap_free(&mara->candidates);
	free(mara->adjacency);
	free(mara);
}

const struct method mara_method = {mara_open, mara_weigh, mara_close};
