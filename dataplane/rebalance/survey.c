/* From samples to rates. Memory goes by a round's samples and the neighbours, never by groups. */
#include "dataplane/rebalance/state.h"

#include <math.h>

/* A large flow has this part of its way's bytes, and more than a trickle. */
#define LARGE_PART 0.05
#define LARGE_SAMPLES 4
#define TRICKLE 2e6
#define TRICKLE_OF_LINK 0.05

#define PAUSE_SAMPLES 10 /* a shorter gap in a flow's samples may be chance */

#define FORGET_US (10 * SECOND_US) /* a flow keeps its place through pauses up to this long */
#define CEILING_LIFE_US (60 * SECOND_US)
#define CEILING_SLACK 0.15
#define WANTED_SLACK 0.05

/* A share that jumps in one round tells of a new network, unless it may be the echo of a move. */
#define SHARE_JUMP 0.1

static void meter_turn(struct meter *meter, uint64_t elapsed_us)
{
	memmove(&meter->rounds[1], &meter->rounds[0], sizeof(meter->rounds) - sizeof(double));
	meter->rounds[0] = meter->bytes * 8 * SECOND_US / (double)elapsed_us;
	meter->bytes = 0;
}

static struct way *name_way(struct policy *policy, fib_way id)
{
	struct way *way = g_hash_table_lookup(policy->ways, &id);

	if (!way) {
		way = xcalloc(1, sizeof(*way));
		way->id = id;
		way->link = &policy->links[fib_way_interface(id)];
		policy->n_links = MAX(policy->n_links, fib_way_interface(id) + 1U);
		g_hash_table_insert(policy->ways, &way->id, way);
	}
	way->named_round = policy->round;
	return way;
}

static double total_weight(const struct fib_choices *choices)
{
	double total = 0;

	for (unsigned i = 0; i < choices->count; i++)
		total += choices->items[i].weight;
	return total;
}

void policy_count(struct policy *policy, const struct policy_sample *sample)
{
	uint32_t bytes = sample->bytes;
	struct fib_choices choices;

	policy->hooks->choices(policy->context, sample->flow, &choices);

	double total = total_weight(&choices);

	for (unsigned i = 0; i < choices.count; i++) {
		struct way *way = name_way(policy, choices.items[i].way);

		way->due.bytes += bytes * (choices.items[i].weight / total);
		if (i != choices.taken)
			continue;
		way->load.bytes += bytes;
		way->link->load.bytes += bytes;
		vec_push(&policy->samples, (struct sample){sample->flow, choices.end, bytes, way,
		                                           sample->after_us, sample->by_us});
	}
}

struct large_flow *find_flow(const struct policy *policy, struct fib_flow id)
{
	vec_foreach(flow, &policy->flows)
		if ((*flow)->id.hash == id.hash && (*flow)->id.target == id.target)
			return *flow;
	return NULL;
}

struct option *find_option(struct large_flow *flow, const struct way *way)
{
	for (unsigned i = 0; i < flow->n_options; i++)
		if (flow->options[i].way == way)
			return &flow->options[i];
	return NULL;
}

void forget_attempts(struct policy *policy)
{
	vec_foreach(flow, &policy->flows) {
		(*flow)->left = (*flow)->failed = 0;
		for (unsigned i = 0; i < (*flow)->n_options; i++)
			(*flow)->options[i].way->wanted = 0;
	}
}

static void forget_flow(struct policy *policy, size_t index)
{
	struct large_flow *flow = policy->flows.items[index];

	policy->hooks->release(policy->context, flow->id);
	vec_remove(&policy->flows, index);
	free(flow);
}

/* In a full list, a newcomer takes the place of a flow of less than half its rate. */
static bool make_room(struct policy *policy, double rate)
{
	size_t smallest = SIZE_MAX;
	double least = rate / 2;

	if (policy->flows.count < POLICY_MAX_FLOWS)
		return true;
	for (size_t i = 0; i < policy->flows.count; i++) {
		const struct large_flow *flow = policy->flows.items[i];

		if (flow->n_options && meter_peak(&flow->rate) < least) {
			least = meter_peak(&flow->rate);
			smallest = i;
		}
	}
	if (smallest != SIZE_MAX)
		forget_flow(policy, smallest);
	return smallest != SIZE_MAX;
}

/* The samples of one flow. */
struct tally {
	const struct sample *first;
	unsigned count;
	double bytes;
};

