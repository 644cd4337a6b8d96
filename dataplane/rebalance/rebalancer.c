#include "dataplane/rebalance/rebalancer.h"

#include "common/util.h"
#include "common/vec.h"
#include "dataplane/forward/sampler.h"
#include "dataplane/rebalance/policy.h"

#define COLLECT_US (10 * MILLISECOND_US) /* samples are dated so finely, to find pauses */
#define WATCH_US (2 * MILLISECOND_US)    /* between looks at a flow that waits for a pause */

/* Strides in a round: of all busy interfaces together, and of one. */
#define ALL_STRIDES 3072
#define MOST_STRIDES 768
#define LEAST_STRIDE 64

/* These are not counted: one has no samples, and the next has stale ones. */
#define FIRST_ROUNDS 2

struct waiting_move {
	struct fib_flow flow;
	fib_way way;
	uint64_t deadline_us;
	int64_t packets;
	uint64_t heard_us; /* when `packets` was last seen to grow; 0 before the first look */
};

struct interface_state {
	uint64_t sent;      /* bytes, as of the last round */
	uint64_t per_round; /* bytes: follows a rise at once, and a fall slowly */
	struct rebalance_moves moves;
};

struct rebalancer {
	struct fib *fib;
	VEC(struct forwarder *) forwarders;
	struct policy *policy; /* NULL while off */
	uint64_t round_began_us;
	unsigned rounds_to_skip;
	uint64_t collected_us;
	VEC(struct policy_sample) samples; /* of this round */
	VEC(struct waiting_move) waiting;
	uint16_t n_interfaces;
	struct interface_state interfaces[];
};

static void call_off(struct rebalancer *rebalancer, struct fib_flow flow)
{
	for (size_t i = rebalancer->waiting.count; i-- > 0;)
		if (memcmp(&rebalancer->waiting.items[i].flow, &flow, sizeof(flow)) == 0)
			vec_remove(&rebalancer->waiting, i);
}

static void on_choices(void *context, struct fib_flow flow, struct fib_choices *choices)
{
	const struct rebalancer *rebalancer = context;

	fib_flow_choices(rebalancer->fib, flow, choices);
}

/* A flow that cannot be placed stays with its bucket, and the policy gives up any move of it. */
static void on_hold(void *context, struct fib_flow flow, fib_way way)
{
	struct rebalancer *rebalancer = context;

	call_off(rebalancer, flow);
	fib_flow_place(rebalancer->fib, flow, way, false);
}

static void on_release(void *context, struct fib_flow flow)
{
	struct rebalancer *rebalancer = context;

	call_off(rebalancer, flow);
	fib_flow_release(rebalancer->fib, flow);
}

static int keep_in_place(struct fib *fib, struct fib_flow flow, bool counted)
{
	struct fib_choices choices;

	fib_flow_choices(fib, flow, &choices);
	return choices.count ? fib_flow_place(fib, flow, choices.items[choices.taken].way, counted)
	                     : -ENOENT;
}

static void on_move(void *context, struct fib_flow flow, fib_way way, uint64_t deadline_us)
{
	struct rebalancer *rebalancer = context;

	call_off(rebalancer, flow);
	if (keep_in_place(rebalancer->fib, flow, true) == 0)
		vec_push(&rebalancer->waiting, (struct waiting_move){flow, way, deadline_us});
}

struct rebalancer *rebalancer_new(struct fib *fib, struct forwarder *const *forwarders,
                                  unsigned n_forwarders, uint16_t n_interfaces)
{
	struct rebalancer *rebalancer =
		xcalloc(1, sizeof(*rebalancer) + n_interfaces * sizeof(rebalancer->interfaces[0]));

	rebalancer->fib = fib;
	rebalancer->n_interfaces = n_interfaces;
	for (unsigned i = 0; i < n_forwarders; i++) {
		vec_push(&rebalancer->forwarders, forwarders[i]);
		sampler_prepare(forwarder_sampler(forwarders[i]));
	}
	return rebalancer;
}

void rebalancer_free(struct rebalancer *rebalancer)
{
	if (!rebalancer)
		return;
	rebalancer_set(rebalancer, NULL);
	vec_free(&rebalancer->forwarders);
	vec_free(&rebalancer->samples);
	vec_free(&rebalancer->waiting);
	free(rebalancer);
}

static void set_stride(const struct rebalancer *rebalancer, uint16_t interface, uint64_t stride)
{
	vec_foreach(forwarder, &rebalancer->forwarders)
		sampler_set_stride(forwarder_sampler(*forwarder), interface, stride);
}

void rebalancer_set(struct rebalancer *rebalancer, const uint64_t *bandwidths)
{
	static const struct policy_hooks hooks = {on_choices, on_hold, on_release, on_move};

	if (!bandwidths) {
		policy_free(rebalancer->policy);
		rebalancer->policy = NULL;
	} else if (!rebalancer->policy) {
		rebalancer->policy = policy_new(&hooks, rebalancer);
		rebalancer->round_began_us = 0;
		rebalancer->rounds_to_skip = FIRST_ROUNDS;
	}
	for (uint16_t i = 0; i < rebalancer->n_interfaces; i++) {
		if (bandwidths)
			policy_set_bandwidth(rebalancer->policy, i, bandwidths[i]);
		else
			set_stride(rebalancer, i, 0);
	}
}

