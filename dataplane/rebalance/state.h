/* What the files of the policy share. Rates are in bit/s. */
#pragma once

#include "common/util.h"
#include "common/vec.h"
#include "dataplane/rebalance/policy.h"

#include <glib.h>

#define ROUNDS_KEPT 3            /* a rate is the mean of so many, and is known only after them */
#define ECHO_US (10 * SECOND_US) /* weights that follow load may answer a change for so long */
#define OVERLOAD 1.03 /* of a link's bandwidth: TCP alone offers a little more than that */

struct meter {
	double rounds[ROUNDS_KEPT]; /* the latest first */
	double bytes;               /* of the round in progress */
};

struct link {
	double bandwidth;
	struct meter load;
};

struct way {
	fib_way id;
	struct link *link;
	struct meter load;
	struct meter due; /* what it would carry if bytes followed the weights */
	double ceiling;   /* the most that it was seen to take, for a limit further on; or 0 */
	uint64_t ceiling_met_us;
	double wanted; /* all that its flows want, since they left room unused; or 0 if unknown */
	uint64_t settled_round; /* from which its rates hold no trace of a move */
	uint64_t spent_us;      /* runs ahead of the clock by its moves that gained nothing */
	uint64_t taken_us;      /* when a large flow was last on it, or 0 */
	uint64_t named_round;   /* when a sample or a large flow last had it as a choice */
	bool in_trial;
};

/* A way that a flow could take. Its pool is all traffic with the same group and end. */
struct option {
	struct way *way;
	double share;   /* of the pool, by weight */
	double surplus; /* of the pool's large flows on the way, over that share of them */
};

struct large_flow {
	struct fib_flow id;
	uint32_t end;
	struct meter rate;
	struct meter pool;
	uint64_t known_round; /* from which its rate is that on its present way */
	uint64_t large_us;    /* when it was last large, */
	uint64_t silent_us;   /* and last sent nothing for a round; or 0 */
	uint64_t heard_us;    /* its latest sample */
	uint64_t resumed_us;  /* when it began, or last ended a pause */
	uint64_t spell_us;    /* how long it has lately gone from one such time to the next; or 0 */
	uint64_t moved_us;
	unsigned strikes; /* recent moves that gained nothing */
	uint64_t left;    /* a bit for each option that it was moved from, */
	uint64_t failed;  /* and for each where it did worse */
	unsigned taken;
	unsigned n_options;
	struct option options[FIB_MAX_HOPS];
};

/* One flow goes to another way, from which a second may come in exchange. */
struct move {
	struct large_flow *flow;
	struct option *to;
	struct large_flow *other;
};

struct trial {
	struct fib_flow flows[2];
	unsigned n_flows;
	struct way *from, *to;
	double from_load, to_load; /* delivered, before the move */
	double excess;             /* offered beyond what their links carry, likewise */
	double shifted;            /* from the one to the other, if no flow changes its rate */
	uint64_t deadline_us;
	bool made;
	bool undoing;
};

struct sample {
	struct fib_flow flow;
	uint32_t end;
	uint32_t bytes;
	struct way *way;
	uint64_t after_us, by_us;
};

struct policy {
	const struct policy_hooks *hooks;
	void *context;
	uint64_t now_us;
	uint64_t round;
	uint64_t moved_us; /* when any flow was last sent elsewhere */
	VEC(struct sample) samples;
	GHashTable *ways;
	VEC(struct large_flow *) flows;
	VEC(struct trial) trials;
	unsigned n_links;
	struct link links[FIB_MAX_INTERFACES];
};

static inline double meter_mean(const struct meter *meter)
{
	double sum = 0;

	for (unsigned i = 0; i < ROUNDS_KEPT; i++)
		sum += meter->rounds[i];
	return sum / ROUNDS_KEPT;
}

static inline double meter_peak(const struct meter *meter)
{
	double peak = 0;

	for (unsigned i = 0; i < ROUNDS_KEPT; i++)
		peak = MAX(peak, meter->rounds[i]);
	return peak;
}

/* What is left of a rate on a way, if its link is offered more than it can carry. */
static inline double delivered(const struct way *way, const struct meter *rate)
{
	double load = meter_mean(&way->link->load), bandwidth = way->link->bandwidth;

	return meter_mean(rate) * (bandwidth > 0 && load > bandwidth ? bandwidth / load : 1);
}

/* What flows that do not slow down offer a link beyond its bandwidth. */
static inline double excess_on(const struct link *link)
{
	return link->bandwidth > 0 ? MAX(0, meter_mean(&link->load) - OVERLOAD * link->bandwidth)
	                           : 0;
}

static inline struct way *way_taken(const struct large_flow *flow)
{
	return flow->options[flow->taken].way;
}

static inline uint64_t option_bit(const struct large_flow *flow, const struct option *option)
{
	return UINT64_C(1) << (option - flow->options);
}

/* survey.c */

void survey_end_round(struct policy *policy, uint64_t elapsed_us);

/* Both give NULL for none. */
struct large_flow *find_flow(const struct policy *policy, struct fib_flow id);
struct option *find_option(struct large_flow *flow, const struct way *way);

/* Has flows try again the ways that they have left, because the traffic has changed. */
void forget_attempts(struct policy *policy);

/* choose.c */

/* Leaves out ways that are in a trial. Returns false if no move is worth making. */
bool choose_move(const struct policy *policy, struct move *move);

/* trial.c */

void trial_start(struct policy *policy, const struct move *move);
void trials_follow(struct policy *policy);

/* Whether it has been left alone for long enough. */
bool flow_has_rested(const struct policy *policy, const struct large_flow *flow);
bool way_has_rested(const struct policy *policy, const struct way *way);
