#include "controlplane/tools/plan/advice.h"

#include "controlplane/algorithms/adaptive/price.h"
#include "controlplane/algorithms/adaptive/steering.h"
#include "controlplane/tools/plan/choice.h"
#include "controlplane/tools/plan/words.h"

#define NOTABLE 1.05  /* beyond this ratio, a difference is worth a sentence */
#define DEEP_TREE 1.5 /* depth over diameter */
#define DEFAULT_ALGORITHM "lbra"

static struct words worst_load(const struct plan *plan, const struct plan_result *result)
{
	return words_load(result->failure_loads.busiest, plan_is_sampled(plan));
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
	else if (spf_busiest > busiest * CHOICE_ALIKE)
		say(out,
		    "Use %s. It fills the busiest link to %.1f%% where spf fills it to %.1f%%, so the "
		    "network takes %.0f%% more of this traffic before a link is full. Paths have "
		    "%.2f times as many hops.",
		    name, busiest, spf_busiest, 100 * (spf_busiest / busiest - 1),
		    best->stretch.mean);
	else if (spf->failure_loads.busiest > best->failure_loads.busiest * CHOICE_ALIKE)
		say(out,
		    "Use %s. Its busiest link is about as full as spf's, but the worst failure fills "
		    "it to %s against %s.",
		    name, worst_load(plan, best).text, worst_load(plan, spf).text);
	else
		say(out,
		    "Use %s. Its busiest link is about as full as spf's, and one pair of routers gets "
		    "%.2f times the bandwidth.",
		    name, best->pair_vs_spf);
}

static void say_ranges(GPtrArray *out, const struct plan *plan, const struct plan_result *best)
{
	struct gain_range gain = scores_gain(plan, best, NULL, false);
	g_autoptr(GString) text = g_string_new("");

	if (best == plan->results.items) {
		say(out,
		    "Use spf. Over several kinds of traffic no other algorithm does clearly better.");
		return;
	}
	g_string_printf(text,
	                "Use %s. Depending on the traffic, the network takes %s of it than under "
	                "spf before a link is full (median %+.0f%%)",
	                best->algorithm->name, words_range(gain).text, 100 * gain.median);
	if (plan->failures_tried > 0)
		g_string_append_printf(text, ", and %s after the worst failure%s",
		                       words_range(scores_gain(plan, best, NULL, true)).text,
		                       plan_is_sampled(plan) ? " tried" : "");
	say(out, "%s. Only your own demands can tell what you will get.", text->str);
}

static void say_alternatives(GPtrArray *out, const struct plan *plan,
                             const struct plan_result *best)
{
	const struct plan_result *widest = choice_for_pairs(plan),
				 *safest = choice_for_failures(plan);

	if (!plan->made_up && best->failure_loads.busiest > PLAN_FULL &&
	    best->failure_loads.busiest > safest->failure_loads.busiest * NOTABLE)
		say(out,
		    "If failures matter most, use %s instead: the worst one fills the busiest link to "
		    "%s, against %s.",
		    safest->algorithm->name, worst_load(plan, safest).text,
		    worst_load(plan, best).text);
	if (widest->pair_vs_spf > best->pair_vs_spf * NOTABLE)
		say(out,
		    "If one pair of sites at a time makes most of your traffic, as with backups, use "
		    "%s instead: a pair alone gets %.2f times what spf gives it.",
		    widest->algorithm->name, widest->pair_vs_spf);
}

static void say_adoption(GPtrArray *out, const struct plan_result *best)
{
	say(out,
	    "To change to %s (the default is %s), set routing.algorithm and run braidctl reload, on "
	    "one router at a time. The network changes over once most routers ask for it.",
	    best->algorithm->name, DEFAULT_ALGORITHM);
}

