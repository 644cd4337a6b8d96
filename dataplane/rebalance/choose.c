/*
 * Two reasons to move a flow, of which the first goes before the second.
 *
 * Crowding: flows on a full way slow each other down, so their bytes understate what they want.
 * One goes where there is room, even if that matches the weights no better.
 *
 * Weights: a move or an exchange lowers the sum of load squared over load due, and fills no way.
 * The sum is over neighbours, for all groups together, since each group may have but one flow.
 */
#include "dataplane/rebalance/state.h"

#include <math.h>

#define FULL 0.9
#define LEAST_SHARE 0.02 /* a next hop with less is one that the algorithm wants avoided */

#define GROWTH 3        /* a flow that is held back is taken to want this many times its rate */
#define WORST_FALL 4    /* and is not sent where it would get under this part of it */
#define LEAST_GAIN 0.08 /* of what the two ways carry */

#define POOL_PART 0.1   /* how much a group's own split counts, beside that of all together */
#define TOLERANCE 0.005 /* of the sum: two equal ways may each be 7% off */
#define UNLIKE 1.25 /* flows whose rates are closer may differ by chance, and are not exchanged */
#define MARGIN 0.1  /* a flow that would do just as well on either way stays */

struct best {
	struct move move;
	double score;
};

static void consider(struct best *best, struct move move, double score)
{
	if (score > best->score)
		*best = (struct best){move, score};
}

static bool is_settled(const struct policy *policy, const struct way *way)
{
	return !way->in_trial && policy->round >= way->settled_round;
}

static bool may_move(const struct policy *policy, const struct large_flow *flow)
{
	return flow->n_options > 1 && flow->large_us == policy->now_us &&
	       policy->round >= flow->known_round && is_settled(policy, way_taken(flow)) &&
	       flow_has_rested(policy, flow);
}

/* A low weight may only echo the large flow that lately filled the way. */
static bool is_avoided(const struct policy *policy, const struct option *option)
{
	return option->share < LEAST_SHARE &&
	       (!option->way->taken_us || policy->now_us - option->way->taken_us > ECHO_US);
}

static bool may_take(const struct policy *policy, const struct large_flow *flow,
                     const struct option *option)
{
	return option->way != way_taken(flow) && !is_avoided(policy, option) &&
	       !(flow->failed & option_bit(flow, option)) && is_settled(policy, option->way);
}

typedef double reading(const struct meter *meter);

/* Of the tighter of its link and its ceiling, with `extra` more on it. */
static double utilisation(const struct way *way, reading *read, double extra)
{
	double bandwidth = way->link->bandwidth;

	return MAX(bandwidth > 0 ? (read(&way->link->load) + extra) / bandwidth : 0,
	           way->ceiling > 0 ? (read(&way->load) + extra) / way->ceiling : 0);
}

/* By the peak, so that a flow's brief retreat does not pass for room. */
static double room(const struct way *way, reading *read)
{
	double bandwidth = way->link->bandwidth;
	double on_link = bandwidth > 0 ? bandwidth - read(&way->link->load) : INFINITY;

	return MAX(0, MIN(on_link, way->ceiling > 0 ? way->ceiling - read(&way->load) : INFINITY));
}

/* 1 for a way that carries just what the weights give it. */
static double level(const struct way *way)
{
	return meter_mean(&way->load) / MAX(meter_mean(&way->due), 1);
}

/* The rate of the large flows, other than this one, that contend for a way. */
static double rivals(const struct policy *policy, const struct large_flow *flow,
                     const struct way *way)
{
	bool link_is_limit = way->ceiling == 0;
	double rate = 0;

	vec_foreach(each, &policy->flows) {
		const struct way *other = way_taken(*each);

		if (*each != flow && (*each)->large_us == policy->now_us &&
		    (other == way || (link_is_limit && other->link == way->link)))
			rate += meter_mean(&(*each)->rate);
	}
	return rate;
}

static bool is_crowded(const struct way *way)
{
	return utilisation(way, meter_mean, 0) >= FULL &&
	       (way->wanted == 0 || excess_on(way->link) > 0);
}

static void consider_escapes(const struct policy *policy, struct large_flow *flow,
                             struct best *best)
{
	const struct way *from = way_taken(flow);
	double rate = delivered(from, &flow->rate);
	double left_unused = MAX(0, rate - (GROWTH - 1) * rivals(policy, flow, from));