static bool is_large(const struct tally *tally, double rate)
{
	const struct way *way = tally->first->way;
	double trickle = MIN(TRICKLE, TRICKLE_OF_LINK * way->link->bandwidth);

	return tally->count >= LARGE_SAMPLES && tally->bytes >= LARGE_PART * way->load.bytes &&
	       rate >= trickle;
}

/* Adds a flow that has become large. */
static void note_if_large(struct policy *policy, const struct tally *tally, uint64_t elapsed_us)
{
	double rate = tally->bytes * 8 * SECOND_US / (double)elapsed_us;

	if (!is_large(tally, rate))
		return;

	struct large_flow *flow = find_flow(policy, tally->first->flow);

	if (!flow && make_room(policy, rate)) {
		flow = xcalloc(1, sizeof(*flow));
		flow->id = tally->first->flow;
		flow->end = tally->first->end;
		flow->resumed_us = tally->first->by_us;
		flow->known_round = policy->round + ROUNDS_KEPT; /* it began within this round */
		vec_push(&policy->flows, flow);
	}
	if (flow)
		flow->large_us = policy->now_us;
}

static int compare_flows(const struct sample *a, const struct sample *b)
{
	return COMPARE(a->flow.target, b->flow.target) ?: COMPARE(a->end, b->end)
	                                               ?: COMPARE(a->flow.hash, b->flow.hash);
}

static int compare_samples(const void *left, const void *right)
{
	const struct sample *a = left, *b = right;

	return compare_flows(a, b) ?: COMPARE(a->by_us, b->by_us);
}

static void find_large_flows(struct policy *policy, uint64_t elapsed_us)
{
	struct tally tally = {0};

	vec_foreach(sample, &policy->samples) {
		if (tally.first && compare_flows(tally.first, sample) != 0) {
			note_if_large(policy, &tally, elapsed_us);
			tally = (struct tally){0};
		}
		tally = (struct tally){tally.first ?: sample, tally.count + 1,
		                       tally.bytes + sample->bytes};
	}
	if (tally.first)
		note_if_large(policy, &tally, elapsed_us);
}

