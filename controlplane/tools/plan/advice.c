#include "controlplane/tools/plan/advice.h"

#include <math.h>
#include <stdio.h>

#include "controlplane/algorithms/adaptive/price.h"
#include "controlplane/algorithms/adaptive/steering.h"

#define ALIKE 1.02    /* figures within this ratio count as equal */
#define NOTABLE 1.05  /* and beyond this one, a difference is worth a sentence */
#define DEEP_TREE 1.5 /* depth over diameter */
#define DEFAULT_ALGORITHM "lbra"

#define say(paragraphs, ...) g_ptr_array_add(paragraphs, g_strdup_printf(__VA_ARGS__))

struct rate_text advice_rate(double bits_per_second)
{
	static const char *const prefixes[] = {"", "k", "M", "G", "T", "P"};
	struct rate_text out;
	size_t prefix = 0;

	for (; bits_per_second >= 999.5 && prefix + 1 < ARRAY_SIZE(prefixes); prefix++)
		bits_per_second /= 1000;
	snprintf(out.text, sizeof(out.text), "%.3g %sbit/s", bits_per_second, prefixes[prefix]);
	return out;
}

/* The criteria, most important first. Less is better. */
static double by_busiest(const struct plan_result *result)
{
	return result->loads.busiest;
}

static double by_failure(const struct plan_result *result)
{
	return result->failure_loads.busiest;
}

static double by_pair(const struct plan_result *result)
{
	return 1 / result->pair_vs_spf;
}

static double by_stretch(const struct plan_result *result)
{
	return result->stretch.mean;
}

/* Keeps, of the candidates (a bit for each result), those that are as good as the best. */
static unsigned narrow(const struct plan *plan, unsigned candidates,
                       double (*criterion)(const struct plan_result *))
{
	double best = INFINITY;

	for (size_t i = 0; i < plan->results.count; i++)
		if (candidates & 1U << i)
			best = MIN(best, criterion(&plan->results.items[i]));
	for (size_t i = 0; i < plan->results.count; i++)
		if (criterion(&plan->results.items[i]) > best * ALIKE)
			candidates &= ~(1U << i);
	return candidates;
}

/* Dropping traffic is an easy way to idle links, so only those that route it all may compete. */
static unsigned complete_results(const struct plan *plan)
{
	const struct plan_result *spf = &plan->results.items[0];
	unsigned complete = 0;

	for (size_t i = 0; i < plan->results.count; i++) {
		const struct plan_result *result = &plan->results.items[i];

		if (result == spf ||
		    (result->loads.unrouted == 0 && result->pair_vs_max_flow.percentiles[0] > 0))
			complete |= 1U << i;
	}
	return complete;
}

static const struct plan_result *first_of(const struct plan *plan, unsigned candidates)
{
	return &plan->results.items[__builtin_ctz(candidates)];
}

const struct plan_result *advice_choose(const struct plan *plan)
{
	unsigned candidates = narrow(plan, complete_results(plan), by_busiest);

	candidates = narrow(plan, candidates, by_failure);
	candidates = narrow(plan, candidates, by_pair);
	return first_of(plan, narrow(plan, candidates, by_stretch));
}

static void say_choice(GPtrArray *out, const struct plan *plan, const struct plan_result *best)
{
	const struct plan_result *spf = &plan->results.items[0];
	const char *name = best->algorithm->name;
	double busiest = 100 * best->loads.busiest, spf_busiest = 100 * spf->loads.busiest;

	if (best == spf)
		say(out,
		    "Use spf. Under this traffic no other algorithm does clearly better than its "
		    "busiest link at %.1f%%.",
		    busiest);
	else if (spf_busiest > busiest * ALIKE)
		say(out,
		    "Use %s. It fills the busiest link to %.1f%% where spf fills it to %.1f%%, so the "
		    "network takes %.0f%% more of this traffic before a link is full. Paths have "
		    "%.2f times as many hops.",
		    name, busiest, spf_busiest, 100 * (spf_busiest / busiest - 1),
		    best->stretch.mean);
	else if (by_failure(spf) > by_failure(best) * ALIKE)
		say(out,
		    "Use %s. Its busiest link is about as full as spf's, but after the worst link "
		    "failure it is at %.1f%% against %.1f%%.",
		    name, 100 * by_failure(best), 100 * by_failure(spf));
	else
		say(out,
		    "Use %s. Its busiest link is about as full as spf's, and one pair of routers gets "
		    "%.2f times the bandwidth.",
		    name, best->pair_vs_spf);
}

static void say_alternatives(GPtrArray *out, const struct plan *plan,
                             const struct plan_result *best)
{
	const struct plan_result *widest =
		first_of(plan, narrow(plan, complete_results(plan), by_pair));

	if (widest->pair_vs_spf > best->pair_vs_spf * NOTABLE)
		say(out,
		    "If one pair of sites at a time makes most of your traffic, as with backups, use "
		    "%s instead: a pair alone gets %.2f times what spf gives it.",
		    widest->algorithm->name, widest->pair_vs_spf);
	vec_foreach(result, &plan->results)
		if (result != best && strcmp(result->algorithm->name, DEFAULT_ALGORITHM) == 0 &&
		    result->loads.busiest > best->loads.busiest * NOTABLE)
			say(out,
			    "The default, %s, would fill the busiest link to %.1f%%, so set "
			    "routing.algorithm to %s on every router.",
			    DEFAULT_ALGORITHM, 100 * result->loads.busiest, best->algorithm->name);
}