/* Returns whether the move is over. */
static bool try_move(struct rebalancer *rebalancer, struct waiting_move *move, uint64_t now_us)
{
	struct rebalance_moves *moves = &rebalancer->interfaces[fib_way_interface(move->way)].moves;
	int64_t packets = fib_flow_packets(rebalancer->fib, move->flow);

	if (packets < 0)
		return true;
	if (packets != move->packets || !move->heard_us)
		move->heard_us = now_us;
	move->packets = packets;

	bool paused = now_us - move->heard_us >= POLICY_PAUSE_US;

	if (!paused && now_us < move->deadline_us)
		return false;
	if (fib_flow_place(rebalancer->fib, move->flow, move->way, false) < 0)
		keep_in_place(rebalancer->fib, move->flow, false);
	else if (paused)
		moves->in_pause++;
	else
		moves->forced++;
	return true;
}

/* Shares the samples of the next round evenly among the interfaces that are sending. */
static void set_strides(struct rebalancer *rebalancer, uint64_t elapsed_us)
{
	unsigned n_busy = 0;

	for (uint16_t i = 0; i < rebalancer->n_interfaces; i++) {
		struct interface_state *interface = &rebalancer->interfaces[i];
		uint64_t sent = 0;

		vec_foreach(forwarder, &rebalancer->forwarders)
			sent += forwarder_bytes_sent(*forwarder, i);
		interface->per_round = MAX((uint64_t)((double)(sent - interface->sent) *
		                                      POLICY_ROUND_US / (double)elapsed_us),
		                           interface->per_round * 3 / 4);
		interface->sent = sent;
		n_busy += interface->per_round > 0;
	}

	unsigned strides = MIN(MOST_STRIDES, MAX(ALL_STRIDES / MAX(n_busy, 1), 1));

	for (uint16_t i = 0; i < rebalancer->n_interfaces; i++)
		set_stride(rebalancer, i,
		           MAX(rebalancer->interfaces[i].per_round / strides, LEAST_STRIDE));
}

static void collect_samples(struct rebalancer *rebalancer, uint64_t now_us)
{
	vec_foreach(forwarder, &rebalancer->forwarders) {
		struct sampler *sampler = forwarder_sampler(*forwarder);
		unsigned count = sampler_waiting(sampler);

		for (unsigned i = 0; i < count && rebalancer->samples.count < SAMPLER_RING; i++) {
			const struct flow_sample *sample = sampler_peek(sampler, i);

			vec_push(&rebalancer->samples,
			         (struct policy_sample){sample->flow, sample->bytes,
			                                rebalancer->collected_us, now_us});
		}
		sampler_consume(sampler, count);
	}
	rebalancer->collected_us = now_us;
}

/* Returns whether the policy got them. After a sudden rise in traffic, some have been lost. */
static bool hand_in_samples(struct rebalancer *rebalancer)
{
	bool sound = !rebalancer->rounds_to_skip && rebalancer->samples.count < SAMPLER_RING;

	for (size_t i = 0; sound && i < rebalancer->samples.count; i++)
		policy_count(rebalancer->policy, &rebalancer->samples.items[i]);
	rebalancer->rounds_to_skip -= rebalancer->rounds_to_skip > 0;
	rebalancer->samples.count = 0;
	return sound;
}

uint64_t rebalancer_tick(struct rebalancer *rebalancer, uint64_t now_us)
{
	if (!rebalancer->policy)
		return TIME_NEVER;

	uint64_t elapsed_us = now_us - rebalancer->round_began_us;
	bool round_ends = elapsed_us >= POLICY_ROUND_US, counted = false;

	collect_samples(rebalancer, now_us);
	/* Samples are put down to their flows' present ways, so they go before the moves. */
	if (round_ends) {
		rebalancer->round_began_us = now_us;
		set_strides(rebalancer, elapsed_us);
		counted = hand_in_samples(rebalancer);
	}
	for (size_t i = rebalancer->waiting.count; i-- > 0;)
		if (try_move(rebalancer, &rebalancer->waiting.items[i], now_us))
			vec_remove(&rebalancer->waiting, i);
	if (counted)
		policy_round(rebalancer->policy, now_us, elapsed_us);
	return MIN(now_us + (rebalancer->waiting.count ? WATCH_US : COLLECT_US),
	           rebalancer->round_began_us + POLICY_ROUND_US);
}

struct rebalance_moves rebalancer_moves(const struct rebalancer *rebalancer, uint16_t interface)
{
	return rebalancer->interfaces[interface].moves;
}

unsigned rebalancer_large_flows(const struct rebalancer *rebalancer)
{
	return rebalancer->policy ? policy_large_flows(rebalancer->policy) : 0;
}