/* The index of the first sample that does not sort before `key`. */
static size_t seek_sample(const struct policy *policy, const struct sample *key)
{
	size_t low = 0, high = policy->samples.count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (compare_samples(&policy->samples.items[middle], key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static bool ends_pause(const struct large_flow *flow, const struct sample *sample)
{
	double peak = meter_peak(&flow->rate);
	double by_chance_us = peak > 0 ? PAUSE_SAMPLES * 8.0 * sample->bytes * SECOND_US / peak : 0;

	return flow->heard_us && sample->after_us >= flow->heard_us + POLICY_PAUSE_US &&
	       (double)(sample->after_us - flow->heard_us) >= by_chance_us;
}

static void hear_flow(struct large_flow *flow, const struct sample *sample)
{
	if (ends_pause(flow, sample)) {
		flow->spell_us = MAX(sample->by_us - flow->resumed_us, flow->spell_us / 2);
		flow->resumed_us = sample->by_us;
	}
	flow->heard_us = sample->by_us;
	flow->rate.bytes += sample->bytes;
}

static void measure_flow(const struct policy *policy, struct large_flow *flow, uint64_t elapsed_us)
{
	const struct sample *samples = policy->samples.items;

	for (size_t i = seek_sample(policy, &(struct sample){{flow->id.target}, flow->end});
	     i < policy->samples.count && samples[i].flow.target == flow->id.target &&
	     samples[i].end == flow->end;
	     i++) {
		flow->pool.bytes += samples[i].bytes;
		if (samples[i].flow.hash == flow->id.hash)
			hear_flow(flow, &samples[i]);
	}
	if (flow->rate.bytes == 0)
		flow->silent_us = policy->now_us;
	meter_turn(&flow->rate, elapsed_us);
	meter_turn(&flow->pool, elapsed_us);
}

/* What was learned of a flow's ways holds only for the network in which it was learned. */
static void forget_network(struct large_flow *flow)
{
	flow->left = flow->failed = 0;
	for (unsigned i = 0; i < flow->n_options; i++) {
		flow->options[i].way->ceiling = 0;
		flow->options[i].way->spent_us = 0;
		flow->options[i].way->wanted = 0;
	}
}

static void update_options(struct policy *policy, struct large_flow *flow,
                           const struct fib_choices *choices)
{
	bool other_ways = choices->count != flow->n_options, other_shares = false;
	double total = total_weight(choices);
	bool is_new = !flow->n_options;

	for (unsigned i = 0; i < choices->count; i++) {
		struct option option = {name_way(policy, choices->items[i].way),
		                        choices->items[i].weight / total};

		other_ways |= option.way != flow->options[i].way;
		other_shares |= fabs(option.share - flow->options[i].share) > SHARE_JUMP;
		flow->options[i] = option;
	}
	flow->n_options = choices->count;
	flow->taken = choices->taken;
	flow->end = choices->end;
	if (other_ways)
		flow->strikes = 0;
	if (!is_new &&
	    (other_ways || (other_shares && policy->now_us - policy->moved_us > ECHO_US)))
		forget_network(flow);
}

/* Returns false if the flow is no longer forwarded. */
static bool follow_flow(struct policy *policy, struct large_flow *flow)
{
	const struct way *before = flow->n_options ? way_taken(flow) : NULL;
	struct fib_choices choices;

	policy->hooks->choices(policy->context, flow->id, &choices);
	if (!choices.count)
		return false;
	update_options(policy, flow, &choices);

	struct way *way = way_taken(flow);

	way->taken_us = policy->now_us;
	if (before && before != way)
		way->settled_round = flow->known_round = policy->round + ROUNDS_KEPT;
	if (!way->in_trial)
		policy->hooks->hold(policy->context, flow->id, way->id);
	return true;
}

static void follow_flows(struct policy *policy, uint64_t elapsed_us)
{
	for (size_t i = policy->flows.count; i-- > 0;) {
		struct large_flow *flow = policy->flows.items[i];
		bool arrived = flow->known_round == policy->round && !flow->moved_us &&
		               flow->large_us == policy->now_us;
		bool gone = policy->now_us - flow->large_us > FORGET_US;

		measure_flow(policy, flow, elapsed_us);
		if (arrived || gone)
			forget_attempts(policy);
		if (gone || !follow_flow(policy, flow))
			forget_flow(policy, i);
	}
}

static void weigh_pool(const struct policy *policy, struct large_flow *flow)
{
	vec_foreach(each, &policy->flows) {
		const struct large_flow *peer = *each;
		double rate = meter_mean(&peer->rate);

		if (peer->id.target != flow->id.target || peer->end != flow->end)
			continue;
		for (unsigned i = 0; i < flow->n_options; i++)
			flow->options[i].surplus +=
				rate * ((i == peer->taken) - flow->options[i].share);
	}
}

/* A ceiling lasts while the load keeps meeting it, and falls when the load passes it. */
static void check_ceiling(const struct policy *policy, struct way *way)
{
	double load = meter_mean(&way->load);

	if (load > (1 - CEILING_SLACK) * way->ceiling)
		way->ceiling_met_us = policy->now_us;
	if (load > (1 + CEILING_SLACK) * way->ceiling ||
	    policy->now_us - way->ceiling_met_us > CEILING_LIFE_US)
		way->ceiling = 0;
}

static void follow_ways(struct policy *policy, uint64_t elapsed_us)
{
	GHashTableIter iterator;
	void *each;

	g_hash_table_iter_init(&iterator, policy->ways);
	while (g_hash_table_iter_next(&iterator, NULL, &each)) {
		struct way *way = each;

		meter_turn(&way->load, elapsed_us);
		meter_turn(&way->due, elapsed_us);
		check_ceiling(policy, way);
		if (!way->in_trial && meter_mean(&way->load) > (1 + WANTED_SLACK) * way->wanted)
			way->wanted = 0;
		if (!way->in_trial &&
		    policy->round - way->named_round > FORGET_US / POLICY_ROUND_US)
			g_hash_table_iter_remove(&iterator);
	}
	for (unsigned i = 0; i < policy->n_links; i++)
		meter_turn(&policy->links[i].load, elapsed_us);
}

void survey_end_round(struct policy *policy, uint64_t elapsed_us)
{
	vec_sort(&policy->samples, compare_samples);
	find_large_flows(policy, elapsed_us);
	follow_flows(policy, elapsed_us);
	vec_foreach(flow, &policy->flows)
		weigh_pool(policy, *flow);
	follow_ways(policy, elapsed_us);
	policy->samples.count = 0;
}