	for (struct option *to = flow->options; to < flow->options + flow->n_options; to++) {
		double new_rate = MIN(room(to->way, meter_peak), GROWTH * rate);
		double gain = new_rate - left_unused - room(from, meter_mean);
		double total = meter_mean(&from->load) + meter_mean(&to->way->load) + gain;

		/* Where limits lie further on, room beside other large flows is too unsure a bet.
		 */
		if (from->ceiling > 0 && left_unused > 0 && rivals(policy, flow, to->way) > 0)
			continue;
		/* A way that has its share may well be full further on, where the weights look. */
		if (may_take(policy, flow, to) && level(to->way) < FULL * level(from) &&
		    new_rate >= rate / WORST_FALL && gain >= LEAST_GAIN * total)
			consider(best, (struct move){flow, to},
			         gain * to->share / (1 + level(to->way)) / (1 + flow->strikes));
	}
}

/* What shifting a rate takes off the sum of squares, given each side's surplus and due. */
static double evening(double rate, double from_surplus, double from_due, double to_surplus,
                      double to_due)
{
	from_due = MAX(from_due, 1);
	to_due = MAX(to_due, 1);
	return 2 * rate * (from_surplus / from_due - to_surplus / to_due) -
	       (1 + MARGIN) * rate * rate * (1 / from_due + 1 / to_due);
}

static double evening_of_pool(const struct large_flow *flow, const struct option *to, double rate)
{
	const struct option *from = &flow->options[flow->taken];
	double pool = meter_mean(&flow->pool);

	return POOL_PART *
	       evening(rate, from->surplus, from->share * pool, to->surplus, to->share * pool);
}

static void consider_shift(struct move move, double rate, double for_pools, struct best *best)
{
	const struct way *from = way_taken(move.flow), *to = move.to->way;
	double from_due = meter_mean(&from->due), to_due = meter_mean(&to->due);
	double gain = for_pools + evening(rate, meter_mean(&from->load) - from_due, from_due,
	                                  meter_mean(&to->load) - to_due, to_due);
	double fullest = MAX(FULL, FULL * utilisation(from, meter_mean, 0));

	if (gain > TOLERANCE * (from_due + to_due) && utilisation(to, meter_peak, rate) <= fullest)
		consider(best, move, gain);
}

/* No flow returns for the weights' sake: weights that follow load would chase it for ever. */
static bool may_shift(const struct policy *policy, const struct large_flow *flow,
                      const struct option *to)
{
	return to && may_take(policy, flow, to) && !(flow->left & option_bit(flow, to)) &&
	       way_has_rested(policy, to->way) && way_has_rested(policy, way_taken(flow));
}

static void consider_shifts(const struct policy *policy, struct large_flow *flow, struct best *best)
{
	double rate = meter_mean(&flow->rate);

	for (struct option *to = flow->options; to < flow->options + flow->n_options; to++)
		if (may_shift(policy, flow, to))
			consider_shift((struct move){flow, to}, rate,
			               evening_of_pool(flow, to, rate), best);
}

static void consider_exchange(const struct policy *policy, struct large_flow *flow,
                              struct large_flow *other, struct best *best)
{
	double rate = meter_mean(&flow->rate), other_rate = meter_mean(&other->rate);

	if (rate <= UNLIKE * other_rate || !may_move(policy, other))
		return;

	struct option *to = find_option(flow, way_taken(other));
	const struct option *back = find_option(other, way_taken(flow));
	bool same_pool = flow->id.target == other->id.target && flow->end == other->end;

	if (may_shift(policy, flow, to) && may_shift(policy, other, back))
		consider_shift((struct move){flow, to, other}, rate - other_rate,
		               same_pool ? evening_of_pool(flow, to, rate - other_rate)
		                         : evening_of_pool(flow, to, rate) +
		                                   evening_of_pool(other, back, other_rate),
		               best);
}

bool choose_move(const struct policy *policy, struct move *move)
{
	struct best escape = {0}, shift = {0}, exchange = {0};

	vec_foreach(flow, &policy->flows) {
		if (!may_move(policy, *flow))
			continue;
		if (is_crowded(way_taken(*flow)))
			consider_escapes(policy, *flow, &escape);
		consider_shifts(policy, *flow, &shift);
		vec_foreach(other, &policy->flows)
			consider_exchange(policy, *flow, *other, &exchange);
	}
	/* An exchange disturbs two flows. */
	consider(&shift, exchange.move, exchange.score / 2);
	*move = escape.move.flow ? escape.move : shift.move;
	return move->flow;
}
