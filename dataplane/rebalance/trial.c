/*
 * Every move is a trial. The router cannot see links further on, nor what a flow would do with more
 * room, so it compares what the two ways carry before and after. Meanwhile they take no other move.
 */
#include "dataplane/rebalance/state.h"

/* How long a move waits for a pause: always the first, and up to the second if one is due. */
#define LEAST_PATIENCE_US POLICY_ROUND_US
#define MOST_PATIENCE_US (2 * SECOND_US)

/* After a move a flow rests, twice as long for each further one that gained nothing. */
#define REST_US (2 * SECOND_US)
#define MOST_STRIKES 9
#define PARDON_RESTS 8

/* A way takes part in a few such moves at once, and then in one a minute. */
#define VAIN_MOVE_US (60 * SECOND_US)
#define VAIN_MOVES_AT_ONCE 8

#define NOTICEABLE 0.08 /* of what two ways carry */
#define SHORTFALL 0.15  /* of what one way should */

enum verdict {
	GAINED,
	IN_VAIN,
	LOST,
};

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

/* A flow that has paused is expected to do so again after a like spell, or half as much again. */
static uint64_t deadline_for(const struct policy *policy, const struct large_flow *flow)
{
	uint64_t due_us = flow->resumed_us + flow->spell_us;
	uint64_t least_us = policy->now_us + LEAST_PATIENCE_US;
	uint64_t most_us = policy->now_us + MOST_PATIENCE_US;

	return due_us > most_us ? least_us : CLAMP(due_us + flow->spell_us / 2, least_us, most_us);
}

static void send_flow(struct policy *policy, struct trial *trial, struct large_flow *flow,
                      const struct way *to)
{
	uint64_t deadline_us = deadline_for(policy, flow);

	if (policy->now_us - flow->moved_us > PARDON_RESTS * rest_us(flow))
		flow->strikes = 0;
	policy->moved_us = flow->moved_us = policy->now_us;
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
		.excess = excess_on(from->link) + excess_on(to->link),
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

/* Whether the flows that stayed behind took up what the move left. */
static bool was_made_up(const struct trial *trial)
{
	double made_up = meter_mean(&trial->from->load) - (trial->from_load - trial->shifted);

	return made_up > MAX(trial->shifted / 2, NOTICEABLE * trial->from_load);
}

/* A way is full if it did not take what it was given, or made up for what it lost. */
static void learn_ceilings(const struct policy *policy, const struct trial *trial)
{
	double expected = trial->to_load + trial->shifted;
	double shortfall = expected - meter_mean(&trial->to->load);

	if (shortfall > MAX(MIN(trial->shifted / 2, SHORTFALL * expected), NOTICEABLE * expected))
		set_ceiling(policy, trial->to);
	if (was_made_up(trial))
		set_ceiling(policy, trial->from);
}

/* Flows that left room unused are not crowded, however full their way becomes by other moves. */
static void learn_wants(const struct trial *trial)
{
	double load = meter_mean(&trial->from->load);

	if (!was_made_up(trial) && load < (1 - NOTICEABLE) * trial->from_load &&
	    load > trial->shifted / 2)
		trial->from->wanted = load;
}

static void mark_flow(struct large_flow *flow, enum verdict verdict)
{
	flow->strikes = verdict == GAINED ? 0 : MIN(flow->strikes + 1, MOST_STRIKES);
	flow->failed |= (uint64_t)(verdict == LOST) << flow->taken;
}

/* A fall says nothing about the new way if the flow paused, or those that stayed fell as well. */
static bool is_telling(const struct trial *trial, const struct large_flow *flow)
{
	double stayed = trial->from_load - trial->shifted;

	return flow->silent_us <= flow->moved_us &&
	       (stayed < trial->shifted / 2 ||
	        meter_mean(&trial->from->load) >= (1 - NOTICEABLE) * stayed);
}

static void spend(const struct policy *policy, struct way *way)
{
	way->spent_us = MAX(way->spent_us, policy->now_us) + VAIN_MOVE_US;
}

/* Flows that slow down for a full link show a move's effect in their rates, others in their loss.
 */
static enum verdict weigh(const struct trial *trial, const struct large_flow *flow)
{
	double before = trial->from_load + trial->to_load;
	double on_new_way = delivered(trial->to, &trial->to->load);
	double after = delivered(trial->from, &trial->from->load) + on_new_way;
	double relief = trial->excess - excess_on(trial->from->link) - excess_on(trial->to->link);
	bool fell = after < (1 - NOTICEABLE) * before &&
	            on_new_way < trial->to_load + (1 - SHORTFALL) * trial->shifted;

	if (after > (1 + NOTICEABLE) * before)
		return GAINED;
	if (relief < -(OVERLOAD - 1) * before || (fell && is_telling(trial, flow)))
		return LOST;
	return relief > (OVERLOAD - 1) * before ? GAINED : IN_VAIN;
}

/* Returns whether the move did harm. */
static bool judge(const struct policy *policy, const struct trial *trial, const struct move *back)
{
	enum verdict verdict = weigh(trial, back->flow);

	if (is_telling(trial, back->flow))
		learn_ceilings(policy, trial);
	mark_flow(back->flow, verdict);
	if (back->other)
		mark_flow(back->other, verdict);
	if (verdict != GAINED) {
		learn_wants(trial);
		spend(policy, trial->from);
		spend(policy, trial->to);
	}
	return verdict == LOST;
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

static void leave_trial(struct way *way)
{
	way->in_trial = false;
	if (way->wanted > 0)
		way->wanted = meter_mean(&way->load);
}

void trials_follow(struct policy *policy)
{
	for (size_t i = policy->trials.count; i-- > 0;) {
		struct trial *trial = &policy->trials.items[i];

		if (follow(policy, trial))
			continue;
		leave_trial(trial->from);
		leave_trial(trial->to);
		vec_remove(&policy->trials, i);
	}
}
