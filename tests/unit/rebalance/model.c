#include "tests/unit/rebalance/model.h"

#include "common/util.h"

#define SAMPLES 400 /* of a way, in a round */
#define NOISE 0.05  /* of a way's load, from round to round */

static fib_way way_id(unsigned way)
{
	return (fib_way)way << 48 | 1;
}

/* A large flow's hash is its index. A small one's tells its way. */
static struct model_flow *flow_of(struct model *model, struct fib_flow id)
{
	if (id.hash >= MODEL_FLOWS)
		cr_assert_fail("a small flow was taken for a large one");
	return &model->flows[id.hash];
}

static void on_choices(void *model, struct fib_flow id, struct fib_choices *choices)
{
	const struct model_way *ways = ((struct model *)model)->ways;
	struct model_flow flow = id.hash < MODEL_FLOWS
	                                 ? *flow_of(model, id)
	                                 : (struct model_flow){.way = id.hash % MODEL_WAYS};

	choices->end = choices->count = 0;
	for (unsigned way = 0; way < MODEL_WAYS; way++) {
		if (way == flow.way)
			choices->taken = choices->count;
		else if (!ways[way].weight || flow.fixed)
			continue;
		choices->items[choices->count++] =
			(struct fib_choice){way_id(way), ways[way].weight};
	}
}

static void on_hold(void *model, struct fib_flow id, fib_way way)
{
	struct model_flow *flow = flow_of(model, id);

	if (way != way_id(flow->way))
		cr_assert_fail("flow %u is held where it is not", id.hash);
	flow->held = true;
	flow->moving = false;
}

static void on_release(void *model, struct fib_flow id)
{
	flow_of(model, id)->held = flow_of(model, id)->moving = false;
}

static void on_move(void *model, struct fib_flow id, fib_way way, uint64_t deadline_us)
{
	struct model_flow *flow = flow_of(model, id);

	flow->moving = true;
	flow->wanted = fib_way_interface(way);
	flow->deadline_us = deadline_us;
}

void model_start(struct model *model, uint64_t seed)
{
	static const struct policy_hooks hooks = {on_choices, on_hold, on_release, on_move};

	model->rng = (struct rng){seed};
	model->now_us = 1000 * SECOND_US;
	model->policy = policy_new(&hooks, model);
	for (unsigned way = 0; way < MODEL_WAYS; way++)
		policy_set_bandwidth(model->policy, way, (uint64_t)model->ways[way].bandwidth);
}

void model_stop(struct model *model)
{
	policy_free(model->policy);
	for (unsigned i = 0; i < model->n_flows; i++)
		if (model->flows[i].held)
			cr_assert_fail("flow %u is still held", i);
}

struct model_flow *model_add(struct model *model, double demand, unsigned way)
{
	model->flows[model->n_flows] = (struct model_flow){demand, way};
	return &model->flows[model->n_flows++];
}

static double capacity(const struct model_way *way)
{
	return way->further_on ?: way->bandwidth;
}

/* Fills in what each large flow sends on a way, and returns that with the small flows'. */
static double offer(const struct model *model, unsigned way, double *rates)
{
	double weights = 0, sum, left;
	unsigned n_greedy = 0;

	for (unsigned i = 0; i < MODEL_WAYS; i++)
		weights += model->ways[i].weight;
	sum = model->small_flows * model->ways[way].weight / weights;
	for (unsigned i = 0; i < model->n_flows; i++) {
		rates[i] = model->flows[i].way == way ? model->flows[i].demand : 0;
		n_greedy += rates[i] == LIKE_TCP;
		sum += rates[i] == LIKE_TCP ? 0 : rates[i];
	}
	left = n_greedy ? MAX(capacity(&model->ways[way]) - sum, 0) : 0;
	for (unsigned i = 0; i < model->n_flows; i++)
		if (rates[i] == LIKE_TCP)
			rates[i] = left / n_greedy;
	return sum + left;
}

static struct fib_flow draw_flow(struct model *model, unsigned way, const double *rates, double sum)
{
	double point = sum * rng_unit(&model->rng);

	for (uint32_t i = 0; i < model->n_flows; i++) {
		point -= rates[i];
		if (point < 0)
			return (struct fib_flow){model->flows[i].group, i};
	}
	return (struct fib_flow){0, (MODEL_FLOWS + rng_below(&model->rng, 1 << 20)) * MODEL_WAYS +
	                                    way};
}

static void sample_way(struct model *model, unsigned way)
{
	double rates[MODEL_FLOWS];
	double sum = offer(model, way, rates);
	double noise = 1 + NOISE * (2 * rng_unit(&model->rng) - 1);
	double bytes = noise * sum / 8 * POLICY_ROUND_US / SECOND_US / SAMPLES;

	for (unsigned i = 0; sum > 0 && i < SAMPLES; i++)
		policy_count(
			model->policy,
			&(struct policy_sample){draw_flow(model, way, rates, sum), (uint32_t)bytes,
		                                model->now_us - POLICY_ROUND_US, model->now_us});
}

/* No flow offers a pause, so each move waits for its deadline. */
static void make_moves(struct model *model)
{
	for (struct model_flow *flow = model->flows; flow < model->flows + model->n_flows; flow++) {
		if (!flow->moving || model->now_us < flow->deadline_us)
			continue;
		flow->moving = false;
		flow->way = flow->wanted;
		flow->moves++;
	}
}

void model_run(struct model *model, double seconds)
{
	for (long left = lround(seconds * SECOND_US / POLICY_ROUND_US); left > 0; left--) {
		model->now_us += POLICY_ROUND_US;
		for (unsigned way = 0; way < MODEL_WAYS; way++)
			sample_way(model, way);
		make_moves(model);
		policy_round(model->policy, model->now_us, POLICY_ROUND_US);
	}
}

double model_load(const struct model *model, unsigned way)
{
	double rates[MODEL_FLOWS];

	return MIN(offer(model, way, rates), capacity(&model->ways[way]));
}

double model_throughput(const struct model *model)
{
	double sum = 0;

	for (unsigned way = 0; way < MODEL_WAYS; way++)
		sum += model_load(model, way);
	return sum;
}

unsigned model_moves(const struct model *model)
{
	unsigned sum = 0;

	for (unsigned i = 0; i < model->n_flows; i++)
		sum += model->flows[i].moves;
	return sum;
}
