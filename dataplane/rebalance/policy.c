#include "dataplane/rebalance/state.h"

struct policy *policy_new(const struct policy_hooks *hooks, void *context)
{
	struct policy *policy = xcalloc(1, sizeof(*policy));

	policy->hooks = hooks;
	policy->context = context;
	policy->ways = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, free);
	return policy;
}

void policy_free(struct policy *policy)
{
	if (!policy)
		return;
	vec_foreach(flow, &policy->flows) {
		policy->hooks->release(policy->context, (*flow)->id);
		free(*flow);
	}
	vec_free(&policy->flows);
	vec_free(&policy->samples);
	vec_free(&policy->trials);
	g_hash_table_destroy(policy->ways);
	free(policy);
}

void policy_set_bandwidth(struct policy *policy, uint16_t interface, uint64_t bandwidth)
{
	if (policy->links[interface].bandwidth != (double)bandwidth)
		forget_attempts(policy);
	policy->links[interface].bandwidth = (double)bandwidth;
}

void policy_round(struct policy *policy, uint64_t now_us, uint64_t elapsed_us)
{
	struct move move;

	policy->now_us = now_us;
	policy->round++;
	survey_end_round(policy, elapsed_us);
	trials_follow(policy);
	while (choose_move(policy, &move))
		trial_start(policy, &move);
}

unsigned policy_large_flows(const struct policy *policy)
{
	unsigned count = 0;

	vec_foreach(flow, &policy->flows)
		count += meter_peak(&(*flow)->rate) > 0;
	return count;
}