static void say_overload(GPtrArray *out, const struct plan *plan, const struct plan_result *best)
{
	uint32_t full = best->loads.busiest_direction;

	if (plan->cut_off.total > 0)
		say(out, "No algorithm can carry the %s that the named failures cut off.",
		    words_rate(plan->cut_off.total).text);
	if (plan->made_up)
		return;
	if (best->loads.busiest > PLAN_FULL)
		say(out, "This traffic does not fit: the link from %s to %s is overloaded. %s",
		    plan_end_name(plan, full), plan_end_name(plan, full ^ 1),
		    plan->optimum.bound > 1 ? "No routing could carry it, so add capacity."
		                            : "Add capacity.");
	else if (best->failure_loads.busiest > PLAN_FULL)
		say(out, "The %s fits, but no longer if %s fails.",
		    plan->cut_off.total > 0 ? "rest" : "traffic",
		    words_failure(plan, best->worst_failure).text);
}

static void say_upgrade(GPtrArray *out, const struct plan *plan)
{
	const struct plan_upgrade *upgrade = &plan->upgrade;
	const struct plan_result *result = plan->explained;
	g_autoptr(GString) text = g_string_new("");

	if (upgrade->link == GRAPH_NONE) {
		if (upgrade->tried > 0)
			say(out,
			    "No one upgrade helps under %s: doubling any of the %u fullest links gains less than %.0f%%.",
			    result->algorithm->name, upgrade->tried, 100 * (CHOICE_ALIKE - 1));
		return;
	}
	g_string_printf(text,
	                "Upgrade %s first. At twice its capacity, the busiest link under %s%s goes "
	                "from %.1f%% to %.1f%%",
	                words_failure(plan, upgrade->link).text, result->algorithm->name,
	                plan->made_up ? " and gravity traffic" : "", 100 * result->loads.busiest,
	                100 * upgrade->score.busiest);
	if (plan->failures_tried > 0)
		g_string_append_printf(
			text, ", and after the worst failure from %s to %s",
			worst_load(plan, result).text,
			words_load(upgrade->score.after_failure, upgrade->sampled).text);
	say(out, "%s.", text->str);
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
	const struct plan_result *best = plan->recommended;

	if (plan->total_traffic == 0)
		say(out, "None of this traffic has a path. For one pair's bandwidth, use %s.",
		    best->algorithm->name);
	else
		(plan->made_up ? say_ranges : say_choice)(out, plan, best);
	say_alternatives(out, plan, best);
	say_adoption(out, best);
	say_overload(out, plan, best);
	say_upgrade(out, plan);
	say_broadcast(out, &plan->broadcast);
	return out;
}

static void note_adapting(GPtrArray *out, const struct plan_result *result)
{
	const char *name = result->algorithm->name, *base = result->base->algorithm->name;
	const double *busiest = result->convergence;
	double gain = busiest[0] - result->loads.busiest;
	unsigned seconds = PLAN_ADAPTING_SECONDS;

	while (seconds > 0 && busiest[seconds - 1] <= result->loads.busiest + gain / 10)
		seconds--;
	if (busiest[0] <= UTILISATION_LIGHT)
		say(out, "%s keeps %s's weights while no link is over %.0f%% full, as here.", name,
		    base, 100 * UTILISATION_LIGHT);
	else if (busiest[0] > result->loads.busiest * CHOICE_ALIKE)
		say(out,
		    "%s starts from %s's weights, and has nine tenths of its gain after %u s. Its "
		    "figures are those after %u s; one pair's bandwidth is that before it adapts.",
		    name, base, seconds, PLAN_ADAPTING_SECONDS);
}

static void note_cuts(GPtrArray *out, const struct plan *plan)
{
	if (plan->bridges > 0)
		say(out, "%u %s no detour: losing one cuts routers off, whatever the algorithm.",
		    plan->bridges, plan->bridges == 1 ? "link has" : "links have");
	if (plan->worst_cut_traffic > 0)
		say(out,
		    "Losing %s cuts off the most traffic, %s. What a failure cuts off is in none of "
		    "its loads.",
		    words_failure(plan, plan->worst_cut).text,
		    words_rate(plan->worst_cut_traffic).text);
}

GPtrArray *advice_notes(const struct plan *plan)
{
	GPtrArray *out = g_ptr_array_new_with_free_func(g_free);

	vec_foreach(result, &plan->results)
		if (result->base && routes_can_steer(result->base->routes))
			note_adapting(out, result);
	say(out, "distance-vector settles on the same routes as spf, so it has the same figures.");
	note_cuts(out, plan);
	return out;
}