static void say_overload(GPtrArray *out, const struct plan *plan, const struct plan_result *best)
{
	uint32_t full = best->loads.busiest_direction, failed = best->worst_failure;

	if (plan->gravity)
		return;
	if (best->loads.busiest > 1)
		say(out, "This traffic does not fit: the link from %s to %s is overloaded. %s",
		    plan_end_name(plan, full), plan_end_name(plan, full ^ 1),
		    plan->optimum.bound > 1 ? "No routing could carry it, so add capacity."
		                            : "Start by adding capacity there.");
	else if (failed != GRAPH_NONE && best->failure_loads.busiest > 1)
		say(out, "The traffic fits, but no longer if the link between %s and %s fails.",
		    plan_end_name(plan, 2 * failed), plan_end_name(plan, 2 * failed + 1));
}

static void say_broadcast(GPtrArray *out, const struct plan_broadcast *broadcast)
{
	if (!broadcast->spans)
		say(out,
		    "Link state cannot reach every router, because some are joined only by links of "
		    "role data. Give one of those the role both, or these routes will not form.");
	else if (broadcast->depth > broadcast->diameter * DEEP_TREE)
		say(out,
		    "Broadcast trees are up to %u hops deep in a network %u hops across. For faster "
		    "updates, even out the broadcast costs or use the flood distribution.",
		    broadcast->depth, broadcast->diameter);
}

GPtrArray *advice_recommendation(const struct plan *plan)
{
	GPtrArray *out = g_ptr_array_new_with_free_func(g_free);
	const struct plan_result *best = advice_choose(plan);

	if (plan->total_traffic > 0)
		say_choice(out, plan, best);
	else
		say(out, "None of this traffic has a path. For one pair's bandwidth, use %s.",
		    best->algorithm->name);
	say_alternatives(out, plan, best);
	say_overload(out, plan, best);
	say_broadcast(out, &plan->broadcast);
	return out;
}

static void note_traffic(GPtrArray *out, const struct plan *plan)
{
	if (plan->gravity)
		say(out,
		    "The traffic is a gravity model, scaled so that spf fills its busiest link to "
		    "%.0f%%. Give your own with --demands.",
		    100 * PLAN_GRAVITY_UTILISATION);
	if (plan->parts > 1)
		say(out,
		    "The network is disconnected: it has %u parts. The figures are for pairs within a part.",
		    plan->parts);
	if (plan->stranded_traffic > 0)
		say(out, "%s of the demands run between parts, and are left out.",
		    advice_rate(plan->stranded_traffic).text);
	vec_foreach(result, &plan->results)
		if (result->loads.unrouted > 0)
			say(out, "%s has no route for %s, which is beyond its hop limit.",
			    result->algorithm->name, advice_rate(result->loads.unrouted).text);
}

static void note_adapting(GPtrArray *out, const struct plan_result *result)
{
	const char *name = result->algorithm->name, *base = result->base->algorithm->name;
	const double *busiest = result->convergence;
	double gain = busiest[0] - result->loads.busiest;
	unsigned seconds = PLAN_ADAPTING_SECONDS;

	while (seconds > 0 && busiest[seconds - 1] <= result->loads.busiest + gain / 10)
		seconds--;
	if (!routes_can_steer(result->base->routes))
		say(out, "The network is too large for %s, which keeps %s's weights.", name, base);
	else if (busiest[0] <= UTILISATION_LIGHT)
		say(out, "%s keeps %s's weights, as no link is over %.0f%% full.", name, base,
		    100 * UTILISATION_LIGHT);
	else if (busiest[0] > result->loads.busiest * ALIKE)
		say(out,
		    "%s starts from %s's weights, and has nine tenths of its gain after %u s. Its "
		    "figures are those after %u s; one pair's bandwidth is that before it adapts.",
		    name, base, seconds, PLAN_ADAPTING_SECONDS);
}

static bool has_costs(const struct graph *graph)
{
	vec_foreach(link, &graph->links)
		if (link->ends[0].cost || link->ends[1].cost)
			return true;
	return false;
}

static void note_bridges(GPtrArray *out, const struct plan *plan)
{
	if (plan->bridges > 0)
		say(out, "%u %s no detour: losing one cuts routers off, whatever the algorithm.",
		    plan->bridges, plan->bridges == 1 ? "link has" : "links have");
	if (plan->bridge_traffic > 0)
		say(out, "Losing the link between %s and %s cuts off the most traffic, %s.",
		    plan_end_name(plan, 2 * plan->worst_bridge),
		    plan_end_name(plan, 2 * plan->worst_bridge + 1),
		    advice_rate(plan->bridge_traffic).text);
}

GPtrArray *advice_notes(const struct plan *plan)
{
	GPtrArray *out = g_ptr_array_new_with_free_func(g_free);

	note_traffic(out, plan);
	vec_foreach(result, &plan->results)
		if (result->base)
			note_adapting(out, result);
	if (has_costs(plan->graph))
		say(out, "Link costs are those of the file; --ignore-costs uses inverse capacity.");
	say(out, "distance-vector settles on the same routes as spf, so it has the same figures.");
	if (plan->optimum.status == OPTIMUM_TOO_LARGE)
		say(out,
		    "The network is too large for the LP optimum: destinations times links may be at most %u. --force-optimum tries anyway.",
		    OPTIMUM_MAX_SIZE);
	if (plan->optimum.status == OPTIMUM_BOUNDED)
		say(out,
		    "The LP was stopped at its limit on work, so ratios to the optimum use the top of its range. --force-optimum solves it to the end.");
	if (plan->max_flow_pairs < plan->connected_pairs)
		say(out, "Max-flow is taken over a sample of %zu of the %zu pairs.",
		    plan->max_flow_pairs, plan->connected_pairs);
	if (plan->failures_tried > 0 && plan->failures_tried < plan_link_count(plan))
		say(out,
		    "Only the %u most loaded of the %u links were failed in turn; --failures all tries every one.",
		    plan->failures_tried, plan_link_count(plan));
	note_bridges(out, plan);
	return out;
}
