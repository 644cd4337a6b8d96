/*
 * LBRA (Ohara et al.): direct every link so that each router's feasible bandwidth rises.
 *
 * Links join one at a time, breadth first from the destination. After each, the paper sweeps all
 * joined links with DECIDE until a sweep turns none. Two facts spare most of that work, and leave
 * the result as it is:
 *
 * - DECIDE weighs the outward direction (away from the end that joined the link) while an inward
 *   link is still in place, and so finds it a loop. Only outward links ever turn, each just once,
 *   which is also why the algorithm ends.
 * - A decision reads only what lies downstream of the link, and stands until that changes.
 *
 * So we mark the outward links upstream of each change, and sweep over the marks alone.
 */
#include "common/alloc.h"
#include "controlplane/algorithms/method.h"
#include "controlplane/algorithms/orientation.h"
#include "controlplane/algorithms/search.h"

struct lbra {
	struct orientation dag;
	struct search search;
	bool lower_node_yields; /* the last tie-break, which alternates between destinations */
	uint32_t outward_count;
	uint32_t *outward;  /* the bundles that joined pointing outward, in that order */
	uint32_t *place;    /* per chosen bundle, where it stands in `outward`, or GRAPH_NONE */
	uint64_t *marks;    /* a bit per place: the decision may have changed */
	uint32_t *upstream; /* scratch for propagate() */
	uint32_t *waiting;  /* per node, its next hops that propagate() has yet to renew */
};

static void *lbra_open(const struct job *job)
{
	struct lbra *lbra = xcalloc(1, sizeof(*lbra));

	orientation_init(&lbra->dag, job->graph);
	search_init(&lbra->search, job->graph);
	lbra->outward = xcalloc(lbra->dag.bundle_count, sizeof(*lbra->outward));
	lbra->place = xcalloc(lbra->dag.bundle_count, sizeof(*lbra->place));
	lbra->marks = xcalloc(lbra->dag.bundle_count / 64 + 1, sizeof(*lbra->marks));
	lbra->upstream = xcalloc(job->graph->node_count, sizeof(*lbra->upstream));
	lbra->waiting = xcalloc(job->graph->node_count, sizeof(*lbra->waiting));
	return lbra;
}

static struct bundle *reverse_of(struct lbra *lbra, const struct bundle *bundle)
{
	return &lbra->dag.bundles[bundle->reverse];
}

static void renew(struct lbra *lbra, uint32_t node)
{
	const struct orientation_node *self = &lbra->dag.nodes[node];

	orientation_update(&lbra->dag, node);
	for (uint32_t i = 0; i < self->next_count; i++) {
		uint32_t place = lbra->place[self->next[i] - lbra->dag.bundles];

		if (place != GRAPH_NONE)
			lbra->marks[place / 64] |= UINT64_C(1) << (place % 64);
	}
}

static void count_waiting(struct lbra *lbra, uint32_t root)
{
	uint32_t count = 0;

	lbra->upstream[count++] = root;
	for (uint32_t i = 0; i < count; i++) {
		orientation_for_each_bundle(&lbra->dag, lbra->upstream[i], out) {
			if (reverse_of(lbra, out)->chosen && lbra->waiting[out->to]++ == 0)
				lbra->upstream[count++] = out->to;
		}
	}
}

/* Renews `root` and all that is upstream of it, each node once, after its next hops. */
static void propagate(struct lbra *lbra, uint32_t root)
{
	uint32_t count = 1;

	count_waiting(lbra, root);
	for (uint32_t i = 0; i < count; i++) {
		renew(lbra, lbra->upstream[i]);
		orientation_for_each_bundle(&lbra->dag, lbra->upstream[i], out) {
			if (reverse_of(lbra, out)->chosen && --lbra->waiting[out->to] == 0)
				lbra->upstream[count++] = out->to;
		}
	}
}

/* The bandwidth of a bundle's near end, if it had that one more next hop. */
static uint64_t bandwidth_with(struct lbra *lbra, const struct bundle *bundle)
{
	struct orientation_node *node = &lbra->dag.nodes[bundle->from];

	node->next[node->next_count] = bundle;
	return orientation_bandwidth(&lbra->dag, node->next, node->next_count + 1);
}

/* Whether another next hop leads to the link's outer end, so that inward would be a loop. */
static bool must_point_outward(const struct lbra *lbra, const struct bundle *outward)
{
	const struct orientation_node *inner = &lbra->dag.nodes[outward->from];

	for (uint32_t i = 0; i < inner->next_count; i++) {
		if (inner->next[i] != outward &&
		    orientation_passes(&lbra->dag, inner->next[i]->to, outward->to))
			return true;
	}
	return false;
}

