/*
 * Every move is a trial. The router cannot see links further on, nor what a flow would do with more
 * room, so it compares what the two ways carry before and after. Meanwhile they take no other move.
 */
#include "dataplane/rebalance/state.h"

#define SPORADIC_US (10 * SECOND_US)     /* a flow that fell silent so recently will do so again, */
#define LONG_PATIENCE_US (2 * SECOND_US) /* and is worth waiting for */

/* After a move a flow rests, twice as long for each further one that gained nothing. */
#define REST_US (2 * SECOND_US)
#define MOST_STRIKES 9
#define PARDON_RESTS 8

/* A way takes part in a few such moves at once, and then in one a minute. */
#define VAIN_MOVE_US (60 * SECOND_US)
#define VAIN_MOVES_AT_ONCE 8

#define NOTICEABLE 0.08 /* of what two ways carry */
#define SHORTFALL 0.15  /* of what one way should */

static uint64_t rest_us(const struct large_flow *flow)
{
	return REST_US << (flow->strikes ? flow->strikes - 1 : 0);
}

bool flow_has_rested(const struct policy *policy, const struct large_flow *flow)
{
	return !flow->moved_us || policy->now_us - flow->moved_us >= rest_us(flow);
}

bool way_has_rested(const struct policy *policy, const struct way *way)
{
	return way->spent_us <= policy->now_us + (VAIN_MOVES_AT_ONCE - 1) * VAIN_MOVE_US;
}

static void send_flow(struct policy *policy, struct trial *trial, struct large_flow *flow,
                      const struct way *to)
{
	bool sporadic = flow->silent_us && policy->now_us - flow->silent_us < SPORADIC_US;
	uint64_t deadline_us = policy->now_us + (sporadic ? LONG_PATIENCE_US : POLICY_ROUND_US);

	if (policy->now_us - flow->moved_us > PARDON_RESTS * rest_us(flow))
		flow->strikes = 0;
	flow->moved_us = policy->now_us;
	flow->left |= UINT64_C(1) << flow->taken;
	trial->flows[trial->n_flows++] = flow->id;
	trial->deadline_us = MAX(trial->deadline_us, deadline_us);
	policy->hooks->move(policy->context, flow->id, to->id, deadline_us);
}

static struct trial begin(struct policy *policy, const struct move *move)
{
	struct way *from = way_taken(move->flow), *to = move->to->way;
	struct trial trial = {
		.from = from,
		.to = to,
		.from_load = delivered(from, &from->load),
		.to_load = delivered(to, &to->load),
		.shifted = delivered(from, &move->flow->rate) -
	                   (move->other ? delivered(to, &move->other->rate) : 0),
	};

	from->in_trial = to->in_trial = true;
	send_flow(policy, &trial, move->flow, to);
	if (move->other)
		send_flow(policy, &trial, move->other, from);
	return trial;
}

void trial_start(struct policy *policy, const struct move *move)
{
	vec_push(&policy->trials, begin(policy, move));
}

/* The trial's move as it would be undone. Returns false unless its flows are where it sent them. */
static bool find_way_back(const struct policy *policy, const struct trial *trial, struct move *back)
{
	*back = (struct move){.flow = find_flow(policy, trial->flows[0])};
	if (!back->flow || way_taken(back->flow) != trial->to)
		return false;
	back->to = find_option(back->flow, trial->from);
	if (trial->n_flows == 1)
		return back->to;
	back->other = find_flow(policy, trial->flows[1]);
	return back->to && back->other && way_taken(back->other) == trial->from &&
	       find_option(back->other, trial->to);
}

static void set_ceiling(const struct policy *policy, struct way *way)
{
	if (meter_mean(&way->link->load) > (1 - SHORTFALL) * way->link->bandwidth &&
	    way->link->bandwidth > 0)
		return; /* its own link explains it */
	way->ceiling = meter_mean(&way->load);
	way->ceiling_met_us = policy->now_us;
}

/* A way is full if it did not take what it was given, or made up for what it lost. */
static void learn_ceilings(const struct policy *policy, const struct trial *trial)
{
	double expected = trial->to_load + trial->shifted;
	double shortfall = expected - meter_mean(&trial->to->load);
	double made_up = meter_mean(&trial->from->load) - (trial->from_load - trial->shifted);

	if (trial->shifted <= 0)
		return;
	if (shortfall > MIN(trial->shifted / 2, SHORTFALL * expected))
		set_ceiling(policy, trial->to);
	if (made_up > trial->shifted / 2)
		set_ceiling(policy, trial->from);
}

static void mark_flow(struct large_flow *flow, bool gained, bool lost)
{
	flow->strikes = gained ? 0 : MIN(flow->strikes + 1, MOST_STRIKES);
	flow->failed |= (uint64_t)lost << flow->taken;
}

static void spend(const struct policy *policy, struct way *way)
{
	way->spent_us = MAX(way->spent_us, policy->now_us) + VAIN_MOVE_US;
}

/* Returns whether the move did harm. */
static bool judge(const struct policy *policy, const struct trial *trial, const struct move *back)
{
	double before = trial->from_load + trial->to_load;
	double after =
		delivered(trial->from, &trial->from->load) + delivered(trial->to, &trial->to->load);
	bool gained = after > (1 + NOTICEABLE) * before;
	bool lost = after < (1 - NOTICEABLE) * before &&
	            delivered(trial->to, &trial->to->load) <
	                    trial->to_load + (1 - SHORTFALL) * trial->shifted;

	/* A flow that has paused or ended says nothing about its way. */
	if (back->flow->silent_us > back->flow->moved_us)
		lost = false;
	else
		learn_ceilings(policy, trial);
	mark_flow(back->flow, gained, lost);
	if (back->other)
		mark_flow(back->other, gained, lost);
	if (!gained) {
		spend(policy, trial->from);
		spend(policy, trial->to);
	}
	return lost;
}

/* Returns whether the trial goes on. */
static bool follow(struct policy *policy, struct trial *trial)
{
	struct move back;

	if (!find_way_back(policy, trial, &back))
		return !trial->made && policy->now_us <= trial->deadline_us + POLICY_ROUND_US;
	if (!trial->made)
		trial->from->settled_round = trial->to->settled_round = policy->round + ROUNDS_KEPT;
	trial->made = true;
	if (policy->round < trial->from->settled_round)
		return true;
	if (trial->undoing || !judge(policy, trial, &back))
		return false;
	*trial = begin(policy, &back);
	trial->undoing = true;
	return true;
}

void trials_follow(struct policy *policy)
{
	for (size_t i = policy->trials.count; i-- > 0;) {
		struct trial *trial = &policy->trials.items[i];

		if (follow(policy, trial))
			continue;
		trial->from->in_trial = trial->to->in_trial = false;
		vec_remove(&policy->trials, i);
	}
}
