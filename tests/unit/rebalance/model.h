/* A router's links and flows in virtual time, with the policy in charge. Rates are in bit/s. */
#pragma once

#include <criterion/criterion.h>
#include <math.h>

#include "common/rng.h"
#include "dataplane/rebalance/policy.h"

#define MODEL_WAYS 3
#define MODEL_FLOWS 200
#define MBIT 1e6
#define LIKE_TCP INFINITY /* as a demand: takes an equal part of what the others leave */

struct model_way {
	double bandwidth;
	double further_on; /* a narrower link that the router cannot see, or 0 */
	uint32_t weight;   /* 0 while it is down */
};

struct model_flow {
	double demand;
	unsigned way;
	uint32_t group;
	bool fixed; /* it has no other way to its end */
	bool held;
	bool moving;
	unsigned wanted;
	uint64_t deadline_us;
	unsigned moves;
};

struct model {
	struct model_way ways[MODEL_WAYS];
	struct model_flow flows[MODEL_FLOWS];
	unsigned n_flows;
	double small_flows; /* their sum; they follow the weights */
	struct policy *policy;
	struct rng rng;
	uint64_t now_us;
};

/* Call it with the ways filled in. */
void model_start(struct model *model, uint64_t seed);
void model_stop(struct model *model);

struct model_flow *model_add(struct model *model, double demand, unsigned way);
void model_run(struct model *model, double seconds);

/* What arrives, by one way and by all. */
double model_load(const struct model *model, unsigned way);
double model_throughput(const struct model *model);
unsigned model_moves(const struct model *model);