/* DECIDE, for a link that has no direction now and closes no loop either way. */
static bool points_outward(struct lbra *lbra, const struct bundle *outward)
{
	uint64_t inner = lbra->dag.nodes[outward->from].bandwidth;
	uint64_t outer = lbra->dag.nodes[outward->to].bandwidth;
	uint64_t inner_gain, outer_gain;

	inner_gain = bandwidth_with(lbra, outward) - inner;
	outer_gain = bandwidth_with(lbra, reverse_of(lbra, outward)) - outer;
	if ((inner_gain > 0) != (outer_gain > 0))
		return inner_gain > 0;
	if (inner != outer)
		return inner < outer;
	if (inner_gain != outer_gain)
		return inner_gain > outer_gain;
	return (outward->from < outward->to) == lbra->lower_node_yields;
}

static void point_inward(struct lbra *lbra, const struct bundle *outward)
{
	lbra->place[outward->reverse] = GRAPH_NONE;
	orientation_choose(&lbra->dag, reverse_of(lbra, outward));
}

static void reconsider(struct lbra *lbra, struct bundle *outward)
{
	if (must_point_outward(lbra, outward))
		return;
	orientation_drop(&lbra->dag, outward);
	orientation_update(&lbra->dag, outward->from);
	if (points_outward(lbra, outward)) {
		orientation_choose(&lbra->dag, outward);
		orientation_update(&lbra->dag, outward->from);
	} else {
		point_inward(lbra, outward);
		propagate(lbra, outward->from);
	}
}

/* The first marked place at or after `from`, or GRAPH_NONE. */
static uint32_t next_mark(const struct lbra *lbra, uint32_t from)
{
	uint64_t mask = UINT64_MAX << (from % 64);

	for (uint32_t word = from / 64; word * 64 < lbra->outward_count; word++) {
		if ((lbra->marks[word] & mask) != 0)
			return word * 64 + __builtin_ctzll(lbra->marks[word] & mask);
		mask = UINT64_MAX;
	}
	return GRAPH_NONE;
}

static void sweep_until_settled(struct lbra *lbra)
{
	uint32_t place = next_mark(lbra, 0);

	while (place != GRAPH_NONE) {
		lbra->marks[place / 64] &= ~(UINT64_C(1) << (place % 64));
		reconsider(lbra, &lbra->dag.bundles[lbra->outward[place]]);
		place = next_mark(lbra, place + 1);
		if (place == GRAPH_NONE)
			place = next_mark(lbra, 0);
	}
}

static bool may_point_outward(const struct lbra *lbra, const struct bundle *outward)
{
	return !lbra->dag.nodes[outward->from].is_origin &&
	       lbra->dag.nodes[outward->to].bandwidth != 0 &&
	       !orientation_passes(&lbra->dag, outward->to, outward->from);
}

static void join_link(struct lbra *lbra, struct bundle *outward)
{
	uint32_t index = outward - lbra->dag.bundles;

	if (may_point_outward(lbra, outward) &&
	    (must_point_outward(lbra, outward) || points_outward(lbra, outward))) {
		lbra->place[index] = lbra->outward_count;
		lbra->outward[lbra->outward_count++] = index;
		orientation_choose(&lbra->dag, outward);
		propagate(lbra, outward->from);
	} else {
		point_inward(lbra, outward);
		propagate(lbra, outward->to);
	}
	sweep_until_settled(lbra);
}

static void lbra_weigh(void *state, uint32_t destination, double *weights)
{
	struct lbra *lbra = state;
	struct search *search = &lbra->search;

	orientation_start(&lbra->dag, destination);
	search_by_hops(search, destination);
	lbra->lower_node_yields = lbra->dag.graph->ids[search->order[0]] % 2 == 0;
	lbra->outward_count = 0;
	for (uint32_t i = 0; i < search->reached; i++) {
		orientation_for_each_bundle(&lbra->dag, search->order[i], link) {
			if (!link->chosen && !reverse_of(lbra, link)->chosen &&
			    !lbra->dag.nodes[link->to].is_origin)
				join_link(lbra, link);
		}
	}
	orientation_weigh(&lbra->dag, weights);
}

static void lbra_close(void *state)
{
	struct lbra *lbra = state;

	orientation_free(&lbra->dag);
	search_free(&lbra->search);
	free(lbra->outward);
	free(lbra->place);
	free(lbra->marks);
	free(lbra->upstream);
	free(lbra->waiting);
	free(lbra);
}

const struct method lbra_method = {lbra_open, lbra_weigh, lbra_close};
